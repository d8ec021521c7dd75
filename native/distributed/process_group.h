#pragma once

#include <ATen/core/Tensor.h>

#include <chrono>
#include <memory>
#include <string>
#include <vector>

namespace runyard {

struct GroupOptions {
  int rank = 0;
  int size = 1;
  // Where rank 0 listens.
  std::string host;
  std::uint16_t port = 0;
  // Empty for the one that the machine's name resolves to.
  std::string network_interface;
  std::chrono::milliseconds timeout{};
};

// LibTorch's process groups: Gloo carries CPU tensors, and NCCL those on a GPU. Every worker must make the
// same calls in the same order. A call throws if a peer is gone, or does not make it within the time-out.
class ProcessGroup {
 public:
  using Counts = std::vector<std::int64_t>;

  // Waits for all the others.
  explicit ProcessGroup(GroupOptions options);
  ~ProcessGroup();

  // Both work in place, on a contiguous tensor. The broadcast is from rank 0.
  void Sum(const at::Tensor& values);
  void Broadcast(const at::Tensor& values);

  // Sends the first send[0] rows to rank 0, and so on. Gives the receive[r] rows from each rank r, in order.
  at::Tensor Exchange(const at::Tensor& rows, const Counts& send, const Counts& receive);

 private:
  struct Backends;
  std::unique_ptr<Backends> backends_;
};

}  // namespace runyard
