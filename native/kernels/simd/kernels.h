#pragma once

#include "kernels/adjacency.h"

namespace runyard::simd {

// Wave k is at rates[k] * age + starts[k] whole turns.
struct Waves {
  const double* rates;
  const double* starts;
  std::int64_t count;
};

// out = start + left x right. A stride is the distance between rows, and a null `start` counts as 0.
struct Block {
  std::int64_t rows;
  std::int64_t columns;
  std::int64_t depth;
  const float* left;
  std::int64_t left_stride;
  std::int64_t left_depth_stride;
  const float* right;
  std::int64_t right_stride;
  float* out;
  std::int64_t out_stride;
  const float* start = nullptr;
  std::int64_t start_stride = 0;
};

// One step of Adam, with both bias corrections folded into `rate` and `eps`.
struct AdamRates {
  float rate;
  float beta1;
  float beta2;
  float mean_gain;      // 1 - beta1, taken before rounding.
  float variance_gain;  // 1 - beta2
  float weight_decay;
  float eps;
};

// Single-threaded inner loops on plain pointers. The first two work on targets `begin` to `end` - 1.
struct Kernels {
  // out[t, h] = the sum over t's edges e of weights[e, h] * rows[source(e), h], over t's edge count if
  // `mean`. Null weights count as 1.
  void (*sum_rows)(const Adjacency& adjacency, RowShape shape, const float* rows, const float* weights,
                   bool mean, float* out, std::int64_t begin, std::int64_t end);
  // out[e, h] = target_rows[target(e), h] . source_rows[source(e), h]
  void (*dot_rows)(const Adjacency& adjacency, RowShape shape, const float* source_rows,
                   const float* target_rows, float* out, std::int64_t begin, std::int64_t end);
  // out[r] = vector . rows[r], for `count` adjacent rows.
  void (*dot_each)(const float* vector, const float* rows, std::int64_t count, std::int64_t width,
                   float* out);
  void (*multiply)(const Block& block);
  // out[i * stride + k] = the cosine of wave k at ages[i]
  void (*encode_times)(const Waves& waves, const double* ages, std::int64_t count, float* out,
                       std::int64_t stride);
  // From the gradient of those cosines, adds the frequencies' gradient to `sums`, and the phases' after it.
  void (*add_wave_grads)(const Waves& waves, const double* ages, std::int64_t count, const float* out_grad,
                         std::int64_t stride, float* sums);
  // One row of a GRU. `x` and `h` hold the input's and the state's part of the reset, keep and new gates,
  // each `width` wide. `gates` receives the gates' values, for the backward pass.
  void (*gru_row)(const float* x, const float* h, const float* state, std::int64_t width, float* gates,
                  float* out);
  void (*gru_row_backward)(const float* gates, const float* h, const float* state, const float* out_grad,
                           std::int64_t width, float* x_grad, float* h_grad, float* state_grad);
  void (*exp_in_place)(float* values, std::int64_t count);
  // Zeroes each value with `probability`, as a hash of `key` and its position decides, and scales up the
  // rest.
  void (*drop)(const float* from, float* to, std::int64_t count, double probability, std::uint64_t key);
  // to[c * to_stride + r] = from[r * from_stride + c]
  void (*transpose)(const float* from, std::int64_t from_stride, float* to, std::int64_t to_stride,
                    std::int64_t rows, std::int64_t columns);
  void (*adam_row)(const AdamRates& rates, const float* grad, std::int64_t width, float* values, float* mean,
                   float* variance);
};

// The widest set that this processor has and ATEN_CPU_CAPABILITY allows.
const Kernels& Selected();

namespace DEFAULT {
extern const Kernels kKernels;
}
namespace AVX2 {
extern const Kernels kKernels;
}
namespace AVX512 {
extern const Kernels kKernels;
}

}  // namespace runyard::simd
