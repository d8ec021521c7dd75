#include <ATen/ops/arange.h>
#include <ATen/ops/cat.h>
#include <ATen/ops/leaky_relu.h>
#include <ATen/ops/linear.h>
#include <ATen/ops/searchsorted.h>

#include "kernels/implementations.h"

namespace runyard::twin {

using at::Tensor;

Tensor EdgeTargets(const Tensor& offsets, std::int64_t edge_count) {
  return at::searchsorted(offsets.slice(0, 1), at::arange(edge_count, offsets.options()), /*out_int32=*/false,
                          /*right=*/true);
}

Tensor Linear(const Tensor& input, const Tensor& weight, const OptionalTensor& bias) {
  return at::linear(input, weight, bias);
}

Tensor LinearByHead(const Tensor& input, const Tensor& weights) {
  return input.transpose(0, 1).bmm(weights.transpose(1, 2)).transpose(0, 1);
}

Tensor GruGates(const Tensor& from_input, const Tensor& from_state, const Tensor& state) {
  const std::int64_t width = state.size(1);
  const auto gate = [&](const Tensor& all, std::int64_t index) {
    return all.narrow(1, index * width, width);
  };
  const Tensor reset = gate(from_input, 0).add(gate(from_state, 0)).sigmoid();
  const Tensor keep = gate(from_input, 1).add(gate(from_state, 1)).sigmoid();
  return gate(from_input, 2).addcmul(reset, gate(from_state, 2)).tanh().lerp(state, keep);
}

Tensor Aggregate(const Tensor& rows, const Tensor& offsets, const Tensor& sources,
                 const OptionalTensor& weights, bool mean) {
  Tensor messages = rows.index_select(0, sources);
  if (weights) messages = messages.mul(weights->unsqueeze(1));
  const Tensor sums = rows.new_zeros({offsets.size(0) - 1, rows.size(1)})
                          .index_add(0, EdgeTargets(offsets, sources.size(0)), messages);
  return mean ? sums.div(offsets.diff().clamp_min(1).unsqueeze(1)) : sums;
}

Tensor Attend(const Tensor& rows, const Tensor& offsets, const Tensor& sources, const Tensor& source_scores,
              const Tensor& target_scores, double negative_slope, const OptionalTensor& edge_scale) {
  const Tensor targets = EdgeTargets(offsets, sources.size(0));
  const Tensor scores = at::leaky_relu(
      source_scores.index_select(0, sources).add(target_scores.index_select(0, targets)), negative_slope);
  const Tensor zeros = target_scores.new_zeros(target_scores.sizes());
  const Tensor largest =
      zeros.scatter_reduce(0, targets.unsqueeze(1).expand_as(scores), scores.detach(), "amax",
                           /*include_self=*/false);
  const Tensor exponentials = scores.sub(largest.index_select(0, targets)).exp();
  Tensor attention = exponentials.div(zeros.index_add(0, targets, exponentials).index_select(0, targets));
  if (edge_scale) attention = attention.mul(*edge_scale);
  return rows.new_zeros({target_scores.size(0), rows.size(1), rows.size(2)})
      .index_add(0, targets, rows.index_select(0, sources).mul(attention.unsqueeze(2)));
}

std::tuple<Tensor, Tensor> WithSelfLoops(const Tensor& offsets, const Tensor& sources) {
  const Tensor targets = EdgeTargets(offsets, sources.size(0)).to(at::kInt);
  const Tensor not_loop = sources.ne(targets);
  const Tensor bounds = at::arange(offsets.size(0), offsets.options());
  const Tensor loops = bounds.slice(0, 0, -1);
  const auto [sorted_targets, order] =
      at::cat({targets.masked_select(not_loop), loops}).sort(std::optional(true), 0);
  return {at::searchsorted(sorted_targets, bounds, /*out_int32=*/true),
          at::cat({sources.masked_select(not_loop), loops}).index_select(0, order)};
}

}  // namespace runyard::twin
