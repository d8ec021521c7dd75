#include "graph/csc_graph.h"

#include <algorithm>
#include <numeric>

namespace runyard {

CscGraph::CscGraph(std::int64_t node_count, std::span<const NodeId> sources, std::span<const NodeId> targets,
                   bool undirected) {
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
  if (undirected) DropRepeatedEdges();
}

void CscGraph::DropRepeatedEdges() {
  std::vector<NodeId> last_target_of(node_count(), -1);
  EdgeId kept = 0;
  EdgeId position = 0;
  for (NodeId target = 0; target < node_count(); ++target) {
    for (; position < offsets_[target + 1]; ++position) {
      const NodeId source = sources_[position];
      if (last_target_of[source] == target) continue;
      last_target_of[source] = target;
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
