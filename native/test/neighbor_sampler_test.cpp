#include <gtest/gtest.h>

#include <algorithm>
#include <map>
#include <numeric>
#include <set>

#include "graph/neighbor_loader.h"
#include "test/ints.h"

namespace runyard {
namespace {

// Nodes 1 to 5 point at node 0. Node 6, the highest, is isolated.
CscGraph Star() { return {7, Ints{1, 2, 3, 4, 5}, Ints{0, 0, 0, 0, 0}, false}; }

std::shared_ptr<const CscGraph> RandomGraph(NodeId node_count, std::size_t edge_count) {
  Random random(1, 0);
  Ints sources(edge_count), targets(edge_count);
  for (NodeId& node : sources) node = random.Below(node_count);
  for (NodeId& node : targets) node = random.Below(random.Below(node_count) + 1);
  return std::make_shared<const CscGraph>(node_count, sources, targets, false);
}

// Over the outcomes of drawing 2 of the star's 5 edges.
double ChiSquared(bool with_replacement, std::size_t outcome_count) {
  constexpr int kDraws = 20000;
  const CscGraph graph = Star();
  NeighborSampler sampler(graph, {{2}, with_replacement});
  std::map<std::pair<EdgeId, EdgeId>, int> counts;
  for (int draw = 0; draw < kDraws; ++draw) {
    auto picks = sampler.Draw(Ints{0}, Random(7, draw)).hops[0].positions;
    if (!with_replacement) std::ranges::sort(picks);
    ++counts[{picks[0], picks[1]}];
  }
  EXPECT_EQ(counts.size(), outcome_count);
  const double expected = kDraws / static_cast<double>(outcome_count);
  double statistic = 0;
  for (const auto& [picks, count] : counts) statistic += (count - expected) * (count - expected) / expected;
  return statistic;
}

// The bounds are the 0.999 quantiles for 9 and 24 degrees of freedom.
TEST(NeighborSampler, DrawsDistinctPairsUniformly) { EXPECT_LT(ChiSquared(false, 10), 27.88); }
TEST(NeighborSampler, DrawsWithReplacementUniformly) { EXPECT_LT(ChiSquared(true, 25), 51.18); }

TEST(NeighborSampler, IsolatedSeedsGetNoEdges) {
  const CscGraph graph = Star();
  for (const bool with_replacement : {false, true}) {
    const Sample sample = NeighborSampler(graph, {{3, 3}, with_replacement}).Draw(Ints{6, 1}, Random(0, 0));
    EXPECT_EQ(sample.nodes, (Buffer<NodeId>{6, 1}));
    EXPECT_EQ(sample.hops[1].offsets, (Buffer<EdgeId>{0, 0, 0}));
  }
}

TEST(NeighborSampler, RepeatedSeedsKeepTheirRowsAndLoops) {
  const CscGraph graph(2, Ints{0, 1}, Ints{1, 1}, false);
  const Sample sample = NeighborSampler(graph, {{kAllNeighbors}, false}).Draw(Ints{1, 1}, Random(0, 0));
  EXPECT_EQ(sample.nodes, (Buffer<NodeId>{1, 1, 0}));
  EXPECT_EQ(sample.hops[0].sources, (Buffer<NodeId>{2, 0, 2, 1}));
}

TEST(NeighborSampler, EveryHopHoldsRealDistinctEdgesUpToTheFanout) {
  const auto graph = RandomGraph(300, 4000);
  const Ints fanouts{4, kAllNeighbors, 0, 30};
  NeighborSampler sampler(*graph, {fanouts, false});
  for (NodeId seed = 0; seed < 20; ++seed) {
    const Sample sample = sampler.Draw(Ints{seed, 299 - seed}, Random(seed, 0));
    EXPECT_EQ(std::set(sample.nodes.begin(), sample.nodes.end()).size(), sample.nodes.size());
    NodeId target_count = 2;
    for (std::size_t hop = 0; hop < fanouts.size(); ++hop) {
      const Block& block = sample.hops[hop];
      ASSERT_EQ(std::ssize(block.offsets), target_count + 1);
      EXPECT_EQ(std::set(block.positions.begin(), block.positions.end()).size(), block.positions.size());
      for (NodeId row = 0; row < target_count; ++row) {
        const EdgeId first = graph->offsets()[sample.nodes[row]];
        const EdgeId last = graph->offsets()[sample.nodes[row] + 1];
        EXPECT_EQ(block.offsets[row + 1] - block.offsets[row],
                  fanouts[hop] == kAllNeighbors ? last - first : std::min(last - first, fanouts[hop]));
        for (EdgeId edge = block.offsets[row]; edge < block.offsets[row + 1]; ++edge) {
          ASSERT_TRUE(first <= block.positions[edge] && block.positions[edge] < last);
          ASSERT_LT(block.sources[edge], block.source_count);
          EXPECT_EQ(sample.nodes[block.sources[edge]], graph->sources()[block.positions[edge]]);
        }
      }
      target_count = block.source_count;
    }
  }
}

TEST(NeighborSampler, WorksAgainAfterARefusal) {
  const CscGraph graph = Star();
  NeighborSampler sampler(graph, {{std::numeric_limits<std::int32_t>::max()}, true});
  EXPECT_THROW(sampler.Draw(Ints{0, 6}, Random(0, 0)), std::invalid_argument);
  EXPECT_THROW(sampler.Draw(Ints{7}, Random(0, 0)), std::invalid_argument);
  EXPECT_EQ(sampler.Draw(Ints{6}, Random(0, 0)).nodes, Buffer<NodeId>{6});
}

std::vector<Sample> Epoch(std::size_t threads, std::uint64_t seed) {
  Buffer<NodeId> seeds(500);
  std::iota(seeds.begin(), seeds.end(), 0);
  NeighborLoader loader(RandomGraph(500, 5000), {{seeds}}, {{{3, 2}, false}, 32, true, seed, threads});
  std::vector<Sample> samples;
  while (auto batch = loader.Next()) samples.push_back(std::move(batch->sample));
  return samples;
}

TEST(NeighborLoader, DependsOnTheSeedAndNotOnTheThreads) {
  for (const std::size_t threads : {1, 2, 7}) EXPECT_EQ(Epoch(threads, 5), Epoch(0, 5));
  EXPECT_NE(Epoch(0, 6), Epoch(0, 5));
}

TEST(NeighborLoader, YieldsEverySeedOnce) {
  std::multiset<NodeId> seen;
  for (const Sample& sample : Epoch(2, 0)) {
    seen.insert(sample.nodes.begin(), sample.nodes.begin() + std::ssize(sample.hops[0].offsets) - 1);
  }
  EXPECT_EQ(seen.size(), 500);
  EXPECT_EQ(std::set(seen.begin(), seen.end()).size(), 500);
}

TEST(Prefetcher, RethrowsInOrderAndCanBeAbandoned) {
  const auto produce = [](std::size_t index) { return index == 1 ? throw std::runtime_error("bad") : index; };
  Prefetcher<std::size_t> prefetcher(100, {produce, produce});
  EXPECT_EQ(prefetcher.Next(), 0);
  EXPECT_THROW(prefetcher.Next(), std::runtime_error);
  EXPECT_EQ(prefetcher.Next(), 2);
}

}  // namespace
}  // namespace runyard
