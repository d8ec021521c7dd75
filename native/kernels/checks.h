#pragma once

#include <ATen/core/Tensor.h>

#include <algorithm>
#include <span>

#include "graph/types.h"
#include "kernels/adjacency.h"

namespace runyard {

inline void RequireRank(const char* name, const at::Tensor& tensor, std::int64_t rank) {
  TORCH_CHECK(tensor.dim() == rank && tensor.is_floating_point(), name, " must be floating-point with ", rank,
              " dimensions, but is ", tensor.scalar_type(), " of shape ", tensor.sizes(), ".");
}

// `tensor` may be left out.
inline void RequireShape(const char* name, const std::optional<at::Tensor>& tensor, at::IntArrayRef shape,
                         at::ScalarType type, at::Device device) {
  TORCH_CHECK(
      !tensor || (tensor->sizes() == shape && tensor->scalar_type() == type && tensor->device() == device),
      name, " must be ", type, " of shape ", shape, " on ", device, ", but is ", tensor->scalar_type(),
      " of shape ", tensor->sizes(), " on ", tensor->device(), ".");
}

inline void RequireShape(const char* name, const std::optional<at::Tensor>& tensor, at::IntArrayRef shape,
                         const at::Tensor& like) {
  RequireShape(name, tensor, shape, like.scalar_type(), like.device());
}

inline void RequireIndexVector(const char* name, const at::Tensor& tensor) {
  TORCH_CHECK(tensor.dim() == 1 && tensor.scalar_type() == at::kInt && tensor.is_contiguous(), name,
              " must be a contiguous int32 vector, but is ", tensor.scalar_type(), " of shape ",
              tensor.sizes(), ".");
}

// The values of a CPU index vector, all known to lie below `bound`.
inline std::span<const std::int32_t> CheckedIndices(const char* name, const at::Tensor& tensor,
                                                    std::int64_t bound) {
  RequireIndexVector(name, tensor);
  TORCH_CHECK(tensor.is_cpu(), name, " is on ", tensor.device(), ", but must be on the CPU.");
  const std::span values(tensor.const_data_ptr<std::int32_t>(), tensor.numel());
  std::uint32_t largest = 0;  // Unsigned, so that a negative index is a huge one.
  for (const std::int32_t value : values) largest = std::max(largest, static_cast<std::uint32_t>(value));
  TORCH_CHECK(values.empty() || largest < std::min(bound, kMaxCount), name, " holds ",
              static_cast<std::int32_t>(largest), ", but must be from 0 to ", bound - 1, ".");
  return values;
}

// Linear in the edges, which is little beside moving a row per edge, and it makes every kernel memory-safe.
inline Adjacency CheckedAdjacency(const at::Tensor& offsets, const at::Tensor& sources,
                                  std::int64_t source_count) {
  const auto from = CheckedIndices("sources", sources, source_count);
  const auto starts = CheckedIndices("offsets", offsets, std::ssize(from) + 1);
  TORCH_CHECK(!starts.empty() && starts.front() == 0 && starts.back() == std::ssize(from) &&
                  std::ranges::is_sorted(starts),
              "offsets must rise from 0 to the number of edges, ", from.size(), ".");
  TORCH_CHECK(std::ssize(starts) + std::ssize(from) < kMaxCount && source_count < kMaxCount,
              "A block's nodes and edges must number fewer than ", kMaxCount, ". Use smaller batches.");
  return {starts.data(), from.data(), std::ssize(starts) - 1, source_count, std::ssize(from)};
}

}  // namespace runyard
