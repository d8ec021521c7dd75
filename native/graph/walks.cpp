#include "graph/walks.h"

#include <algorithm>
#include <thread>

#include "graph/random.h"

namespace runyard {
namespace {

// Below this many steps, starting a thread costs more than it saves.
constexpr std::int64_t kStepsPerThread = 1 << 15;

void Walk(std::span<const CscGraph* const> steps, NodeId start, Random random, std::span<NodeId> walk) {
  std::ranges::fill(walk, kWalkEnded);
  walk[0] = start;
  for (std::size_t step = 0; step + 1 < walk.size(); ++step) {
    const CscGraph& graph = *steps[step % steps.size()];
    const EdgeId first = graph.offsets()[walk[step]];
    const EdgeId degree = graph.offsets()[walk[step] + 1] - first;
    if (degree == 0) return;
    walk[step + 1] = graph.sources()[first + random.Below(degree)];
  }
}

}  // namespace

Buffer<NodeId> RandomWalks(std::span<const CscGraph* const> steps, std::span<const NodeId> starts,
                           const WalkOptions& options) {
  if (steps.empty()) Refuse("A walk has no edges to follow. Give at least one list of them.");
  for (const CscGraph* graph : steps) {
    if (graph->node_count() == steps[0]->node_count()) continue;
    Refuse("One step has ", steps[0]->node_count(), " nodes and another ", graph->node_count(),
           ". Number the nodes of all types together.");
  }
  steps[0]->RequireNodes("starts", starts);
  const std::int64_t count = std::ssize(starts);
  if (options.length < 0 || options.length >= kMaxCount / std::max<std::int64_t>(count, 1)) {
    Refuse(count, " walks of length ", options.length, " cannot be held: they may have ", kMaxCount,
           " nodes in all. Take fewer or shorter ones at a time.");
  }

  const std::int64_t width = options.length + 1;
  Buffer<NodeId> walks(count * width);
  const std::int64_t parts =
      std::max<std::int64_t>(std::min(options.threads, count * width / kStepsPerThread), 1);
  const auto walk_part = [&](std::int64_t part) {
    for (std::int64_t i = count * part / parts; i < count * (part + 1) / parts; ++i) {
      Walk(steps, starts[i], Random(options.seed, options.first + i),
           std::span(walks).subspan(i * width, width));
    }
  };
  std::vector<std::jthread> helpers;
  for (std::int64_t part = 1; part < parts; ++part) helpers.emplace_back(walk_part, part);
  walk_part(0);
  helpers.clear();
  return walks;
}

}  // namespace runyard
