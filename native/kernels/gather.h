#pragma once

#include <ATen/core/Tensor.h>

#include <tuple>

// Features stay in host memory, and a batch's rows travel to `device`. Bound for a GPU, they are gathered
// straight into pinned memory and copied without blocking.
namespace runyard {

at::Tensor Stage(const at::Tensor& tensor, at::Device device);

// table[rows] * scale as float32, from a float32 or uint8 matrix.
at::Tensor GatherRows(const at::Tensor& table, const at::Tensor& rows, double scale, at::Device device);

// The same for compressed sparse rows. Returns offsets, columns and values.
std::tuple<at::Tensor, at::Tensor, at::Tensor> GatherSparseRows(const at::Tensor& offsets,
                                                                const at::Tensor& columns,
                                                                const at::Tensor& values,
                                                                const at::Tensor& rows, at::Device device);

}  // namespace runyard
