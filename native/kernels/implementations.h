#pragma once

#include <ATen/core/Tensor.h>

#include <optional>
#include <tuple>

// Each operator twice: fused for float32 on the CPU, and as a twin of plain ATen operators for every other
// device and type. operators.cpp describes them, checks their shapes and chooses.
namespace runyard {

using OptionalTensor = std::optional<at::Tensor>;

namespace fused {
at::Tensor GruGates(const at::Tensor& from_input, const at::Tensor& from_state, const at::Tensor& state);
at::Tensor Dropout(const at::Tensor& input, double probability);
at::Tensor Linear(const at::Tensor& input, const at::Tensor& weight, const OptionalTensor& bias);
at::Tensor LinearByHead(const at::Tensor& input, const at::Tensor& weights);
at::Tensor Aggregate(const at::Tensor& rows, const at::Tensor& offsets, const at::Tensor& sources,
                     const OptionalTensor& weights, bool mean);
at::Tensor Attend(const at::Tensor& rows, const at::Tensor& offsets, const at::Tensor& sources,
                  const at::Tensor& source_scores, const at::Tensor& target_scores, double negative_slope,
                  const OptionalTensor& edge_scale);
std::tuple<at::Tensor, at::Tensor> WithSelfLoops(const at::Tensor& offsets, const at::Tensor& sources);
}  // namespace fused

namespace twin {
at::Tensor GruGates(const at::Tensor& from_input, const at::Tensor& from_state, const at::Tensor& state);
at::Tensor Linear(const at::Tensor& input, const at::Tensor& weight, const OptionalTensor& bias);
at::Tensor LinearByHead(const at::Tensor& input, const at::Tensor& weights);
at::Tensor Aggregate(const at::Tensor& rows, const at::Tensor& offsets, const at::Tensor& sources,
                     const OptionalTensor& weights, bool mean);
at::Tensor Attend(const at::Tensor& rows, const at::Tensor& offsets, const at::Tensor& sources,
                  const at::Tensor& source_scores, const at::Tensor& target_scores, double negative_slope,
                  const OptionalTensor& edge_scale);
std::tuple<at::Tensor, at::Tensor> WithSelfLoops(const at::Tensor& offsets, const at::Tensor& sources);

// Each edge's target, as int64.
at::Tensor EdgeTargets(const at::Tensor& offsets, std::int64_t edge_count);
}  // namespace twin

// Makes the CPU take the twins too, so that the GPU's code can be tested without one.
void ForceTwins(bool forced);
bool TwinsForced();

inline bool IsFusable(const at::Tensor& tensor) {
  return !TwinsForced() && tensor.is_cpu() && tensor.scalar_type() == at::kFloat;
}

}  // namespace runyard
