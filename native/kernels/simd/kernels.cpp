// Compiled once per instruction set. Use no inline code here that other files use too, such as the standard
// algorithms: the linker could keep this file's AVX-512 copy for all of them.
#include "kernels/simd/kernels.h"

#include <ATen/cpu/vec/functional.h>
#include <ATen/cpu/vec/vec.h>

namespace runyard::simd::CPU_CAPABILITY {
namespace {

using Vec = at::vec::Vectorized<float>;
using std::int64_t;
constexpr int64_t kLanes = Vec::size();

// One head of one target's incoming rows.
struct Incoming {
  const std::int32_t* sources;
  int64_t count;
  const float* rows;
  int64_t row_stride;
  const float* weights;
  int64_t weight_stride;
  float scale;

  const float* Row(int64_t edge) const { return rows + sources[edge] * row_stride; }
  Vec Weight(int64_t edge) const { return {weights != nullptr ? weights[edge * weight_stride] : 1.0F}; }
};

// Sums kVectors vectors of columns at a time in registers, so that the output is written only once.
template <int kVectors>
void SumColumns(const Incoming& in, int64_t column, int64_t width, float* out) {
  for (; column + kVectors * kLanes <= width; column += kVectors * kLanes) {
    Vec sums[kVectors];
    for (Vec& sum : sums) sum = Vec(0.0F);
    for (int64_t edge = 0; edge < in.count; ++edge) {
      const float* row = in.Row(edge) + column;
      const Vec weight = in.Weight(edge);
      for (int i = 0; i < kVectors; ++i) {
        sums[i] = at::vec::fmadd(weight, Vec::loadu(row + i * kLanes), sums[i]);
      }
    }
    for (int i = 0; i < kVectors; ++i) (sums[i] * Vec(in.scale)).store(out + column + i * kLanes);
  }
  if constexpr (kVectors > 1) {
    SumColumns<kVectors / 2>(in, column, width, out);
  } else if (const auto rest = static_cast<int>(width - column); rest > 0) {
    Vec sum(0.0F);
    for (int64_t edge = 0; edge < in.count; ++edge) {
      sum = at::vec::fmadd(in.Weight(edge), Vec::loadu(in.Row(edge) + column, rest), sum);
    }
    (sum * Vec(in.scale)).store(out + column, rest);
  }
}

void SumRows(const Adjacency& adjacency, RowShape shape, const float* rows, const float* weights, bool mean,
             float* out, int64_t begin, int64_t end) {
  const int64_t stride = shape.heads * shape.width;
  for (int64_t target = begin; target < end; ++target) {
    const int64_t first = adjacency.offsets[target];
    const int64_t count = adjacency.offsets[target + 1] - first;
    for (int64_t head = 0; head < shape.heads; ++head) {
      const Incoming incoming{
          .sources = adjacency.sources + first,
          .count = count,
          .rows = rows + head * shape.width,
          .row_stride = stride,
          .weights = weights != nullptr ? weights + first * shape.heads + head : nullptr,
          .weight_stride = shape.heads,
          .scale = mean && count > 0 ? 1.0F / static_cast<float>(count) : 1.0F,
      };
      SumColumns<8>(incoming, 0, shape.width, out + target * stride + head * shape.width);
    }
  }
}

// Several rows at once, since one row's sum is a chain in which each step waits for the last.
template <int kRows>
void Dots(const float* vector, const float* rows, int64_t width, float* out) {
  Vec sums[kRows];
  for (Vec& sum : sums) sum = Vec(0.0F);
  int64_t column = 0;
  for (; column + kLanes <= width; column += kLanes) {
    const Vec left = Vec::loadu(vector + column);
#pragma GCC unroll 4
    for (int i = 0; i < kRows; ++i)
      sums[i] = at::vec::fmadd(left, Vec::loadu(rows + i * width + column), sums[i]);
  }
  const int64_t rest = width - column;
#pragma GCC unroll 4
  for (int i = 0; i < kRows; ++i) {
    if (rest > 0) {
      const Vec tail = at::vec::fmadd(Vec::loadu(vector + column, rest),
                                      Vec::loadu(rows + i * width + column, rest), sums[i]);
      sums[i] = Vec::set(sums[i], tail, rest);
    }
    out[i] = at::vec::vec_reduce_all<float>([](const Vec& a, const Vec& b) { return a + b; }, sums[i]);
  }
}

void DotRows(const Adjacency& adjacency, RowShape shape, const float* source_rows, const float* target_rows,
             float* out, int64_t begin, int64_t end) {
  const int64_t stride = shape.heads * shape.width;
  for (int64_t target = begin; target < end; ++target) {
    for (int64_t edge = adjacency.offsets[target]; edge < adjacency.offsets[target + 1]; ++edge) {
      for (int64_t head = 0; head < shape.heads; ++head) {
        Dots<1>(target_rows + target * stride + head * shape.width,
                source_rows + adjacency.sources[edge] * stride + head * shape.width, shape.width,
                out + edge * shape.heads + head);
      }
    }
  }
}

void DotEach(const float* vector, const float* rows, int64_t count, int64_t width, float* out) {
  int64_t row = 0;
  for (; row + 4 <= count; row += 4) Dots<4>(vector, rows + row * width, width, out + row);
  for (; row + 2 <= count; row += 2) Dots<2>(vector, rows + row * width, width, out + row);
  if (row < count) Dots<1>(vector, rows + row * width, width, out + row);
}

// A tile's sums fill most of the registers: 24 of AVX-512's 32, or 12 of 16.
constexpr int kTileRows = 6;
constexpr int kTileVectors = kLanes == 16 ? 4 : 2;

// Only `last` lanes of the last vector count.
template <int kRows, int kVectors, bool kPartial>
void MultiplyTile(const Block& given, int64_t row, int64_t column, int last) {
  const Block block = given;
  const auto lanes = [last](int vector) { return kPartial && vector == kVectors - 1 ? last : int{kLanes}; };
  Vec sums[kRows][kVectors];
#pragma GCC unroll 24
  for (int n = 0; n < kRows * kVectors; ++n) {
    const int i = n / kVectors, j = n % kVectors;
    sums[i][j] =
        block.start == nullptr
            ? Vec(0.0F)
            : Vec::loadu(block.start + (row + i) * block.start_stride + column + j * kLanes, lanes(j));
  }
  const float *left = block.left + row * block.left_stride, *right = block.right + column;
  for (int64_t k = 0; k < block.depth; ++k, left += block.left_depth_stride, right += block.right_stride) {
    Vec rights[kVectors];
#pragma GCC unroll 4
    for (int j = 0; j < kVectors; ++j) rights[j] = Vec::loadu(right + j * kLanes, lanes(j));
#pragma GCC unroll 24
    for (int n = 0; n < kRows * kVectors; ++n) {
      const int i = n / kVectors, j = n % kVectors;
      sums[i][j] = at::vec::fmadd(Vec(left[i * block.left_stride]), rights[j], sums[i][j]);
    }
  }
#pragma GCC unroll 24
  for (int n = 0; n < kRows * kVectors; ++n) {
    const int i = n / kVectors, j = n % kVectors;
    sums[i][j].store(block.out + (row + i) * block.out_stride + column + j * kLanes, lanes(j));
  }
}

template <int kVectors, bool kPartial>
void MultiplyStrip(const Block& block, int64_t column, int last) {
  int64_t row = 0;
  for (; row + kTileRows <= block.rows; row += kTileRows)
    MultiplyTile<kTileRows, kVectors, kPartial>(block, row, column, last);
  for (; row + 2 <= block.rows; row += 2) MultiplyTile<2, kVectors, kPartial>(block, row, column, last);
  if (row < block.rows) MultiplyTile<1, kVectors, kPartial>(block, row, column, last);
}

template <int kVectors>
void MultiplyLastStrip(const Block& block, int64_t column) {
  const int64_t last = block.columns - column - (kVectors - 1) * kLanes;
  if (last > 0) {
    MultiplyStrip<kVectors, true>(block, column, static_cast<int>(last));
  } else if constexpr (kVectors > 1) {
    MultiplyLastStrip<kVectors - 1>(block, column);
  }
}

void Multiply(const Block& block) {
  int64_t column = 0;
  for (; column + kTileVectors * kLanes <= block.columns; column += kTileVectors * kLanes) {
    MultiplyStrip<kTileVectors, false>(block, column, kLanes);
  }
  MultiplyLastStrip<kTileVectors>(block, column);
}

// Whole turns drop out exactly, so a huge angle costs and errs no more than a small one. The compiler
// vectorizes this.
inline float CosineOfTurns(double turns) {
  const auto fraction = static_cast<float>(turns - __builtin_nearbyint(turns));
  const float x = (0.25F - __builtin_fabsf(fraction)) * 6.2831853F;  // Within a quarter turn of 0.
  const float xx = x * x;
  float series = 1 / -39916800.0F;  // The sine's Taylor series.
  series = series * xx + 1 / 362880.0F;
  series = series * xx - 1 / 5040.0F;
  series = series * xx + 1 / 120.0F;
  series = series * xx - 1 / 6.0F;
  return x + x * xx * series;
}

void EncodeTimes(const Waves& given, const double* ages, int64_t count, float* out, int64_t stride) {
  const Waves waves = given;
  for (int64_t i = 0; i < count; ++i) {
#pragma omp simd
    for (int64_t k = 0; k < waves.count; ++k) {
      out[i * stride + k] = CosineOfTurns(waves.rates[k] * ages[i] + waves.starts[k]);
    }
  }
}

void AddWaveGrads(const Waves& given, const double* ages, int64_t count, const float* out_grad,
                  int64_t stride, float* sums) {
  const Waves waves = given;
  for (int64_t i = 0; i < count; ++i) {
    const auto age = static_cast<float>(ages[i]);
#pragma omp simd
    for (int64_t k = 0; k < waves.count; ++k) {
      // The cosine's slope is the cosine a quarter turn later.
      const float grad =
          out_grad[i * stride + k] * CosineOfTurns(waves.rates[k] * ages[i] + waves.starts[k] + 0.25);
      sums[k] += grad * age;
      sums[waves.count + k] += grad;
    }
  }
}

Vec Sigmoid(const Vec& x) { return (Vec(1.0F) + x.neg().exp()).reciprocal(); }

void GruRow(const float* x, const float* h, const float* state, int64_t width, float* gates, float* out) {
  for (int64_t i = 0; i < width; i += kLanes) {
    const auto count = static_cast<int>(width - i < kLanes ? width - i : kLanes);
    const auto gate = [&](const float* row, int64_t index) {
      return Vec::loadu(row + index * width + i, count);
    };
    const Vec reset = Sigmoid(gate(x, 0) + gate(h, 0));
    const Vec keep = Sigmoid(gate(x, 1) + gate(h, 1));
    const Vec fresh = Vec(2.0F) * Sigmoid(Vec(2.0F) * (gate(x, 2) + reset * gate(h, 2))) - Vec(1.0F);  // tanh
    reset.store(gates + i, count);
    keep.store(gates + width + i, count);
    fresh.store(gates + 2 * width + i, count);
    (fresh + keep * (gate(state, 0) - fresh)).store(out + i, count);
  }
}

void GruRowBackward(const float* gates, const float* h, const float* state, const float* out_grad,
                    int64_t width, float* x_grad, float* h_grad, float* state_grad) {
#pragma omp simd
  for (int64_t i = 0; i < width; ++i) {
    const float reset = gates[i], keep = gates[width + i], fresh = gates[2 * width + i];
    const float fresh_grad = out_grad[i] * (1 - keep) * (1 - fresh * fresh);
    x_grad[i] = h_grad[i] = fresh_grad * h[2 * width + i] * reset * (1 - reset);
    x_grad[width + i] = h_grad[width + i] = out_grad[i] * (state[i] - fresh) * keep * (1 - keep);
    x_grad[2 * width + i] = fresh_grad;
    h_grad[2 * width + i] = fresh_grad * reset;
    state_grad[i] = out_grad[i] * keep;
  }
}

void ExpInPlace(float* values, int64_t count) {
  at::vec::map([](const Vec& x) { return x.exp(); }, values, values, count);
}

// Plain integer arithmetic, which the compiler vectorizes. The constants are Wellons's lowbias32.
void Drop(const float* from, float* to, int64_t count, double probability, std::uint64_t key) {
  const auto threshold = static_cast<std::uint32_t>(probability * 0x1p32);
  const auto scale = static_cast<float>(1 / (1 - probability));
  for (int64_t i = 0; i < count; ++i) {
    std::uint32_t bits = static_cast<std::uint32_t>(i) + static_cast<std::uint32_t>(key);
    bits = (bits ^ (bits >> 16)) * 0x7feb352dU ^ static_cast<std::uint32_t>(key >> 32);
    bits = (bits ^ (bits >> 15)) * 0x846ca68bU;
    to[i] = from[i] * ((bits ^ (bits >> 16)) >= threshold ? scale : 0.0F);
  }
}

void Transpose(const float* from, int64_t from_stride, float* to, int64_t to_stride, int64_t rows,
               int64_t columns) {
  const int64_t tiled_rows = rows - rows % kLanes;
  const int64_t tiled_columns = columns - columns % kLanes;
  for (int64_t row = 0; row < tiled_rows; row += kLanes) {
    for (int64_t column = 0; column < tiled_columns; column += kLanes) {
      at::vec::transpose_mxn<float, kLanes, kLanes>(from + row * from_stride + column, from_stride,
                                                    to + column * to_stride + row, to_stride);
    }
  }
  for (int64_t row = 0; row < rows; ++row) {
    for (int64_t column = row < tiled_rows ? tiled_columns : 0; column < columns; ++column) {
      to[column * to_stride + row] = from[row * from_stride + column];
    }
  }
}

void AdamRow(const AdamRates& given, const float* grad, int64_t width, float* values, float* mean,
             float* variance) {
  const AdamRates rates = given;
  const auto step = [&](int64_t i, int count) {
    const Vec value = Vec::loadu(values + i, count);
    const Vec slope = Vec::loadu(grad + i, count) + Vec(rates.weight_decay) * value;
    const Vec first = Vec(rates.beta1) * Vec::loadu(mean + i, count) + Vec(rates.mean_gain) * slope;
    const Vec second =
        Vec(rates.beta2) * Vec::loadu(variance + i, count) + Vec(rates.variance_gain) * slope * slope;
    first.store(mean + i, count);
    second.store(variance + i, count);
    (value - Vec(rates.rate) * first / (second.sqrt() + Vec(rates.eps))).store(values + i, count);
  };
  int64_t column = 0;
  for (; column + kLanes <= width; column += kLanes) step(column, kLanes);
  if (column < width) step(column, static_cast<int>(width - column));
}

}  // namespace

const Kernels kKernels{SumRows, DotRows,        DotEach,    Multiply, EncodeTimes, AddWaveGrads,
                       GruRow,  GruRowBackward, ExpInPlace, Drop,     Transpose,   AdamRow};

}  // namespace runyard::simd::CPU_CAPABILITY
