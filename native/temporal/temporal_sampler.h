#pragma once

#include "temporal/temporal_graph.h"

namespace runyard {

struct TemporalSampling {
  std::int32_t count = 0;
  // The latest `count` events. Otherwise they are drawn with replacement, event j in proportion to
  // exp(-decay * (t - t_j)).
  bool recent = true;
  double decay = 0;
  // Also in proportion to each event's weight. One of weight 0 is never taken.
  bool weighted = false;
  // Takes no neighbour twice.
  bool distinct = false;
  std::uint64_t seed = 0;
};

// `count` places per query, oldest first. Padding comes before the events, and has the query's own time.
struct TemporalSample {
  Buffer<NodeId> neighbors;
  Buffer<EdgeId> events;
  Buffer<Time> times;
};

// Only events strictly before a query's time count. What it draws depends on the seed and on itself alone,
// so equal queries get equal answers in any batch.
TemporalSample SampleHistory(const TemporalGraph& graph, std::span<const NodeId> nodes,
                             std::span<const Time> times, const TemporalSampling& sampling);

}  // namespace runyard
