#include "graph/walks.h"

#include "binding/exports.h"
#include "binding/held.h"

namespace runyard {
namespace {

Napi::Value Walks(const Napi::CallbackInfo& info) {
  const auto graphs = ToVector("steps", info[0], [](std::string_view, Napi::Value value) {
    return Held<const CscGraph>::Unwrap("graph", value);
  });
  std::vector<const CscGraph*> steps;
  steps.reserve(graphs.size());
  for (const auto& graph : graphs) steps.push_back(graph.get());
  const WalkOptions options{
      .length = ToIntegerIn("length", info[2], 0, kMaxCount),
      .seed = static_cast<std::uint64_t>(ToInteger("seed", info[3])),
      .first = static_cast<std::uint64_t>(ToInteger("first", info[4])),
      .threads = ToIntegerIn("threads", info[5], 1, kMaxThreads),
  };
  return AdoptAsTensor(info.Env(), RandomWalks(steps, BorrowTypedArray<NodeId>("starts", info[1]), options));
}

}  // namespace

void ExportWalks(Napi::Object exports) { Export(exports, "randomWalks", Walks); }

}  // namespace runyard
