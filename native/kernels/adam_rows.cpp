// Adam on some rows of a table and of its state, in place.
#include <ATen/Parallel.h>
#include <torch/library.h>

#include <cmath>

#include "kernels/checks.h"
#include "kernels/floats.h"
#include "kernels/implementations.h"
#include "kernels/simd/kernels.h"

namespace runyard {
namespace {

using at::Tensor;
using std::int64_t;

constexpr int64_t kAdamFloatsPerThread = 1 << 15;

struct AdamTables {
  Tensor values;
  Tensor mean;
  Tensor variance;
};

void FusedAdamRows(const AdamTables& tables, const Tensor& rows, const Tensor& grad,
                   const simd::AdamRates& rates) {
  const auto indices = CheckedIndices("rows", rows, tables.values.size(0));
  const int64_t width = grad.size(1);
  const float* const slopes = fused::In(grad);
  float *const values = fused::Out(tables.values), *const mean = fused::Out(tables.mean);
  float* const variance = fused::Out(tables.variance);
  const auto adam_row = simd::Selected().adam_row;
  at::parallel_for(0, rows.numel(), kAdamFloatsPerThread / (width + 1) + 1, [&](int64_t begin, int64_t end) {
    for (int64_t i = begin; i < end; ++i) {
      const int64_t first = indices[i] * width;
      adam_row(rates, slopes + i * width, width, values + first, mean + first, variance + first);
    }
  });
}

void TwinAdamRows(const AdamTables& tables, const Tensor& rows, const Tensor& grad,
                  const simd::AdamRates& rates) {
  const Tensor index = rows.to(at::kLong), values = tables.values.index_select(0, index);
  const Tensor slope = grad.add(values, rates.weight_decay);
  const Tensor first = tables.mean.index_select(0, index).mul_(rates.beta1).add_(slope, rates.mean_gain);
  const Tensor second =
      tables.variance.index_select(0, index).mul_(rates.beta2).addcmul_(slope, slope, rates.variance_gain);
  tables.mean.index_copy_(0, index, first);
  tables.variance.index_copy_(0, index, second);
  tables.values.index_copy_(0, index, values.addcdiv_(first, second.sqrt().add_(rates.eps), -rates.rate));
}

// Like adam_step, but `grad` has a row for each of `rows`, which are distinct.
void AdamStepRows(const Tensor& parameter, const Tensor& rows, const Tensor& grad, const Tensor& mean,
                  const Tensor& variance, int64_t step, double lr, double beta1, double beta2,
                  double weight_decay, double eps) {
  RequireRank("parameter", parameter, 2);
  RequireIndexVector("rows", rows);
  RequireShape("rows", rows, rows.sizes(), at::kInt, parameter.device());
  RequireShape("grad", grad, {rows.numel(), parameter.size(1)}, parameter);
  RequireShape("mean", mean, parameter.sizes(), parameter);
  RequireShape("variance", variance, parameter.sizes(), parameter);
  TORCH_CHECK(parameter.is_contiguous() && mean.is_contiguous() && variance.is_contiguous(),
              "Adam updates only contiguous tensors. Make the parameter from a contiguous() copy.");
  const double spread = std::sqrt(1 - std::pow(beta2, step));
  const simd::AdamRates rates{
      .rate = static_cast<float>(lr * spread / (1 - std::pow(beta1, step))),
      .beta1 = static_cast<float>(beta1),
      .beta2 = static_cast<float>(beta2),
      .mean_gain = static_cast<float>(1 - beta1),
      .variance_gain = static_cast<float>(1 - beta2),
      .weight_decay = static_cast<float>(weight_decay),
      .eps = static_cast<float>(eps * spread),
  };
  const AdamTables tables{parameter.detach(), mean.detach(), variance.detach()};
  (IsFusable(parameter) ? FusedAdamRows : TwinAdamRows)(tables, rows, grad.detach().contiguous(), rates);
}

}  // namespace

TORCH_LIBRARY_FRAGMENT(runyard, library) {
  library.def(
      "adam_step_rows(Tensor(a!) parameter, Tensor rows, Tensor grad, Tensor(b!) mean, Tensor(c!) variance, "
      "int step, float lr, float beta1, float beta2, float weight_decay, float eps) -> ()",
      AdamStepRows);
}

}  // namespace runyard
