#include "graph/neighbor_sampler.h"

#include <algorithm>
#include <numeric>

namespace runyard {
namespace {

constexpr NodeId kAbsent = -1;
constexpr std::size_t kMaxHops = 32;

}  // namespace

void SamplingOptions::Validate() const {
  if (fanouts.empty() || fanouts.size() > kMaxHops) {
    Refuse("fanouts has ", fanouts.size(), " entries. Give one per hop, from 1 to ", kMaxHops, " of them.");
  }
  for (const std::int32_t fanout : fanouts) {
    if (fanout < kAllNeighbors) {
      Refuse("A fanout is ", fanout, ". Give a number of neighbours, or -1 for all of them.");
    }
  }
}

NeighborSampler::NeighborSampler(const CscGraph& graph, SamplingOptions options)
    : graph_(graph), options_(std::move(options)), local_ids_(graph.node_count(), kAbsent) {
  options_.Validate();
}

Sample NeighborSampler::Draw(std::span<const NodeId> seeds, Random random) {
  graph_.RequireNodes("seeds", seeds);
  Sample sample;
  sample.nodes.assign(seeds.begin(), seeds.end());
  bool seeds_repeat = false;
  for (NodeId row = 0; row < std::ssize(seeds); ++row) {
    NodeId& local_id = local_ids_[seeds[row]];
    seeds_repeat |= local_id != kAbsent;
    if (local_id == kAbsent) local_id = row;
  }
  try {
    for (const std::int32_t fanout : options_.fanouts) {
      Block& block = sample.hops.emplace_back(PickEdges(sample.nodes, fanout, random));
      NumberSources(block, sample.nodes);
      if (seeds_repeat) KeepLoopsOnRepeatedSeeds(block, seeds);
    }
  } catch (...) {
    std::ranges::fill(local_ids_, kAbsent);
    throw;
  }
  for (const NodeId node : sample.nodes) local_ids_[node] = kAbsent;
  return sample;
}

// Picking and numbering are separate passes, so that the cache misses of many edges overlap.
Block NeighborSampler::PickEdges(std::span<const NodeId> targets, std::int32_t fanout, Random& random) {
  const auto offsets = graph_.offsets();
  const bool replace = options_.with_replacement && fanout != kAllNeighbors;
  const std::int32_t limit = fanout == kAllNeighbors ? static_cast<std::int32_t>(kMaxCount) : fanout;

  Block block;
  block.offsets.resize(targets.size() + 1);
  block.offsets[0] = 0;
  std::int64_t edge_count = 0;
  for (std::size_t row = 0; row < targets.size(); ++row) {
    const std::int32_t degree = offsets[targets[row] + 1] - offsets[targets[row]];
    edge_count += replace && degree > 0 ? limit : std::min(degree, limit);
    block.offsets[row + 1] = static_cast<EdgeId>(edge_count);
  }
  if (edge_count + std::ssize(targets) >= kMaxCount) {
    Refuse("A fanout of ", fanout, " for ", targets.size(), " nodes gives ", edge_count,
           " edges, too many for one batch. Lower the fanout or the batch size.");
  }

  block.positions.resize(edge_count);
  for (std::size_t row = 0; row < targets.size(); ++row) {
    const EdgeId first = offsets[targets[row]];
    const std::int32_t degree = offsets[targets[row] + 1] - first;
    const auto picks =
        std::span(block.positions).subspan(block.offsets[row], block.offsets[row + 1] - block.offsets[row]);
    if (replace) {
      for (EdgeId& pick : picks) pick = first + random.Below(degree);
    } else if (degree <= limit) {
      std::iota(picks.begin(), picks.end(), first);
    } else {
      PickDistinct(first, degree, picks, random);
    }
  }
  return block;
}

// Floyd's algorithm: one draw per pick, whatever the degree.
void NeighborSampler::PickDistinct(EdgeId first, std::int32_t degree, std::span<EdgeId> picks,
                                   Random& random) {
  if (std::ssize(picked_) < degree) picked_.resize(degree);
  std::uint8_t* const picked = picked_.data();
  Random local = random;  // A byte store may alias anything, which would keep the state out of a register.
  auto last = static_cast<std::int32_t>(degree - picks.size());
  for (EdgeId& pick : picks) {
    const std::int32_t drawn = local.Below(last + 1);
    const std::int32_t index = drawn + picked[drawn] * (last - drawn);  // A branch here is a coin toss.
    picked[index] = 1;
    pick = first + index;
    ++last;
  }
  for (const EdgeId pick : picks) picked[pick - first] = 0;
  random = local;
}

void NeighborSampler::NumberSources(Block& block, Buffer<NodeId>& nodes) {
  const auto graph_sources = graph_.sources();
  block.sources.resize(block.positions.size());
  std::ranges::transform(block.positions, block.sources.begin(),
                         [&](EdgeId position) { return graph_sources[position]; });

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

// Layers tell a self-loop by source == target, so a repeated seed's loop must point at its own row.
void NeighborSampler::KeepLoopsOnRepeatedSeeds(Block& block, std::span<const NodeId> seeds) const {
  for (NodeId row = 0; row < std::ssize(seeds); ++row) {
    std::replace(block.sources.begin() + block.offsets[row], block.sources.begin() + block.offsets[row + 1],
                 local_ids_[seeds[row]], row);
  }
}

}  // namespace runyard
