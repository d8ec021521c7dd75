#pragma once

#include <ATen/core/Tensor.h>

#include <optional>

namespace runyard {

// phi(age) = cos(frequencies * age + phases). The angle is taken in 64 bits, since ages reach 1e9.
struct TimeWaves {
  const at::Tensor& frequencies;
  const at::Tensor& phases;
};

// Each of N queries has K places. A place's key is [state, features, phi(age)]; either of the first two may
// be 0 wide. Only `features` and `ages` get no gradient.
struct NeighborKeys {
  const at::Tensor& states;      // [S, width]
  const at::Tensor& state_rows;  // [N, K], int32: each place's row of `states`, even an absent place's
  const at::Tensor& features;    // [N, K, width]
  const at::Tensor& ages;        // [N, K], float64
  const at::Tensor& present;     // [N, K], bool
  TimeWaves waves;
};

// EncodeTime maps a vector of ages to a row each.
//
// AttendNeighbors takes queries [N, heads, key width], and gives in that shape the sums of the present keys,
// weighted by the softmax of query . key, times the constant `scale` [N, heads, K]. Without keys, that is 0.
namespace fused {
at::Tensor EncodeTime(const at::Tensor& ages, const TimeWaves& waves);
at::Tensor AttendNeighbors(const at::Tensor& queries, const NeighborKeys& keys,
                           const std::optional<at::Tensor>& scale);
}  // namespace fused

namespace twin {
at::Tensor EncodeTime(const at::Tensor& ages, const TimeWaves& waves);
at::Tensor AttendNeighbors(const at::Tensor& queries, const NeighborKeys& keys,
                           const std::optional<at::Tensor>& scale);
}  // namespace twin

}  // namespace runyard
