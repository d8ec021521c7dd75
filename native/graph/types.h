#pragma once

#include <cstdint>
#include <limits>
#include <memory>
#include <sstream>
#include <stdexcept>
#include <vector>

namespace runyard {

using NodeId = std::int32_t;
using EdgeId = std::int32_t;

inline constexpr std::int64_t kMaxCount = std::numeric_limits<std::int32_t>::max();

template <class T>
struct UninitializedAllocator : std::allocator<T> {
  template <class U>
  struct rebind {
    using other = UninitializedAllocator<U>;
  };
  template <class U, class... Args>
  void construct(U* place, Args&&... args) {
    if constexpr (sizeof...(Args) > 0) std::construct_at(place, std::forward<Args>(args)...);
  }
};

// A vector whose resize() does not zero what is about to be overwritten.
template <class T>
using Buffer = std::vector<T, UninitializedAllocator<T>>;

template <class... Parts>
[[noreturn]] void Refuse(const Parts&... parts) {
  std::ostringstream message;
  (message << ... << parts);
  throw std::invalid_argument(message.str());
}

}  // namespace runyard
