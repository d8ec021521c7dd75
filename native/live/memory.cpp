#include "live/memory.h"

#include <sys/mman.h>

#include <new>
#include <utility>

namespace runyard::live {
namespace {

constexpr std::size_t kHugePage = 1 << 21;

class HugePageResource : public std::pmr::memory_resource {
  static std::align_val_t Alignment(std::size_t bytes, std::size_t least) {
    return std::align_val_t{bytes >= kHugePage ? kHugePage : least};
  }

  void* do_allocate(std::size_t bytes, std::size_t alignment) override {
    void* const memory = ::operator new(bytes, Alignment(bytes, alignment));
#ifdef MADV_HUGEPAGE
    if (bytes >= kHugePage) madvise(memory, bytes, MADV_HUGEPAGE);
#endif
    return memory;
  }

  void do_deallocate(void* memory, std::size_t bytes, std::size_t alignment) override {
    ::operator delete(memory, Alignment(bytes, alignment));
  }

  bool do_is_equal(const memory_resource& other) const noexcept override { return this == &other; }
};

}  // namespace

std::pmr::memory_resource* HugePages() {
  // Never destroyed, since Node may free a graph while the process exits.
  static auto* const resource = new HugePageResource;
  return resource;
}

void* BlockPool::Take(int size_class, std::size_t bytes) {
  FreeBlock*& first = free_[size_class];
  return first ? std::exchange(first, first->next) : memory_.allocate(bytes, kCacheLine);
}

void BlockPool::GiveBack(int size_class, void* block) {
  free_[size_class] = new (block) FreeBlock{free_[size_class]};
}

}  // namespace runyard::live
