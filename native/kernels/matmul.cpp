#include "kernels/matmul.h"

#include <ATen/Parallel.h>
#include <ATen/native/CPUBlas.h>
#include <c10/core/Allocator.h>

#include <algorithm>

#include "kernels/simd/kernels.h"

namespace runyard {
namespace {

using std::int64_t;

constexpr int64_t kTileRows = 96;
constexpr int64_t kTileColumns = 64;
constexpr int64_t kDepth = 768;
constexpr int64_t kTransposedDepth = 256;
constexpr int64_t kFlopsPerThread = 1 << 21;

// oneDNN compiles and keeps a kernel for every shape it sees, and sampled batches all differ in size. Rows
// are cut into these heights, and a batch-sized depth is padded, so that only a few shapes ever occur.
constexpr int64_t kHeights[] = {kTileRows, 24, 6, 1};
constexpr int64_t kDepthStep = 32;
// Where threads' shares may meet: at whole tiles of both the micro-kernel and the transposition.
constexpr int64_t kRowStep = 48;
constexpr int64_t kColumnStep = 16;

struct Range {
  int64_t begin;
  int64_t size;
  int64_t end() const { return begin + size; }
};

int64_t CeilDiv(int64_t a, int64_t b) { return (a + b - 1) / b; }

float* Scratch(int64_t floats) {
  thread_local c10::DataPtr memory;
  thread_local int64_t capacity = 0;
  if (capacity < floats) {
    memory = c10::GetAllocator(c10::kCPU)->allocate(floats * sizeof(float));
    capacity = floats;
  }
  return static_cast<float*>(memory.get());
}

void Pack(const Matrix& matrix, Range rows, Range columns, float* to, int64_t to_stride) {
  const int64_t stride = matrix.stride;
  if (matrix.transposed) {
    simd::Selected().transpose(matrix.data + columns.begin * stride + rows.begin, stride, to, to_stride,
                               columns.size, rows.size);
    return;
  }
  for (int64_t row = 0; row < rows.size; ++row) {
    std::copy_n(matrix.data + (rows.begin + row) * stride + columns.begin, columns.size,
                to + row * to_stride);
  }
}

void MultiplyTile(int64_t rows, int64_t columns, int64_t depth, const float* left, int64_t left_stride,
                  const float* panel, bool accumulate, float* out, int64_t out_stride) {
  int64_t row = 0;
  for (const int64_t height : kHeights) {
    for (; row + height <= rows; row += height) {
      at::native::cpublas::brgemm(height, columns, depth, left_stride, kTileColumns, out_stride, accumulate,
                                  left + row * left_stride, panel, out + row * out_stride, false);
    }
  }
}

// One thread's rectangle of the output.
void MultiplyPart(const Product& product, Range rows, Range columns) {
  const auto& [left, right, bias, out, out_stride] = product;
  const int64_t max_depth = left.transposed ? kTransposedDepth : kDepth;
  const int64_t panel_count = CeilDiv(columns.size, kTileColumns);
  const int64_t panel_size = max_depth * kTileColumns;
  float* const panels = Scratch(panel_count * panel_size + kTileRows * kTransposedDepth);
  float* const packed_left = panels + panel_count * panel_size;
  const auto columns_of = [&](int64_t panel) {
    const int64_t begin = columns.begin + panel * kTileColumns;
    return Range{begin, std::min(kTileColumns, columns.end() - begin)};
  };

  for (int64_t done = 0; done < left.columns(); done += max_depth) {
    const Range inner{done, std::min(max_depth, left.columns() - done)};
    const int64_t depth = left.transposed ? CeilDiv(inner.size, kDepthStep) * kDepthStep : inner.size;
    for (int64_t row = 0; depth > inner.size && row < kTileRows; ++row) {
      std::fill_n(packed_left + row * kTransposedDepth + inner.size, depth - inner.size, 0.0F);
    }
    for (int64_t panel = 0; panel < panel_count; ++panel) {
      Pack(right, inner, columns_of(panel), panels + panel * panel_size, kTileColumns);
      std::fill_n(panels + panel * panel_size + inner.size * kTileColumns,
                  (depth - inner.size) * kTileColumns, 0.0F);
    }
    for (int64_t row = rows.begin; row < rows.end(); row += kTileRows) {
      const Range tile{row, std::min(kTileRows, rows.end() - row)};
      if (left.transposed) Pack(left, tile, inner, packed_left, kTransposedDepth);
      const float* const tile_data = left.transposed ? packed_left : left.data + row * left.stride + done;
      const int64_t tile_stride = left.transposed ? kTransposedDepth : left.stride;
      for (int64_t i = tile.begin; bias != nullptr && done == 0 && i < tile.end(); ++i) {
        std::copy_n(bias + columns.begin, columns.size, out + i * out_stride + columns.begin);
      }
      for (int64_t panel = 0; panel < panel_count; ++panel) {
        MultiplyTile(tile.size, columns_of(panel).size, depth, tile_data, tile_stride,
                     panels + panel * panel_size, bias != nullptr || done > 0,
                     out + row * out_stride + columns_of(panel).begin, out_stride);
      }
    }
  }
}

// Threads share out one side evenly, and each packs all of the other operand. Packing a transposed left
// operand is the dearer, so there rows are preferred.
void MultiplyShare(const Product& product, int64_t part, int64_t parts) {
  const Range rows{0, product.left.rows()}, columns{0, product.right.columns()};
  const bool by_rows = rows.size * (product.left.transposed ? 2 : 1) >= columns.size;
  const int64_t length = by_rows ? rows.size : columns.size;
  const int64_t step = by_rows ? kRowStep : kColumnStep;
  const auto boundary = [&](int64_t index) {
    return index == parts ? length : std::min(length, (length * index / parts + step / 2) / step * step);
  };
  const Range share{boundary(part), boundary(part + 1) - boundary(part)};
  if (share.size > 0) MultiplyPart(product, by_rows ? share : rows, by_rows ? columns : share);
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
