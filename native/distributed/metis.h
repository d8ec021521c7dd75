#pragma once

#include <span>
#include <string>
#include <vector>

#include "graph/types.h"

namespace runyard {

struct MetisRequest {
  std::span<const NodeId> sources;
  std::span<const NodeId> targets;
  // One per node. The parts get about equal sums of these, and about equally many nodes.
  std::span<const std::int32_t> loads;
  std::int32_t parts = 2;
};

// Each node's part, with few edges between parts. METIS is loaded from the first of `libraries` that opens,
// so that nothing else depends on it.
Buffer<std::int32_t> PartitionWithMetis(const std::vector<std::string>& libraries,
                                        const MetisRequest& request);

}  // namespace runyard
