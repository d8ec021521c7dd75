#pragma once

#include <cstdint>

namespace runyard {

// Target t receives from sources[offsets[t]] to sources[offsets[t + 1] - 1]. Kernels trust these arrays;
// CheckedAdjacency makes one that deserves it.
struct Adjacency {
  const std::int32_t* offsets;
  const std::int32_t* sources;
  std::int64_t target_count;
  std::int64_t source_count;
  std::int64_t edge_count;
};

// A row is `heads` runs of `width` floats. Each edge has one weight or score per head.
struct RowShape {
  std::int64_t heads;
  std::int64_t width;
};

}  // namespace runyard
