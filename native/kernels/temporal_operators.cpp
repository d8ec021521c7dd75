// The runyard:: operators for event streams. Like operators.cpp, it checks shapes and chooses a kernel.
#include <torch/library.h>

#include "kernels/checks.h"
#include "kernels/implementations.h"
#include "kernels/tables.h"
#include "kernels/time_attention.h"

namespace runyard {
namespace {

using at::Tensor;

void RequireConstant(const char* name, const OptionalTensor& tensor, at::IntArrayRef shape,
                     at::ScalarType type, const Tensor& like) {
  RequireShape(name, tensor, shape, type, like.device());
  TORCH_CHECK(!tensor || !tensor->requires_grad(), name, " gets no gradient. Detach it.");
}

void RequireWaves(const TimeWaves& waves) {
  RequireRank("frequencies", waves.frequencies, 1);
  RequireShape("phases", waves.phases, waves.frequencies.sizes(), waves.frequencies);
}

Tensor EncodeTime(const Tensor& ages, const Tensor& frequencies, const Tensor& phases) {
  RequireWaves({frequencies, phases});
  RequireConstant("ages", ages, {ages.numel()}, at::kDouble, frequencies);
  return (IsFusable(frequencies) ? fused::EncodeTime : twin::EncodeTime)(ages, {frequencies, phases});
}

Tensor AttendNeighbors(const Tensor& queries, const Tensor& query_rows, const Tensor& states,
                       const Tensor& state_rows, const Tensor& features, const Tensor& feature_rows,
                       const Tensor& ages, const Tensor& present, const Tensor& frequencies,
                       const Tensor& phases, const OptionalTensor& scale) {
  RequireWaves({frequencies, phases});
  RequireRank("queries", queries, 3);
  RequireRank("states", states, 2);
  RequireRank("features", features, 2);
  RequireRank("ages", ages, 2);
  const std::int64_t count = ages.size(0), heads = queries.size(1), places = ages.size(1);
  const at::ScalarType type = frequencies.scalar_type();
  RequireShape("queries", queries,
               {queries.size(0), heads, states.size(1) + features.size(1) + phases.size(0)}, phases);
  RequireShape("states", states, states.sizes(), phases);
  RequireConstant("features", features, features.sizes(), type, phases);
  RequireConstant("query_rows", query_rows, {count}, at::kInt, phases);
  RequireConstant("state_rows", state_rows, {count, places}, at::kInt, phases);
  RequireConstant("feature_rows", feature_rows, {count, places}, at::kInt, phases);
  RequireConstant("ages", ages, {count, places}, at::kDouble, phases);
  RequireConstant("present", present, {count, places}, at::kBool, phases);
  RequireConstant("scale", scale, {count, heads, places}, type, phases);
  return (IsFusable(queries) ? fused::AttendNeighbors : twin::AttendNeighbors)(
      {queries, query_rows},
      {{states, state_rows}, {features, feature_rows}, ages, present, {frequencies, phases}}, scale);
}

void RequireOffers(const Tables& tables, const Offers& offers) {
  const Tensor& neighbors = tables.neighbors;
  TORCH_CHECK(neighbors.dim() == 2 && neighbors.size(1) > 0 && neighbors.is_contiguous() &&
                  tables.events.is_contiguous(),
              "The tables must be contiguous matrices with at least one slot, but are of shape ",
              neighbors.sizes(), ".");
  RequireConstant("held_neighbors", neighbors, neighbors.sizes(), at::kInt, neighbors);
  RequireConstant("held_events", tables.events, neighbors.sizes(), at::kInt, neighbors);
  for (const auto& [name, list] : {std::pair("owners", offers.owners), std::pair("partners", offers.partners),
                                   std::pair("events", offers.events)}) {
    RequireIndexVector(name, list);
    RequireConstant(name, list, offers.owners.sizes(), at::kInt, neighbors);
    // A write to the table could change an owner that has been checked.
    TORCH_CHECK(!list.is_alias_of(neighbors) && !list.is_alias_of(tables.events), name,
                " shares memory with the tables. Clone it.");
  }
}

void OfferSlots(const Tensor& held_neighbors, const Tensor& held_events, const Tensor& owners,
                const Tensor& partners, const Tensor& events, const OptionalTensor& times, double alpha,
                std::int64_t seed) {
  const Tables tables{held_neighbors, held_events};
  const Offers offers{owners, partners, events};
  RequireOffers(tables, offers);
  RequireConstant("times", times, owners.sizes(), at::kDouble, owners);
  TORCH_CHECK(alpha >= 0 && alpha <= 1, "alpha is ", alpha, ", but must be from 0 to 1.");
  (!TwinsForced() && owners.is_cpu() ? fused::OfferSlots : twin::OfferSlots)(
      tables, offers, times ? OptionalTensor(times->contiguous()) : times, alpha, seed);
}

void PushToRing(const Tensor& held_neighbors, const Tensor& held_events, const Tensor& next,
                const Tensor& owners, const Tensor& partners, const Tensor& events) {
  RequireOffers({held_neighbors, held_events}, {owners, partners, events});
  RequireIndexVector("next", next);
  RequireConstant("next", next, {held_neighbors.size(0)}, at::kInt, owners);
  TORCH_CHECK(!next.is_alias_of(owners), "next shares memory with owners. Clone it.");
  PushRing({held_neighbors, held_events}, next, {owners, partners, events});
}

}  // namespace

TORCH_LIBRARY_FRAGMENT(runyard, library) {
  library.def("encode_time(Tensor ages, Tensor frequencies, Tensor phases) -> Tensor", EncodeTime);
  library.def(
      "attend_neighbors(Tensor queries, Tensor query_rows, Tensor states, Tensor state_rows, Tensor "
      "features, Tensor feature_rows, Tensor ages, Tensor present, Tensor frequencies, Tensor phases, "
      "Tensor? scale=None) -> Tensor",
      AttendNeighbors);
  library.def(
      "offer_slots(Tensor(a!) held_neighbors, Tensor(b!) held_events, Tensor owners, Tensor partners, "
      "Tensor events, Tensor? times, float alpha, int seed) -> ()",
      OfferSlots);
  library.def(
      "push_ring(Tensor(a!) held_neighbors, Tensor(b!) held_events, Tensor(c!) next, Tensor owners, "
      "Tensor partners, Tensor events) -> ()",
      PushToRing);
}

}  // namespace runyard
