// Dense layers on the CPU, as differentiable operators.
#include <vector>

#include "kernels/autograd.h"
#include "kernels/floats.h"
#include "kernels/implementations.h"
#include "kernels/matmul.h"

namespace runyard::fused {
namespace {

using at::Tensor;
using std::int64_t;

// A plain layer is one of a single head. Rows are [N, heads, width], and weights [heads, outputs, inputs].
struct Heads {
  int64_t count;
  int64_t rows;
  int64_t inputs;
  int64_t outputs;
  // Whether the weights lie in memory as [heads, inputs, outputs].
  bool transposed = false;

  Matrix Rows(const Tensor& tensor, int64_t head, int64_t width) const {
    return {In(tensor) + head * width, rows, width, count * width};
  }
  Matrix Weights(const Tensor& tensor, int64_t head) const {
    const float* const data = In(tensor) + head * outputs * inputs;
    return transposed ? Matrix{data, inputs, outputs, outputs}.T() : Matrix{data, outputs, inputs, inputs};
  }
};

Tensors ProjectBackward(const Heads& heads, const Tensors& saved, const Tensor& out_grad,
                        const std::vector<bool>& needed) {
  const Tensor &input = saved[0], &weight = saved[1];
  const Tensor input_grad = needed[0] ? Floats(input.sizes()) : Tensor();
  const Tensor weight_grad =
      needed[1] ? Floats(weight.sizes()).as_strided(weight.sizes(), weight.strides()) : Tensor();
  std::vector<Product> products;
  for (int64_t head = 0; head < heads.count; ++head) {
    const Matrix grads = heads.Rows(out_grad, head, heads.outputs);
    if (needed[0]) {
      products.push_back({grads, heads.Weights(weight, head), nullptr, Out(input_grad) + head * heads.inputs,
                          heads.count * heads.inputs});
    }
    if (needed[1]) {
      const Matrix rows = heads.Rows(input, head, heads.inputs);
      float* const out = Out(weight_grad) + head * heads.outputs * heads.inputs;
      products.push_back(heads.transposed ? Product{rows.T(), grads, nullptr, out, heads.outputs}
                                          : Product{grads.T(), rows, nullptr, out, heads.inputs});
    }
  }
  Multiply(products);
  return {input_grad, weight_grad, needed[2] ? out_grad.sum(0) : Tensor()};
}

Tensor Project(const Heads& heads, const Tensor& input, const Tensor& weight, const Tensor& bias,
               const Tensor& out) {
  std::vector<Product> products;
  products.reserve(heads.count);
  for (int64_t head = 0; head < heads.count; ++head) {
    products.push_back({heads.Rows(input, head, heads.inputs), heads.Weights(weight, head).T(), In(bias),
                        Out(out) + head * heads.outputs, heads.count * heads.outputs});
  }
  Multiply(products);
  return WithGradient(out, {input, weight, bias}, {input, weight},
                      [heads](const Tensors& saved, const Tensor& out_grad, const std::vector<bool>& needed) {
                        return ProjectBackward(heads, saved, out_grad, needed);
                      });
}

}  // namespace

Tensor Linear(const Tensor& input, const Tensor& weight, const OptionalTensor& bias) {
  const Heads heads{1, input.size(0), input.size(1), weight.size(0)};
  return Project(heads, input.contiguous(), weight.contiguous(), Contiguous(bias),
                 Floats({heads.rows, heads.outputs}));
}

Tensor LinearByHead(const Tensor& input, const Tensor& weights) {
  const bool transposed = !weights.is_contiguous() && weights.transpose(1, 2).is_contiguous();
  const Heads heads{input.size(1), input.size(0), input.size(2), weights.size(1), transposed};
  return Project(heads, input.contiguous(), transposed ? weights : weights.contiguous(), {},
                 Floats({heads.rows, heads.count, heads.outputs}));
}

}  // namespace runyard::fused
