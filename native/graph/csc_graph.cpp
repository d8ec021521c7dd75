#include "graph/csc_graph.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <tuple>

namespace runyard {
namespace {

template <class Value, class IsValid>
void RequirePerEdge(const char* what, std::span<const Value> values, std::size_t edge_count,
                    const IsValid& is_valid, const char* expected) {
  if (!values.empty() && values.size() != edge_count) {
    Refuse("There are ", values.size(), " ", what, " for ", edge_count, " edges. Give one per edge.");
  }
  const auto odd = std::ranges::find_if_not(values, is_valid);
  if (odd != values.end()) Refuse(what, "[", odd - values.begin(), "] is ", *odd, ". Give ", expected, ".");
}

void Validate(const EdgeAttributes& attributes, std::size_t edge_count) {
  const auto is_finite = [](double value) { return std::isfinite(value); };
  const auto is_type = [&](std::int32_t type) { return 0 <= type && type < attributes.type_count; };
  if (attributes.type_count < 1) Refuse("edgeTypeCount is ", attributes.type_count, ". Give at least 1.");
  if (attributes.type_count > 1 && attributes.types.empty() && edge_count > 0) {
    Refuse("edgeTypeCount is ", attributes.type_count, ", but the edges have no types. Give edgeTypes.");
  }
  RequirePerEdge("weights", attributes.weights, edge_count, is_finite, "finite numbers");
  RequirePerEdge("times", attributes.times, edge_count, is_finite, "finite numbers");
  RequirePerEdge("edgeTypes", attributes.types, edge_count, is_type, "types from 0 to edgeTypeCount - 1");
}

template <class Value>
Value ValueOrZero(std::span<const Value> values, EdgeId edge) {
  return values.empty() ? Value{} : values[edge];
}

}  // namespace

CscGraph::CscGraph(std::int64_t node_count, std::span<const NodeId> sources, std::span<const NodeId> targets,
                   bool undirected, const EdgeAttributes& attributes)
    : type_count_(attributes.type_count) {
  if (node_count < 0 || node_count >= kMaxCount) {
    Refuse("nodeCount is ", node_count, ", but a graph has from 0 to ", kMaxCount - 1, " nodes.");
  }
  if (sources.size() != targets.size()) {
    Refuse("There are ", sources.size(), " sources and ", targets.size(),
           " targets. Give one of each per edge.");
  }
  const std::int64_t directed_count = std::ssize(sources) * (undirected ? 2 : 1);
  if (directed_count > kMaxCount) {
    Refuse("The graph has ", directed_count, " directed edges, past the limit of ", kMaxCount, ".");
  }
  offsets_.assign(node_count + 1, 0);
  RequireNodes("sources", sources);
  RequireNodes("targets", targets);
  Validate(attributes, sources.size());

  const auto for_each_edge = [&](const auto& visit) {
    for (EdgeId edge = 0; edge < std::ssize(sources); ++edge) {
      visit(sources[edge], targets[edge], edge);
      if (undirected) visit(targets[edge], sources[edge], edge);
    }
  };
  for_each_edge([&](NodeId, NodeId target, EdgeId) { ++offsets_[target + 1]; });
  std::partial_sum(offsets_.begin(), offsets_.end(), offsets_.begin());

  sources_.resize(directed_count);
  edge_ids_.resize(directed_count);
  std::vector<EdgeId> next_free = offsets_;
  for_each_edge([&](NodeId source, NodeId target, EdgeId edge) {
    const EdgeId position = next_free[target]++;
    sources_[position] = source;
    edge_ids_[position] = edge;
  });
  if (!attributes.types.empty() || !attributes.times.empty()) OrderByTypeAndTime(attributes);
  if (undirected) DropRepeatedEdges(attributes.types);
  weights_ = ValuesAt(attributes.weights, edge_ids_);
  times_ = ValuesAt(attributes.times, edge_ids_);
  types_ = ValuesAt(attributes.types, edge_ids_);
  has_negative_weight_ = std::ranges::any_of(weights_, [](float weight) { return weight < 0; });
}

void CscGraph::OrderByTypeAndTime(const EdgeAttributes& attributes) {
  std::vector<std::tuple<std::int32_t, double, EdgeId, NodeId>> edges;
  for (NodeId target = 0; target < node_count(); ++target) {
    edges.clear();
    for (EdgeId position = offsets_[target]; position < offsets_[target + 1]; ++position) {
      const EdgeId edge = edge_ids_[position];
      edges.emplace_back(ValueOrZero(attributes.types, edge), ValueOrZero(attributes.times, edge), edge,
                         sources_[position]);
    }
    std::ranges::sort(edges);
    EdgeId position = offsets_[target];
    for (const auto& [type, time, edge, source] : edges) {
      sources_[position] = source;
      edge_ids_[position++] = edge;
    }
  }
}

void CscGraph::DropRepeatedEdges(std::span<const std::int32_t> types) {
  // The target and type of each source's last kept edge.
  std::vector<std::pair<NodeId, std::int32_t>> last_of(node_count(), {-1, 0});
  EdgeId kept = 0;
  EdgeId position = 0;
  for (NodeId target = 0; target < node_count(); ++target) {
    for (; position < offsets_[target + 1]; ++position) {
      const NodeId source = sources_[position];
      const std::pair reached(target, ValueOrZero(types, edge_ids_[position]));
      if (last_of[source] == reached) continue;
      last_of[source] = reached;
      sources_[kept] = source;
      edge_ids_[kept++] = edge_ids_[position];
    }
    offsets_[target + 1] = kept;
  }
  sources_.resize(kept);
  sources_.shrink_to_fit();
  edge_ids_.resize(kept);
  edge_ids_.shrink_to_fit();
}

Buffer<std::int32_t> CscGraph::DegreesWithoutLoops() const {
  Buffer<std::int32_t> degrees(node_count());
  for (NodeId node = 0; node < node_count(); ++node) {
    const auto neighbors = sources().subspan(offsets_[node], offsets_[node + 1] - offsets_[node]);
    degrees[node] = static_cast<std::int32_t>(neighbors.size() - std::ranges::count(neighbors, node));
  }
  return degrees;
}

void CscGraph::RequireNodes(const char* what, std::span<const NodeId> nodes) const {
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    if (nodes[i] < 0 || nodes[i] >= node_count()) {
      Refuse(what, "[", i, "] is ", nodes[i], ", but the graph has ", node_count(),
             " nodes, numbered from 0.");
    }
  }
}

}  // namespace runyard
