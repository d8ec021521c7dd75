#include "graph/neighbor_sampler.h"

#include <algorithm>

namespace runyard {
namespace {

constexpr NodeId kAbsent = -1;

}  // namespace

NeighborSampler::NeighborSampler(const CscGraph& graph, const SamplingOptions& options)
    : graph_(graph),
      options_(options),
      picker_(graph, options),
      every_edge_(graph, {}),
      local_ids_(graph.node_count(), kAbsent) {
  options_.Validate(graph);
}

Sample NeighborSampler::Draw(std::span<const NodeId> seeds, Random random, std::span<const double> times,
                             std::span<const ExcludedEdges* const> excluded) {
  graph_.RequireNodes("seeds", seeds);
  Sample sample;
  sample.nodes.assign(seeds.begin(), seeds.end());
  times_.assign(times.begin(), times.end());
  timed_ids_.clear();
  const auto targets = [&] { return Targets{sample.nodes, times_, excluded}; };
  try {
    const bool seeds_repeat = NumberSeeds(seeds);
    // Picking and numbering are separate passes, so that the cache misses of many edges overlap.
    for (auto rest = std::span(options_.fanouts); !rest.empty(); rest = rest.subspan(graph_.type_count())) {
      Block& block =
          sample.hops.emplace_back(picker_.Pick(targets(), rest.first(graph_.type_count()), random));
      if (times_.empty()) {
        NumberSources(block, sample.nodes);
      } else {
        NumberTimedSources(block, sample.nodes);
      }
    }
    if (options_.induced) sample.hops = {Induce(targets(), random)};
    if (!times_.empty() || !excluded.empty()) sample.hidden_degrees = picker_.CountHidden(targets());
    if (seeds_repeat) {
      for (Block& block : sample.hops) KeepLoopsOnRepeatedSeeds(block, seeds);
    }
  } catch (...) {
    std::ranges::fill(local_ids_, kAbsent);
    throw;
  }
  for (const NodeId node : sample.nodes) local_ids_[node] = kAbsent;
  return sample;
}

bool NeighborSampler::NumberSeeds(std::span<const NodeId> seeds) {
  bool repeat = false;
  for (NodeId row = 0; row < std::ssize(seeds); ++row) {
    if (RowOf(seeds[row], row) != kAbsent) {
      repeat = true;
    } else if (times_.empty()) {
      local_ids_[seeds[row]] = row;
    } else {
      timed_ids_.emplace(TimedNode(seeds[row], times_[row]), row);
    }
  }
  return repeat;
}

NodeId NeighborSampler::RowOf(NodeId node, NodeId seen_from) const {
  if (times_.empty()) return local_ids_[node];
  const auto found = timed_ids_.find({node, times_[seen_from]});
  return found == timed_ids_.end() ? kAbsent : found->second;
}

void NeighborSampler::NumberSources(Block& block, Buffer<NodeId>& nodes) {
  block.sources = ValuesAt(graph_.sources(), block.positions);

  auto count = static_cast<NodeId>(nodes.size());
  nodes.resize(count + std::min<std::size_t>(block.sources.size(), graph_.node_count()) + 1);
  for (NodeId& source : block.sources) {
    // Branch-free: every source is written past the end, and only a new one moves the end.
    const NodeId known = local_ids_[source];
    const NodeId is_new = known == kAbsent;
    const NodeId local_id = known + is_new * (count - kAbsent);
    nodes[count] = source;
    count += is_new;
    local_ids_[source] = local_id;
    source = local_id;
  }
  nodes.resize(count);
  block.source_count = count;
}

// A node has a row for each time at which it is reached, or a late seed's edges would reach an early one.
void NeighborSampler::NumberTimedSources(Block& block, Buffer<NodeId>& nodes) {
  block.sources = ValuesAt(graph_.sources(), block.positions);
  for (std::size_t row = 0; row + 1 < block.offsets.size(); ++row) {
    const double time = times_[row];
    for (EdgeId edge = block.offsets[row]; edge < block.offsets[row + 1]; ++edge) {
      NodeId& source = block.sources[edge];
      const auto [entry, is_new] = timed_ids_.try_emplace({source, time}, static_cast<NodeId>(nodes.size()));
      if (is_new) {
        nodes.push_back(source);
        times_.push_back(time);
      }
      source = entry->second;
    }
  }
  block.source_count = static_cast<NodeId>(nodes.size());
}

Block NeighborSampler::Induce(const Targets& targets, Random& random) {
  const Block incoming = every_edge_.Pick(targets, std::vector(graph_.type_count(), kAllNeighbors), random);
  Block block;
  block.source_count = static_cast<NodeId>(targets.nodes.size());
  block.offsets.push_back(0);
  for (NodeId row = 0; row < block.source_count; ++row) {
    for (EdgeId edge = incoming.offsets[row]; edge < incoming.offsets[row + 1]; ++edge) {
      const NodeId source = RowOf(graph_.sources()[incoming.positions[edge]], row);
      if (source == kAbsent) continue;
      block.sources.push_back(source);
      block.positions.push_back(incoming.positions[edge]);
    }
    block.offsets.push_back(static_cast<EdgeId>(block.sources.size()));
  }
  return block;
}

// Layers tell a self-loop by source == target, so a repeated seed's loop must point at its own row.
void NeighborSampler::KeepLoopsOnRepeatedSeeds(Block& block, std::span<const NodeId> seeds) const {
  for (NodeId row = 0; row < std::ssize(seeds); ++row) {
    std::replace(block.sources.begin() + block.offsets[row], block.sources.begin() + block.offsets[row + 1],
                 RowOf(seeds[row], row), row);
  }
}

}  // namespace runyard
