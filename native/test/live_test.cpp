#include <gtest/gtest.h>

#include <algorithm>
#include <map>
#include <numeric>
#include <set>

#include "live/feed.h"

namespace runyard::live {
namespace {

using Nodes = std::vector<NodeId>;

// Link i leads to node i.
Neighborhood Star(const std::vector<double>& weights, Strategy strategy) {
  static BlockPool pool;
  Neighborhood star;
  for (NodeId i = 0; i < std::ssize(weights); ++i) star.Append({i, i, weights[i]}, strategy, pool);
  return star;
}

Nodes Pick(const Neighborhood& star, Strategy strategy, EdgeId before, int fanout, int draw = 0) {
  Random random(1, draw);
  NeighborPicker picker(strategy);
  const std::span<const int> picked = picker.Pick(star, before, fanout, random);
  return {picked.begin(), picked.end()};
}

TEST(LiveNeighbors, TopKIsTheStableSortOfEveryEarlierState) {
  Random random(2, 0);
  std::vector<double> weights(4400);
  for (double& weight : weights) weight = random.Below(200) - 150;
  const Neighborhood star = Star(weights, Strategy::kTopK);
  for (const int before : {0, 1, 15, 16, 17, 255, 256, 257, 273, 4095, 4096, 4400}) {
    Nodes sorted(before);
    std::iota(sorted.begin(), sorted.end(), 0);
    std::ranges::stable_sort(sorted, std::greater{}, [&](NodeId node) { return weights[node]; });
    sorted.resize(std::min(before, 300));
    EXPECT_EQ(Pick(star, Strategy::kTopK, before, 300), sorted) << before;
  }
}

// The weights lie in all three tiers, among zeros, and heavier links follow the query.
TEST(LiveNeighbors, DrawsOrderedTriplesByWeight) {
  const std::map<NodeId, double> heavy = {{3, 1}, {9, 2}, {200, 3}, {260, 1.5}, {290, 4}};
  std::vector<double> weights(295);
  for (const auto& [node, weight] : heavy) weights[node] = weight;
  weights.resize(600, 50);
  const Neighborhood star = Star(weights, Strategy::kEdgeWeight);
  constexpr int kDraws = 20'000;
  std::map<Nodes, int> counts;
  for (int draw = 0; draw < kDraws; ++draw) ++counts[Pick(star, Strategy::kEdgeWeight, 295, 3, draw)];
  ASSERT_EQ(counts.size(), 60);
  double chi_squared = 0;
  for (const auto& [nodes, count] : counts) {
    double expected = kDraws;
    double left = 11.5;
    for (const NodeId node : nodes) {
      expected *= heavy.at(node) / left;
      left -= heavy.at(node);
    }
    chi_squared += (count - expected) * (count - expected) / expected;
  }
  EXPECT_LT(chi_squared, 98.32);  // 59 degrees of freedom, p = 0.001
}

TEST(LiveNeighbors, AHugeWeightHidesNoSmallOne) {
  std::vector<double> weights(40);
  weights[0] = 1e90;
  weights[1] = 1;
  weights[39] = 1e-90;
  EXPECT_EQ(Pick(Star(weights, Strategy::kEdgeWeight), Strategy::kEdgeWeight, 40, 5), (Nodes{0, 1, 39}));
}

TEST(LiveNeighbors, DrawsLargeFanoutsDistinct) {
  for (const Strategy strategy : {Strategy::kRandom, Strategy::kEdgeWeight}) {
    const Nodes picked = Pick(Star(std::vector<double>(500, 1), strategy), strategy, 300, 250);
    EXPECT_EQ(std::set(picked.begin(), picked.end()).size(), 250);
    EXPECT_LT(std::ranges::max(picked), 300);
  }
}

TEST(LiveFeed, AccountsForAnyBytes) {
  const std::vector<std::string> pieces = {"e ", "q ", "\n",   "\ne 1 ", "\nq ",     "\r",  " ",
                                           ",",  "\"", "\\",   "\\u",    "d83d",     "1",   "-",
                                           "e",  "#",  "\xc2", "\xa0",   "\xf0\x9f", {'\0'}};
  Random random(3, 0);
  std::string text;
  while (text.size() < 150'000) text += pieces[random.Below(static_cast<int>(pieces.size()))];
  Feed feed({Strategy::kRandom, Direction::kBoth, 3});
  const Fed fed = feed.ReadLines(text);
  EXPECT_GT(feed.graph().edge_count(), 100);
  EXPECT_GT(fed.bad_lines.size(), 100);
  std::ptrdiff_t answers = 0;
  for (std::span<const Query> rest = fed.queries; !rest.empty();) {
    answers += std::ranges::count(Answerer({2, 2}, 0).AnswerSome(feed.graph(), rest, Format::kText), '\n');
  }
  EXPECT_EQ(answers, std::ssize(fed.queries));
}

}  // namespace
}  // namespace runyard::live
