#pragma once

#include <span>

#include "graph/csc_graph.h"
#include "graph/random.h"

namespace runyard {

inline constexpr std::int32_t kAllNeighbors = -1;

struct SamplingOptions {
  // Neighbours to draw per node at each hop, from the seeds outwards.
  std::vector<std::int32_t> fanouts;
  bool with_replacement = false;

  void Validate() const;
};

// One hop's messages. Targets and sources are both prefixes of Sample::nodes, and are numbered by it.
struct Block {
  NodeId source_count = 0;
  Buffer<EdgeId> offsets;
  Buffer<NodeId> sources;
  // Where each edge lies in the graph's arrays.
  Buffer<EdgeId> positions;

  bool operator==(const Block&) const = default;
};

struct Sample {
  // The seeds as given, repeats included, then the other nodes as they were reached.
  Buffer<NodeId> nodes;
  // From the seeds outwards.
  std::vector<Block> hops;

  bool operator==(const Sample&) const = default;
};

// Uniform multi-hop sampling. It holds scratch space, so each thread needs its own.
class NeighborSampler {
 public:
  NeighborSampler(const CscGraph& graph, SamplingOptions options);

  Sample Draw(std::span<const NodeId> seeds, Random random);

 private:
  Block PickEdges(std::span<const NodeId> targets, std::int32_t fanout, Random& random);
  void PickDistinct(EdgeId first, std::int32_t degree, std::span<EdgeId> picks, Random& random);
  void NumberSources(Block& block, Buffer<NodeId>& nodes);
  void KeepLoopsOnRepeatedSeeds(Block& block, std::span<const NodeId> seeds) const;

  const CscGraph& graph_;
  SamplingOptions options_;
  // Each node's position in the sample being drawn, or -1. All -1 between draws.
  std::vector<NodeId> local_ids_;
  // Which of one node's edges are picked. All 0 between nodes.
  std::vector<std::uint8_t> picked_;
};

}  // namespace runyard
