#include <ATen/ops/from_blob.h>

#include "binding/exports.h"
#include "binding/tensors.h"
#include "binding/values.h"
#include "graph/neighbor_loader.h"
#include "kernels/checks.h"

namespace runyard {
namespace {

// An object held by JavaScript. It can be emptied at once, and its tag keeps one kind from passing as
// another.
template <class T>
struct Held {
  static constexpr napi_type_tag kTag{0x72756e7961726421, std::is_same_v<T, NeighborLoader> ? 1 : 2};

  static Napi::Value Wrap(Napi::Env env, std::shared_ptr<T> object) {
    auto external = Napi::External<Held>::New(env, new Held{std::move(object)},
                                              [](Napi::Env, const Held* held) { delete held; });
    external.TypeTag(&kTag);
    return external;
  }

  static std::shared_ptr<T>& Slot(const char* name, Napi::Value value) {
    if (!value.IsExternal() || !value.As<Napi::External<Held>>().CheckTypeTag(&kTag)) {
      RefuseValue(name, value, std::string("a native ") + name);
    }
    return value.As<Napi::External<Held>>().Data()->object;
  }

  static std::shared_ptr<T> Unwrap(const char* name, Napi::Value value) {
    std::shared_ptr<T> object = Slot(name, value);
    if (!object) Refuse("The ", name, " was disposed of. Make a new one.");
    return object;
  }

  std::shared_ptr<T> object;
};

using HeldGraph = Held<const CscGraph>;
using HeldLoader = Held<NeighborLoader>;

// The tensor takes over the buffer, so a batch is never copied.
Napi::Value AdoptAsTensor(Napi::Env env, Buffer<std::int32_t> buffer) {
  auto owner = std::make_shared<Buffer<std::int32_t>>(std::move(buffer));
  owner->reserve(1);  // An empty vector may have no address.
  return NewHandle(env, at::from_blob(
                            owner->data(), {std::ssize(*owner)}, [owner](void*) {}, at::dtype(at::kInt)));
}

Napi::Value CopyAsTensor(Napi::Env env, std::span<const std::int32_t> values) {
  return AdoptAsTensor(env, {values.begin(), values.end()});
}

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
