#include "temporal/temporal_sampler.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "graph/random.h"

namespace runyard {
namespace {

constexpr std::int64_t kMaxPlaces = std::int64_t{1} << 28;

// Chooses positions in one node's history.
class Picker {
 public:
  explicit Picker(const TemporalSampling& sampling) : sampling_(sampling) {}

  // In ascending order.
  std::span<const std::int32_t> Pick(std::span<const Contact> history, Random random) {
    history_ = history;
    picks_.clear();
    if (history.empty()) return {};
    if (sampling_.recent) {
      for (auto i = std::ssize(history) - 1; i >= 0 && !Full(); --i) Offer(static_cast<std::int32_t>(i));
      std::ranges::reverse(picks_);
      return picks_;
    }
    if (sampling_.distinct) {
      DrawDistinct(random);
    } else if (sampling_.weighted || sampling_.decay > 0) {
      DrawInProportion(random);
    } else {
      while (!Full()) picks_.push_back(random.Below(static_cast<std::int32_t>(history.size())));
    }
    std::ranges::sort(picks_);
    return picks_;
  }

 private:
  bool Full() const { return std::ssize(picks_) == sampling_.count; }
  bool Drawable(const Contact& contact) const { return !sampling_.weighted || contact.weight > 0; }

  void Offer(std::int32_t position) {
    const auto repeats = [&](std::int32_t pick) {
      return history_[pick].neighbor == history_[position].neighbor;
    };
    if (Drawable(history_[position]) && !(sampling_.distinct && std::ranges::any_of(picks_, repeats))) {
      picks_.push_back(position);
    }
  }

  // Ages count from `newest`, not from the query: the shares are the same, and they cannot all underflow.
  double LogShare(const Contact& contact, Time newest) const {
    return (sampling_.weighted ? std::log(contact.weight) : 0) - sampling_.decay * (newest - contact.time);
  }

  void DrawInProportion(Random& random) {
    while (!history_.empty() && !Drawable(history_.back())) history_ = history_.first(history_.size() - 1);
    if (history_.empty()) return;
    totals_.clear();
    double total = 0;
    for (const Contact& contact : history_) {
      totals_.push_back(total += std::exp(LogShare(contact, history_.back().time)));
    }
    while (!Full()) {
      const auto drawn = std::upper_bound(totals_.begin(), totals_.end() - 1, random.Fraction() * total);
      picks_.push_back(static_cast<std::int32_t>(drawn - totals_.begin()));
    }
  }

  // Taking events by their log share plus Gumbel noise is drawing them one by one without replacement.
  void DrawDistinct(Random& random) {
    ranked_.clear();
    for (std::int32_t i = 0; i < std::ssize(history_); ++i) {
      const double noise = -std::log(-std::log(random.Fraction()));
      ranked_.emplace_back(LogShare(history_[i], history_.back().time) + noise, i);
    }
    std::ranges::make_heap(ranked_);
    for (auto end = ranked_.end(); end != ranked_.begin() && !Full(); --end) {
      Offer(ranked_.front().second);
      std::pop_heap(ranked_.begin(), end);
    }
  }

  const TemporalSampling& sampling_;
  std::span<const Contact> history_;
  std::vector<std::int32_t> picks_;
  std::vector<double> totals_;
  std::vector<std::pair<double, std::int32_t>> ranked_;
};

}  // namespace

TemporalSample SampleHistory(const TemporalGraph& graph, std::span<const NodeId> nodes,
                             std::span<const Time> times, const TemporalSampling& sampling) {
  if (nodes.size() != times.size())
    Refuse("There are ", nodes.size(), " nodes but ", times.size(), " times.");
  if (!std::isfinite(sampling.decay) || sampling.decay < 0) {
    Refuse("decay is ", sampling.decay, ", but must be 0 or more.");
  }
  const std::int64_t places = std::ssize(nodes) * sampling.count;
  if (sampling.count < 0 || places > kMaxPlaces) {
    Refuse("Cannot sample ", sampling.count, " events for each of ", nodes.size(),
           " queries. Keep their product from 0 to ", kMaxPlaces,
           ", with fewer neighbours or a smaller batch.");
  }
  TemporalSample sample{Buffer<NodeId>(places), Buffer<EdgeId>(places), Buffer<Time>(places)};
  std::size_t place = 0;
  const auto write = [&](const Contact& contact) {
    sample.neighbors[place] = contact.neighbor;
    sample.events[place] = contact.event;
    sample.times[place++] = contact.time;
  };
  Picker picker(sampling);
  for (std::size_t query = 0; query < nodes.size(); ++query) {
    const auto history = graph.ContactsBefore(nodes[query], times[query]);
    const std::uint64_t stream = Mix(std::bit_cast<std::uint64_t>(times[query])) + nodes[query];
    const auto picks = picker.Pick(history, Random(sampling.seed, stream));
    for (auto i = std::ssize(picks); i < sampling.count; ++i) write({times[query], kPadding, kPadding, 0});
    for (const std::int32_t pick : picks) write(history[pick]);
  }
  return sample;
}

}  // namespace runyard
