#include <gtest/gtest.h>

#include <cmath>
#include <set>

#include "temporal/distinct.h"
#include "temporal/negatives.h"
#include "temporal/temporal_sampler.h"

namespace runyard {
namespace {

using IdBuffer = Buffer<std::int32_t>;
using Times = std::vector<Time>;

constexpr std::int32_t kNodes = 9;

// In order of time, with ties, self-loops and weights of 0. The last node meets nobody.
struct Stream {
  explicit Stream(std::uint64_t seed) {
    Random random(seed, 0);
    for (std::int32_t id = 0; id < 60; ++id) {
      sources.push_back(random.Below(kNodes - 1));
      targets.push_back(random.Below(kNodes - 1));
      times.push_back(std::floor(id / 3.0));
      ids.push_back(id);
      weights.push_back(static_cast<float>(random.Below(3)));
    }
  }
  EventList Slice(std::size_t first, std::size_t count) const {
    return {std::span(sources).subspan(first, count), std::span(targets).subspan(first, count),
            std::span(times).subspan(first, count)};
  }
  EventList All() const { return Slice(0, times.size()); }

  IdBuffer sources, targets, ids;
  Times times;
  std::vector<float> weights;
};

TEST(TemporalGraph, SortsLateEventsInAndHidesThoseAtTheQueryTime) {
  TemporalGraph graph(3);
  graph.Append({IdBuffer{0, 0}, IdBuffer{1, 0}, Times{3, 2}}, IdBuffer{0, 1}, {});
  graph.Append({IdBuffer{1, 1}, IdBuffer{0, 0}, Times{2, 1}}, IdBuffer{2, 3}, {});
  const auto sample = SampleHistory(graph, IdBuffer{0, 2, kPadding}, Times{3, 9, 9}, {.count = 3});
  EXPECT_EQ(sample.events, (IdBuffer{3, 1, 2, -1, -1, -1, -1, -1, -1}));
}

TEST(TemporalGraph, RefusesBadEventsAndQueries) {
  TemporalGraph graph(2);
  EXPECT_THROW(TemporalGraph(-1), std::invalid_argument);
  EXPECT_THROW(graph.Append({IdBuffer{0}, IdBuffer{2}, Times{1}}, IdBuffer{0}, {}), std::invalid_argument);
  EXPECT_THROW(graph.Append({IdBuffer{0}, IdBuffer{}, Times{1}}, IdBuffer{0}, {}), std::invalid_argument);
  EXPECT_THROW(graph.Append({IdBuffer{0}, IdBuffer{1}, Times{NAN}}, IdBuffer{0}, {}), std::invalid_argument);
  EXPECT_THROW(graph.Append({IdBuffer{0}, IdBuffer{1}, Times{1}}, IdBuffer{}, {}), std::invalid_argument);
  EXPECT_THROW(SampleHistory(graph, IdBuffer{2}, Times{1}, {.count = 1}), std::invalid_argument);
  EXPECT_THROW(SampleHistory(graph, IdBuffer{0}, Times{}, {.count = 1}), std::invalid_argument);
  EXPECT_THROW(SampleHistory(graph, IdBuffer{0}, Times{1}, {.count = -1}), std::invalid_argument);
}

TEST(TemporalSampler, TakesOnlyEarlierEventsOfTheNodeInEveryMode) {
  constexpr std::int32_t kCount = 4;
  const Stream stream(1);
  TemporalGraph graph(kNodes);
  graph.Append(stream.All(), stream.ids, stream.weights);
  for (int mode = 0; mode < 8; ++mode) {
    for (const double decay : {0.0, 0.5, 1e308}) {
      const TemporalSampling sampling{kCount, (mode & 1) != 0, decay, (mode & 2) != 0, (mode & 4) != 0};
      const auto sample = SampleHistory(graph, stream.sources, stream.times, sampling);
      EXPECT_NE(sample.events.back(), kPadding);
      for (std::size_t place = 0; place < sample.events.size(); ++place) {
        const EdgeId id = sample.events[place];
        if (id == kPadding) continue;
        EXPECT_LT(stream.times[id], stream.times[place / kCount]);
        EXPECT_EQ(std::minmax(stream.sources[id], stream.targets[id]),
                  std::minmax(stream.sources[place / kCount], sample.neighbors[place]));
        EXPECT_TRUE(!sampling.weighted || stream.weights[id] > 0);
      }
    }
  }
}

TEST(Distinct, PicksLastOccurrencesAndCountsAllPaddingAsOne) {
  const IdBuffer nodes{4, kPadding, 4, 4, kPadding};
  const Distinct timed = FindDistinct(nodes, Times{1, 1, 2, 1, 2});
  EXPECT_EQ(timed.picks, (IdBuffer{3, 4, 2}));
  EXPECT_EQ(timed.rows, (IdBuffer{0, 1, 2, 0, 1}));
  EXPECT_EQ(FindDistinct(nodes, {}).rows, (IdBuffer{0, 1, 0, 0, 1}));
  EXPECT_TRUE(FindDistinct({}, {}).picks.empty());
}

TEST(NegativeSampler, GivesTheFullCountOfEachKindAndNeverTheTrueEvent) {
  const Stream stream(2);
  const NegativeSampler sampler(stream.All());
  const auto most = static_cast<std::int32_t>(sampler.MostRanked(-1));
  for (std::size_t event = 0; event < stream.times.size(); ++event) {
    const EventList batch = stream.Slice(event, 1);
    const Random random(0, event);
    EXPECT_NE(sampler.RandomTargets(batch.sources, true, random).at(0), batch.targets[0]);
    for (const Time since : {-1.0, 8.0, 99.0}) {
      const NodePairs past = sampler.Historical(batch, since, random);
      EXPECT_NE(std::pair(past.sources.at(0), past.targets.at(0)),
                std::pair(batch.sources[0], batch.targets[0]));
    }
    const auto list = sampler.Ranked(batch, most, 8, random);
    const std::set<NodeId> ranked(list.begin(), list.end());
    EXPECT_EQ(std::ssize(ranked), most);
    EXPECT_FALSE(ranked.contains(batch.targets[0]));
  }
  EXPECT_THROW(sampler.Ranked(stream.All(), most + 1, 8, Random(0, 0)), std::invalid_argument);
}

TEST(NegativeSampler, RefusesAnEmptyOrUnsortedStream) {
  EXPECT_THROW(NegativeSampler(EventList{}), std::invalid_argument);
  EXPECT_THROW(NegativeSampler({IdBuffer{0, 0}, IdBuffer{1, 1}, Times{2, 1}}), std::invalid_argument);
}

}  // namespace
}  // namespace runyard
