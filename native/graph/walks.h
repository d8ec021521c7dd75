#pragma once

#include <span>

#include "graph/csc_graph.h"

namespace runyard {

// Fills the rest of a walk that met a dead end.
inline constexpr NodeId kWalkEnded = -1;

struct WalkOptions {
  // Steps, so a walk has one more node.
  std::int64_t length = 1;
  std::uint64_t seed = 0;
  // The number of the first walk. Walk n draws from stream n, so batching and threads change no walk.
  std::uint64_t first = 0;
  std::int64_t threads = 1;
};

// Row i is a walk from starts[i]. Step s moves to the source of a uniformly drawn incoming edge in
// steps[s % steps.size()]. All those graphs must have the same nodes.
Buffer<NodeId> RandomWalks(std::span<const CscGraph* const> steps, std::span<const NodeId> starts,
                           const WalkOptions& options);

}  // namespace runyard
