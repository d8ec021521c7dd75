#include "graph/metapath.h"

#include "graph/csc_graph.h"

namespace runyard {

MetapathEnds ReachablePairs(std::span<const MetapathStep> steps, std::int64_t node_count,
                            std::size_t max_pairs) {
  if (steps.empty()) Refuse("A metapath has no steps. Give at least one.");
  // Turned round, so that a node's incoming edges are the ones that a path leaves it by.
  std::vector<CscGraph> onward;
  onward.reserve(steps.size());
  for (const auto& [sources, targets] : steps) onward.emplace_back(node_count, targets, sources, false);

  MetapathEnds pairs;
  std::vector<std::int64_t> last_visit(node_count, -1);
  std::int64_t visit = 0;
  Buffer<NodeId> frontier;
  Buffer<NodeId> next;
  for (NodeId start = 0; start < node_count && pairs.ends.size() <= max_pairs; ++start) {
    frontier.assign(1, start);
    for (const CscGraph& step : onward) {
      next.clear();
      for (const NodeId node : frontier) {
        for (EdgeId edge = step.offsets()[node]; edge < step.offsets()[node + 1]; ++edge) {
          const NodeId reached = step.sources()[edge];
          if (last_visit[reached] != visit) next.push_back(reached);
          last_visit[reached] = visit;
        }
      }
      frontier.swap(next);
      ++visit;
    }
    pairs.starts.insert(pairs.starts.end(), frontier.size(), start);
    pairs.ends.insert(pairs.ends.end(), frontier.begin(), frontier.end());
  }
  return pairs;
}

}  // namespace runyard
