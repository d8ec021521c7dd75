#pragma once

#include <span>

#include "graph/types.h"

namespace runyard {

// One step of a metapath. Each end is numbered within its own node type.
struct MetapathStep {
  std::span<const NodeId> sources;
  std::span<const NodeId> targets;
};

struct MetapathEnds {
  Buffer<NodeId> starts;
  Buffer<NodeId> ends;
};

// Each pair of nodes that at least one path along `steps` joins, once, by ascending start. No type has more
// than `node_count` nodes. It stops as soon as it has found more than `max_pairs`.
MetapathEnds ReachablePairs(std::span<const MetapathStep> steps, std::int64_t node_count,
                            std::size_t max_pairs);

}  // namespace runyard
