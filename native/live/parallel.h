#pragma once

#include <algorithm>
#include <atomic>
#include <future>
#include <vector>

namespace runyard::live {

// Calls work(0) to work(count - 1) on up to `threads` threads, this one among them, and rethrows a failure.
template <class Work>
void InParallel(std::size_t count, std::size_t threads, const Work& work) {
  std::atomic<std::size_t> next = 0;
  const auto take_turns = [&] {
    for (std::size_t task = next++; task < count; task = next++) work(task);
  };
  std::vector<std::future<void>> others;
  for (std::size_t i = 1; i < std::min(count, threads); ++i) {
    others.push_back(std::async(std::launch::async, take_turns));
  }
  take_turns();
  for (std::future<void>& other : others) other.get();
}

}  // namespace runyard::live
