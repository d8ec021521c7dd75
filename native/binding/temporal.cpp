#include "binding/exports.h"
#include "binding/held.h"
#include "temporal/distinct.h"
#include "temporal/negatives.h"
#include "temporal/temporal_sampler.h"

namespace runyard {
namespace {

using Info = const Napi::CallbackInfo&;
using HeldHistory = Held<TemporalGraph>;
using HeldNegatives = Held<const NegativeSampler>;

// A CPU vector's values, which last as long as this does. An optional one that is left out is empty.
template <class Element>
class Vector {
 public:
  Vector(const char* name, Napi::Value value, bool optional = false) {
    if (optional && value.IsUndefined()) return;
    const at::Tensor given = ToTensor(name, value);
    constexpr at::ScalarType kType = c10::CppTypeToScalarType<Element>::value;
    TORCH_CHECK(
        given.dim() == 1 && given.is_cpu() && given.scalar_type() == kType && given.numel() < kMaxCount, name,
        " must be a ", kType, " vector on the CPU, but is ", given.scalar_type(), " of shape ", given.sizes(),
        " on ", given.device(), ".");
    tensor_ = given.contiguous();
    values_ = {tensor_.template const_data_ptr<Element>(), static_cast<std::size_t>(tensor_.numel())};
  }
  std::span<const Element> values() const { return values_; }

 private:
  at::Tensor tensor_;
  std::span<const Element> values_;
};

Napi::Object ToObject(const char* name, Napi::Value value) {
  if (!value.IsObject()) RefuseValue(name, value, "an object");
  return value.As<Napi::Object>();
}

class Events {
 public:
  explicit Events(Napi::Value value)
      : sources_("sources", ToObject("events", value).Get("sources")),
        targets_("targets", ToObject("events", value).Get("targets")),
        times_("times", ToObject("events", value).Get("times")) {}
  EventList list() const { return {sources_.values(), targets_.values(), times_.values()}; }

 private:
  Vector<NodeId> sources_;
  Vector<NodeId> targets_;
  Vector<Time> times_;
};

Random ToRandom(Napi::Value seed) { return {static_cast<std::uint64_t>(ToInteger("seed", seed)), 0}; }

template <class... Buffers>
Napi::Value AdoptAll(Napi::Env env, Buffers&... buffers) {
  auto handles = Napi::Array::New(env);
  (handles.Set(handles.Length(), AdoptAsTensor(env, std::move(buffers))), ...);
  return handles;
}

void AppendEvents(Info info) {
  HeldHistory::Unwrap("graph", info[0])
      ->Append(Events(info[1]).list(), Vector<EdgeId>("ids", info[2]).values(),
               Vector<float>("weights", info[3], true).values());
}

Napi::Value SampleEvents(Info info) {
  const Napi::Object given = ToObject("options", info[3]);
  const TemporalSampling sampling{
      .count = static_cast<std::int32_t>(ToIntegerIn("count", given.Get("count"), 0, kMaxCount)),
      .recent = ToBool("recent", given.Get("recent")),
      .decay = ToDouble("decay", given.Get("decay")),
      .weighted = ToBool("weighted", given.Get("weighted")),
      .distinct = ToBool("distinct", given.Get("distinct")),
      .seed = static_cast<std::uint64_t>(ToInteger("seed", given.Get("seed"))),
  };
  TemporalSample sample =
      SampleHistory(*HeldHistory::Unwrap("graph", info[0]), Vector<NodeId>("nodes", info[1]).values(),
                    Vector<Time>("times", info[2]).values(), sampling);
  return AdoptAll(info.Env(), sample.neighbors, sample.events, sample.times);
}

Napi::Value DistinctQueries(Info info) {
  Distinct distinct =
      FindDistinct(Vector<NodeId>("nodes", info[0]).values(), Vector<Time>("times", info[1], true).values());
  return AdoptAll(info.Env(), distinct.picks, distinct.rows);
}

Napi::Value RandomNegatives(Info info) {
  return AdoptAsTensor(info.Env(), HeldNegatives::Unwrap("sampler", info[0])
                                       ->RandomTargets(Vector<NodeId>("sources", info[1]).values(),
                                                       ToBool("strict", info[2]), ToRandom(info[3])));
}

Napi::Value HistoricalNegatives(Info info) {
  NodePairs pairs = HeldNegatives::Unwrap("sampler", info[0])
                        ->Historical(Events(info[1]).list(), ToDouble("since", info[2]), ToRandom(info[3]));
  return AdoptAll(info.Env(), pairs.sources, pairs.targets);
}

Napi::Value RankedNegatives(Info info) {
  const auto count = static_cast<std::int32_t>(ToIntegerIn("count", info[2], 0, kMaxCount));
  return AdoptAsTensor(info.Env(), HeldNegatives::Unwrap("sampler", info[0])
                                       ->Ranked(Events(info[1]).list(), count,
                                                ToDouble("knownUntil", info[3]), ToRandom(info[4])));
}

}  // namespace

void ExportTemporal(Napi::Object exports) {
  Export(exports, "newTemporalGraph", [](Info info) {
    return HeldHistory::Wrap(info.Env(), std::make_shared<TemporalGraph>(ToInteger("nodeCount", info[0])));
  });
  Export(exports, "appendEvents", AppendEvents);
  Export(exports, "sampleEvents", SampleEvents);
  Export(exports, "releaseTemporalGraph", [](Info info) { HeldHistory::Slot("graph", info[0]).reset(); });
  Export(exports, "distinctQueries", DistinctQueries);
  Export(exports, "newNegativeSampler", [](Info info) {
    return HeldNegatives::Wrap(info.Env(), std::make_shared<const NegativeSampler>(Events(info[0]).list()));
  });
  Export(exports, "negativeTargets", [](Info info) {
    return CopyAsTensor(info.Env(), HeldNegatives::Unwrap("sampler", info[0])->targets());
  });
  Export(exports, "randomNegatives", RandomNegatives);
  Export(exports, "historicalNegatives", HistoricalNegatives);
  Export(exports, "rankedNegatives", RankedNegatives);
  Export(exports, "mostRankedNegatives", [](Info info) {
    return Napi::Number::New(
        info.Env(), static_cast<double>(
                        HeldNegatives::Unwrap("sampler", info[0])->MostRanked(ToDouble("since", info[1]))));
  });
  Export(exports, "releaseNegativeSampler",
         [](Info info) { HeldNegatives::Slot("sampler", info[0]).reset(); });
}

}  // namespace runyard
