#pragma once

#include <functional>

#include "graph/types.h"
#include "kernels/adjacency.h"

namespace runyard {

// Runs `work(begin, end)` over all targets on LibTorch's threads, in ranges of about equal edge counts.
// Each target has one owner, so sums keep their order whatever the thread count.
void ForTargetRanges(const Adjacency& adjacency, std::int64_t floats_per_edge,
                     const std::function<void(std::int64_t, std::int64_t)>& work);

// See simd::Kernels for these two.
void SumRows(const Adjacency& adjacency, RowShape shape, const float* rows, const float* weights, bool mean,
             float* out);
void DotRows(const Adjacency& adjacency, RowShape shape, const float* source_rows, const float* target_rows,
             float* out);

// The gradient of SumRows with respect to `rows`.
void SumRowsBackward(const Adjacency& adjacency, RowShape shape, const float* out_grad, const float* weights,
                     bool mean, float* rows_grad);

// Divides each edge's value by its target's edge count.
void DivideByDegree(const Adjacency& adjacency, float* edge_values);

// Gives each target exactly one edge from itself, last. `sources` needs room for edges + targets entries.
// Returns the new edge count.
std::int64_t WithSelfLoops(const Adjacency& adjacency, std::int32_t* offsets, std::int32_t* sources);

}  // namespace runyard
