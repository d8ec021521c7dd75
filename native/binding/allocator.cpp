#include "binding/allocator.h"

#include <c10/core/CPUAllocator.h>
#include <c10/core/impl/alloc_cpu.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <bit>
#include <list>
#include <mutex>
#include <unordered_map>

#include "graph/types.h"

namespace runyard {
namespace {

constexpr std::size_t kSmallestCached = std::size_t{128} << 10;
constexpr std::size_t kPageBytes = 4096;
constexpr std::size_t kMostCachedBuffers = 256;

struct Mapping {
  void* data;
  std::size_t size;
};

class CachingAllocator final : public c10::Allocator {
 public:
  // Never destroyed: tensors in other static objects may outlive it.
  static CachingAllocator& Instance() {
    static auto* const instance = new CachingAllocator;
    return *instance;
  }

  c10::DataPtr allocate(std::size_t size) override {
    void* const data = size < kSmallestCached ? c10::alloc_cpu(size) : Take(size);
    return {data, data, Free, c10::kCPU};
  }

  // oneDNN's operators free by address alone, so one deleter must serve every size.
  c10::DeleterFnPtr raw_deleter() const override { return Free; }

  void copy_data(void* to, const void* from, std::size_t size) const override {
    default_copy_data(to, from, size);
  }

 private:
  static void Free(void* data) {
    const bool may_be_mapped = reinterpret_cast<std::uintptr_t>(data) % kPageBytes == 0;
    if (!may_be_mapped || !Instance().GiveBack(data)) c10::free_cpu(data);
  }

  bool GiveBack(void* data) {
    const std::scoped_lock lock(mutex_);
    const auto lent = lent_sizes_.extract(data);
    if (lent.empty()) return false;
    used_ -= lent.mapped();
    cached_ += lent.mapped();
    cache_.push_front({data, lent.mapped()});
    return true;
  }

  void* Take(std::size_t size) {
    static const auto memory = static_cast<std::size_t>(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE));
    if (size >= memory) {
      Refuse("A tensor of ", size, " bytes does not fit in this machine's ", memory,
             ". Use a smaller batch or model.");
    }
    const std::scoped_lock lock(mutex_);
    const auto waste = [size](const Mapping& cached) { return cached.size - size; };  // Huge if too small.
    const auto best = std::ranges::min_element(cache_, {}, waste);
    Mapping mapping{};
    if (best != cache_.end() && waste(*best) <= size / 2) {
      mapping = *best;
      cache_.erase(best);
      cached_ -= mapping.size;
    } else {
      mapping = Map(size);
    }
    lent_sizes_.emplace(mapping.data, mapping.size);
    used_ += mapping.size;
    peak_ = std::max(peak_, used_);
    // The bound that keeps memory flat: never much more than was once in use together.
    while (!cache_.empty() && (used_ + cached_ > peak_ + peak_ / 2 || cache_.size() > kMostCachedBuffers)) {
      munmap(cache_.back().data, cache_.back().size);
      cached_ -= cache_.back().size;
      cache_.pop_back();
    }
    return mapping.data;
  }

  static Mapping Map(std::size_t size) {
    // Rounded up by at most an eighth, so that the next batch's slightly larger tensor fits too.
    const std::size_t step = std::bit_floor(size) / 8;
    size = (size + step - 1) / step * step;
    void* const data = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    TORCH_CHECK(data != MAP_FAILED, "Out of memory for a tensor of ", size,
                " bytes. Use a smaller batch or model.");
#ifdef MADV_HUGEPAGE
    madvise(data, size, MADV_HUGEPAGE);
#endif
    return {data, size};
  }

  std::mutex mutex_;
  std::list<Mapping> cache_;  // The most recently freed first.
  std::unordered_map<void*, std::size_t> lent_sizes_;
  std::size_t used_ = 0;
  std::size_t cached_ = 0;
  std::size_t peak_ = 0;
};

}  // namespace

void InstallCachingAllocator() { c10::SetCPUAllocator(&CachingAllocator::Instance(), /*priority=*/1); }

}  // namespace runyard
