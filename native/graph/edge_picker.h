#pragma once

#include <span>
#include <utility>

#include "graph/csc_graph.h"
#include "graph/random.h"

namespace runyard {

inline constexpr std::int32_t kAllNeighbors = -1;

enum class Strategy : std::uint8_t {
  kUniform,
  // In proportion to weight, so never an edge of weight 0.
  kWeight,
  // The heaviest. Of equal weights, the edge that lies first.
  kTopK,
};

struct SamplingOptions {
  // Neighbours to draw per node: for each hop from the seeds outwards, one number per edge type.
  std::vector<std::int32_t> fanouts{};
  bool with_replacement = false;
  Strategy strategy = Strategy::kUniform;
  // In place of the hops, give one block with every edge between the nodes that they reached.
  bool induced = false;

  void Validate(const CscGraph& graph) const;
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

// Edges named by their ends, so that every repeat of one is excluded with it.
class ExcludedEdges {
 public:
  // A target and a source.
  using Edge = std::pair<NodeId, NodeId>;

  ExcludedEdges(std::span<const NodeId> sources, std::span<const NodeId> targets, bool reverses);

  std::span<const Edge> Into(NodeId target) const;

 private:
  std::vector<Edge> edges_;
};

struct Targets {
  std::span<const NodeId> nodes;
  // One per node, or none. A node sees only edges strictly before its time.
  std::span<const double> times;
  std::span<const ExcludedEdges* const> excluded;
};

// Draws one hop's edges. It holds scratch space, so each thread needs its own.
class EdgePicker {
 public:
  EdgePicker(const CscGraph& graph, SamplingOptions options) : graph_(graph), options_(std::move(options)) {}

  // Fills in a block's offsets and positions. `fanouts` has an entry per edge type.
  Block Pick(const Targets& targets, std::span<const std::int32_t> fanouts, Random& random);

  // How many of each node's edges from other nodes are excluded or too late.
  Buffer<std::int32_t> CountHidden(const Targets& targets);

 private:
  // What a candidate is ordered by, and its place among the candidates.
  using Key = std::pair<double, std::int32_t>;

  Block PickUniformly(std::span<const NodeId> targets, std::int32_t fanout, Random& random);
  void FindExcludedSources(NodeId target, std::span<const ExcludedEdges* const> excluded);
  void PickAmong(EdgeId first, EdgeId last, std::int32_t fanout, std::size_t target_count,
                 Buffer<EdgeId>& positions, Random& random);
  void PickDistinct(EdgeId first, std::int32_t degree, std::span<EdgeId> picks, Random& random);
  void PickByWeightWithReplacement(std::span<EdgeId> picks, Random& random);
  void PickHeaviest(std::span<EdgeId> picks, Random& random);

  const CscGraph& graph_;
  SamplingOptions options_;
  // Which of one node's edges are picked. All 0 between nodes.
  std::vector<std::uint8_t> picked_;
  // Of the node at hand, in order.
  std::vector<NodeId> excluded_sources_;
  std::vector<EdgeId> candidates_;
  std::vector<Key> keys_;
};

}  // namespace runyard
