#pragma once

#include <ATen/core/Tensor.h>
#include <ATen/ops/empty.h>

#include <optional>

// How fused operators hand contiguous float32 tensors to kernels. An absent tensor is a null pointer.
namespace runyard::fused {

inline const float* In(const at::Tensor& tensor) {
  return tensor.defined() ? tensor.const_data_ptr<float>() : nullptr;
}
inline float* Out(const at::Tensor& tensor) {
  return tensor.defined() ? tensor.mutable_data_ptr<float>() : nullptr;
}
inline at::Tensor Floats(at::IntArrayRef shape) { return at::empty(shape, at::kFloat); }
inline at::Tensor Contiguous(const std::optional<at::Tensor>& tensor) {
  return tensor ? tensor->contiguous() : at::Tensor();
}

}  // namespace runyard::fused
