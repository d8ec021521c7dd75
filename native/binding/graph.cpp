#include "binding/exports.h"
#include "binding/held.h"
#include "graph/neighbor_loader.h"
#include "kernels/checks.h"

namespace runyard {
namespace {

using HeldGraph = Held<const CscGraph>;
using HeldLoader = Held<NeighborLoader>;

// Empty for undefined.
template <class Element>
std::span<const Element> BorrowIfGiven(std::string_view name, Napi::Value value) {
  return value.IsUndefined() ? std::span<Element>() : BorrowTypedArray<Element>(name, value);
}

template <class Element>
Buffer<Element> Copy(std::span<const Element> values) {
  return {values.begin(), values.end()};
}

Napi::Object ToObject(std::string_view name, Napi::Value value) {
  if (!value.IsObject()) RefuseValue(name, value, "an object");
  return value.As<Napi::Object>();
}

Buffer<NodeId> ToNodes(std::string_view name, Napi::Value value) {
  return Copy<NodeId>(BorrowTypedArray<NodeId>(name, value));
}

// None for undefined.
Links ToLinks(std::string_view name, Napi::Value value) {
  if (value.IsUndefined()) return {};
  const Napi::Object links = ToObject(name, value);
  return {ToNodes("sources", links.Get("sources")), ToNodes("targets", links.Get("targets"))};
}

NodeRange ToRange(std::string_view name, Napi::Value value) {
  const Napi::Object range = ToObject(name, value);
  return {static_cast<NodeId>(ToIntegerIn("first", range.Get("first"), 0, kMaxCount)),
          static_cast<NodeId>(ToIntegerIn("count", range.Get("count"), 0, kMaxCount))};
}

NegativeOptions ToNegativeOptions(Napi::Value value) {
  const Napi::Object given = ToObject("negatives", value);
  return {.ratio = ToDouble("ratio", given.Get("ratio")),
          .triplets = ToChoice<bool>("form", given.Get("form"), {"pairs", "triplets"}),
          .sources = ToRange("sources", given.Get("sources")),
          .targets = ToRange("targets", given.Get("targets")),
          .strict = ToBool("strict", given.Get("strict")),
          .both_ways = ToBool("bothWays", given.Get("bothWays")),
          .avoided = ToLinks("avoided", given.Get("avoided"))};
}

Napi::Value FromLinks(Napi::Env env, Links links) {
  auto result = Napi::Object::New(env);
  result.Set("sources", AdoptAsTensor(env, std::move(links.sources)));
  result.Set("targets", AdoptAsTensor(env, std::move(links.targets)));
  return result;
}

Napi::Value NewGraph(const Napi::CallbackInfo& info) {
  const std::int64_t node_count = ToInteger("nodeCount", info[0]);
  const bool undirected = ToBool("undirected", info[3]);
  const auto type_count = static_cast<std::int32_t>(ToIntegerIn("edgeTypeCount", info[7], 1, kMaxCount));
  const EdgeAttributes attributes{BorrowIfGiven<float>("weights", info[4]),
                                  BorrowIfGiven<double>("times", info[5]),
                                  BorrowIfGiven<std::int32_t>("edgeTypes", info[6]), type_count};
  const auto graph =
      std::make_shared<const CscGraph>(node_count, BorrowTypedArray<NodeId>("sources", info[1]),
                                       BorrowTypedArray<NodeId>("targets", info[2]), undirected, attributes);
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

Napi::Value GraphEdgeValues(const Napi::CallbackInfo& info) {
  enum class Column : std::uint8_t { kIds, kTypes, kWeights, kTimes };
  const auto graph = HeldGraph::Unwrap("graph", info[0]);
  const auto column = ToChoice<Column>("column", info[2], {"ids", "types", "weights", "times"});
  const at::Tensor tensor = ToTensor("positions", info[1]);
  const auto positions = CheckedIndices("positions", tensor, std::ssize(graph->edge_ids()));
  const auto pick = [&](const auto& values) {
    if (values.size() != graph->edge_ids().size()) {
      Refuse("The graph's edges have no ", ToString("column", info[2]), ". Give them when you make it.");
    }
    return AdoptAsTensor(info.Env(), ValuesAt(values, positions));
  };
  if (column == Column::kWeights) return pick(graph->weights());
  if (column == Column::kTimes) return pick(graph->times());
  return pick(column == Column::kIds ? graph->edge_ids() : graph->types());
}

Napi::Value NewLoader(const Napi::CallbackInfo& info) {
  const Napi::Object given = ToObject("options", info[2]);
  const auto to_fanout = [](std::string_view name, Napi::Value value) {
    return static_cast<std::int32_t>(ToIntegerIn(name, value, kAllNeighbors, kMaxCount));
  };
  LoaderOptions options;
  options.sampling.fanouts = ToVector("fanouts", given.Get("fanouts"), to_fanout);
  options.sampling.with_replacement = ToBool("withReplacement", given.Get("withReplacement"));
  options.sampling.strategy =
      ToChoice<Strategy>("strategy", given.Get("strategy"), {"uniform", "weight", "top-k"});
  options.sampling.induced = ToBool("induced", given.Get("induced"));
  options.batch_size = ToIntegerIn("batchSize", given.Get("batchSize"), 1, kMaxCount);
  options.shuffle = ToBool("shuffle", given.Get("shuffle"));
  options.seed = ToInteger("seed", given.Get("seed"));
  options.threads = ToIntegerIn("threads", given.Get("threads"), 0, kMaxCount);
  options.excluded = ToLinks("excluded", given.Get("excluded"));

  Items items;
  items.times = Copy(BorrowIfGiven<double>("times", given.Get("times")));
  items.are_links = ToBool("areLinks", given.Get("areLinks"));
  if (items.are_links) {
    items.links = ToLinks("links", info[1]);
    options.exclusion =
        ToChoice<Exclusion>("exclude", given.Get("exclude"), {"none", "targets", "targets-and-reverses"});
    const Napi::Value negatives = given.Get("negatives");
    if (!negatives.IsUndefined()) options.negatives = ToNegativeOptions(negatives);
  } else {
    items.links.sources = ToNodes("seeds", info[1]);
  }
  return HeldLoader::Wrap(info.Env(), std::make_shared<NeighborLoader>(HeldGraph::Unwrap("graph", info[0]),
                                                                       std::move(items), std::move(options)));
}

Napi::Value NextSample(const Napi::CallbackInfo& info) {
  const Napi::Env env = info.Env();
  std::optional<Batch> batch = HeldLoader::Unwrap("loader", info[0])->Next();
  if (!batch) return env.Undefined();
  Sample& sample = batch->sample;
  auto hops = Napi::Array::New(env);
  for (Block& block : sample.hops) {
    auto hop = Napi::Object::New(env);
    hop.Set("sourceCount", block.source_count);
    hop.Set("offsets", AdoptAsTensor(env, std::move(block.offsets)));
    hop.Set("sources", AdoptAsTensor(env, std::move(block.sources)));
    hop.Set("positions", AdoptAsTensor(env, std::move(block.positions)));
    hops.Set(hops.Length(), hop);
  }
  auto result = Napi::Object::New(env);
  result.Set("items", AdoptAsTensor(env, std::move(batch->items)));
  result.Set("seedCount", batch->seed_count);
  result.Set("nodes", AdoptAsTensor(env, std::move(sample.nodes)));
  result.Set("hops", hops);
  if (!batch->pairs.sources.empty()) result.Set("pairs", FromLinks(env, std::move(batch->pairs)));
  if (!sample.hidden_degrees.empty())
    result.Set("hiddenDegrees", AdoptAsTensor(env, std::move(sample.hidden_degrees)));
  return result;
}

Napi::Value DrawNegatives(const Napi::CallbackInfo& info) {
  const Links links = ToLinks("links", info[1]);
  Random random(ToInteger("seed", info[3]), 0);
  const auto graph = HeldGraph::Unwrap("graph", info[0]);
  const LinkNegatives negatives(*graph, links, ToNegativeOptions(info[2]));
  return FromLinks(info.Env(), negatives.Draw(links.sources, random));
}

Napi::Value ShuffleLinks(const Napi::CallbackInfo& info) {
  LinkOrder order = OrderLinks(ToLinks("edges", info[0]), ToInteger("first", info[1]),
                               ToInteger("count", info[2]), ToInteger("seed", info[3]));
  auto result = Napi::Object::New(info.Env());
  result.Set("firsts", AdoptAsTensor(info.Env(), std::move(order.firsts)));
  result.Set("places", AdoptAsTensor(info.Env(), std::move(order.places)));
  return result;
}

}  // namespace

void ExportGraph(Napi::Object exports) {
  using Info = const Napi::CallbackInfo&;
  Export(exports, "newGraph", NewGraph);
  Export(exports, "graphEdges", GraphEdges);
  Export(exports, "graphEdgeValues", GraphEdgeValues);
  Export(exports, "drawNegatives", DrawNegatives);
  Export(exports, "orderLinks", ShuffleLinks);
  Export(exports, "graphDegrees", [](Info info) {
    return AdoptAsTensor(info.Env(), HeldGraph::Unwrap("graph", info[0])->DegreesWithoutLoops());
  });
  Export(exports, "releaseGraph", [](Info info) { HeldGraph::Slot("graph", info[0]).reset(); });
  Export(exports, "newLoader", NewLoader);
  Export(exports, "nextSample", NextSample);
  Export(exports, "releaseLoader", [](Info info) { HeldLoader::Slot("loader", info[0]).reset(); });
}

}  // namespace runyard
