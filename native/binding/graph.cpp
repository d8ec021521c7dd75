#include "binding/exports.h"
#include "binding/held.h"
#include "graph/neighbor_loader.h"
#include "kernels/checks.h"

namespace runyard {
namespace {

using HeldGraph = Held<const CscGraph>;
using HeldLoader = Held<NeighborLoader>;

Napi::Value NewGraph(const Napi::CallbackInfo& info) {
  const std::int64_t node_count = ToInteger("nodeCount", info[0]);
  const bool undirected = ToBool("undirected", info[3]);
  const auto graph =
      std::make_shared<const CscGraph>(node_count, BorrowTypedArray<NodeId>("sources", info[1]),
                                       BorrowTypedArray<NodeId>("targets", info[2]), undirected);
  auto result = Napi::Object::New(info.Env());
  result.Set("native", HeldGraph::Wrap(info.Env(), graph));
  result.Set("edgeCount", static_cast<double>(graph->sources().size()));
  return result;
}

Napi::Value GraphEdges(const Napi::CallbackInfo& info) {
  const auto graph = HeldGraph::Unwrap("graph", info[0]);
  auto edges = Napi::Object::New(info.Env());
  edges.Set("offsets", CopyAsTensor(info.Env(), graph->offsets()));
  edges.Set("sources", CopyAsTensor(info.Env(), graph->sources()));
  return edges;
}

Napi::Value GraphEdgeIds(const Napi::CallbackInfo& info) {
  const auto graph = HeldGraph::Unwrap("graph", info[0]);
  const at::Tensor tensor = ToTensor("positions", info[1]);
  const auto positions = CheckedIndices("positions", tensor, std::ssize(graph->edge_ids()));
  Buffer<EdgeId> ids(positions.size());
  std::ranges::transform(positions, ids.begin(),
                         [&](EdgeId position) { return graph->edge_ids()[position]; });
  return AdoptAsTensor(info.Env(), std::move(ids));
}

Napi::Value NewLoader(const Napi::CallbackInfo& info) {
  if (!info[2].IsObject()) RefuseValue("options", info[2], "an object");
  const auto given = info[2].As<Napi::Object>();
  const auto to_fanout = [](std::string_view name, Napi::Value value) {
    return static_cast<std::int32_t>(ToIntegerIn(name, value, kAllNeighbors, kMaxCount));
  };
  LoaderOptions options;
  options.sampling.fanouts = ToVector("fanouts", given.Get("fanouts"), to_fanout);
  options.sampling.with_replacement = ToBool("withReplacement", given.Get("withReplacement"));
  options.batch_size = ToIntegerIn("batchSize", given.Get("batchSize"), 1, kMaxCount);
  options.shuffle = ToBool("shuffle", given.Get("shuffle"));
  options.seed = ToInteger("seed", given.Get("seed"));
  options.threads = ToIntegerIn("threads", given.Get("threads"), 0, kMaxCount);
  return HeldLoader::Wrap(info.Env(), std::make_shared<NeighborLoader>(
                                          HeldGraph::Unwrap("graph", info[0]),
                                          BorrowTypedArray<NodeId>("seeds", info[1]), std::move(options)));
}

Napi::Value NextSample(const Napi::CallbackInfo& info) {
  const Napi::Env env = info.Env();
  std::optional<Sample> sample = HeldLoader::Unwrap("loader", info[0])->Next();
  if (!sample) return env.Undefined();
  auto hops = Napi::Array::New(env);
  for (Block& block : sample->hops) {
    auto hop = Napi::Object::New(env);
    hop.Set("sourceCount", block.source_count);
    hop.Set("offsets", AdoptAsTensor(env, std::move(block.offsets)));
    hop.Set("sources", AdoptAsTensor(env, std::move(block.sources)));
    hop.Set("positions", AdoptAsTensor(env, std::move(block.positions)));
    hops.Set(hops.Length(), hop);
  }
  auto result = Napi::Object::New(env);
  result.Set("nodes", AdoptAsTensor(env, std::move(sample->nodes)));
  result.Set("hops", hops);
  return result;
}

}  // namespace

void ExportGraph(Napi::Object exports) {
  using Info = const Napi::CallbackInfo&;
  Export(exports, "newGraph", NewGraph);
  Export(exports, "graphEdges", GraphEdges);
  Export(exports, "graphEdgeIds", GraphEdgeIds);
  Export(exports, "graphDegrees", [](Info info) {
    return AdoptAsTensor(info.Env(), HeldGraph::Unwrap("graph", info[0])->DegreesWithoutLoops());
  });
  Export(exports, "releaseGraph", [](Info info) { HeldGraph::Slot("graph", info[0]).reset(); });
  Export(exports, "newLoader", NewLoader);
  Export(exports, "nextSample", NextSample);
  Export(exports, "releaseLoader", [](Info info) { HeldLoader::Slot("loader", info[0]).reset(); });
}

}  // namespace runyard
