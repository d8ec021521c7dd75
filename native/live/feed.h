#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "live/answers.h"
#include "live/lines.h"

namespace runyard::live {

struct Fed {
  std::vector<Query> queries;
  std::vector<BadLine> bad_lines;
};

// Brings edges to a graph, and numbers the lines and queries that come with them. A query notes how many
// edges came before it, so a whole batch can be appended first and then be answered in parallel.
class Feed {
 public:
  explicit Feed(LiveGraph graph) : graph_(std::move(graph)) {}

  // The text's end also ends its last line.
  Fed ReadLines(std::string_view text);
  // Edge i runs from ids[sources[i]] to ids[targets[i]]. Without weights, each weighs 1. A refusal adds
  // nothing.
  void Add(std::span<const std::string> ids, std::span<const NodeId> sources, std::span<const NodeId> targets,
           std::span<const double> weights);
  std::vector<Query> Ask(std::span<const std::string> ids);

  const LiveGraph& graph() const { return graph_; }

 private:
  LiveGraph graph_;
  std::int64_t line_count_ = 0;
  std::int64_t query_count_ = 0;
};

}  // namespace runyard::live
