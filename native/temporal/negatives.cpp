#include "temporal/negatives.h"

#include <algorithm>
#include <unordered_map>
#include <unordered_set>

namespace runyard {
namespace {

std::uint64_t KeyOf(NodeId source, NodeId target) {
  return static_cast<std::uint64_t>(source) << 32 | static_cast<std::uint32_t>(target);
}
NodeId SourceOf(std::uint64_t pair) { return static_cast<NodeId>(pair >> 32); }
NodeId TargetOf(std::uint64_t pair) { return static_cast<NodeId>(pair); }

std::vector<NodeId> SortedDistinct(std::span<const NodeId> nodes) {
  std::vector<NodeId> sorted(nodes.begin(), nodes.end());
  std::ranges::sort(sorted);
  sorted.erase(std::unique(sorted.begin(), sorted.end()), sorted.end());
  return sorted;
}

NodeId AnyOf(const std::vector<NodeId>& nodes, Random& random) {
  return nodes[random.Below(static_cast<std::int32_t>(nodes.size()))];
}

// Visits 0 to count - 1 in random order while `wanted()`. It stores only what it moves, so the cost follows
// the visits and not the count.
template <class Wanted, class Visit>
void VisitShuffled(std::int64_t count, Random& random, const Wanted& wanted, const Visit& visit) {
  std::unordered_map<std::int32_t, std::int32_t> moved;
  const auto at = [&](std::int32_t place) { return moved.contains(place) ? moved[place] : place; };
  for (auto left = static_cast<std::int32_t>(count); left > 0 && wanted(); --left) {
    const std::int32_t place = random.Below(left);
    visit(at(place));
    moved[place] = at(left - 1);
  }
}

}  // namespace

NegativeSampler::NegativeSampler(const EventList& events)
    : times_(events.times.begin(), events.times.end()),
      distinct_sources_(SortedDistinct(events.sources)),
      distinct_targets_(SortedDistinct(events.targets)) {
  events.Validate(kMaxCount);
  if (times_.empty() || !std::ranges::is_sorted(times_)) {
    Refuse("Negatives need at least one event, and events in order of time.");
  }
  std::unordered_set<PairKey> seen;
  for (std::size_t i = 0; i < events.size(); ++i) {
    pairs_.push_back(KeyOf(events.sources[i], events.targets[i]));
    meetings_.emplace_back(pairs_.back(), times_[i]);
    if (seen.insert(pairs_.back()).second) by_time_.push_back({pairs_.back(), times_[i]});
  }
  std::ranges::sort(meetings_);
  by_pair_ = by_time_;
  std::ranges::sort(by_pair_, {}, &FirstSeen::pair);
}

bool NegativeSampler::MeetsBetween(PairKey pair, Time first, Time last) const {
  const auto next = std::lower_bound(meetings_.begin(), meetings_.end(), std::pair(pair, first));
  return next != meetings_.end() && next->first == pair && next->second <= last;
}

std::span<const NegativeSampler::FirstSeen> NegativeSampler::PartnersOf(NodeId source) const {
  const auto source_of = [](const FirstSeen& seen) { return SourceOf(seen.pair); };
  return {std::ranges::lower_bound(by_pair_, source, {}, source_of),
          std::ranges::upper_bound(by_pair_, source, {}, source_of)};
}

Buffer<NodeId> NegativeSampler::RandomTargets(std::span<const NodeId> sources, bool strict,
                                              Random random) const {
  Buffer<NodeId> targets;
  for (const NodeId source : sources) {
    const auto barred = strict ? PartnersOf(source) : std::span<const FirstSeen>();
    if (barred.size() == distinct_targets_.size()) {
      Refuse("Node ", source, " has met all ", barred.size(), " targets, so it has no strict negative.");
    }
    NodeId target = AnyOf(distinct_targets_, random);
    while (std::ranges::binary_search(barred, KeyOf(source, target), {}, &FirstSeen::pair)) {
      target = AnyOf(distinct_targets_, random);
    }
    targets.push_back(target);
  }
  return targets;
}

NodePairs NegativeSampler::Historical(const EventList& batch, Time since, Random random) const {
  batch.Validate(kMaxCount);
  NodePairs drawn;
  if (batch.size() == 0) return drawn;
  const auto wanted = [&] { return drawn.sources.size() < batch.size(); };
  const auto take = [&](PairKey pair) {
    drawn.sources.push_back(SourceOf(pair));
    drawn.targets.push_back(TargetOf(pair));
  };
  const auto first = std::ranges::upper_bound(by_time_, since, {}, &FirstSeen::time);
  const auto last = std::ranges::upper_bound(by_time_, batch.times.front(), {}, &FirstSeen::time);
  VisitShuffled(last - first, random, wanted, [&](std::int32_t i) {
    if (!MeetsBetween(first[i].pair, batch.times.front(), batch.times.back())) take(first[i].pair);
  });

  std::unordered_set<PairKey> barred;
  for (std::size_t i = 0; i < batch.size(); ++i) barred.insert(KeyOf(batch.sources[i], batch.targets[i]));
  if (barred.size() >= distinct_sources_.size() * distinct_targets_.size()) barred.clear();
  while (wanted()) {
    const NodeId source = AnyOf(distinct_sources_, random);
    const PairKey pair = KeyOf(source, AnyOf(distinct_targets_, random));
    if (!barred.contains(pair)) take(pair);
  }
  return drawn;
}

Buffer<NodeId> NegativeSampler::Ranked(const EventList& batch, std::int32_t count, Time known_until,
                                       Random random) const {
  batch.Validate(kMaxCount);
  Buffer<NodeId> lists;
  for (std::size_t event = 0; event < batch.size(); ++event) {
    const NodeId source = batch.sources[event];
    const Time time = batch.times[event];
    const auto partners = PartnersOf(source);
    std::unordered_set<NodeId> taken;
    const auto take = [&](NodeId target) {
      const bool met = target == batch.targets[event] || MeetsBetween(KeyOf(source, target), time, time);
      if (!met && taken.insert(target).second) lists.push_back(target);
    };
    const auto take_partners = [&](std::int32_t limit) {
      VisitShuffled(
          std::ssize(partners), random, [&] { return std::ssize(taken) < limit; },
          [&](std::int32_t i) {
            if (partners[i].time <= known_until) take(TargetOf(partners[i].pair));
          });
    };
    const auto is_partner = [&](NodeId target) {
      const auto found = std::ranges::lower_bound(partners, KeyOf(source, target), {}, &FirstSeen::pair);
      return found != partners.end() && TargetOf(found->pair) == target && found->time <= known_until;
    };
    take_partners(count / 2);
    VisitShuffled(
        std::ssize(distinct_targets_), random, [&] { return std::ssize(taken) < count; },
        [&](std::int32_t i) {
          if (!is_partner(distinct_targets_[i])) take(distinct_targets_[i]);
        });
    take_partners(count);  // Only where the other targets are too few.
    if (std::ssize(taken) < count) {
      Refuse("Node ", source, " has only ", taken.size(), " targets that it does not meet at time ", time,
             ", and ", count, " were asked for. Ask for fewer.");
    }
  }
  return lists;
}

std::int64_t NegativeSampler::MostRanked(Time since) const {
  std::int64_t most_met = 0;
  for (auto first = std::ranges::upper_bound(times_, since); first != times_.end();) {
    const auto last = std::upper_bound(first, times_.end(), *first);
    const std::unordered_set<PairKey> simultaneous(pairs_.begin() + (first - times_.begin()),
                                                   pairs_.begin() + (last - times_.begin()));
    std::unordered_map<NodeId, std::int64_t> met;
    for (const PairKey pair : simultaneous) most_met = std::max(most_met, ++met[SourceOf(pair)]);
    first = last;
  }
  return std::ssize(distinct_targets_) - most_met;
}

}  // namespace runyard
