#pragma once

#include <array>
#include <memory_resource>

namespace runyard::live {

inline constexpr std::size_t kCacheLine = 64;

// The heap, with large allocations on huge pages where the system has them. On small pages, a query in a
// large graph spends much of its time translating addresses.
std::pmr::memory_resource* HugePages();

// Blocks in size classes, which last as long as the pool. For one thread at a time. A block may be given back
// to another pool that lasts as long.
class alignas(kCacheLine) BlockPool {
 public:
  // All blocks of a class must have the same size.
  void* Take(int size_class, std::size_t bytes);
  void GiveBack(int size_class, void* block);

 private:
  struct FreeBlock {
    FreeBlock* next;
  };

  std::pmr::monotonic_buffer_resource memory_{HugePages()};
  std::array<FreeBlock*, 32> free_{};
};

}  // namespace runyard::live
