#include "live/feed.h"

#include "live/id_text.h"
#include "live/parallel.h"

namespace runyard::live {
namespace {

constexpr std::size_t kBytesPerTask = 1 << 15;
constexpr std::size_t kEdgesPerAppend = 1 << 20;

std::string Quoted(std::string_view id) {
  std::string quoted;
  AppendId(id, true, quoted);
  return quoted;
}

}  // namespace

Fed Feed::ReadLines(std::string_view text) {
  std::vector<std::size_t> starts = {0};
  while (starts.back() < text.size()) starts.push_back(AfterLine(text, starts.back() + kBytesPerTask));
  std::vector<Lines> parts(starts.size() - 1);
  InParallel(parts.size(), graph_.threads(), [&](std::size_t i) {
    parts[i] = ParseLines(text.substr(starts[i], starts[i + 1] - starts[i]), graph_.strategy());
    graph_.Find(parts[i].ends);
  });

  Fed fed;
  std::vector<Edge> edges;
  for (std::size_t i = 0; i < parts.size(); ++i) {
    Lines& part = parts[i];
    graph_.AddMissing(part.ends);
    graph_.Find(part.queried);
    const std::size_t earlier = graph_.edge_count() + edges.size();
    for (std::size_t j = 0; j < part.queried.size(); ++j) {
      fed.queries.push_back({std::string(part.queried[j].id), part.queried[j].node,
                             static_cast<EdgeId>(earlier + part.edges_before[j]), query_count_++});
    }
    for (std::size_t j = 0; j < part.weights.size(); ++j) {
      edges.push_back({part.ends[2 * j].node, part.ends[2 * j + 1].node, part.weights[j]});
    }
    for (BadLine& bad : part.bad) {
      bad.number += line_count_;
      bad.position += starts[i];
      fed.bad_lines.push_back(std::move(bad));
    }
    line_count_ += part.count;
  }
  graph_.Append(edges);
  return fed;
}

void Feed::Add(std::span<const std::string> ids, std::span<const NodeId> sources,
               std::span<const NodeId> targets, std::span<const double> weights) {
  if (targets.size() != sources.size() || (!weights.empty() && weights.size() != sources.size())) {
    Refuse("There are ", sources.size(), " sources, ", targets.size(), " targets and ", weights.size(),
           " weights. Give one of each per edge.");
  }
  const auto weight_of = [&](std::size_t edge) { return weights.empty() ? 1 : weights[edge]; };
  for (std::size_t i = 0; i < sources.size(); ++i) {
    for (const NodeId end : {sources[i], targets[i]}) {
      if (end < 0 || end >= std::ssize(ids))
        Refuse("Edge ", i, " names row ", end, ", but there are ", ids.size(), " ids.");
    }
    if (const char* problem = WeightProblem(weight_of(i), graph_.strategy())) {
      Refuse("The weight ", weight_of(i), " of the edge from ", Quoted(ids[sources[i]]), " to ",
             Quoted(ids[targets[i]]), " ", problem, ".");
    }
  }
  std::vector<Mention> mentions(ids.begin(), ids.end());
  graph_.AddMissing(mentions);
  std::vector<Edge> edges;
  for (std::size_t i = 0; i < sources.size(); ++i) {
    edges.push_back({mentions[sources[i]].node, mentions[targets[i]].node, weight_of(i)});
    if (edges.size() < kEdgesPerAppend && i + 1 < sources.size()) continue;
    graph_.Append(edges);
    edges.clear();
  }
}

std::vector<Query> Feed::Ask(std::span<const std::string> ids) {
  std::vector<Mention> mentions(ids.begin(), ids.end());
  graph_.Find(mentions);
  std::vector<Query> queries;
  queries.reserve(mentions.size());
  for (const Mention& mention : mentions) {
    queries.push_back({std::string(mention.id), mention.node, graph_.edge_count(), query_count_++});
  }
  return queries;
}

}  // namespace runyard::live
