#pragma once

#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>
#include <optional>
#include <stop_token>
#include <thread>
#include <utility>
#include <variant>
#include <vector>

namespace runyard {

// Makes items 0 to count - 1 on worker threads, a bounded way ahead, and hands them out in order.
template <class Item>
class Prefetcher {
 public:
  using Producer = std::function<Item(std::size_t index)>;

  // One thread per producer, of which there must be at least one.
  Prefetcher(std::size_t count, std::vector<Producer> producers)
      : count_(count), ready_(kAheadPerThread * producers.size()) {
    for (Producer& producer : producers) {
      workers_.emplace_back(
          [this, produce = std::move(producer)](const std::stop_token& stop) { Work(produce, stop); });
    }
  }

  // Waits for the next item, and rethrows what its producer threw. Empty after the last.
  std::optional<Item> Next() {
    std::unique_lock lock(mutex_);
    if (delivered_ == count_) return std::nullopt;
    Slot& slot = ready_[delivered_ % ready_.size()];
    produced_.wait(lock, [&] { return !std::holds_alternative<std::monostate>(slot); });
    Slot result = std::exchange(slot, std::monostate{});
    ++delivered_;
    lock.unlock();
    has_room_.notify_one();
    if (const auto* error = std::get_if<std::exception_ptr>(&result)) std::rethrow_exception(*error);
    return std::get<Item>(std::move(result));
  }

 private:
  using Slot = std::variant<std::monostate, Item, std::exception_ptr>;
  static constexpr std::size_t kAheadPerThread = 2;

  void Work(const Producer& produce, const std::stop_token& stop) {
    std::unique_lock lock(mutex_);
    const auto may_start = [&] { return started_ < count_ && started_ < delivered_ + ready_.size(); };
    while (has_room_.wait(lock, stop, may_start) && !stop.stop_requested()) {
      const std::size_t index = started_++;
      lock.unlock();
      Slot result;
      try {
        result = produce(index);
      } catch (...) {
        result = std::current_exception();
      }
      lock.lock();
      ready_[index % ready_.size()] = std::move(result);
      produced_.notify_one();
    }
  }

  const std::size_t count_;
  std::size_t started_ = 0;
  std::size_t delivered_ = 0;
  std::vector<Slot> ready_;
  std::mutex mutex_;
  std::condition_variable produced_;
  std::condition_variable_any has_room_;
  // Last, so that the threads are stopped and joined before what they use is destroyed.
  std::vector<std::jthread> workers_;
};

}  // namespace runyard
