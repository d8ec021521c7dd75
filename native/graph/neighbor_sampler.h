#pragma once

#include <functional>
#include <unordered_map>

#include "graph/edge_picker.h"

namespace runyard {

struct Sample {
  // The seeds as given, repeats included, then the other nodes as they were reached.
  Buffer<NodeId> nodes;
  // From the seeds outwards.
  std::vector<Block> hops;
  // For each node, the edges that it may not see. Empty if none can be hidden. A layer that reads degrees
  // subtracts them, or a degree would give away the edge being predicted.
  Buffer<std::int32_t> hidden_degrees;

  bool operator==(const Sample&) const = default;
};

using TimedNode = std::pair<NodeId, double>;

// Multi-hop sampling. It holds scratch space, so each thread needs its own.
class NeighborSampler {
 public:
  NeighborSampler(const CscGraph& graph, const SamplingOptions& options);

  // `times` has one per seed, or none. A seed's time holds at every hop, and needs a graph with times.
  Sample Draw(std::span<const NodeId> seeds, Random random, std::span<const double> times = {},
              std::span<const ExcludedEdges* const> excluded = {});

 private:
  struct Hash {
    std::size_t operator()(const TimedNode& key) const {
      return Mix(std::hash<double>{}(key.second) + key.first);
    }
  };

  // True if one is repeated.
  bool NumberSeeds(std::span<const NodeId> seeds);
  // The first row of `node` at the time of row `seen_from`, or -1.
  NodeId RowOf(NodeId node, NodeId seen_from) const;
  void NumberSources(Block& block, Buffer<NodeId>& nodes);
  void NumberTimedSources(Block& block, Buffer<NodeId>& nodes);
  Block Induce(const Targets& targets, Random& random);
  void KeepLoopsOnRepeatedSeeds(Block& block, std::span<const NodeId> seeds) const;

  const CscGraph& graph_;
  SamplingOptions options_;
  EdgePicker picker_;
  EdgePicker every_edge_;
  // Each node's position in the sample being drawn, or -1. All -1 between draws.
  std::vector<NodeId> local_ids_;
  // In its place when seeds have times, with each row's time.
  std::unordered_map<TimedNode, NodeId, Hash> timed_ids_;
  std::vector<double> times_;
};

}  // namespace runyard
