#include "temporal/temporal_graph.h"

#include <algorithm>
#include <cmath>

namespace runyard {

void EventList::Validate(std::int64_t node_count) const {
  if (sources.size() != size() || targets.size() != size()) {
    Refuse("There are ", sources.size(), " sources, ", targets.size(), " targets and ", size(),
           " times. Give one of each per event.");
  }
  for (std::size_t i = 0; i < size(); ++i) {
    if (std::min(sources[i], targets[i]) < 0 || std::max(sources[i], targets[i]) >= node_count) {
      Refuse("Event ", i, " joins ", sources[i], " and ", targets[i], ", but nodes run from 0 to ",
             node_count - 1, ".");
    }
    if (!std::isfinite(times[i])) Refuse("Event ", i, " has the time ", times[i], ". Give a finite number.");
  }
}

TemporalGraph::TemporalGraph(std::int64_t node_count) {
  if (node_count < 0 || node_count >= kMaxCount) {
    Refuse("nodeCount is ", node_count, ", but must be from 0 to ", kMaxCount - 1, ".");
  }
  contacts_.resize(node_count);
}

void TemporalGraph::Append(const EventList& events, std::span<const EdgeId> ids,
                           std::span<const float> weights) {
  events.Validate(std::ssize(contacts_));
  if (ids.size() != events.size() || (!weights.empty() && weights.size() != events.size())) {
    Refuse("There are ", ids.size(), " ids and ", weights.size(), " weights for ", events.size(), " events.");
  }
  for (const float weight : weights) {
    if (!std::isfinite(weight) || weight < 0) Refuse("A weight is ", weight, ", but must be 0 or more.");
  }
  for (std::size_t i = 0; i < events.size(); ++i) {
    const auto add = [&](NodeId node, NodeId neighbor) {
      std::vector<Contact>& known = contacts_[node];
      const Time time = events.times[i];
      const bool latest = known.empty() || known.back().time <= time;
      known.insert(latest ? known.end() : std::ranges::upper_bound(known, time, {}, &Contact::time),
                   {time, neighbor, ids[i], weights.empty() ? 1.0F : weights[i]});
    };
    add(events.sources[i], events.targets[i]);
    if (events.sources[i] != events.targets[i]) add(events.targets[i], events.sources[i]);
  }
}

std::span<const Contact> TemporalGraph::ContactsBefore(NodeId node, Time time) const {
  if (node == kPadding) return {};
  if (node < 0 || node >= std::ssize(contacts_)) {
    Refuse("nodes holds ", node, ", but nodes run from 0 to ", std::ssize(contacts_) - 1, ".");
  }
  const std::vector<Contact>& known = contacts_[node];
  // Not upper_bound: an event at exactly `time` may be the one being predicted.
  return {known.begin(), std::ranges::lower_bound(known, time, {}, &Contact::time)};
}

}  // namespace runyard
