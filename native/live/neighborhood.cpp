#include "live/neighborhood.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

namespace runyard::live {
namespace {

constexpr int kBits = Neighborhood::kBranchingBits;
constexpr int kBranching = Neighborhood::kBranching;
constexpr std::size_t kFirstCapacity = 4;
// Up to here, searching a list is quicker than hashing.
constexpr int kSmallFanout = 64;

constexpr std::uint32_t LowBits(int count) { return (1U << count) - 1; }

}  // namespace

void Neighborhood::Append(const Link& link, Strategy strategy) {
  if (links_.empty()) links_.reserve(kFirstCapacity);
  links_.push_back(link);
  if (strategy == Strategy::kRandom) return;
  for (int tier = 0, count = static_cast<int>(links_.size()); count % kBranching == 0;
       ++tier, count /= kBranching) {
    double summary = Weight(tier, count - kBranching);
    for (int i = count - kBranching + 1; i < count; ++i) {
      summary = strategy == Strategy::kTopK ? std::max(summary, Weight(tier, i)) : summary + Weight(tier, i);
    }
    if (!tiers_) tiers_ = std::make_unique<std::vector<std::vector<double>>>();
    if (std::ssize(*tiers_) == tier) tiers_->emplace_back();
    (*tiers_)[tier].push_back(summary);
  }
}

int Neighborhood::CountBefore(EdgeId edge) const {
  if (links_.empty() || links_.back().edge < edge) return static_cast<int>(links_.size());
  return static_cast<int>(std::ranges::lower_bound(links_, edge, {}, &Link::edge) - links_.begin());
}

bool NeighborPicker::Group::operator<(const Group& other) const {
  if (rank != other.rank) return rank < other.rank;
  return next << (kBits * tier) > other.next << (kBits * other.tier);  // The older link wins a tie.
}

// Floyd's algorithm.
void NeighborPicker::PickUniformly(std::span<const Link> links, int fanout, Random& random,
                                   std::vector<NodeId>& picked) {
  const int count = static_cast<int>(links.size());
  if (count <= fanout) {
    for (const Link& link : links) picked.push_back(link.neighbor);
    return;
  }
  few_taken_.clear();
  if (fanout > kSmallFanout) many_taken_.clear();
  const auto take = [&](int index) {
    const bool is_new = fanout > kSmallFanout ? many_taken_.insert(index).second
                                              : std::ranges::find(few_taken_, index) == few_taken_.end();
    if (is_new) few_taken_.push_back(index);
    return is_new;
  };
  for (int last = count - fanout; last < count; ++last) {
    if (!take(random.Below(last + 1))) take(last);
  }
  for (const int index : few_taken_) picked.push_back(links[index].neighbor);
}

double NeighborPicker::ChooseNext(const Neighborhood& from, Group& group, Random& random) const {
  const auto for_each_open = [&](const auto& visit) {
    for (std::uint32_t open = group.open; open != 0; open &= open - 1) {
      const int index = group.first + std::countr_zero(open);
      visit(index, from.Weight(group.tier, index));
    }
  };
  int next = 0;
  double result = 0;
  if (strategy_ == Strategy::kTopK) {
    result = -std::numeric_limits<double>::infinity();
    for_each_open([&](int index, double weight) {
      next = weight > result ? index : next;
      result = std::max(result, weight);
    });
  } else {
    for_each_open([&](int, double weight) { result += weight; });
    double left = random.Fraction() * result;
    for_each_open([&](int index, double weight) {
      next = left >= 0 && weight > 0 ? index : next;
      left -= weight;
    });
  }
  group.next = next;
  return result;
}

// By weight, links race with exponential times whose rates are their weights, and a group's first arrival
// has the sum of its rates. No weight is ever subtracted from a stored sum, where 1e30 would swallow 1.
void NeighborPicker::Offer(const Neighborhood& from, Group group, double last_rank, Random& random) {
  if (group.open == 0) return;
  const double weight = ChooseNext(from, group, random);
  if (strategy_ == Strategy::kEdgeWeight && weight == 0) return;
  group.rank = strategy_ == Strategy::kTopK ? weight : last_rank + std::log(random.Fraction()) / weight;
  heap_.push_back(group);
  std::push_heap(heap_.begin(), heap_.end());
}

void NeighborPicker::Pick(const Neighborhood& from, EdgeId before, int fanout, Random& random,
                          std::vector<NodeId>& picked) {
  const int count = from.CountBefore(before);
  if (strategy_ == Strategy::kRandom) return PickUniformly(from.links().first(count), fanout, random, picked);

  heap_.clear();
  for (int tier = 0, entries = count; entries > 0; ++tier, entries /= kBranching) {
    const int uncovered = entries % kBranching;
    Offer(from, {tier, entries - uncovered, LowBits(uncovered)}, 0, random);
  }
  for (int left = fanout; left > 0 && !heap_.empty(); --left) {
    std::pop_heap(heap_.begin(), heap_.end());
    Group group = heap_.back();
    heap_.pop_back();
    const double rank = group.rank;
    while (true) {
      const std::uint32_t others = group.open & ~(1U << (group.next - group.first));
      if (left > 1) Offer(from, {group.tier, group.first, others}, rank, random);
      if (group.tier == 0) break;
      group = {group.tier - 1, group.next * kBranching, LowBits(kBranching)};
      ChooseNext(from, group, random);
    }
    picked.push_back(from.links()[group.next].neighbor);
  }
}

}  // namespace runyard::live
