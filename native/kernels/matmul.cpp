#include "kernels/matmul.h"

#include <ATen/Parallel.h>
#include <c10/core/Allocator.h>

#include <algorithm>

#include "kernels/simd/kernels.h"

namespace runyard {
namespace {

using std::int64_t;

// A block of either operand stays in the second-level cache.
constexpr int64_t kBlockRows = 96;
constexpr int64_t kBlockColumns = 320;
constexpr int64_t kBlockDepth = 320;
constexpr int64_t kPanelColumns = 64;
constexpr int64_t kFlopsPerThread = 1 << 21;
// Where threads' shares may meet: at whole tiles of the micro-kernel.
constexpr int64_t kRowStep = 6;
constexpr int64_t kColumnStep = 16;

struct Range {
  int64_t begin;
  int64_t size;
  int64_t end() const { return begin + size; }
};

template <class Visit>
void ForEachPiece(Range whole, int64_t size, const Visit& visit) {
  for (int64_t begin = whole.begin; begin < whole.end(); begin += size) {
    visit(Range{begin, std::min(size, whole.end() - begin)});
  }
}

// Copies a block of `right` into adjacent panels, each kPanelColumns wide.
const float* Pack(const Matrix& right, Range inner, Range columns) {
  thread_local const c10::DataPtr memory =
      c10::GetAllocator(c10::kCPU)->allocate(kBlockDepth * kBlockColumns * sizeof(float));
  auto* const panels = static_cast<float*>(memory.get());
  ForEachPiece(columns, kPanelColumns, [&](Range panel) {
    float* const to = panels + (panel.begin - columns.begin) * inner.size;
    if (right.transposed) {
      simd::Selected().transpose(right.data + panel.begin * right.stride + inner.begin, right.stride, to,
                                 kPanelColumns, panel.size, inner.size);
      return;
    }
    for (int64_t row = 0; row < inner.size; ++row) {
      std::copy_n(right.data + (inner.begin + row) * right.stride + panel.begin, panel.size,
                  to + row * kPanelColumns);
    }
  });
  return panels;
}

void MultiplyBlock(const Product& product, Range rows, Range inner, Range columns) {
  const Matrix &left = product.left, &right = product.right;
  // Rows that lie far or a power of two apart would evict each other from the cache.
  const bool packs = right.transposed || right.stride > 2 * kBlockColumns || right.stride % 128 == 0;
  const float* const panels = packs ? Pack(right, inner, columns) : nullptr;
  const int64_t row_stride = left.transposed ? 1 : left.stride,
                depth_stride = left.transposed ? left.stride : 1;
  ForEachPiece(rows, kBlockRows, [&](Range tile) {
    ForEachPiece(columns, kPanelColumns, [&](Range panel) {
      float* const out = product.out + tile.begin * product.out_stride + panel.begin;
      const float* const bias = product.bias != nullptr ? product.bias + panel.begin : nullptr;
      simd::Selected().multiply({
          .rows = tile.size,
          .columns = panel.size,
          .depth = inner.size,
          .left = left.data + tile.begin * row_stride + inner.begin * depth_stride,
          .left_stride = row_stride,
          .left_depth_stride = depth_stride,
          .right = packs ? panels + (panel.begin - columns.begin) * inner.size
                         : right.data + inner.begin * right.stride + panel.begin,
          .right_stride = packs ? kPanelColumns : right.stride,
          .out = out,
          .out_stride = product.out_stride,
          .start = inner.begin > 0 ? out : bias,
          .start_stride = inner.begin > 0 ? product.out_stride : 0,
      });
    });
  });
}

// Threads share out the output's longer side evenly.
void MultiplyShare(const Product& product, int64_t part, int64_t parts) {
  const Range rows{0, product.left.rows()}, columns{0, product.right.columns()};
  const bool by_rows = 2 * rows.size >= columns.size;
  const int64_t length = by_rows ? rows.size : columns.size;
  const int64_t step = by_rows ? kRowStep : kColumnStep;
  const auto boundary = [&](int64_t index) {
    return index == parts ? length : std::min(length, (length * index / parts + step / 2) / step * step);
  };
  const Range share{boundary(part), boundary(part + 1) - boundary(part)};
  if (share.size == 0) return;
  ForEachPiece({0, product.left.columns()}, kBlockDepth, [&](Range inner) {
    ForEachPiece(by_rows ? columns : share, kBlockColumns,
                 [&](Range some) { MultiplyBlock(product, by_rows ? share : rows, inner, some); });
  });
}

void WriteBias(const Product& product) {
  for (int64_t row = 0; row < product.left.rows(); ++row) {
    for (int64_t column = 0; column < product.right.columns(); ++column) {
      product.out[row * product.out_stride + column] = product.bias != nullptr ? product.bias[column] : 0;
    }
  }
}

int64_t Flops(const Product& product) {
  return 2 * product.left.rows() * product.left.columns() * product.right.columns();
}

}  // namespace

void Multiply(std::span<const Product> products) {
  int64_t flops = 0;
  for (const Product& product : products) {
    flops += Flops(product);
    if (Flops(product) == 0) WriteBias(product);
  }
  const int64_t parts = std::min<int64_t>(at::get_num_threads(), flops / kFlopsPerThread + 1);
  at::parallel_for(0, parts, 1, [&](int64_t first, int64_t last) {
    for (int64_t part = first; part < last; ++part) {
      for (const Product& product : products) {
        if (Flops(product) > 0) MultiplyShare(product, part, parts);
      }
    }
  });
}

}  // namespace runyard
