// The runyard:: operators for images. ATen computes them, but trusts its caller about windows and statistics.
#include <ATen/ops/avg_pool2d.h>
#include <ATen/ops/batch_norm.h>
#include <ATen/ops/conv2d.h>
#include <ATen/ops/max_pool2d.h>
#include <torch/library.h>

#include "kernels/checks.h"

namespace runyard {
namespace {

using at::Tensor;

constexpr std::int64_t kMaxWindow = 4096;

void RequireImages(const char* name, const Tensor& tensor) {
  RequireRank(name, tensor, 4);
  TORCH_CHECK(tensor.numel() > 0, name, " is empty, with shape ", tensor.sizes(), ".");
}

void RequireWindow(const char* name, std::int64_t value, std::int64_t least) {
  TORCH_CHECK(value >= least && value <= kMaxWindow, name, " is ", value, ", but must be from ", least,
              " to ", kMaxWindow, ".");
}

// On a CPU, convolution and all that follows it are fastest with each pixel's channels side by side. One
// channel counts as contiguous either way, so only a copy gives it the strides by which ATen chooses.
Tensor ChannelsLast(const Tensor& images) {
  constexpr auto kFormat = at::MemoryFormat::ChannelsLast;
  return !images.is_cpu() || images.suggest_memory_format() == kFormat ? images : images.clone(kFormat);
}

Tensor Conv2d(const Tensor& images, const Tensor& weight, const std::optional<Tensor>& bias,
              std::int64_t stride, std::int64_t padding) {
  RequireImages("images", images);
  RequireImages("weight", weight);
  RequireShape("weight", weight, {weight.size(0), images.size(1), weight.size(2), weight.size(3)}, images);
  RequireShape("bias", bias, {weight.size(0)}, images);
  RequireWindow("stride", stride, 1);
  RequireWindow("padding", padding, 0);
  return at::conv2d(ChannelsLast(images), weight, bias, {stride, stride}, {padding, padding});
}

// A window that hangs over the edge takes the pixels that it covers.
Tensor Pool2d(const Tensor& images, std::int64_t size, bool mean) {
  RequireImages("images", images);
  RequireWindow("size", size, 1);
  return mean ? at::avg_pool2d(images, {size, size}, {size, size}, {0, 0}, /*ceil_mode=*/true)
              : at::max_pool2d(images, {size, size}, {size, size}, {0, 0}, {1, 1}, /*ceil_mode=*/true);
}

// In training it uses the batch's statistics, and moves `mean` and `variance` towards them.
Tensor BatchNorm2d(const Tensor& images, const Tensor& weight, const Tensor& bias, const Tensor& mean,
                   const Tensor& variance, bool training) {
  RequireImages("images", images);
  RequireShape("weight", weight, {images.size(1)}, images);
  RequireShape("bias", bias, {images.size(1)}, images);
  RequireShape("mean", mean, {images.size(1)}, images);
  RequireShape("variance", variance, {images.size(1)}, images);
  TORCH_CHECK(mean.is_contiguous() && variance.is_contiguous(), "mean and variance must be contiguous.");
  // A single value has no variance, which would spoil the running one for good.
  const bool measures = training && images.numel() > images.size(1);
  return at::batch_norm(images, weight.contiguous(), bias.contiguous(), mean, variance, measures,
                        /*momentum=*/0.1, /*eps=*/1e-5, /*cudnn_enabled=*/true);
}

}  // namespace

TORCH_LIBRARY_FRAGMENT(runyard, library) {
  library.def(
      "conv2d(Tensor images, Tensor weight, Tensor? bias=None, int stride=1, int padding=0) -> Tensor",
      Conv2d);
  library.def("pool2d(Tensor images, int size, bool mean) -> Tensor", Pool2d);
  library.def(
      "batch_norm2d(Tensor images, Tensor weight, Tensor bias, Tensor(a!) mean, Tensor(b!) variance, "
      "bool training) -> Tensor",
      BatchNorm2d);
}

}  // namespace runyard
