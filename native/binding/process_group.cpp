#include "distributed/process_group.h"

#include "binding/exports.h"
#include "binding/held.h"
#include "distributed/metis.h"
#include "kernels/autograd.h"

namespace runyard {
namespace {

using HeldGroup = Held<ProcessGroup>;
using Info = const Napi::CallbackInfo&;

Napi::Value JoinGroup(Info info) {
  if (!info[0].IsObject()) RefuseValue("options", info[0], "an object");
  const auto given = info[0].As<Napi::Object>();
  GroupOptions options;
  options.size = static_cast<int>(ToIntegerIn("size", given.Get("size"), 1, kMaxCount));
  options.rank = static_cast<int>(ToIntegerIn("rank", given.Get("rank"), 0, options.size - 1));
  options.host = ToString("host", given.Get("host"));
  options.port = static_cast<std::uint16_t>(ToIntegerIn("port", given.Get("port"), 1, UINT16_MAX));
  options.network_interface = ToString("networkInterface", given.Get("networkInterface"));
  options.timeout = std::chrono::milliseconds(ToIntegerIn("timeoutMs", given.Get("timeoutMs"), 1, kMaxCount));
  return HeldGroup::Wrap(info.Env(), std::make_shared<ProcessGroup>(std::move(options)));
}

ProcessGroup::Counts ToCounts(std::string_view name, Napi::Value value) {
  return ToVector(name, value, [](std::string_view element, Napi::Value count) {
    return ToIntegerIn(element, count, 0, kMaxCount);
  });
}

Napi::Value ExchangeRows(Info info) {
  const auto group = HeldGroup::Unwrap("process group", info[0]);
  const at::Tensor rows = ToTensor("rows", info[1]);
  const auto send = ToCounts("send", info[2]);
  const auto receive = ToCounts("receive", info[3]);
  // Weak, so that a tensor which outlives the group does not keep its connections open.
  const auto backward = [weak = std::weak_ptr(group), send, receive](const Tensors&, const at::Tensor& grad,
                                                                     const std::vector<bool>&) -> Tensors {
    const auto alive = weak.lock();
    if (!alive) Refuse("The process group was disposed of before the backward pass. Keep it until then.");
    return {alive->Exchange(grad, /*send=*/receive, /*receive=*/send)};
  };
  return NewHandle(info.Env(), WithGradient(group->Exchange(rows, send, receive), {rows}, {}, backward));
}

Napi::Value MetisOwners(Info info) {
  const auto libraries = ToVector("libraries", info[0], ToString);
  const auto parts = static_cast<std::int32_t>(ToIntegerIn("parts", info[4], 2, kMaxCount));
  const MetisRequest request{.sources = BorrowTypedArray<NodeId>("sources", info[1]),
                             .targets = BorrowTypedArray<NodeId>("targets", info[2]),
                             .loads = BorrowTypedArray<std::int32_t>("loads", info[3]),
                             .parts = parts};
  return AdoptAsTensor(info.Env(), PartitionWithMetis(libraries, request));
}

}  // namespace

void ExportDistributed(Napi::Object exports) {
  Export(exports, "joinGroup", JoinGroup);
  Export(exports, "leaveGroup", [](Info info) { HeldGroup::Slot("process group", info[0]).reset(); });
  Export(exports, "sumOverGroup",
         [](Info info) { HeldGroup::Unwrap("process group", info[0])->Sum(ToTensor("values", info[1])); });
  Export(exports, "broadcastToGroup", [](Info info) {
    HeldGroup::Unwrap("process group", info[0])->Broadcast(ToTensor("values", info[1]));
  });
  Export(exports, "exchangeRows", ExchangeRows);
  Export(exports, "metisOwners", MetisOwners);
}

}  // namespace runyard
