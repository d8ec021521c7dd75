// The fused kernels as differentiable functions. They share this file because the autograd headers take
// most of the build's time for each file that includes them.
#include <ATen/ops/empty.h>
#include <torch/csrc/autograd/custom_function.h>

#include "kernels/aggregate.h"
#include "kernels/attention.h"
#include "kernels/checks.h"
#include "kernels/implementations.h"
#include "kernels/matmul.h"

namespace runyard::fused {
namespace {

using at::Tensor;
using torch::autograd::AutogradContext;
using torch::autograd::Function;
using torch::autograd::variable_list;

const float* In(const Tensor& tensor) { return tensor.defined() ? tensor.const_data_ptr<float>() : nullptr; }
float* Out(const Tensor& tensor) { return tensor.mutable_data_ptr<float>(); }
Tensor Floats(at::IntArrayRef shape) { return at::empty(shape, at::kFloat); }
Matrix AsMatrix(const Tensor& tensor) { return {In(tensor), tensor.size(0), tensor.size(1)}; }
OptionalTensor Contiguous(const OptionalTensor& tensor) {
  return tensor ? OptionalTensor(tensor->contiguous()) : std::nullopt;
}

struct LinearFunction : Function<LinearFunction> {
  static Tensor forward(AutogradContext* context, const Tensor& input, const Tensor& weight,
                        const OptionalTensor& optional_bias) {
    const Tensor bias = optional_bias.value_or(Tensor());
    Tensor out = Floats({input.size(0), weight.size(0)});
    Multiply(AsMatrix(input), AsMatrix(weight).T(), In(bias), Out(out));
    context->save_for_backward({input, weight, bias});
    return out;
  }

  static variable_list backward(AutogradContext* context, const variable_list& grads) {
    const auto saved = context->get_saved_variables();
    const auto& [input, weight, bias] = std::tie(saved[0], saved[1], saved[2]);
    const Tensor out_grad = grads[0].contiguous();
    Tensor input_grad, weight_grad, bias_grad;
    if (input.requires_grad()) {
      input_grad = Floats(input.sizes());
      Multiply(AsMatrix(out_grad), AsMatrix(weight), nullptr, Out(input_grad));
    }
    if (weight.requires_grad()) {
      weight_grad = Floats(weight.sizes());
      Multiply(AsMatrix(out_grad).T(), AsMatrix(input), nullptr, Out(weight_grad));
    }
    if (bias.defined() && bias.requires_grad()) bias_grad = out_grad.sum(0);
    return {input_grad, weight_grad, bias_grad};
  }
};

struct AggregateFunction : Function<AggregateFunction> {
  static Tensor forward(AutogradContext* context, const Tensor& rows, const Tensor& offsets,
                        const Tensor& sources, const OptionalTensor& optional_weights, bool mean) {
    const Tensor weights = optional_weights.value_or(Tensor());
    const Adjacency adjacency = CheckedAdjacency(offsets, sources, rows.size(0));
    Tensor out = Floats({adjacency.target_count, rows.size(1)});
    SumRows(adjacency, {1, rows.size(1)}, In(rows), In(weights), mean, Out(out));
    // Only the weights' gradient needs the rows, which are often the largest tensor of a step.
    const bool weights_learn = weights.defined() && weights.requires_grad();
    context->save_for_backward({offsets, sources, weights, weights_learn ? rows : Tensor()});
    context->saved_data["source_count"] = rows.size(0);
    context->saved_data["mean"] = mean;
    return out;
  }

  static variable_list backward(AutogradContext* context, const variable_list& grads) {
    const auto saved = context->get_saved_variables();
    const auto& [offsets, sources, weights, rows] = std::tie(saved[0], saved[1], saved[2], saved[3]);
    const Adjacency adjacency =
        CheckedAdjacency(offsets, sources, context->saved_data["source_count"].toInt());
    const bool mean = context->saved_data["mean"].toBool();
    const Tensor out_grad = grads[0].contiguous();
    const RowShape shape{1, out_grad.size(1)};
    Tensor rows_grad, weights_grad;
    if (context->needs_input_grad(0)) {
      rows_grad = Floats({adjacency.source_count, shape.width});
      SumRowsBackward(adjacency, shape, In(out_grad), In(weights), mean, Out(rows_grad));
    }
    if (rows.defined()) {
      weights_grad = Floats(weights.sizes());
      DotRows(adjacency, shape, In(rows), In(out_grad), Out(weights_grad));
      if (mean) DivideByDegree(adjacency, Out(weights_grad));
    }
    return {rows_grad, {}, {}, weights_grad, {}};
  }
};

struct AttendFunction : Function<AttendFunction> {
  static Tensor forward(AutogradContext* context, const Tensor& rows, const Tensor& offsets,
                        const Tensor& sources, const Tensor& source_scores, const Tensor& target_scores,
                        double negative_slope, const OptionalTensor& edge_scale) {
    const Adjacency adjacency = CheckedAdjacency(offsets, sources, rows.size(0));
    const RowShape shape{rows.size(1), rows.size(2)};
    const Tensor attention = Floats({adjacency.edge_count, shape.heads});
    EdgeSoftmax(adjacency,
                {In(source_scores), In(target_scores), shape.heads, static_cast<float>(negative_slope)},
                Out(attention));
    const Tensor weights = edge_scale ? attention.mul(*edge_scale) : attention;
    Tensor out = Floats({adjacency.target_count, shape.heads, shape.width});
    SumRows(adjacency, shape, In(rows), In(weights), false, Out(out));
    context->save_for_backward(
        {rows, offsets, sources, source_scores, target_scores, attention, edge_scale.value_or(Tensor())});
    context->saved_data["negative_slope"] = negative_slope;
    return out;
  }

  static variable_list backward(AutogradContext* context, const variable_list& grads) {
    const auto saved = context->get_saved_variables();
    const auto& [rows, offsets, sources, source_scores, target_scores, attention, edge_scale] =
        std::tie(saved[0], saved[1], saved[2], saved[3], saved[4], saved[5], saved[6]);
    const Adjacency adjacency = CheckedAdjacency(offsets, sources, rows.size(0));
    const RowShape shape{rows.size(1), rows.size(2)};
    const auto negative_slope = static_cast<float>(context->saved_data["negative_slope"].toDouble());
    const Tensor out_grad = grads[0].contiguous();

    const Tensor weights = edge_scale.defined() ? attention.mul(edge_scale) : attention;
    const Tensor rows_grad = Floats(rows.sizes());
    SumRowsBackward(adjacency, shape, In(out_grad), In(weights), false, Out(rows_grad));

    const Tensor attention_grad = Floats(attention.sizes());
    DotRows(adjacency, shape, In(rows), In(out_grad), Out(attention_grad));
    if (edge_scale.defined()) attention_grad.mul_(edge_scale);
    const Tensor sources_grad = Floats(source_scores.sizes());
    const Tensor targets_grad = Floats(target_scores.sizes());
    EdgeSoftmaxBackward(adjacency, {In(source_scores), In(target_scores), shape.heads, negative_slope},
                        In(attention), Out(attention_grad), Out(sources_grad), Out(targets_grad));
    return {rows_grad, {}, {}, sources_grad, targets_grad, {}, {}};
  }
};

}  // namespace

Tensor Linear(const Tensor& input, const Tensor& weight, const OptionalTensor& bias) {
  return LinearFunction::apply(input.contiguous(), weight.contiguous(), Contiguous(bias));
}

Tensor Aggregate(const Tensor& rows, const Tensor& offsets, const Tensor& sources,
                 const OptionalTensor& weights, bool mean) {
  return AggregateFunction::apply(rows.contiguous(), offsets, sources, Contiguous(weights), mean);
}

Tensor Attend(const Tensor& rows, const Tensor& offsets, const Tensor& sources, const Tensor& source_scores,
              const Tensor& target_scores, double negative_slope, const OptionalTensor& edge_scale) {
  return AttendFunction::apply(rows.contiguous(), offsets, sources, source_scores.contiguous(),
                               target_scores.contiguous(), negative_slope, Contiguous(edge_scale));
}

std::tuple<Tensor, Tensor> WithSelfLoops(const Tensor& offsets, const Tensor& sources) {
  const Adjacency adjacency = CheckedAdjacency(offsets, sources, kMaxCount - 1);
  const Tensor new_offsets = at::empty(offsets.sizes(), at::kInt);
  const Tensor new_sources = at::empty({adjacency.edge_count + adjacency.target_count}, at::kInt);
  const std::int64_t edge_count = runyard::WithSelfLoops(
      adjacency, new_offsets.mutable_data_ptr<std::int32_t>(), new_sources.mutable_data_ptr<std::int32_t>());
  return {new_offsets, new_sources.narrow(0, 0, edge_count)};
}

}  // namespace runyard::fused
