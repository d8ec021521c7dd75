#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <unordered_set>
#include <vector>

#include "graph/random.h"
#include "graph/types.h"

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

  void Append(const Link& link, Strategy strategy);

  std::span<const Link> links() const { return links_; }
  int CountBefore(EdgeId edge) const;
  // Tier 0 is the links themselves.
  double Weight(int tier, int index) const {
    return tier == 0 ? links_[index].weight : (*tiers_)[tier - 1][index];
  }

 private:
  std::vector<Link> links_;
  std::unique_ptr<std::vector<std::vector<double>>> tiers_;
};

// Draws distinct links, each in time logarithmic in the degree at worst. One per thread.
class NeighborPicker {
 public:
  explicit NeighborPicker(Strategy strategy) : strategy_(strategy) {}

  // Adds to `picked` the neighbours of up to `fanout` of the links that are older than `before`.
  void Pick(const Neighborhood& from, EdgeId before, int fanout, Random& random, std::vector<NodeId>& picked);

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

  void PickUniformly(std::span<const Link> links, int fanout, Random& random, std::vector<NodeId>& picked);
  // Sets `next`, and returns the greatest open weight, or for edge-weight their sum.
  double ChooseNext(const Neighborhood& from, Group& group, Random& random) const;
  void Offer(const Neighborhood& from, Group group, double last_rank, Random& random);

  Strategy strategy_;
  std::vector<Group> heap_;
  std::vector<int> few_taken_;
  std::unordered_set<int> many_taken_;
};

}  // namespace runyard::live
