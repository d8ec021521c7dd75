#include "binding/exports.h"
#include "binding/held.h"
#include "live/feed.h"

namespace runyard {
namespace {

using Info = const Napi::CallbackInfo&;

struct Live {
  live::Feed feed;
  live::Answerer answerer;
};

struct Unanswered {
  std::weak_ptr<Live> owner;
  std::vector<live::Query> queries;
  std::size_t answered = 0;
};

std::shared_ptr<Live> ToLive(Napi::Value value) { return Held<Live>::Unwrap("live graph", value); }

Napi::Value Hold(Napi::Env env, const std::shared_ptr<Live>& owner, std::vector<live::Query> queries) {
  return Held<Unanswered>::Wrap(env, std::make_shared<Unanswered>(Unanswered{owner, std::move(queries)}));
}

Napi::Value NewLiveGraph(Info info) {
  const auto strategy = ToChoice<live::Strategy>("strategy", info[0], {"random", "edge-weight", "top-k"});
  const auto direction = ToChoice<live::Direction>("direction", info[1], {"out", "in", "both"});
  auto fanouts = ToVector("fanouts", info[2], [](std::string_view name, Napi::Value value) {
    return static_cast<int>(ToIntegerIn(name, value, 1, kMaxCount));
  });
  live::Answerer answerer(std::move(fanouts), ToInteger("seed", info[3]));
  live::Feed feed(
      {strategy, direction, static_cast<std::size_t>(ToIntegerIn("threads", info[4], 1, kMaxThreads))});
  return Held<Live>::Wrap(info.Env(), std::make_shared<Live>(Live{std::move(feed), std::move(answerer)}));
}

void AddToLiveGraph(Info info) {
  const auto ids = ToVector("ids", info[1], ToString);
  if (!info[4].IsTypedArray() || info[4].As<Napi::TypedArray>().TypedArrayType() != napi_float64_array) {
    RefuseValue("weights", info[4], "a Float64Array");
  }
  auto weights = info[4].As<Napi::Float64Array>();
  ToLive(info[0])->feed.Add(ids, BorrowTypedArray<NodeId>("sources", info[2]),
                            BorrowTypedArray<NodeId>("targets", info[3]),
                            {weights.Data(), weights.ElementLength()});
}

Napi::Value FeedLiveGraph(Info info) {
  const Napi::Env env = info.Env();
  const auto owner = ToLive(info[0]);
  const auto bytes = BorrowTypedArray<std::uint8_t>("lines", info[1]);
  live::Fed fed = owner->feed.ReadLines({reinterpret_cast<const char*>(bytes.data()), bytes.size()});
  auto bad_lines = Napi::Array::New(env);
  for (const live::BadLine& bad : fed.bad_lines) {
    auto line = Napi::Object::New(env);
    line.Set("number", static_cast<double>(bad.number));
    line.Set("position", static_cast<double>(bad.position));
    line.Set("value", bad.value);
    line.Set("problem", bad.problem);
    bad_lines.Set(bad_lines.Length(), line);
  }
  auto result = Napi::Object::New(env);
  result.Set("badLines", bad_lines);
  result.Set("queryCount", static_cast<double>(fed.queries.size()));
  result.Set("queries", Hold(env, owner, std::move(fed.queries)));
  return result;
}

Napi::Value AskLiveGraph(Info info) {
  const auto ids = ToVector("vertices", info[1], ToString);
  const auto owner = ToLive(info[0]);
  return Hold(info.Env(), owner, owner->feed.Ask(ids));
}

Napi::Value NextLiveAnswers(Info info) {
  const auto format = ToChoice<live::Format>("format", info[1], {"text", "jsonl"});
  const auto waiting = Held<Unanswered>::Unwrap("list of queries", info[0]);
  const auto owner = waiting->owner.lock();
  if (!owner) Refuse("The live graph was disposed of. Take its answers first.");
  auto rest = std::span<const live::Query>(waiting->queries).subspan(waiting->answered);
  if (rest.empty()) return info.Env().Undefined();
  const std::string lines = owner->answerer.AnswerSome(owner->feed.graph(), rest, format);
  waiting->answered = waiting->queries.size() - rest.size();
  return Napi::Buffer<char>::Copy(info.Env(), lines.data(), lines.size());
}

}  // namespace

void ExportLive(Napi::Object exports) {
  Export(exports, "newLiveGraph", NewLiveGraph);
  Export(exports, "addToLiveGraph", AddToLiveGraph);
  Export(exports, "feedLiveGraph", FeedLiveGraph);
  Export(exports, "askLiveGraph", AskLiveGraph);
  Export(exports, "nextLiveAnswers", NextLiveAnswers);
  Export(exports, "liveVertexCount", [](Info info) {
    return Napi::Value::From(info.Env(), ToLive(info[0])->feed.graph().vertex_count());
  });
  Export(exports, "liveEdgeCount",
         [](Info info) { return Napi::Value::From(info.Env(), ToLive(info[0])->feed.graph().edge_count()); });
  Export(exports, "releaseLiveQueries",
         [](Info info) { Held<Unanswered>::Slot("list of queries", info[0]).reset(); });
  Export(exports, "releaseLiveGraph", [](Info info) { Held<Live>::Slot("live graph", info[0]).reset(); });
}

}  // namespace runyard
