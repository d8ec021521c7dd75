#pragma once

#include <span>

#include "graph/types.h"

namespace runyard {

// How a heterogeneous graph lies in one graph over all of its nodes.
struct TypeLayout {
  // Type t has the nodes first_nodes[t] to first_nodes[t + 1] - 1.
  std::vector<NodeId> first_nodes;
  // The node type at each end of each edge type.
  std::vector<std::int32_t> source_types;
  std::vector<std::int32_t> target_types;
};

// A block of that graph. Its targets are its first nodes, and `offsets` and `sources` are known to be valid.
struct MixedBlock {
  std::span<const NodeId> nodes;
  std::span<const EdgeId> offsets;
  std::span<const NodeId> sources;
  std::span<const std::int32_t> edge_types;
};

struct TypedBlock {
  struct Nodes {
    // Numbered within the type, in the block's order, so the targets still come first.
    Buffer<NodeId> ids;
    NodeId target_count = 0;
  };
  struct Edges {
    Buffer<EdgeId> offsets;
    Buffer<NodeId> sources;
  };
  std::vector<Nodes> node_types;
  std::vector<Edges> edge_types;
  // Where each of the mixed block's targets lies once the targets are listed type after type.
  Buffer<NodeId> target_places;
};

TypedBlock SplitByType(const MixedBlock& block, const TypeLayout& layout);

}  // namespace runyard
