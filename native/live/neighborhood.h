#pragma once

#include <cstdint>
#include <span>
#include <unordered_set>
#include <vector>

#include "graph/random.h"
#include "graph/types.h"
#include "live/memory.h"

namespace runyard::live {

enum class Strategy : std::uint8_t { kRandom, kEdgeWeight, kTopK };

struct Link {
  NodeId neighbor;
  // How many edges the graph had before this one.
  EdgeId edge;
  double weight;
};

// One vertex's links, oldest first, under tiers of summaries: an entry of tier t holds the sum (or, for
// top-k, the greatest) of kBranching^t weights. It is written when its last link arrives and never changes,
// so every earlier state can still be sampled.
class Neighborhood {
 public:
  static constexpr int kBranchingBits = 4;
  static constexpr int kBranching = 1 << kBranchingBits;

  void Append(const Link& link, Strategy strategy, BlockPool& pool);

  std::span<const Link> links() const { return {links_, static_cast<std::size_t>(count_)}; }
  int CountBefore(EdgeId edge) const;

  // Calls visit(weight), where weight(i) is that of the tier's entry i. Tier 0 is the links themselves.
  template <class Visit>
  void WithTier(int tier, const Visit& visit) const {
    if (tier == 0) return visit([links = links_](int index) { return links[index].weight; });
    visit([summaries = Summaries(tier)](int index) { return summaries[index]; });
  }

  // Asks memory for the entries below this one.
  void PrefetchChildren(int tier, int index) const;
  // Asks memory for what a draw reads first.
  void PrefetchRoots(Strategy strategy) const;

 private:
  std::size_t Capacity() const { return std::size_t{1} << capacity_bits_; }
  double* Summaries(int tier) const {
    auto* start = reinterpret_cast<double*>(links_ + Capacity());
    for (int below = 1; below < tier; ++below) start += Capacity() >> (kBranchingBits * below);
    return start;
  }
  void Grow(Strategy strategy, BlockPool& pool);

  // One block holds room for the links, and then for each tier.
  Link* links_ = nullptr;
  int count_ = 0;
  int capacity_bits_ = 0;
};

// Draws distinct links, each in time logarithmic in the degree at worst. One per thread.
class NeighborPicker {
 public:
  explicit NeighborPicker(Strategy strategy) : strategy_(strategy) {}

  // The positions of up to `fanout` of the links that are older than `before`. Valid until the next call.
  std::span<const int> Pick(const Neighborhood& from, EdgeId before, int fanout, Random& random);

 private:
  // Siblings in one tier, of which those with a bit in `open` are still untouched.
  struct Group {
    int tier;
    int first;
    std::uint32_t open;
    // The open sibling to enter next, and how soon: the greatest rank goes first.
    int next = 0;
    double rank = 0;

    bool operator<(const Group& other) const;
  };

  struct Entry {
    int tier;
    int index;
  };

  // False if that link was taken already.
  bool Take(int index);
  void TakeUniformly(int count, Random& random);
  void TakeIndependently(const Neighborhood& from, int count, Random& random);
  void TakeByRank(const Neighborhood& from, int count, Random& random);
  // Sets `next`, and returns the greatest open weight, or for edge-weight their sum.
  double ChooseNext(const Neighborhood& from, Group& group, Random& random) const;
  void Offer(const Neighborhood& from, Group group, double last_rank, Random& random);

  Strategy strategy_;
  std::vector<Group> heap_;
  int fanout_ = 0;
  std::vector<int> taken_;
  // The same, for large fanouts.
  std::unordered_set<int> taken_set_;
  std::vector<Entry> roots_;
  std::vector<double> root_sums_;
  std::vector<Entry> draws_;
};

}  // namespace runyard::live
