// The only file that includes the autograd headers, which take most of the build's time.
#include "kernels/autograd.h"

#include <torch/csrc/autograd/custom_function.h>

namespace runyard {
namespace {

using torch::autograd::AutogradContext;

struct Derivative : torch::CustomClassHolder {
  Backward backward;
  std::vector<bool> needed;
};

// Hides tensors from apply(), which takes every tensor argument for an input.
struct Computed {
  const at::Tensor& out;
  const Tensors& saved;
  c10::intrusive_ptr<Derivative> derivative;
};

struct Kernel : torch::autograd::Function<Kernel> {
  static at::Tensor forward(AutogradContext* context, at::TensorList /*learning*/, const Computed& computed) {
    context->save_for_backward(computed.saved);
    context->saved_data["derivative"] = c10::IValue::make_capsule(computed.derivative);
    return computed.out;
  }

  static Tensors backward(AutogradContext* context, const Tensors& out_grads) {
    const auto derivative =
        c10::static_intrusive_pointer_cast<Derivative>(context->saved_data["derivative"].toCapsule());
    const Tensors grads =
        derivative->backward(context->get_saved_variables(), out_grads[0].contiguous(), derivative->needed);
    Tensors wanted;
    for (std::size_t i = 0; i < grads.size(); ++i) {
      if (derivative->needed[i]) wanted.push_back(grads[i]);
    }
    wanted.emplace_back();  // For `computed`.
    return wanted;
  }
};

}  // namespace

at::Tensor WithGradient(const at::Tensor& out, const Tensors& inputs, const Tensors& saved,
                        Backward backward) {
  const auto derivative = c10::make_intrusive<Derivative>();
  derivative->backward = std::move(backward);
  Tensors learning;
  for (const at::Tensor& input : inputs) {
    derivative->needed.push_back(input.defined() && input.requires_grad());
    if (derivative->needed.back()) learning.push_back(input);
  }
  if (learning.empty() || !c10::GradMode::is_enabled()) return out;
  return Kernel::apply(at::TensorList(learning), Computed{out, saved, derivative});
}

}  // namespace runyard
