#include "kernels/aggregate.h"

#include <ATen/Parallel.h>

#include <algorithm>
#include <numeric>

#include "kernels/simd/kernels.h"

namespace runyard {
namespace {

// Below this many floats, waking a thread costs more than it saves.
constexpr std::int64_t kFloatsPerThread = 1 << 16;

}  // namespace

void ForTargetRanges(const Adjacency& adjacency, std::int64_t floats_per_edge,
                     const std::function<void(std::int64_t, std::int64_t)>& work) {
  // A target counts as one more edge, since even an empty one has a row to write.
  const auto first_target_from = [&](std::int64_t cost) {
    const auto cheaper = [&](const std::int32_t& offset) {
      return offset + (&offset - adjacency.offsets) < cost;
    };
    return std::partition_point(adjacency.offsets, adjacency.offsets + adjacency.target_count, cheaper) -
           adjacency.offsets;
  };
  const std::int64_t grain = kFloatsPerThread / std::max<std::int64_t>(floats_per_edge, 1) + 1;
  at::parallel_for(
      0, adjacency.edge_count + adjacency.target_count, grain,
      [&](std::int64_t from, std::int64_t to) { work(first_target_from(from), first_target_from(to)); });
}

void SumRows(const Adjacency& adjacency, RowShape shape, const float* rows, const float* weights, bool mean,
             float* out) {
  ForTargetRanges(adjacency, shape.heads * shape.width, [&](std::int64_t begin, std::int64_t end) {
    simd::Selected().sum_rows(adjacency, shape, rows, weights, mean, out, begin, end);
  });
}

void DotRows(const Adjacency& adjacency, RowShape shape, const float* source_rows, const float* target_rows,
             float* out) {
  ForTargetRanges(adjacency, shape.heads * shape.width, [&](std::int64_t begin, std::int64_t end) {
    simd::Selected().dot_rows(adjacency, shape, source_rows, target_rows, out, begin, end);
  });
}

// Reversing the edges turns the scatter into another SumRows, which needs neither atomics nor zeroed output.
void SumRowsBackward(const Adjacency& adjacency, RowShape shape, const float* out_grad, const float* weights,
                     bool mean, float* rows_grad) {
  // Shifted by one, so that filling advances each source's entry from its start to its end.
  std::vector<std::int32_t> offsets(adjacency.source_count + 2, 0);
  for (std::int64_t edge = 0; edge < adjacency.edge_count; ++edge) ++offsets[adjacency.sources[edge] + 2L];
  std::partial_sum(offsets.begin(), offsets.end(), offsets.begin());

  Buffer<std::int32_t> targets(adjacency.edge_count);
  Buffer<float> reversed_weights(adjacency.edge_count * shape.heads);
  for (std::int32_t target = 0; target < adjacency.target_count; ++target) {
    const std::int64_t first = adjacency.offsets[target];
    const std::int64_t last = adjacency.offsets[target + 1];
    const float scale = mean && last > first ? 1.0F / static_cast<float>(last - first) : 1.0F;
    for (std::int64_t edge = first; edge < last; ++edge) {
      const std::int64_t place = offsets[adjacency.sources[edge] + 1]++;
      targets[place] = target;
      for (std::int64_t head = 0; head < shape.heads; ++head) {
        reversed_weights[place * shape.heads + head] =
            weights != nullptr ? scale * weights[edge * shape.heads + head] : scale;
      }
    }
  }
  const Adjacency reversed{offsets.data(), targets.data(), adjacency.source_count, adjacency.target_count,
                           adjacency.edge_count};
  SumRows(reversed, shape, out_grad, reversed_weights.data(), false, rows_grad);
}

void DivideByDegree(const Adjacency& adjacency, float* edge_values) {
  for (std::int64_t target = 0; target < adjacency.target_count; ++target) {
    const std::int32_t first = adjacency.offsets[target];
    const std::int32_t last = adjacency.offsets[target + 1];
    for (std::int32_t edge = first; edge < last; ++edge)
      edge_values[edge] /= static_cast<float>(last - first);
  }
}

std::int64_t WithSelfLoops(const Adjacency& adjacency, std::int32_t* offsets, std::int32_t* sources) {
  std::int32_t* end = sources;
  offsets[0] = 0;
  for (std::int32_t target = 0; target < adjacency.target_count; ++target) {
    end = std::remove_copy(adjacency.sources + adjacency.offsets[target],
                           adjacency.sources + adjacency.offsets[target + 1], end, target);
    *end++ = target;
    offsets[target + 1] = static_cast<std::int32_t>(end - sources);
  }
  return end - sources;
}

}  // namespace runyard
