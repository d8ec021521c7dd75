#include "kernels/tables.h"

#include <ATen/ops/_unique.h>
#include <ATen/ops/arange.h>

#include <bit>

#include "graph/random.h"
#include "kernels/checks.h"

namespace runyard {
namespace {

using at::Tensor;
using std::int32_t;
using std::int64_t;
using std::uint64_t;

// Of a hash, slots and coins use the top 31 bits.
constexpr int kUnusedBits = 33;
int64_t CoinThreshold(double alpha) { return static_cast<int64_t>(alpha * 0x1p31); }

Tensor ShiftedRight(const Tensor& bits, int places) {
  return bits.bitwise_right_shift(places).bitwise_and(static_cast<int64_t>(~uint64_t{0} >> places));
}

// Mix, on int64 tensors.
Tensor Mixed(Tensor bits) {
  bits = bits.bitwise_xor(ShiftedRight(bits, 30)).mul(static_cast<int64_t>(kMixFactors[0]));
  bits = bits.bitwise_xor(ShiftedRight(bits, 27)).mul(static_cast<int64_t>(kMixFactors[1]));
  return bits.bitwise_xor(ShiftedRight(bits, 31));
}

}  // namespace

void fused::OfferSlots(const Tables& tables, const Offers& offers, const std::optional<Tensor>& times,
                       double alpha, int64_t seed) {
  const int64_t slots = tables.neighbors.size(1);
  const auto owners = CheckedIndices("owners", offers.owners, tables.neighbors.size(0));
  const int32_t* const partners = offers.partners.const_data_ptr<int32_t>();
  const int32_t* const events = offers.events.const_data_ptr<int32_t>();
  const double* const offer_times = times ? times->const_data_ptr<double>() : nullptr;
  int32_t* const held_neighbors = tables.neighbors.mutable_data_ptr<int32_t>();
  int32_t* const held_events = tables.events.mutable_data_ptr<int32_t>();
  for (std::size_t i = 0; i < owners.size(); ++i) {
    if (partners[i] < 0) continue;
    const uint64_t time_bits = offer_times != nullptr ? std::bit_cast<uint64_t>(offer_times[i]) : 0;
    const auto slot = static_cast<int64_t>(Mix(Mix(time_bits) + partners[i] + 1) >> kUnusedBits) % slots;
    const auto coin = static_cast<int64_t>(Mix(Mix(Mix(seed) + events[i]) + owners[i]) >> kUnusedBits);
    const int64_t cell = owners[i] * slots + slot;
    if (coin < CoinThreshold(alpha) || held_neighbors[cell] < 0 || held_neighbors[cell] == partners[i]) {
      held_neighbors[cell] = partners[i];
      held_events[cell] = events[i];
    }
  }
}

// A cell's partner changes only when an offer forces its way in: by its coin, or as the first to an empty
// cell. So the last such offer decides the partner, and that partner's last offer decides the event.
void twin::OfferSlots(const Tables& tables, const Offers& offers, const std::optional<Tensor>& times,
                      double alpha, int64_t seed) {
  const Tensor real = offers.partners.ge(0);
  const Tensor owners = offers.owners.masked_select(real).to(at::kLong);
  const Tensor partners = offers.partners.masked_select(real), events = offers.events.masked_select(real);
  const Tensor time_bits = times ? times->masked_select(real).view(at::kLong) : owners.mul(0);
  const int64_t slots = tables.neighbors.size(1);
  const Tensor slot =
      ShiftedRight(Mixed(Mixed(time_bits).add(partners).add(1)), kUnusedBits).remainder(slots);
  const Tensor coin = ShiftedRight(
      Mixed(Mixed(events.to(at::kLong).add(static_cast<int64_t>(Mix(seed)))).add(owners)), kUnusedBits);

  const auto distinct = at::_unique(owners.mul(slots).add(slot), /*sorted=*/true, /*return_inverse=*/true);
  const Tensor &cells = std::get<0>(distinct), &cell_of = std::get<1>(distinct);
  const Tensor order = at::arange(owners.size(0), owners.options());
  const auto reduce_per_cell = [&](const Tensor& values, const char* how) {
    return cells.scatter_reduce(0, cell_of, values, how, /*include_self=*/false);
  };
  const auto last_per_cell = [&](const Tensor& among) {
    return reduce_per_cell(order.masked_fill(among.logical_not(), -1), "amax");
  };
  const Tensor neighbors = tables.neighbors.view(-1), held_events = tables.events.view(-1);
  const Tensor held = neighbors.index_select(0, cells);
  const Tensor is_first = reduce_per_cell(order, "amin").index_select(0, cell_of).eq(order);
  const Tensor forced = last_per_cell(
      coin.lt(CoinThreshold(alpha)).logical_or(is_first.logical_and(held.lt(0).index_select(0, cell_of))));
  const Tensor partner = partners.index_select(0, forced.clamp_min(0)).where(forced.ge(0), held);
  const Tensor winner = last_per_cell(partners.eq(partner.index_select(0, cell_of)));
  const Tensor event =
      events.index_select(0, winner.clamp_min(0)).where(winner.ge(0), held_events.index_select(0, cells));
  neighbors.index_copy_(0, cells, partner);
  held_events.index_copy_(0, cells, event);
}

void PushRing(const Tables& tables, const Tensor& next, const Offers& offers) {
  const int64_t slots = tables.neighbors.size(1);
  const auto owners = CheckedIndices("owners", offers.owners, tables.neighbors.size(0));
  const int32_t* const partners = offers.partners.const_data_ptr<int32_t>();
  const int32_t* const events = offers.events.const_data_ptr<int32_t>();
  int32_t* const held_neighbors = tables.neighbors.mutable_data_ptr<int32_t>();
  int32_t* const held_events = tables.events.mutable_data_ptr<int32_t>();
  int32_t* const next_slots = next.mutable_data_ptr<int32_t>();
  for (std::size_t i = 0; i < owners.size(); ++i) {
    if (partners[i] < 0) continue;
    const int64_t owner = owners[i];
    const int64_t slot = static_cast<std::uint32_t>(next_slots[owner]) % slots;
    held_neighbors[owner * slots + slot] = partners[i];
    held_events[owner * slots + slot] = events[i];
    next_slots[owner] = static_cast<int32_t>((slot + 1) % slots);
  }
}

}  // namespace runyard
