// Skip-gram's loss on a batch of walks, with its gradients for only the rows that the batch touches.
#include <ATen/ops/_unique.h>
#include <ATen/ops/cat.h>
#include <ATen/ops/log_sigmoid.h>
#include <torch/library.h>

#include <array>
#include <numeric>

#include "kernels/aggregate.h"
#include "kernels/checks.h"
#include "kernels/floats.h"
#include "kernels/implementations.h"
#include "kernels/touched_rows.h"

namespace runyard {
namespace {

using at::Tensor;
using std::int32_t;
using std::int64_t;

struct WalkBatch {
  Tensor centers;
  Tensor contexts;
  Tensor walks;
  Tensor negatives;
  Tensor reach;  // May be undefined.
  int64_t window;
  float negative_weight;
};

// The loss, then the centres' rows and gradients, then the contexts'.
using PairMeans = std::tuple<Tensor, Tensor, Tensor, Tensor, Tensor>;

// A term is -|weight| log sigmoid(sign(weight) score), so a negative's weight is below 0. Gives the sum of
// the terms, and each one's derivative by its score.
std::pair<Tensor, Tensor> PairTerms(const Tensor& scores, const Tensor& weights) {
  const Tensor margins = scores.mul(weights.sign());
  return {at::log_sigmoid(margins).mul(weights.abs()).sum().neg(),
          margins.neg().sigmoid().mul(weights).neg()};
}

// The terms as a graph, in which each distinct centre receives an edge from the context of each of its terms.
struct TermGraph {
  std::vector<int32_t> offsets;
  Buffer<int32_t> sources;
  Tensor weights;
};

TermGraph ListTerms(const WalkBatch& batch, const int32_t* center_of, int64_t center_count) {
  const int64_t places = batch.walks.size(1), count = batch.walks.numel(), drawn = batch.negatives.size(2);
  const int32_t* const nodes = batch.walks.const_data_ptr<int32_t>();
  const int32_t* const negatives = batch.negatives.const_data_ptr<int32_t>();
  const int32_t* const reach = batch.reach.defined() ? batch.reach.const_data_ptr<int32_t>() : nullptr;
  // Calls `visit(place, first, last)` for each place that has a node, with the ends of its window.
  const auto for_windows = [&](const auto& visit) {
    for (int64_t start = 0; start < count; start += places) {
      for (int64_t place = start; place < start + places; ++place) {
        if (nodes[place] < 0) continue;
        const auto extent = [&](int side) {
          return reach != nullptr ? std::clamp<int64_t>(reach[2 * place + side], 0, batch.window)
                                  : batch.window;
        };
        visit(place, std::max(place - extent(0), start), std::min(place + extent(1), start + places - 1));
      }
    }
  };

  TermGraph terms;
  int64_t pairs = 0;
  // Shifted by one, so that filling advances each centre's entry from its start to its end.
  terms.offsets.resize(center_count + 2);
  for_windows([&](int64_t place, int64_t first, int64_t last) {
    const int64_t partners =
        std::count_if(nodes + first, nodes + last + 1, [](int32_t n) { return n >= 0; }) - 1;
    terms.offsets[center_of[nodes[place]] + 2] += static_cast<int32_t>(partners > 0 ? partners + drawn : 0);
    pairs += partners;
  });
  std::partial_sum(terms.offsets.begin(), terms.offsets.end(), terms.offsets.begin());
  terms.sources.resize(terms.offsets.back());
  terms.weights = fused::Floats({terms.offsets.back()});
  float* const weights = fused::Out(terms.weights);
  const float share = 1 / static_cast<float>(std::max<int64_t>(pairs, 1));
  for_windows([&](int64_t place, int64_t first, int64_t last) {
    int32_t& end = terms.offsets[center_of[nodes[place]] + 1];
    int32_t edge = end;
    for (int64_t other = first; other <= last; ++other) {
      if (other == place || nodes[other] < 0) continue;
      terms.sources[edge] = nodes[other];
      weights[edge++] = share;
    }
    const int32_t partners = edge - end;
    for (int64_t i = 0; partners > 0 && i < drawn; ++i) {
      terms.sources[edge] = negatives[place * drawn + i];
      weights[edge++] = -share * batch.negative_weight * static_cast<float>(partners);
    }
    end = edge;
  });
  return terms;
}

// The kernels of `aggregate` do the work, and read the contexts in place.
PairMeans FusedSkipGram(const WalkBatch& batch) {
  const int64_t row_count = batch.centers.size(0), width = batch.centers.size(1);
  TouchedRows touched_centers(row_count), touched_contexts(row_count);
  for (const int32_t node : std::span(batch.walks.const_data_ptr<int32_t>(), batch.walks.numel())) {
    if (node < 0) continue;
    touched_centers.Mark("walks", node);
    touched_contexts.Mark("walks", node);
  }
  for (const int32_t node : std::span(batch.negatives.const_data_ptr<int32_t>(), batch.negatives.numel())) {
    touched_contexts.Mark("negatives", node);
  }
  const auto [center_rows, center_of] = touched_centers.List();
  TORCH_CHECK(center_rows.numel() > 0, "walks holds only padding, but must visit a node.");
  const auto [context_rows, context_of] = touched_contexts.List();
  TermGraph terms = ListTerms(batch, center_of, center_rows.numel());

  Adjacency graph{terms.offsets.data(), terms.sources.data(), center_rows.numel(), row_count,
                  terms.weights.numel()};
  const RowShape shape{1, width};
  const Tensor centers = batch.centers.index_select(0, center_rows), contexts = batch.contexts.contiguous();
  const Tensor scores = fused::Floats({graph.edge_count});
  DotRows(graph, shape, fused::In(contexts), fused::In(centers), fused::Out(scores));
  const auto [loss, slopes] = PairTerms(scores, terms.weights);
  const Tensor center_grads = fused::Floats(centers.sizes());
  SumRows(graph, shape, fused::In(contexts), fused::In(slopes), false, fused::Out(center_grads));

  for (int32_t& source : terms.sources) source = context_of[source];
  graph.source_count = context_rows.numel();
  const Tensor context_grads = fused::Floats({graph.source_count, width});
  SumRowsBackward(graph, shape, fused::In(centers), fused::In(slopes), false, fused::Out(context_grads));
  return {loss, center_rows, center_grads, context_rows, context_grads};
}

// The distinct values in ascending order, and each value's position among them.
std::tuple<Tensor, Tensor> DistinctRows(const Tensor& values) {
  return at::_unique(values, /*sorted=*/true, /*return_inverse=*/true);
}

PairMeans TwinSkipGram(const WalkBatch& batch) {
  const Tensor& walks = batch.walks;
  const int64_t places = walks.size(1), width = batch.centers.size(1);
  // Padding borrows a node of the batch, so that it touches no further row.
  const Tensor nodes = walks.where(walks.ge(0), walks.max());
  const auto [center_rows, center_of] = DistinctRows(nodes);
  const auto [context_rows, positions] = DistinctRows(at::cat({nodes.flatten(), batch.negatives.flatten()}));
  const Tensor context_of = positions.narrow(0, 0, walks.numel()).view(walks.sizes());
  const Tensor negative_of =
      positions.narrow(0, walks.numel(), batch.negatives.numel()).view(batch.negatives.sizes());
  const Tensor own_centers = batch.centers.index_select(0, center_rows);
  const Tensor own_contexts = batch.contexts.index_select(0, context_rows);
  const Tensor present = walks.ge(0).to(own_centers.scalar_type()),
               partners = present.new_zeros(walks.sizes());

  // Each has some places' centres, with a context and a weight for each.
  std::vector<std::array<Tensor, 3>> groups;
  for (int64_t gap = 1; gap <= batch.window; ++gap) {
    for (const int64_t side : {0, 1}) {
      const auto own = [&](const Tensor& all) { return all.narrow(1, side == 0 ? gap : 0, places - gap); };
      const auto other = [&](const Tensor& all) { return all.narrow(1, side == 0 ? 0 : gap, places - gap); };
      const Tensor paired = own(present).mul(other(present));
      if (batch.reach.defined()) paired.mul_(own(batch.reach).select(2, side).ge(gap));
      own(partners).add_(paired);
      groups.push_back({own(center_of), other(context_of), paired});
    }
  }
  for (int64_t i = 0; i < negative_of.size(2); ++i) {
    groups.push_back({center_of, negative_of.select(2, i), partners.mul(-batch.negative_weight)});
  }

  const Tensor share = partners.sum().clamp_min(1).reciprocal();
  const Tensor total = present.new_zeros({}), center_grads = present.new_zeros(own_centers.sizes());
  const Tensor context_grads = present.new_zeros(own_contexts.sizes());
  for (const auto& [center_at, context_at, weights] : groups) {
    const Tensor centers = own_centers.index_select(0, center_at.flatten());
    const Tensor contexts = own_contexts.index_select(0, context_at.flatten());
    const auto [loss, slopes] = PairTerms(centers.mul(contexts).sum(1), weights.flatten().mul(share));
    const Tensor wide = slopes.unsqueeze(1).expand({-1, width});
    total.add_(loss);
    center_grads.index_add_(0, center_at.flatten(), contexts.mul(wide));
    context_grads.index_add_(0, context_at.flatten(), centers.mul(wide));
  }
  return {total, center_rows, center_grads, context_rows, context_grads};
}

// `walks` is [walks, places], negative past a walk's end. Each place pairs with those within `window` of it,
// and its `negatives` count `negative_weight` times for each of these pairs. `reach` [walks, places, 2]
// narrows each place's window before and after it. Gives the mean loss of a pair, and for each table the rows
// that were touched with their gradients.
PairMeans SkipGram(const Tensor& centers, const Tensor& contexts, const Tensor& walks,
                   const Tensor& negatives, int64_t window, const OptionalTensor& reach,
                   double negative_weight) {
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
  RequireShape("reach", reach, {walks.size(0), walks.size(1), 2}, at::kInt, centers.device());
  TORCH_CHECK(window >= 1, "window is ", window, ", but must be at least 1.");
  window = std::min(window, walks.size(1) - 1);
  TORCH_CHECK(walks.numel() < kMaxCount / (2 * window + negatives.size(2) + 1),
              "A batch must have fewer than ", kMaxCount, " pairs. Use fewer or shorter walks at a time.");

  const WalkBatch batch{centers.detach(),
                        contexts.detach(),
                        walks.contiguous(),
                        negatives.contiguous(),
                        fused::Contiguous(reach),
                        window,
                        static_cast<float>(negative_weight)};
  return IsFusable(centers) ? FusedSkipGram(batch) : TwinSkipGram(batch);
}

}  // namespace

TORCH_LIBRARY_FRAGMENT(runyard, library) {
  library.def(
      "skip_gram(Tensor centers, Tensor contexts, Tensor walks, Tensor negatives, int window, "
      "Tensor? reach=None, float negative_weight=1) -> (Tensor, Tensor, Tensor, Tensor, Tensor)",
      SkipGram);
}

}  // namespace runyard
