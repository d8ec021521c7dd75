#pragma once

#include <span>

#include "graph/types.h"

namespace runyard {

using Time = double;

// Stands for a node or an event in a place that holds none.
inline constexpr std::int32_t kPadding = -1;

// Event i runs from sources[i] to targets[i] at times[i].
struct EventList {
  std::span<const NodeId> sources;
  std::span<const NodeId> targets;
  std::span<const Time> times;

  std::size_t size() const { return times.size(); }
  // Throws unless the lists are of one length, the nodes lie below `node_count` and the times are finite.
  void Validate(std::int64_t node_count) const;
};

// An event as one of its ends sees it.
struct Contact {
  Time time;
  NodeId neighbor;
  EdgeId event;
  float weight;
};

// Each node's events in order of time, under both of their ends. Equal times keep the order of appending.
class TemporalGraph {
 public:
  explicit TemporalGraph(std::int64_t node_count);

  // Adds all events or none. Empty `weights` count as 1. An event later than its ends' others costs O(1).
  void Append(const EventList& events, std::span<const EdgeId> ids, std::span<const float> weights);

  // Oldest first. kPadding has none.
  std::span<const Contact> ContactsBefore(NodeId node, Time time) const;

 private:
  std::vector<std::vector<Contact>> contacts_;
};

}  // namespace runyard
