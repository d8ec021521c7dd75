#pragma once

#include <span>

#include "graph/csc_graph.h"
#include "graph/random.h"

namespace runyard {

// Link i joins sources[i] to targets[i].
struct Links {
  Buffer<NodeId> sources{};
  Buffer<NodeId> targets{};

  // Throws unless both ends of every link are nodes of `graph`.
  void Validate(const CscGraph& graph) const;

  bool operator==(const Links&) const = default;
};

struct NodeRange {
  NodeId first = 0;
  NodeId count = 0;

  bool Holds(NodeId node) const { return node >= first && node - first < count; }
};

struct NegativeOptions {
  // Negatives per link.
  double ratio = 1;
  // Keep each link's source and draw only targets.
  bool triplets = false;
  NodeRange sources{};
  NodeRange targets{};
  // Never draw an edge of the graph, one of the links or of `avoided`, or a node with itself.
  bool strict = false;
  // Nor the reverse of one.
  bool both_ways = false;
  Links avoided{};
};

// Draws uniformly among the allowed pairs, with replacement. It counts past the forbidden ones and never
// rejects a draw, so a nearly complete graph takes no longer than an empty one.
class LinkNegatives {
 public:
  LinkNegatives(const CscGraph& graph, const Links& links, NegativeOptions options);

  // For the links with these sources. A link's triplets lie together.
  Links Draw(std::span<const NodeId> sources, Random& random) const;

 private:
  // Pairs are numbered row by row, with a row per source.
  std::int64_t NumberOf(NodeId source, NodeId target) const;
  std::int64_t AllowedBefore(std::int64_t pair) const;
  std::int64_t NthAllowed(std::int64_t rank) const;
  void Forbid(NodeId source, NodeId target);

  NegativeOptions options_;
  std::vector<std::int64_t> forbidden_;
};

// An order in which to hold links out.
struct LinkOrder {
  // The first edge of each distinct pair, shuffled.
  Buffer<EdgeId> firsts;
  // For every edge, its pair's place in `firsts`, or -1.
  Buffer<std::int32_t> places;
};

// Shuffles the pairs that edges `first` to `first + count - 1` join, whichever way and however often, but for
// loops. The order depends on the pairs and the seed alone, and not on how the edges are listed.
LinkOrder OrderLinks(const Links& edges, std::int64_t first, std::int64_t count, std::uint64_t seed);

}  // namespace runyard
