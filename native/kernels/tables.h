#pragma once

#include <ATen/core/Tensor.h>

#include <optional>

// Fixed-size tables of neighbours, int32 [nodes, slots], with -1 in an empty slot.
namespace runyard {

struct Tables {
  const at::Tensor& neighbors;
  const at::Tensor& events;
};

// Offer i puts (partners[i], events[i]) into the table of owners[i]. A negative partner is no offer.
struct Offers {
  const at::Tensor& owners;
  const at::Tensor& partners;
  const at::Tensor& events;
};

// NLB's forward sampling (Luo and Li, 2024). An offer's slot is a hash of its partner, and of its time if
// `times` is given. It takes the slot if that is empty or holds the same partner, and otherwise with
// probability `alpha`. Offers apply in order, and the twin leaves exactly the same tables.
namespace fused {
void OfferSlots(const Tables& tables, const Offers& offers, const std::optional<at::Tensor>& times,
                double alpha, std::int64_t seed);
}
namespace twin {
void OfferSlots(const Tables& tables, const Offers& offers, const std::optional<at::Tensor>& times,
                double alpha, std::int64_t seed);
}

// Each offer overwrites its owner's slot `next[owner]`, which then moves on round the ring. On the CPU only.
void PushRing(const Tables& tables, const at::Tensor& next, const Offers& offers);

}  // namespace runyard
