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
constexpr int64_t kFlopsPerThread = 1 << 22;

// oneDNN compiles and keeps a kernel for every shape it sees, and sampled batches all differ in size. Rows
// are cut into these heights, and a batch-sized depth is padded, so that only a few shapes ever occur.
constexpr int64_t kHeights[] = {kTileRows, 24, 6, 1};
constexpr int64_t kDepthStep = 64;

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
  const int64_t stride = matrix.stored_columns;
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
void MultiplyPart(const Matrix& left, const Matrix& right, const float* bias, float* out, Range rows,
                  Range columns) {
  const int64_t out_stride = right.columns();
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
    if (depth > inner.size) std::fill(panels, packed_left + kTileRows * kTransposedDepth, 0.0F);
    for (int64_t panel = 0; panel < panel_count; ++panel) {
      Pack(right, inner, columns_of(panel), panels + panel * panel_size, kTileColumns);
    }
    for (int64_t row = rows.begin; row < rows.end(); row += kTileRows) {
      const Range tile{row, std::min(kTileRows, rows.end() - row)};
      if (left.transposed) Pack(left, tile, inner, packed_left, kTransposedDepth);
      const float* const tile_data = left.transposed ? packed_left : left.data + row * left.columns() + done;
      const int64_t tile_stride = left.transposed ? kTransposedDepth : left.columns();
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

}  // namespace

void Multiply(Matrix left, Matrix right, const float* bias, float* out) {
  const Range rows{0, left.rows()};
  const Range columns{0, right.columns()};
  const int64_t flops = 2 * rows.size * columns.size * left.columns();
  if (flops == 0) {
    for (int64_t i = 0; i < rows.size * columns.size; ++i)
      out[i] = bias != nullptr ? bias[i % columns.size] : 0;
    return;
  }
  // Threads share out the longer side, in whole tiles; the other operand is read by all of them.
  const bool by_rows = rows.size > columns.size;
  const int64_t length = by_rows ? rows.size : columns.size;
  const int64_t tile = by_rows ? kTileRows : kTileColumns;
  const int64_t grain = kFlopsPerThread / (flops / length * tile) + 1;
  at::parallel_for(0, CeilDiv(length, tile), grain, [&](int64_t first, int64_t last) {
    const Range share{first * tile, std::min(last * tile, length) - first * tile};
    MultiplyPart(left, right, bias, out, by_rows ? share : rows, by_rows ? columns : share);
  });
}

}  // namespace runyard
