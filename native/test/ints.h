#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace runyard {

using Ints = std::vector<std::int32_t>;

inline Ints Copy(std::span<const std::int32_t> values) { return {values.begin(), values.end()}; }

}  // namespace runyard
