#include "live/neighborhood.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <limits>

namespace runyard::live {
namespace {

constexpr int kBits = Neighborhood::kBranchingBits;
constexpr int kBranching = Neighborhood::kBranching;
constexpr int kFirstCapacityBits = 2;
// Up to here, searching a list is quicker than hashing.
constexpr int kSmallFanout = 64;

constexpr std::uint32_t LowBits(int count) { return (1U << count) - 1; }

template <class T>
void Prefetch(const T* first, std::size_t count) {
  if (count == 0) return;
  for (std::size_t i = 0; i < count; i += kCacheLine / sizeof(T)) __builtin_prefetch(first + i);
  __builtin_prefetch(first + count - 1);
}

// The first of the running sums that is past the share of the last. It never stands for a weight of 0.
int Locate(std::span<const double> sums, double share) {
  const double point = share * sums.back();
  const auto is_before = [&](double sum) { return (sum <= point) & (sum < sums.back()); };
  return static_cast<int>(std::ranges::count_if(sums, is_before));
}

}  // namespace

void Neighborhood::Grow(Strategy strategy, BlockPool& pool) {
  const Neighborhood old = *this;
  const int bits = old.links_ ? capacity_bits_ + 1 : kFirstCapacityBits;
  const std::size_t capacity = std::size_t{1} << bits;
  const std::size_t summaries = strategy == Strategy::kRandom ? 0 : capacity / (kBranching - 1);
  links_ = static_cast<Link*>(pool.Take(bits, capacity * sizeof(Link) + summaries * sizeof(double)));
  capacity_bits_ = bits;
  if (!old.links_) return;
  std::copy_n(old.links_, count_, links_);
  for (int tier = 1, entries = count_ / kBranching; summaries > 0 && entries > 0;
       ++tier, entries /= kBranching) {
    std::copy_n(old.Summaries(tier), entries, Summaries(tier));
  }
  pool.GiveBack(old.capacity_bits_, old.links_);
}

void Neighborhood::Append(const Link& link, Strategy strategy, BlockPool& pool) {
  if (!links_ || links().size() == Capacity()) Grow(strategy, pool);
  links_[count_++] = link;
  if (strategy == Strategy::kRandom) return;
  for (int tier = 0, entries = count_; entries % kBranching == 0; ++tier, entries /= kBranching) {
    WithTier(tier, [&](const auto& weight) {
      double summary = weight(entries - kBranching);
      for (int i = entries - kBranching + 1; i < entries; ++i) {
        summary = strategy == Strategy::kTopK ? std::max(summary, weight(i)) : summary + weight(i);
      }
      Summaries(tier + 1)[entries / kBranching - 1] = summary;
    });
  }
}

int Neighborhood::CountBefore(EdgeId edge) const {
  if (count_ == 0 || links().back().edge < edge) return count_;
  return static_cast<int>(std::ranges::lower_bound(links(), edge, {}, &Link::edge) - links().begin());
}

void Neighborhood::PrefetchChildren(int tier, int index) const {
  const std::size_t first = static_cast<std::size_t>(index) * kBranching;
  if (tier == 1) return Prefetch(links_ + first, kBranching);
  Prefetch(Summaries(tier - 1) + first, kBranching);
}

void Neighborhood::PrefetchRoots(Strategy strategy) const {
  if (strategy == Strategy::kRandom) return Prefetch(links_ + std::max(count_ - 1, 0), std::min(count_, 1));
  const int recent = count_ < 2 * kBranching ? count_ : count_ % kBranching + 1;
  Prefetch(links_ + count_ - recent, recent);
  for (int tier = 1, entries = count_ / kBranching; entries > 0; ++tier, entries /= kBranching) {
    Prefetch(Summaries(tier) + entries - entries % kBranching, entries % kBranching);
  }
}

bool NeighborPicker::Group::operator<(const Group& other) const {
  if (rank != other.rank) return rank < other.rank;
  return next << (kBits * tier) > other.next << (kBits * other.tier);  // The older link wins a tie.
}

bool NeighborPicker::Take(int index) {
  const bool is_new = fanout_ > kSmallFanout ? taken_set_.insert(index).second
                                             : std::ranges::find(taken_, index) == taken_.end();
  if (is_new) taken_.push_back(index);
  return is_new;
}

// Floyd's algorithm.
void NeighborPicker::TakeUniformly(int count, Random& random) {
  for (int last = count - fanout_; last < count; ++last) {
    if (count == fanout_ || !Take(random.Below(last + 1))) Take(last);
  }
}

// Draws by weight with replacement, and drops the repeats, which leaves the start of a draw without
// replacement. The draws descend the tiers side by side, so that their cache misses overlap.
void NeighborPicker::TakeIndependently(const Neighborhood& from, int count, Random& random) {
  roots_.clear();
  root_sums_.clear();
  double total = 0;
  for (int tier = 0, entries = count; entries > 0; ++tier, entries /= kBranching) {
    from.WithTier(tier, [&](const auto& weight) {
      for (int index = entries - entries % kBranching; index < entries; ++index) {
        roots_.push_back({tier, index});
        root_sums_.push_back(total += weight(index));
      }
    });
  }
  if (total == 0) return;
  draws_.resize(fanout_);
  for (Entry& draw : draws_) draw = roots_[Locate(root_sums_, random.Fraction())];
  for (int tier = roots_.back().tier; tier > 0; --tier) {
    for (const Entry& draw : draws_) {
      if (draw.tier == tier) from.PrefetchChildren(tier, draw.index);
    }
    for (Entry& draw : draws_) {
      if (draw.tier != tier) continue;
      const int first = draw.index * kBranching;
      std::array<double, kBranching> sums{};
      from.WithTier(tier - 1, [&](const auto& weight) {
        double sum = 0;
        for (int i = 0; i < kBranching; ++i) sums[i] = sum += weight(first + i);
      });
      draw = {tier - 1, first + Locate(sums, random.Fraction())};
    }
  }
  for (const Entry& draw : draws_) Take(draw.index);
}

double NeighborPicker::ChooseNext(const Neighborhood& from, Group& group, Random& random) const {
  const auto for_each_open = [&](const auto& visit) {
    from.WithTier(group.tier, [&](const auto& weight) {
      for (std::uint32_t open = group.open; open != 0; open &= open - 1) {
        const int index = group.first + std::countr_zero(open);
        visit(index, weight(index));
      }
    });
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

// Best first, past any links that are taken already.
void NeighborPicker::TakeByRank(const Neighborhood& from, int count, Random& random) {
  heap_.clear();
  for (int tier = 0, entries = count; entries > 0; ++tier, entries /= kBranching) {
    const int uncovered = entries % kBranching;
    Offer(from, {tier, entries - uncovered, LowBits(uncovered)}, 0, random);
  }
  while (std::ssize(taken_) < fanout_ && !heap_.empty()) {
    std::pop_heap(heap_.begin(), heap_.end());
    Group group = heap_.back();
    heap_.pop_back();
    const double rank = group.rank;
    while (true) {
      if (group.tier > 0) from.PrefetchChildren(group.tier, group.next);
      const std::uint32_t others = group.open & ~(1U << (group.next - group.first));
      Offer(from, {group.tier, group.first, others}, rank, random);
      if (group.tier == 0) break;
      group = {group.tier - 1, group.next * kBranching, LowBits(kBranching)};
      ChooseNext(from, group, random);
    }
    Take(group.next);
  }
}

std::span<const int> NeighborPicker::Pick(const Neighborhood& from, EdgeId before, int fanout,
                                          Random& random) {
  if (!taken_set_.empty())
    taken_set_ = std::unordered_set<int>();  // clear() would cost the largest fanout yet.
  taken_.clear();
  const int count = from.CountBefore(before);
  fanout_ = std::min(fanout, count);
  if (strategy_ == Strategy::kRandom) {
    TakeUniformly(count, random);
    return taken_;
  }
  if (strategy_ == Strategy::kEdgeWeight && count > 2 * static_cast<std::int64_t>(fanout))
    TakeIndependently(from, count, random);
  if (std::ssize(taken_) < fanout_) TakeByRank(from, count, random);
  return taken_;
}

}  // namespace runyard::live
