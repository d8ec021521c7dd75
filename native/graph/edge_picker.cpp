#include "graph/edge_picker.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace runyard {
namespace {

constexpr std::size_t kMaxHops = 32;

void RequireRoom(std::int64_t edge_count, std::int32_t fanout, std::size_t target_count) {
  if (edge_count + static_cast<std::int64_t>(target_count) < kMaxCount) return;
  Refuse("A fanout of ", fanout, " for ", target_count, " nodes gives at least ", edge_count,
         " edges, too many for one batch. Lower the fanout or the batch size.");
}

}  // namespace

void SamplingOptions::Validate(const CscGraph& graph) const {
  const std::size_t hop_count = fanouts.size() / graph.type_count();
  if (fanouts.size() % graph.type_count() != 0) {
    Refuse("There are ", fanouts.size(), " fanouts for ", graph.type_count(),
           " edge types. Give one per hop and type.");
  }
  if (hop_count == 0 || hop_count > kMaxHops) {
    Refuse("fanouts has ", hop_count, " entries. Give one per hop, from 1 to ", kMaxHops, " of them.");
  }
  for (const std::int32_t fanout : fanouts) {
    if (fanout < kAllNeighbors) {
      Refuse("A fanout is ", fanout, ". Give a number of neighbours, or -1 for all of them.");
    }
  }
  if (strategy != Strategy::kUniform && graph.weights().size() != graph.sources().size()) {
    Refuse("The graph has no weights, so it can only be sampled uniformly. Give it weights.");
  }
  if (strategy == Strategy::kWeight && graph.has_negative_weight()) {
    Refuse(
        "An edge has a negative weight, which cannot be a chance. Give weights from 0, or sample by top-k.");
  }
  if (strategy == Strategy::kTopK && with_replacement) {
    Refuse("top-k takes each edge once, so it cannot draw with replacement. Turn one of them off.");
  }
}

ExcludedEdges::ExcludedEdges(std::span<const NodeId> sources, std::span<const NodeId> targets,
                             bool reverses) {
  for (std::size_t i = 0; i < sources.size(); ++i) {
    edges_.emplace_back(targets[i], sources[i]);
    if (reverses) edges_.emplace_back(sources[i], targets[i]);
  }
  std::ranges::sort(edges_);
}

std::span<const ExcludedEdges::Edge> ExcludedEdges::Into(NodeId target) const {
  return std::ranges::equal_range(edges_, target, {}, &Edge::first);
}

Block EdgePicker::Pick(const Targets& targets, std::span<const std::int32_t> fanouts, Random& random) {
  if (fanouts.size() == 1 && options_.strategy == Strategy::kUniform && targets.times.empty() &&
      targets.excluded.empty()) {
    return PickUniformly(targets.nodes, fanouts[0], random);
  }
  const auto types = graph_.types();
  Block block;
  block.offsets.push_back(0);
  for (std::size_t row = 0; row < targets.nodes.size(); ++row) {
    const NodeId node = targets.nodes[row];
    FindExcludedSources(node, targets.excluded);
    const EdgeId end = graph_.offsets()[node + 1];
    for (EdgeId first = graph_.offsets()[node], last = end; first < end; first = last) {
      const std::int32_t type = types.empty() ? 0 : types[first];
      if (!types.empty()) {
        last = static_cast<EdgeId>(std::upper_bound(types.begin() + first, types.begin() + end, type) -
                                   types.begin());
      }
      EdgeId usable_end = last;
      if (!targets.times.empty()) {
        // Not upper_bound: an edge at exactly the seed's time may be the one being predicted.
        const auto times = graph_.times().begin();
        usable_end =
            static_cast<EdgeId>(std::lower_bound(times + first, times + last, targets.times[row]) - times);
      }
      PickAmong(first, usable_end, fanouts[type], targets.nodes.size(), block.positions, random);
    }
    block.offsets.push_back(static_cast<EdgeId>(block.positions.size()));
  }
  return block;
}

Buffer<std::int32_t> EdgePicker::CountHidden(const Targets& targets) {
  Buffer<std::int32_t> counts(targets.nodes.size(), 0);
  for (std::size_t row = 0; row < counts.size(); ++row) {
    const NodeId node = targets.nodes[row];
    FindExcludedSources(node, targets.excluded);
    if (targets.times.empty() && excluded_sources_.empty()) continue;
    for (EdgeId at = graph_.offsets()[node]; at < graph_.offsets()[node + 1]; ++at) {
      const NodeId source = graph_.sources()[at];
      const bool late = !targets.times.empty() && graph_.times()[at] >= targets.times[row];
      counts[row] += source != node && (late || std::ranges::binary_search(excluded_sources_, source));
    }
  }
  return counts;
}

void EdgePicker::FindExcludedSources(NodeId target, std::span<const ExcludedEdges* const> excluded) {
  excluded_sources_.clear();
  for (const ExcludedEdges* edges : excluded) {
    for (const auto& edge : edges->Into(target)) excluded_sources_.push_back(edge.second);
  }
  if (excluded.size() > 1) std::ranges::sort(excluded_sources_);
}

// Edges are ruled out before the draw, so that the fanout is still met.
void EdgePicker::PickAmong(EdgeId first, EdgeId last, std::int32_t fanout, std::size_t target_count,
                           Buffer<EdgeId>& positions, Random& random) {
  if (fanout == 0) return;
  const bool by_weight = options_.strategy == Strategy::kWeight;
  const bool listed = options_.strategy != Strategy::kUniform || !excluded_sources_.empty();
  candidates_.clear();
  for (EdgeId position = first; listed && position < last; ++position) {
    if (by_weight && graph_.weights()[position] == 0) continue;
    if (!std::ranges::binary_search(excluded_sources_, graph_.sources()[position]))
      candidates_.push_back(position);
  }
  const auto available = listed ? static_cast<std::int32_t>(candidates_.size()) : last - first;
  if (available == 0) return;
  const bool replace = options_.with_replacement && fanout != kAllNeighbors;
  const std::int32_t count = fanout == kAllNeighbors ? available
                             : replace               ? fanout
                                                     : std::min(fanout, available);
  RequireRoom(std::ssize(positions) + count, fanout, target_count);
  positions.resize(positions.size() + count);

  // First as places among the usable edges.
  const auto picks = std::span(positions).last(count);
  if (replace && by_weight) {
    PickByWeightWithReplacement(picks, random);
  } else if (replace) {
    for (EdgeId& pick : picks) pick = random.Below(available);
  } else if (count == available) {
    std::iota(picks.begin(), picks.end(), 0);
  } else if (options_.strategy == Strategy::kUniform) {
    PickDistinct(0, available, picks, random);
  } else {
    PickHeaviest(picks, random);
  }
  for (EdgeId& pick : picks) pick = listed ? candidates_[pick] : first + pick;
}

void EdgePicker::PickByWeightWithReplacement(std::span<EdgeId> picks, Random& random) {
  keys_.clear();
  double total = 0;
  for (const EdgeId position : candidates_) {
    total += graph_.weights()[position];
    keys_.emplace_back(total, static_cast<std::int32_t>(keys_.size()));
  }
  for (EdgeId& pick : picks)
    pick = std::ranges::lower_bound(keys_, total * random.Fraction(), {}, &Key::first)->second;
}

// By weight, each edge waits an exponential time at the rate of its weight. The first k to arrive are
// distributed as k draws without replacement (Efraimidis and Spirakis, 2006).
void EdgePicker::PickHeaviest(std::span<EdgeId> picks, Random& random) {
  keys_.clear();
  for (const EdgeId position : candidates_) {
    const double weight = graph_.weights()[position];
    const double key = options_.strategy == Strategy::kTopK ? -weight : -std::log(random.Fraction()) / weight;
    keys_.emplace_back(key, static_cast<std::int32_t>(keys_.size()));
  }
  std::ranges::partial_sort(keys_, keys_.begin() + std::ssize(picks));
  for (std::size_t i = 0; i < picks.size(); ++i) picks[i] = keys_[i].second;
}

// The common case. Counting first lets the cache misses of many nodes overlap.
Block EdgePicker::PickUniformly(std::span<const NodeId> targets, std::int32_t fanout, Random& random) {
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
  RequireRoom(edge_count, fanout, targets.size());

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
void EdgePicker::PickDistinct(EdgeId first, std::int32_t degree, std::span<EdgeId> picks, Random& random) {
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

}  // namespace runyard
