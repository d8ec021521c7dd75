#include "binding/vetted_operators.h"

namespace runyard {
namespace {

// Many of ATen's operators trust their caller and crash on a bad index, stride or size. To add one, list it
// here and run libs/tensor/robustness.test.ts, which calls every entry with hostile arguments. None may
// change a tensor's shape in place, since Tensor caches it.
// clang-format off
constexpr std::string_view kOperators[] = {
    // Creation
    "aten::arange.start_step", "aten::eye", "aten::full", "aten::full_like", "aten::rand", "aten::randn",
    "aten::randint.low", "aten::randperm",
    // Copies and views
    "aten::_to_copy", "aten::clone", "aten::contiguous", "aten::detach", "aten::expand", "aten::flatten.using_ints",
    "aten::narrow", "aten::permute", "aten::reshape", "aten::select.int", "aten::squeeze.dim",
    "aten::transpose.int", "aten::unsqueeze", "aten::cat", "aten::stack", "aten::split_with_sizes",
    // Arithmetic
    "aten::add.Scalar", "aten::add.Tensor", "aten::sub.Scalar", "aten::sub.Tensor", "aten::mul.Scalar",
    "aten::mul.Tensor", "aten::div.Scalar", "aten::div.Tensor", "aten::pow.Tensor_Scalar", "aten::neg",
    "aten::abs", "aten::exp", "aten::log", "aten::sqrt", "aten::rsqrt", "aten::cos", "aten::sin", "aten::clamp",
    "aten::maximum", "aten::minimum", "aten::remainder.Scalar", "aten::sign", "aten::log1p", "aten::floor", "aten::matmul",
    // In place
    "aten::add_.Tensor", "aten::mul_.Scalar", "aten::copy_", "aten::fill_.Scalar", "aten::uniform_",
    "aten::normal_", "aten::div_.Tensor",
    // Comparison
    "aten::eq.Scalar", "aten::eq.Tensor", "aten::gt.Scalar", "aten::gt.Tensor", "aten::lt.Scalar",
    "aten::lt.Tensor", "aten::isfinite", "aten::where.self", "aten::masked_fill.Scalar",
    // Reduction
    "aten::sum.dim_IntList", "aten::mean.dim", "aten::amax", "aten::amin", "aten::argmax",
    "aten::cumsum", "aten::diff", "aten::topk", "aten::sort", "aten::item",
    // Indexing
    "aten::index_select", "aten::index_add", "aten::gather", "aten::index_copy_", "aten::nonzero",
    "aten::searchsorted.Tensor",
    // Networks
    "aten::relu", "aten::elu", "aten::leaky_relu", "aten::gelu", "aten::sigmoid", "aten::tanh", "aten::softmax.int",
    "aten::log_softmax.int", "aten::layer_norm", "aten::cross_entropy_loss",
    "aten::binary_cross_entropy_with_logits", "aten::log_sigmoid", "aten::softplus",
    // Image transforms
    "aten::grid_sampler_2d", "aten::linalg_inv", "aten::linalg_eigh",
    // Ours, from kernels/operators.cpp
    "runyard::linear", "runyard::linear_by_head", "runyard::aggregate", "runyard::attend", "runyard::with_self_loops",
    "runyard::edge_targets", "runyard::stage", "runyard::gather_rows", "runyard::gather_sparse_rows",
    "runyard::dropout", "runyard::gru_gates", "runyard::take_rows", "runyard::adam_step",
    // From kernels/image_operators.cpp
    "runyard::conv2d", "runyard::pool2d", "runyard::batch_norm2d",
    // From kernels/temporal_operators.cpp
    "runyard::encode_time", "runyard::attend_neighbors", "runyard::offer_slots", "runyard::push_ring",
    // From kernels/skip_gram.cpp, word_windows.cpp and adam_rows.cpp
    "runyard::skip_gram", "runyard::draw_windows", "runyard::adam_step_rows",
};
// clang-format on

}  // namespace

std::span<const std::string_view> VettedOperators() { return kOperators; }

}  // namespace runyard
