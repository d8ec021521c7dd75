#pragma once

#include <ATen/core/Tensor.h>

#include <optional>

namespace runyard {

// phi(age) = cos(frequencies * age + phases). The angle is taken in 64 bits, since ages reach 1e9.
struct TimeWaves {
  const at::Tensor& frequencies;
  const at::Tensor& phases;
};

// A table of distinct rows, and the int32 number of the row that each query or place reads.
struct SharedRows {
  const at::Tensor& table;
  const at::Tensor& index;
};

// Each of N queries has K places. A place's key is [state, features, phi(age)]; either of the first two may
// be 0 wide. Only `features` and `ages` get no gradient.
struct NeighborKeys {
  SharedRows states;          // [S, width] by [N, K]
  SharedRows features;        // [E, width] by [N, K]
  const at::Tensor& ages;     // [N, K], float64
  const at::Tensor& present;  // [N, K], bool
  TimeWaves waves;
};

// EncodeTime maps a vector of ages to a row each.
//
// AttendNeighbors takes queries [Q, heads, key width] by [N], and gives [N, heads, key width]: the sums of
// the present keys, weighted by the softmax of query . key, times the constant `scale` [N, heads, K]. Without
// keys, that is 0.
namespace fused {
at::Tensor EncodeTime(const at::Tensor& ages, const TimeWaves& waves);
at::Tensor AttendNeighbors(const SharedRows& queries, const NeighborKeys& keys,
                           const std::optional<at::Tensor>& scale);
}  // namespace fused

namespace twin {
at::Tensor EncodeTime(const at::Tensor& ages, const TimeWaves& waves);
at::Tensor AttendNeighbors(const SharedRows& queries, const NeighborKeys& keys,
                           const std::optional<at::Tensor>& scale);
}  // namespace twin

}  // namespace runyard
