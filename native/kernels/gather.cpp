#include "kernels/gather.h"

#include <ATen/Parallel.h>
#include <ATen/ops/empty.h>

#include "kernels/checks.h"

namespace runyard {
namespace {

using at::Tensor;
using std::int32_t;
using std::int64_t;

constexpr int64_t kCopiesPerThread = 1 << 16;

Tensor StagingTensor(at::IntArrayRef shape, at::ScalarType type, at::Device device) {
  return at::empty(shape, at::dtype(type).pinned_memory(device.is_cuda()));
}

Tensor Send(const Tensor& staged, at::Device device) {
  return staged.to(device, staged.scalar_type(), /*non_blocking=*/true);
}

template <class Stored>
void CopyRows(const Tensor& table, std::span<const int32_t> rows, float scale, float* out) {
  const int64_t width = table.size(1);
  const Stored* const data = table.const_data_ptr<Stored>();
  at::parallel_for(0, std::ssize(rows), kCopiesPerThread / (width + 1) + 1, [&](int64_t begin, int64_t end) {
    for (int64_t i = begin; i < end; ++i) {
      const Stored* const row = data + rows[i] * width;
      if (scale == 1) {
        std::copy_n(row, width, out + i * width);
      } else {
        std::transform(row, row + width, out + i * width, [scale](Stored value) { return value * scale; });
      }
    }
  });
}

}  // namespace

Tensor Stage(const Tensor& tensor, at::Device device) {
  return tensor.is_cpu() && device.is_cuda() ? Send(tensor.contiguous().pin_memory(), device)
                                             : tensor.to(device);
}

Tensor GatherRows(const Tensor& table, const Tensor& rows, double scale, at::Device device) {
  const bool bytes = table.scalar_type() == at::kByte;
  TORCH_CHECK(table.dim() == 2 && table.is_cpu() && table.is_contiguous() &&
                  (bytes || table.scalar_type() == at::kFloat),
              "table must be a contiguous float32 or uint8 matrix on the CPU, but is ", table.scalar_type(),
              " of shape ", table.sizes(), " on ", table.device(), ".");
  const auto wanted = CheckedIndices("rows", rows, table.size(0));
  const Tensor out = StagingTensor({std::ssize(wanted), table.size(1)}, at::kFloat, device);
  const auto copy_rows = bytes ? CopyRows<std::uint8_t> : CopyRows<float>;
  copy_rows(table, wanted, static_cast<float>(scale), out.mutable_data_ptr<float>());
  return Send(out, device);
}

std::tuple<Tensor, Tensor, Tensor> GatherSparseRows(const Tensor& offsets, const Tensor& columns,
                                                    const Tensor& values, const Tensor& rows,
                                                    at::Device device) {
  RequireIndexVector("offsets", offsets);
  RequireIndexVector("columns", columns);
  TORCH_CHECK(offsets.is_cpu() && columns.is_cpu() && values.is_cpu() && values.is_contiguous() &&
                  values.scalar_type() == at::kFloat && values.sizes() == columns.sizes(),
              "Sparse rows need one float32 value per column index, all on the CPU, but there are ",
              values.sizes(), " ", values.scalar_type(), " values for ", columns.sizes(), " indices.");
  const auto wanted = CheckedIndices("rows", rows, std::max<int64_t>(offsets.numel() - 1, 0));
  const int32_t* const starts = offsets.const_data_ptr<int32_t>();

  const Tensor new_offsets = StagingTensor({std::ssize(wanted) + 1}, at::kInt, device);
  int32_t* const new_starts = new_offsets.mutable_data_ptr<int32_t>();
  new_starts[0] = 0;
  for (int64_t i = 0; i < std::ssize(wanted); ++i) {
    const int64_t first = starts[wanted[i]];
    const int64_t last = starts[wanted[i] + 1];
    TORCH_CHECK(0 <= first && first <= last && last <= columns.numel(), "offsets gives row ", wanted[i],
                " the entries ", first, " to ", last, ", but there are ", columns.numel(), ".");
    TORCH_CHECK(new_starts[i] + last - first < kMaxCount, "A batch has over ", kMaxCount,
                " non-zero features. Use smaller batches.");
    new_starts[i + 1] = static_cast<int32_t>(new_starts[i] + last - first);
  }

  const Tensor new_columns = StagingTensor({new_starts[wanted.size()]}, at::kInt, device);
  const Tensor new_values = StagingTensor(new_columns.sizes(), at::kFloat, device);
  const auto copy_entries = [&]<class T>(const T* from, T* to) {
    for (const int32_t row : wanted) to = std::copy(from + starts[row], from + starts[row + 1], to);
  };
  copy_entries(columns.const_data_ptr<int32_t>(), new_columns.mutable_data_ptr<int32_t>());
  copy_entries(values.const_data_ptr<float>(), new_values.mutable_data_ptr<float>());
  return {Send(new_offsets, device), Send(new_columns, device), Send(new_values, device)};
}

}  // namespace runyard
