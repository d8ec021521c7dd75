#include "binding/exports.h"
#include "binding/held.h"
#include "graph/metapath.h"
#include "graph/typed_block.h"
#include "kernels/checks.h"

namespace runyard {
namespace {

std::vector<std::int32_t> CopyIntegers(std::string_view name, Napi::Value value) {
  const auto borrowed = BorrowTypedArray<std::int32_t>(name, value);
  return {borrowed.begin(), borrowed.end()};
}

Napi::Value MetapathPairs(const Napi::CallbackInfo& info) {
  const auto sources = ToVector("sources", info[0], ToTensor);
  const auto targets = ToVector("targets", info[1], ToTensor);
  const std::int64_t node_count = ToIntegerIn("nodeCount", info[2], 0, kMaxCount - 1);
  if (sources.size() != targets.size()) Refuse("Each step needs its sources and its targets.");
  std::vector<MetapathStep> steps;
  steps.reserve(sources.size());
  for (std::size_t i = 0; i < sources.size(); ++i) {
    steps.push_back({CheckedIndices("sources", sources[i], node_count),
                     CheckedIndices("targets", targets[i], node_count)});
  }
  MetapathEnds pairs = ReachablePairs(steps, node_count, ToIntegerIn("maxPairs", info[3], 0, kMaxCount));
  auto result = Napi::Object::New(info.Env());
  result.Set("starts", AdoptAsTensor(info.Env(), std::move(pairs.starts)));
  result.Set("ends", AdoptAsTensor(info.Env(), std::move(pairs.ends)));
  return result;
}

Napi::Value ToJavaScript(Napi::Env env, TypedBlock typed) {
  auto node_types = Napi::Array::New(env);
  for (auto& [ids, target_count] : typed.node_types) {
    auto nodes = Napi::Object::New(env);
    nodes.Set("ids", AdoptAsTensor(env, std::move(ids)));
    nodes.Set("targetCount", target_count);
    node_types.Set(node_types.Length(), nodes);
  }
  auto edge_types = Napi::Array::New(env);
  for (auto& [offsets, sources] : typed.edge_types) {
    auto edges = Napi::Object::New(env);
    edges.Set("offsets", AdoptAsTensor(env, std::move(offsets)));
    edges.Set("sources", AdoptAsTensor(env, std::move(sources)));
    edge_types.Set(edge_types.Length(), edges);
  }
  auto result = Napi::Object::New(env);
  result.Set("nodeTypes", node_types);
  result.Set("edgeTypes", edge_types);
  result.Set("targetPlaces", AdoptAsTensor(env, std::move(typed.target_places)));
  return result;
}

Napi::Value SplitBlock(const Napi::CallbackInfo& info) {
  const at::Tensor nodes = ToTensor("nodes", info[0]);
  const at::Tensor offsets = ToTensor("offsets", info[1]);
  const at::Tensor sources = ToTensor("sources", info[2]);
  const at::Tensor edge_types = ToTensor("edgeTypes", info[3]);
  const TypeLayout layout{CopyIntegers("firstNodes", info[4]), CopyIntegers("sourceTypes", info[5]),
                          CopyIntegers("targetTypes", info[6])};
  CheckedAdjacency(offsets, sources, nodes.numel());
  const auto values = [](const char* name, const at::Tensor& tensor) {
    return CheckedIndices(name, tensor, kMaxCount);
  };
  const MixedBlock block{values("nodes", nodes), values("offsets", offsets), values("sources", sources),
                         values("edgeTypes", edge_types)};
  return ToJavaScript(info.Env(), SplitByType(block, layout));
}

}  // namespace

void ExportHetero(Napi::Object exports) {
  Export(exports, "metapathPairs", MetapathPairs);
  Export(exports, "splitBlock", SplitBlock);
}

}  // namespace runyard
