// Registers runyard:: operators with LibTorch's dispatcher, so that the binding calls them like ATen's own.
#include <ATen/ops/_fused_adam.h>
#include <ATen/ops/arange.h>
#include <ATen/ops/dropout.h>
#include <ATen/ops/full.h>
#include <torch/library.h>

#include <atomic>

#include "kernels/checks.h"
#include "kernels/gather.h"
#include "kernels/implementations.h"

namespace runyard {
namespace {

using at::Tensor;

std::atomic<bool> twins_forced = false;

void RequireEdges(const Tensor& offsets, const Tensor& sources) {
  RequireIndexVector("offsets", offsets);
  RequireIndexVector("sources", sources);
  TORCH_CHECK(offsets.numel() > 0, "offsets is empty, but needs one entry more than there are targets.");
}

// input x transpose(weight) + bias, over input's last dimension.
Tensor Linear(const Tensor& input, const Tensor& weight, const OptionalTensor& bias) {
  RequireRank("weight", weight, 2);
  TORCH_CHECK(input.dim() > 0, "input is a single number, but needs a last dimension of ", weight.size(1),
              ".");
  std::vector<std::int64_t> shape = input.sizes().vec();
  shape.back() = weight.size(1);
  RequireShape("input", input, shape, weight);
  RequireShape("bias", bias, {weight.size(0)}, weight);
  if (!IsFusable(input)) return twin::Linear(input, weight, bias);
  if (input.dim() == 2) return fused::Linear(input, weight, bias);
  shape.back() = weight.size(0);
  return fused::Linear(input.unsqueeze(0).flatten(0, -2), weight, bias).view(shape);
}

// [N, heads, inputs] to [N, heads, outputs], each head by its own of `weights` [heads, outputs, inputs].
Tensor LinearByHead(const Tensor& input, const Tensor& weights) {
  RequireRank("input", input, 3);
  RequireRank("weights", weights, 3);
  RequireShape("weights", weights, {input.size(1), weights.size(1), input.size(2)}, input);
  return (IsFusable(input) ? fused::LinearByHead : twin::LinearByHead)(input, weights);
}

// Each device has its own random numbers, so forcing the twins leaves this alone: they see the same masks.
Tensor Dropout(const Tensor& input, double probability) {
  TORCH_CHECK(probability >= 0 && probability < 1, "probability is ", probability,
              ", but must be at least 0 and below 1.");
  return input.is_cpu() && input.scalar_type() == at::kFloat ? fused::Dropout(input, probability)
                                                             : at::dropout(input, probability, true);
}

// A GRU's next state, from the input's and the state's projections onto its reset, keep and new gates.
Tensor GruGates(const Tensor& from_input, const Tensor& from_state, const Tensor& state) {
  RequireRank("state", state, 2);
  RequireShape("from_input", from_input, {state.size(0), 3 * state.size(1)}, state);
  RequireShape("from_state", from_state, from_input.sizes(), state);
  return (IsFusable(state) ? fused::GruGates : twin::GruGates)(from_input, from_state, state);
}

// index_select along the first dimension. On a CPU, ATen adds up its gradient row by row on one thread.
Tensor TakeRows(const Tensor& values, const Tensor& index) {
  if (!IsFusable(values) || !values.requires_grad() || values.dim() != 2 || index.scalar_type() != at::kInt) {
    return values.index_select(0, index);
  }
  return fused::Aggregate(values, at::arange(index.numel() + 1, at::kInt), index.contiguous(), {}, false);
}

// [sources, width] to [targets, width]: the sum or mean of each target's weighted source rows.
Tensor Aggregate(const Tensor& rows, const Tensor& offsets, const Tensor& sources,
                 const OptionalTensor& weights, bool mean) {
  RequireRank("rows", rows, 2);
  RequireEdges(offsets, sources);
  RequireShape("weights", weights, sources.sizes(), rows);
  return (IsFusable(rows) ? fused::Aggregate : twin::Aggregate)(rows, offsets, sources, weights, mean);
}

// [sources, heads, width] to [targets, heads, width], weighted by the softmax over each target's edges of
// LeakyReLU(source score + target score), times the constant `edge_scale` (a dropout mask).
Tensor Attend(const Tensor& rows, const Tensor& offsets, const Tensor& sources, const Tensor& source_scores,
              const Tensor& target_scores, double negative_slope, const OptionalTensor& edge_scale) {
  RequireRank("rows", rows, 3);
  RequireEdges(offsets, sources);
  const std::int64_t heads = rows.size(1);
  RequireShape("source_scores", source_scores, {rows.size(0), heads}, rows);
  RequireShape("target_scores", target_scores, {offsets.numel() - 1, heads}, rows);
  RequireShape("edge_scale", edge_scale, {sources.numel(), heads}, rows);
  TORCH_CHECK(!edge_scale || !edge_scale->requires_grad(), "edge_scale gets no gradient. Detach it.");
  return (IsFusable(rows) ? fused::Attend : twin::Attend)(rows, offsets, sources, source_scores,
                                                          target_scores, negative_slope, edge_scale);
}

// The same edges with exactly one self-loop per target, as its last edge.
std::tuple<Tensor, Tensor> AddSelfLoops(const Tensor& offsets, const Tensor& sources) {
  RequireEdges(offsets, sources);
  return (!twins_forced && sources.is_cpu() ? fused::WithSelfLoops : twin::WithSelfLoops)(offsets, sources);
}

Tensor EdgeTargets(const Tensor& offsets, const Tensor& sources) {
  RequireEdges(offsets, sources);
  return twin::EdgeTargets(offsets, sources.numel());
}

// LibTorch's fused Adam walks raw memory and trusts its caller about sizes and strides.
void AdamStep(const Tensor& parameter, const Tensor& grad, const Tensor& mean, const Tensor& variance,
              std::int64_t step, double lr, double beta1, double beta2, double weight_decay, double eps) {
  RequireRank("parameter", parameter, parameter.dim());
  RequireShape("grad", grad, parameter.sizes(), parameter);
  RequireShape("mean", mean, parameter.sizes(), parameter);
  RequireShape("variance", variance, parameter.sizes(), parameter);
  TORCH_CHECK(parameter.is_contiguous() && mean.is_contiguous() && variance.is_contiguous(),
              "Adam updates only contiguous tensors. Make the parameter from a contiguous() copy.");
  const Tensor steps = at::full({}, step, parameter.options().dtype(at::kFloat));
  at::_fused_adam_({parameter}, {grad.contiguous()}, {mean}, {variance}, {}, {steps}, lr, beta1, beta2,
                   weight_decay, eps, /*amsgrad=*/false, /*maximize=*/false);
}

}  // namespace

void ForceTwins(bool forced) { twins_forced = forced; }
bool TwinsForced() { return twins_forced; }

TORCH_LIBRARY(runyard, library) {
  library.def("linear(Tensor input, Tensor weight, Tensor? bias=None) -> Tensor", Linear);
  library.def("linear_by_head(Tensor input, Tensor weights) -> Tensor", LinearByHead);
  library.def("gru_gates(Tensor from_input, Tensor from_state, Tensor state) -> Tensor", GruGates);
  library.def("take_rows(Tensor values, Tensor index) -> Tensor", TakeRows);
  library.def("dropout(Tensor input, float probability) -> Tensor", Dropout);
  library.def(
      "aggregate(Tensor rows, Tensor offsets, Tensor sources, Tensor? weights=None, bool mean=False) -> "
      "Tensor",
      Aggregate);
  library.def(
      "attend(Tensor rows, Tensor offsets, Tensor sources, Tensor source_scores, Tensor target_scores, "
      "float negative_slope, Tensor? edge_scale=None) -> Tensor",
      Attend);
  library.def("with_self_loops(Tensor offsets, Tensor sources) -> (Tensor, Tensor)", AddSelfLoops);
  library.def("edge_targets(Tensor offsets, Tensor sources) -> Tensor", EdgeTargets);
  library.def("stage(Tensor tensor, Device device) -> Tensor", Stage);
  library.def("gather_rows(Tensor table, Tensor rows, float scale, Device device) -> Tensor", GatherRows);
  library.def(
      "gather_sparse_rows(Tensor offsets, Tensor columns, Tensor values, Tensor rows, Device device) "
      "-> (Tensor, Tensor, Tensor)",
      GatherSparseRows);
  library.def(
      "adam_step(Tensor(a!) parameter, Tensor grad, Tensor(b!) mean, Tensor(c!) variance, int step, "
      "float lr, float beta1, float beta2, float weight_decay, float eps) -> ()",
      AdamStep);
}

}  // namespace runyard
