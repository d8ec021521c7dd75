#pragma once

#include <ATen/core/Tensor.h>

#include <functional>
#include <vector>

namespace runyard {

using Tensors = std::vector<at::Tensor>;

// Gives one gradient per input, from the saved tensors and the output's contiguous gradient. Where
// `needed` is false, the gradient may be left undefined.
using Backward =
    std::function<Tensors(const Tensors& saved, const at::Tensor& out_grad, const std::vector<bool>& needed)>;

// Makes `out`, which a kernel computed from `inputs`, differentiable. Either list may hold undefined tensors.
// `backward` should capture no tensor: those in `saved` are freed after use, and checked for changes.
at::Tensor WithGradient(const at::Tensor& out, const Tensors& inputs, const Tensors& saved,
                        Backward backward);

}  // namespace runyard
