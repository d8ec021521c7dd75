// The CPU's kernels as differentiable operators.
#include <ATen/Parallel.h>
#include <ATen/ops/randint.h>

#include "graph/random.h"
#include "kernels/aggregate.h"
#include "kernels/attention.h"
#include "kernels/autograd.h"
#include "kernels/checks.h"
#include "kernels/floats.h"
#include "kernels/implementations.h"
#include "kernels/simd/kernels.h"

namespace runyard::fused {
namespace {

using at::Tensor;
using Needed = std::vector<bool>;

// The mask is a hash of the seed and the position, so it needs no memory and no order among threads.
Tensor Masked(const Tensor& values, double probability, std::uint64_t seed) {
  constexpr std::int64_t kChunk = 1 << 14;
  const std::int64_t count = values.numel();
  Tensor out = Floats(values.sizes());
  const float* const from = In(values);
  float* const to = Out(out);
  at::parallel_for(0, (count + kChunk - 1) / kChunk, 8, [&](std::int64_t first, std::int64_t last) {
    for (std::int64_t chunk = first; chunk < last; ++chunk) {
      const std::int64_t start = chunk * kChunk;
      simd::Selected().drop(from + start, to + start, std::min(kChunk, count - start), probability,
                            Random(seed, chunk).Next());
    }
  });
  return out;
}

}  // namespace

Tensor Dropout(const Tensor& given_input, double probability) {
  const Tensor input = given_input.contiguous();
  const auto seed = static_cast<std::uint64_t>(
      at::randint(std::numeric_limits<std::int64_t>::max(), {}, at::kLong).item<std::int64_t>());
  return WithGradient(Masked(input, probability, seed), {input}, {},
                      [=](const Tensors&, const Tensor& out_grad, const Needed&) -> Tensors {
                        return {Masked(out_grad, probability, seed)};
                      });
}

Tensor GruGates(const Tensor& given_input, const Tensor& given_from_state, const Tensor& given_state) {
  const Tensor from_input = given_input.contiguous(), from_state = given_from_state.contiguous();
  const Tensor state = given_state.contiguous();
  const std::int64_t rows = state.size(0), width = state.size(1), grain = (1 << 13) / (width + 1) + 1;
  const Tensor gates = Floats(from_input.sizes()), out = Floats(state.sizes());
  const auto row = [](const Tensor& matrix, std::int64_t index) {
    return Out(matrix) + index * matrix.size(1);
  };
  at::parallel_for(0, rows, grain, [&](std::int64_t begin, std::int64_t end) {
    for (std::int64_t i = begin; i < end; ++i) {
      simd::Selected().gru_row(row(from_input, i), row(from_state, i), row(state, i), width, row(gates, i),
                               row(out, i));
    }
  });
  const auto backward = [=](const Tensors& saved, const Tensor& out_grad, const Needed&) {
    Tensors grads{Floats(saved[0].sizes()), Floats(saved[0].sizes()), Floats(out_grad.sizes())};
    at::parallel_for(0, rows, grain, [&](std::int64_t begin, std::int64_t end) {
      for (std::int64_t i = begin; i < end; ++i) {
        simd::Selected().gru_row_backward(row(saved[0], i), row(saved[1], i), row(saved[2], i),
                                          row(out_grad, i), width, row(grads[0], i), row(grads[1], i),
                                          row(grads[2], i));
      }
    });
    return grads;
  };
  return WithGradient(out, {from_input, from_state, state}, {gates, from_state, state}, backward);
}

Tensor Aggregate(const Tensor& given_rows, const Tensor& offsets, const Tensor& sources,
                 const OptionalTensor& given_weights, bool mean) {
  const Tensor rows = given_rows.contiguous(), weights = Contiguous(given_weights);
  const std::int64_t source_count = rows.size(0);
  const RowShape shape{1, rows.size(1)};
  const Adjacency adjacency = CheckedAdjacency(offsets, sources, source_count);
  const Tensor out = Floats({adjacency.target_count, shape.width});
  SumRows(adjacency, shape, In(rows), In(weights), mean, Out(out));

  const auto backward = [=](const Tensors& saved, const Tensor& out_grad, const Needed& needed) -> Tensors {
    const auto& [offsets, sources, weights, rows] = std::tie(saved[0], saved[1], saved[2], saved[3]);
    const Adjacency adjacency = CheckedAdjacency(offsets, sources, source_count);
    Tensor rows_grad, weights_grad;
    if (needed[0]) {
      rows_grad = Floats({source_count, shape.width});
      SumRowsBackward(adjacency, shape, In(out_grad), In(weights), mean, Out(rows_grad));
    }
    if (needed[1]) {
      weights_grad = Floats(weights.sizes());
      DotRows(adjacency, shape, In(rows), In(out_grad), Out(weights_grad));
      if (mean) DivideByDegree(adjacency, Out(weights_grad));
    }
    return {rows_grad, weights_grad};
  };
  // Only the weights' gradient needs the rows, which are often the largest tensor of a step.
  const bool weights_learn = weights.defined() && weights.requires_grad();
  return WithGradient(out, {rows, weights}, {offsets, sources, weights, weights_learn ? rows : Tensor()},
                      backward);
}

Tensor Attend(const Tensor& given_rows, const Tensor& offsets, const Tensor& sources,
              const Tensor& given_source_scores, const Tensor& given_target_scores, double negative_slope,
              const OptionalTensor& given_edge_scale) {
  const Tensor rows = given_rows.contiguous(), edge_scale = Contiguous(given_edge_scale);
  const Tensor source_scores = given_source_scores.contiguous();
  const Tensor target_scores = given_target_scores.contiguous();
  const auto slope = static_cast<float>(negative_slope);
  const RowShape shape{rows.size(1), rows.size(2)};
  const Adjacency adjacency = CheckedAdjacency(offsets, sources, rows.size(0));
  const Tensor attention = Floats({adjacency.edge_count, shape.heads});
  EdgeSoftmax(adjacency, {In(source_scores), In(target_scores), shape.heads, slope}, Out(attention));
  const Tensor weights = edge_scale.defined() ? attention.mul(edge_scale) : attention;
  const Tensor out = Floats({adjacency.target_count, shape.heads, shape.width});
  SumRows(adjacency, shape, In(rows), In(weights), false, Out(out));

  const auto backward = [=](const Tensors& saved, const Tensor& out_grad, const Needed&) -> Tensors {
    const auto& [rows, offsets, sources, source_scores, target_scores, attention, edge_scale] =
        std::tie(saved[0], saved[1], saved[2], saved[3], saved[4], saved[5], saved[6]);
    const Adjacency adjacency = CheckedAdjacency(offsets, sources, rows.size(0));
    const Tensor weights = edge_scale.defined() ? attention.mul(edge_scale) : attention;
    const Tensor rows_grad = Floats(rows.sizes());
    SumRowsBackward(adjacency, shape, In(out_grad), In(weights), false, Out(rows_grad));

    const Tensor attention_grad = Floats(attention.sizes());
    DotRows(adjacency, shape, In(rows), In(out_grad), Out(attention_grad));
    if (edge_scale.defined()) attention_grad.mul_(edge_scale);
    const Tensor sources_grad = Floats(source_scores.sizes());
    const Tensor targets_grad = Floats(target_scores.sizes());
    EdgeSoftmaxBackward(adjacency, {In(source_scores), In(target_scores), shape.heads, slope}, In(attention),
                        Out(attention_grad), Out(sources_grad), Out(targets_grad));
    return {rows_grad, sources_grad, targets_grad};
  };
  return WithGradient(out, {rows, source_scores, target_scores},
                      {rows, offsets, sources, source_scores, target_scores, attention, edge_scale},
                      backward);
}

std::tuple<Tensor, Tensor> WithSelfLoops(const Tensor& offsets, const Tensor& sources) {
  const Adjacency adjacency = CheckedAdjacency(offsets, sources, kMaxCount - 1);
  const Tensor new_offsets = at::empty(offsets.sizes(), at::kInt);
  const Tensor new_sources = at::empty({adjacency.edge_count + adjacency.target_count}, at::kInt);
  const std::int64_t edge_count = runyard::WithSelfLoops(
      adjacency, new_offsets.mutable_data_ptr<std::int32_t>(), new_sources.mutable_data_ptr<std::int32_t>());
  return {new_offsets, new_sources.narrow(0, 0, edge_count)};
}

}  // namespace runyard::fused
