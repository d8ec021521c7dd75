#pragma once

#include <cstdint>
#include <span>

namespace runyard {

// A row-major matrix as stored, to be used as it is or transposed.
struct Matrix {
  const float* data;
  std::int64_t stored_rows;
  std::int64_t stored_columns;
  std::int64_t stride;
  bool transposed = false;

  std::int64_t rows() const { return transposed ? stored_columns : stored_rows; }
  std::int64_t columns() const { return transposed ? stored_rows : stored_columns; }
  Matrix T() const { return {data, stored_rows, stored_columns, stride, !transposed}; }
};

// out = left x right + bias, where `bias` is one row or null.
struct Product {
  Matrix left;
  Matrix right;
  const float* bias;
  float* out;
  std::int64_t out_stride;
};

// Computes independent products, for all of which the threads meet only once.
//
// MKL, behind aten::mm, leaves AVX-512 unused on AMD processors, and oneDNN's micro-kernel needs both
// operands copied into its layout, which at a batch's size costs a fifth of the time. Sums do not depend on
// the thread count.
void Multiply(std::span<const Product> products);

}  // namespace runyard
