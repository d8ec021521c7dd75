// The only file that includes LibTorch's distributed headers, which are slow to compile.
#include "distributed/process_group.h"

#include <dlfcn.h>

#include <numeric>
#include <torch/csrc/distributed/c10d/PrefixStore.hpp>
#include <torch/csrc/distributed/c10d/ProcessGroupGloo.hpp>
#include <torch/csrc/distributed/c10d/TCPStore.hpp>

#include "graph/types.h"

namespace runyard {
namespace {

using Backend = c10::intrusive_ptr<c10d::Backend>;
using Store = c10::intrusive_ptr<c10d::Store>;

Store Meet(const GroupOptions& group) {
  c10d::TCPStoreOptions options;
  options.port = group.port;
  options.isServer = group.rank == 0;
  options.numWorkers = group.size;
  options.timeout = group.timeout;
  return c10::make_intrusive<c10d::TCPStore>(group.host, options);
}

Backend NewGloo(const Store& store, const GroupOptions& group) {
  using Gloo = c10d::ProcessGroupGloo;
  const auto options = Gloo::Options::create(group.timeout);
  options->threads = 1;
  options->devices.push_back(group.network_interface.empty()
                                 ? Gloo::createDefaultDevice()
                                 : Gloo::createDeviceForInterface(group.network_interface));
  return c10::make_intrusive<Gloo>(store, group.rank, group.size, options);
}

// NCCL's classes cannot be named here: their header needs a CUDA toolkit, and their library loads only beside
// a GPU. So the constructor is found by its symbol, and the object is used through `Base`, its only base
// class.
template <class Base, class... Args>
c10::intrusive_ptr<Base> ConstructFromCudaLibrary(const char* symbol, Args... args) {
  constexpr std::size_t kAmpleBytes = 1 << 16;
  const auto construct = reinterpret_cast<void (*)(void*, Args...)>(dlsym(RTLD_DEFAULT, symbol));
  if (construct == nullptr) {
    Refuse("This LibTorch has no NCCL that Runyard can use (", symbol,
           " is missing). Unset RUNYARD_TORCH_DIR, or train on CPUs.");
  }
  std::unique_ptr<void, void (*)(void*)> storage(::operator new(kAmpleBytes), ::operator delete);
  construct(storage.get(), std::move(args)...);
  return c10::intrusive_ptr<Base>::unsafe_steal_from_new(static_cast<Base*>(storage.release()));
}

Backend NewNccl(const Store& store, const GroupOptions& group) {
  // NOLINTBEGIN(concurrency-mt-unsafe): NCCL takes these two settings from the environment alone.
  setenv("TORCH_NCCL_BLOCKING_WAIT", "1", 0);  // A time-out then throws, and does not abort the process.
  if (!group.network_interface.empty()) setenv("NCCL_SOCKET_IFNAME", group.network_interface.c_str(), 0);
  // NOLINTEND(concurrency-mt-unsafe)
  const auto options = ConstructFromCudaLibrary<c10d::Backend::Options>(
      "_ZN4c10d16ProcessGroupNCCL7OptionsC1Eb", /*is_high_priority_stream=*/false);
  options->timeout = group.timeout;
  return ConstructFromCudaLibrary<c10d::Backend>(
      "_ZN4c10d16ProcessGroupNCCLC1EN3c1013intrusive_ptrINS_5StoreENS1_6detail34intrusive_target_default_"
      "null_"
      "typeIS3_EEEEiiNS2_INS0_7OptionsENS5_IS8_EEEE",
      Store(c10::make_intrusive<c10d::PrefixStore>("nccl", store)), group.rank, group.size, options);
}

std::vector<at::Tensor> InPlace(const at::Tensor& values) {
  if (!values.is_contiguous())
    Refuse("The tensor is not contiguous, so it cannot be filled in place. Copy it.");
  return {values.detach()};
}

std::int64_t Total(const char* name, const ProcessGroup::Counts& counts, int workers) {
  if (std::ssize(counts) != workers) {
    Refuse(name, " has ", counts.size(), " counts, but must have one for each of ", workers, " workers.");
  }
  return std::reduce(counts.begin(), counts.end());
}

}  // namespace

struct ProcessGroup::Backends {
  GroupOptions options;
  Store store;
  Backend gloo;
  Backend nccl;

  c10d::Backend& For(const at::Tensor& tensor) {
    if (!tensor.is_cuda()) return *gloo;
    if (!nccl) nccl = NewNccl(store, options);
    return *nccl;
  }
};

ProcessGroup::ProcessGroup(GroupOptions options) : backends_(std::make_unique<Backends>()) {
  backends_->store = Meet(options);
  backends_->gloo = NewGloo(backends_->store, options);
  backends_->options = std::move(options);
}

ProcessGroup::~ProcessGroup() {
  // Every call has been waited for, and a graceful shutdown would wait for peers that may be dead.
  if (backends_->nccl) backends_->nccl->abort();
}

void ProcessGroup::Sum(const at::Tensor& values) {
  auto tensors = InPlace(values);
  backends_->For(values).allreduce(tensors)->wait();
}

void ProcessGroup::Broadcast(const at::Tensor& values) {
  auto tensors = InPlace(values);
  backends_->For(values).broadcast(tensors)->wait();
}

at::Tensor ProcessGroup::Exchange(const at::Tensor& rows, const Counts& send, const Counts& receive) {
  const int workers = backends_->options.size;
  const std::int64_t sent_rows = Total("send", send, workers);
  if (rows.dim() == 0 || rows.size(0) != sent_rows) {
    Refuse("The counts to send add up to ", sent_rows, ", but the rows have shape ", rows.sizes(), ".");
  }
  auto shape = rows.sizes().vec();
  shape[0] = Total("receive", receive, workers);
  const at::Tensor received = at::empty(shape, rows.options());

  // As bytes, since the backends differ in the types that they take.
  const std::int64_t row_bytes = c10::multiply_integers(rows.sizes().slice(1)) * rows.element_size();
  const auto in_bytes = [row_bytes](Counts counts) {
    for (std::int64_t& count : counts) count *= row_bytes;
    return counts;
  };
  const auto bytes_of = [](const at::Tensor& tensor) {
    return tensor.detach().contiguous().as_strided({tensor.numel()}, {1}).view(at::kByte);
  };
  at::Tensor input = bytes_of(rows);
  at::Tensor output = bytes_of(received);
  Counts input_sizes = in_bytes(send);
  Counts output_sizes = in_bytes(receive);
  backends_->For(rows).all_to_all_single(output, input, output_sizes, input_sizes)->wait();
  return received;
}

}  // namespace runyard
