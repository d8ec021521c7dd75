#pragma once

#include <span>
#include <string_view>

namespace runyard {

// The operators that JavaScript may call, as `namespace::name` or `namespace::name.overload`.
std::span<const std::string_view> VettedOperators();

}  // namespace runyard
