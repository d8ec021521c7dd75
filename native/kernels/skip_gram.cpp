// Skip-gram's loss on a batch of walks, with its gradients for only the rows that the batch touches.
#include <ATen/ops/_unique.h>
#include <ATen/ops/cat.h>
#include <ATen/ops/log_sigmoid.h>
#include <torch/library.h>

#include "kernels/aggregate.h"
#include "kernels/checks.h"
#include "kernels/floats.h"
#include "kernels/implementations.h"

namespace runyard {
namespace {

using at::Tensor;
using std::int32_t;
using std::int64_t;

// A batch's own rows of the two tables, with int32 positions in them for each place of each walk.
struct Batch {
  Tensor centers;
  Tensor contexts;
  Tensor present;      // [walks, places]
  Tensor center_of;    // [walks, places]
  Tensor context_of;   // [walks, places]
  Tensor negative_of;  // [walks, places, negatives]
  int64_t window;
};

// Summed over all pairs, and not yet divided by their number.
struct Sums {
  Tensor loss;
  Tensor pairs;
  Tensor center_grads;
  Tensor context_grads;
};

// A term is -|weight| log sigmoid(sign(weight) score), so a negative's weight is below 0. Gives the sum of
// the terms, and each one's derivative by its score.
std::pair<Tensor, Tensor> Terms(const Tensor& scores, const Tensor& weights) {
  const Tensor margins = scores.mul(weights.sign());
  return {at::log_sigmoid(margins).mul(weights.abs()).sum().neg(),
          margins.neg().sigmoid().mul(weights).neg()};
}

// The pairs are the edges of a graph from contexts to places, so the kernels of `aggregate` do the work.
Sums Fused(const Batch& batch) {
  const int64_t places = batch.present.size(1), count = batch.present.numel();
  const int64_t negatives = batch.negative_of.size(2);
  const bool* const present = batch.present.const_data_ptr<bool>();
  const int32_t* const context_of = batch.context_of.const_data_ptr<int32_t>();
  const int32_t* const negative_of = batch.negative_of.const_data_ptr<int32_t>();
  const int64_t most = count * (2 * batch.window + negatives);
  Buffer<int32_t> offsets(count + 1), sources(most);
  const Tensor all_weights = fused::Floats({most});
  float* const weights = fused::Out(all_weights);
  int32_t edges = 0;
  int64_t pairs = 0;
  offsets[0] = 0;
  for (int64_t place = 0; place < count; ++place) {
    const int64_t start = place - place % places, last = std::min(place + batch.window, start + places - 1);
    for (int64_t other = std::max(place - batch.window, start); present[place] && other <= last; ++other) {
      if (other == place || !present[other]) continue;
      sources[edges] = context_of[other];
      weights[edges++] = 1;
    }
    const int32_t partners = edges - offsets[place];
    for (int64_t i = 0; partners > 0 && i < negatives; ++i) {
      sources[edges] = negative_of[place * negatives + i];
      weights[edges++] = -static_cast<float>(partners);
    }
    pairs += partners;
    offsets[place + 1] = edges;
  }

  const Adjacency graph{offsets.data(), sources.data(), count, batch.contexts.size(0), edges};
  const RowShape shape{1, batch.centers.size(1)};
  const Tensor center_of = batch.center_of.flatten();
  const Tensor centers = batch.centers.index_select(0, center_of), scores = fused::Floats({edges});
  DotRows(graph, shape, fused::In(batch.contexts), fused::In(centers), fused::Out(scores));
  const auto [loss, slopes] = Terms(scores, all_weights.narrow(0, 0, edges));
  const Tensor by_place = fused::Floats(centers.sizes());
  const Tensor context_grads = fused::Floats(batch.contexts.sizes());
  SumRows(graph, shape, fused::In(batch.contexts), fused::In(slopes), false, fused::Out(by_place));
  SumRowsBackward(graph, shape, fused::In(centers), fused::In(slopes), false, fused::Out(context_grads));
  return {loss, loss.new_full({}, pairs),
          batch.centers.new_zeros(batch.centers.sizes()).index_add_(0, center_of, by_place), context_grads};
}

Sums Twin(const Batch& batch) {
  const int64_t places = batch.present.size(1), width = batch.centers.size(1);
  const Tensor present = batch.present.to(batch.centers.scalar_type());
  const Tensor partners = present.new_zeros(present.sizes());
  const Sums sums{present.new_zeros({}), present.new_zeros({}), present.new_zeros(batch.centers.sizes()),
                  present.new_zeros(batch.contexts.sizes())};
  const auto add = [&](const Tensor& center_of, const Tensor& context_of, const Tensor& weights) {
    const Tensor centers = batch.centers.index_select(0, center_of.flatten());
    const Tensor contexts = batch.contexts.index_select(0, context_of.flatten());
    const auto [loss, slopes] = Terms(centers.mul(contexts).sum(1), weights.flatten());
    const Tensor wide = slopes.unsqueeze(1).expand({-1, width});
    sums.loss.add_(loss);
    sums.center_grads.index_add_(0, center_of.flatten(), contexts.mul(wide));
    sums.context_grads.index_add_(0, context_of.flatten(), centers.mul(wide));
  };
  for (int64_t gap = 1; gap <= batch.window; ++gap) {
    const auto early = [&](const Tensor& values) { return values.narrow(1, 0, places - gap); };
    const auto late = [&](const Tensor& values) { return values.narrow(1, gap, places - gap); };
    const Tensor both = early(present).mul(late(present));
    add(early(batch.center_of), late(batch.context_of), both);
    add(late(batch.center_of), early(batch.context_of), both);
    early(partners).add_(both);
    late(partners).add_(both);
  }
  for (int64_t i = 0; i < batch.negative_of.size(2); ++i) {
    add(batch.center_of, batch.negative_of.select(2, i), partners.neg());
  }
  sums.pairs.add_(partners.sum());
  return sums;
}

// The distinct values in ascending order, and each value's position among them.
std::pair<Tensor, Tensor> Distinct(const Tensor& values) {
  const auto [distinct, positions] = at::_unique(values, /*sorted=*/true, /*return_inverse=*/true);
  return {distinct, positions.to(at::kInt).contiguous()};
}

// `walks` is [walks, places], negative past a walk's end. Each place pairs with those within `window` of it,
// and its `negatives` count once for each of these pairs. Gives the mean loss of a pair, and for each table
// the rows that were touched with their gradients.
std::tuple<Tensor, Tensor, Tensor, Tensor, Tensor> SkipGram(const Tensor& centers, const Tensor& contexts,
                                                            const Tensor& walks, const Tensor& negatives,
                                                            int64_t window) {
  RequireRank("centers", centers, 2);
  RequireShape("contexts", contexts, centers.sizes(), centers);
  TORCH_CHECK(
      walks.dim() == 2 && walks.numel() > 0 && negatives.dim() == 3 && centers.numel() > 0,
      "The tables and walks must be matrices with values, and negatives have 3 dimensions, but are of "
      "shapes ",
      centers.sizes(), ", ", walks.sizes(), " and ", negatives.sizes(), ".");
  RequireShape("walks", walks, walks.sizes(), at::kInt, centers.device());
  RequireShape("negatives", negatives, {walks.size(0), walks.size(1), negatives.size(2)}, at::kInt,
               centers.device());
  TORCH_CHECK(window >= 1, "window is ", window, ", but must be at least 1.");
  window = std::min(window, walks.size(1) - 1);
  TORCH_CHECK(walks.numel() < kMaxCount / (2 * window + negatives.size(2) + 1),
              "A batch must have fewer than ", kMaxCount, " pairs. Use fewer or shorter walks at a time.");

  // Padding borrows a node of the batch, so that it touches no further row.
  const Tensor present = walks.ge(0).contiguous(), nodes = walks.where(present, walks.max());
  const auto [center_rows, center_of] = Distinct(nodes);
  const auto [context_rows, context_of] = Distinct(at::cat({nodes.flatten(), negatives.flatten()}));
  const Batch batch{centers.detach().index_select(0, center_rows),
                    contexts.detach().index_select(0, context_rows),
                    present,
                    center_of,
                    context_of.narrow(0, 0, walks.numel()).view(walks.sizes()),
                    context_of.narrow(0, walks.numel(), negatives.numel()).view(negatives.sizes()),
                    window};
  const Sums sums = IsFusable(centers) ? Fused(batch) : Twin(batch);
  const Tensor share = sums.pairs.clamp_min(1).reciprocal();
  return {sums.loss.mul(share), center_rows, sums.center_grads.mul_(share), context_rows,
          sums.context_grads.mul_(share)};
}

}  // namespace

TORCH_LIBRARY_FRAGMENT(runyard, library) {
  library.def(
      "skip_gram(Tensor centers, Tensor contexts, Tensor walks, Tensor negatives, int window) -> (Tensor, "
      "Tensor, Tensor, Tensor, Tensor)",
      SkipGram);
}

}  // namespace runyard
