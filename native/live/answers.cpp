#include "live/answers.h"

#include <algorithm>

#include "live/id_text.h"
#include "live/parallel.h"

namespace runyard::live {
namespace {

constexpr std::int64_t kVerticesPerTask = 1 << 13;
constexpr std::int64_t kVerticesPerThread = 1 << 19;
// Queries advance a level at a time in teams, so that one's cache misses pass while another is sampled.
// That keeps a query's time nearly level as the graph outgrows the caches.
constexpr std::size_t kTeamSize = 8;

struct Sample {
  Random random{0, 0};
  // The queried vertex, and then each level.
  std::vector<NodeId> nodes;
  // Level i is from level_starts[i] to level_starts[i + 1].
  std::vector<std::size_t> level_starts;
  // How many neighbours each node gave, but for those of the last level.
  std::vector<int> counts;
  // The next level, while memory fetches it.
  std::vector<const Link*> picked;

  std::span<const NodeId> LastLevel() const { return std::span(nodes).subspan(counts.size()); }
};

void PrefetchLinks(const LiveGraph& graph, const Sample& sample) {
  for (const NodeId node : sample.LastLevel()) {
    if (node != kNoNode) graph.vertex(node).neighborhood.PrefetchRoots(graph.strategy());
  }
}

void PickLevel(const LiveGraph& graph, EdgeId before, int fanout, NeighborPicker& picker, Sample& sample) {
  for (const NodeId node : sample.LastLevel()) {
    const std::size_t start = sample.picked.size();
    if (node != kNoNode) {
      const Neighborhood& from = graph.vertex(node).neighborhood;
      for (const int position : picker.Pick(from, before, fanout, sample.random)) {
        sample.picked.push_back(&from.links()[position]);
        __builtin_prefetch(sample.picked.back());
      }
    }
    sample.counts.push_back(static_cast<int>(sample.picked.size() - start));
  }
}

void AddPicked(const LiveGraph& graph, Sample& sample) {
  for (const Link* link : sample.picked) {
    sample.nodes.push_back(link->neighbor);
    __builtin_prefetch(&graph.vertex(link->neighbor));
  }
  sample.picked.clear();
  sample.level_starts.push_back(sample.nodes.size());
}

// A tab starts each level, and a bar stands between the neighbours of one vertex and those of the next.
void WriteText(const LiveGraph& graph, const Query& query, const Sample& sample, std::string& out) {
  AppendId(query.id, false, out);
  std::size_t child = 1;
  for (std::size_t level = 0; level + 2 < sample.level_starts.size(); ++level) {
    out += '\t';
    for (std::size_t parent = sample.level_starts[level]; parent < sample.level_starts[level + 1]; ++parent) {
      if (parent > sample.level_starts[level]) out += out.back() == '\t' ? "|" : " |";
      for (int i = 0; i < sample.counts[parent]; ++i) {
        if (out.back() != '\t') out += ' ';
        AppendId(graph.vertex(sample.nodes[child++]).id, false, out);
      }
    }
  }
  out += '\n';
}

// A JSON array with an array for each level between these starts.
template <class Write>
void WriteLevels(std::span<const std::size_t> starts, std::string& out, const Write& write) {
  for (std::size_t level = 0; level + 1 < starts.size(); ++level) {
    out += level == 0 ? "[[" : "],[";
    for (std::size_t i = starts[level]; i < starts[level + 1]; ++i) {
      if (i > starts[level]) out += ',';
      write(i);
    }
  }
  out += "]]";
}

void WriteJson(const LiveGraph& graph, const Query& query, const Sample& sample, std::string& out) {
  const std::span starts = sample.level_starts;
  out += R"({"vertex":)";
  AppendId(query.id, true, out);
  out += R"(,"levels":)";
  WriteLevels(starts.subspan(1), out,
              [&](std::size_t i) { AppendId(graph.vertex(sample.nodes[i]).id, true, out); });
  out += R"(,"counts":)";
  WriteLevels(starts.first(starts.size() - 1), out,
              [&](std::size_t i) { out += std::to_string(sample.counts[i]); });
  out += "}\n";
}

}  // namespace

Answerer::Answerer(std::vector<int> fanouts, std::uint64_t seed) : fanouts_(std::move(fanouts)), seed_(seed) {
  if (fanouts_.empty()) Refuse("fanouts is empty. Give a number for each level, such as [4, 5].");
  std::int64_t level_size = 1;
  for (const int fanout : fanouts_) {
    if (fanout < 1) Refuse("A fanout is ", fanout, ", but must be 1 or more.");
    level_size *= fanout;
    answer_size_ += level_size;
    if (answer_size_ > kMaxAnswerSize) {
      Refuse("With these fanouts an answer could name over ", kMaxAnswerSize,
             " vertices. Give smaller or fewer.");
    }
  }
}

std::string Answerer::AnswerInTurns(const LiveGraph& graph, std::span<const Query> queries,
                                    Format format) const {
  std::string out;
  NeighborPicker picker(graph.strategy());
  std::vector<Sample> samples(kTeamSize);
  while (!queries.empty()) {
    const std::span<const Query> team = queries.first(std::min(queries.size(), kTeamSize));
    queries = queries.subspan(team.size());
    for (std::size_t i = 0; i < team.size(); ++i) {
      if (team[i].node != kNoNode) __builtin_prefetch(&graph.vertex(team[i].node));
      samples[i].random = Random(seed_, team[i].number);
      samples[i].nodes = {team[i].node};
      samples[i].level_starts = {0, 1};
      samples[i].counts.clear();
    }
    for (const int fanout : fanouts_) {
      PrefetchLinks(graph, samples[0]);
      for (std::size_t i = 0; i < team.size(); ++i) {
        if (i + 1 < team.size()) PrefetchLinks(graph, samples[i + 1]);
        PickLevel(graph, team[i].edges_before, fanout, picker, samples[i]);
        if (i > 0) AddPicked(graph, samples[i - 1]);
      }
      AddPicked(graph, samples[team.size() - 1]);
    }
    for (std::size_t i = 0; i < team.size(); ++i) {
      (format == Format::kText ? WriteText : WriteJson)(graph, team[i], samples[i], out);
    }
  }
  return out;
}

std::string Answerer::AnswerSome(const LiveGraph& graph, std::span<const Query>& queries,
                                 Format format) const {
  const auto queries_for = [&](std::int64_t vertices) -> std::size_t { return vertices / answer_size_ + 1; };
  const std::span<const Query> taken =
      queries.first(std::min(queries.size(), graph.threads() * queries_for(kVerticesPerThread)));
  const std::size_t per_task = queries_for(kVerticesPerTask);
  std::vector<std::string> parts((taken.size() + per_task - 1) / per_task);
  InParallel(parts.size(), graph.threads(), [&](std::size_t task) {
    const std::span<const Query> rest = taken.subspan(task * per_task);
    parts[task] = AnswerInTurns(graph, rest.first(std::min(rest.size(), per_task)), format);
  });
  queries = queries.subspan(taken.size());
  std::string out;
  for (const std::string& part : parts) out += part;
  return out;
}

}  // namespace runyard::live
