#pragma once

#include "graph/random.h"
#include "temporal/temporal_graph.h"

namespace runyard {

struct NodePairs {
  Buffer<NodeId> sources;
  Buffer<NodeId> targets;
};

// Draws pairs that stand against the true events of a stream. Targets are always targets of that stream.
class NegativeSampler {
 public:
  // `events` must be in order of time.
  explicit NegativeSampler(const EventList& events);

  // The stream's distinct targets, in ascending order.
  std::span<const NodeId> targets() const { return distinct_targets_; }

  // One target per source, uniformly. With `strict`, never one that the source has in the stream.
  Buffer<NodeId> RandomTargets(std::span<const NodeId> sources, bool strict, Random random) const;

  // One pair per event of `batch`, without replacement, from those first seen after `since` and by the
  // batch's start, less those that occur within its span. Random pairs make up a shortfall: ones that are not
  // in the batch, unless it holds every possible pair.
  NodePairs Historical(const EventList& batch, Time since, Random random) const;

  // `count` distinct targets per event: up to half of them its source's partners until `known_until`, and
  // none that it meets at the event's time.
  Buffer<NodeId> Ranked(const EventList& batch, std::int32_t count, Time known_until, Random random) const;

  // The largest count that Ranked can give every event after `since`.
  std::int64_t MostRanked(Time since) const;

 private:
  using PairKey = std::uint64_t;
  struct FirstSeen {
    PairKey pair;
    Time time;
  };

  // Both times are included.
  bool MeetsBetween(PairKey pair, Time first, Time last) const;
  std::span<const FirstSeen> PartnersOf(NodeId source) const;

  std::vector<PairKey> pairs_;
  std::vector<Time> times_;
  std::vector<std::pair<PairKey, Time>> meetings_;  // Sorted.
  std::vector<FirstSeen> by_time_;
  std::vector<FirstSeen> by_pair_;
  std::vector<NodeId> distinct_sources_;
  std::vector<NodeId> distinct_targets_;
};

}  // namespace runyard
