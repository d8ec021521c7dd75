#include "live/live_graph.h"

#include <cmath>

#include "live/parallel.h"

namespace runyard::live {
namespace {

constexpr std::size_t kFirstSlots = 64;
constexpr std::size_t kEdgesPerThread = 2048;
// How many items ahead memory is asked for. In a large graph nearly every access misses the caches.
constexpr std::size_t kAhead = 12;
// No sum of these overflows.
constexpr double kMaxWeight = 1e100;

}  // namespace

const char* WeightProblem(double weight, Strategy strategy) {
  if (std::isnan(weight) || std::abs(weight) > kMaxWeight) return "must be a number from -1e100 to 1e100";
  if (weight < 0 && strategy == Strategy::kEdgeWeight) return "must be 0 or more to sample by edge weight";
  return nullptr;
}

LiveGraph::LiveGraph(Strategy strategy, Direction direction, std::size_t threads)
    : strategy_(strategy), direction_(direction), pools_(threads), slots_(kFirstSlots, HugePages()) {}

std::size_t LiveGraph::Probe(const Mention& mention) const {
  for (std::size_t at = Home(mention.hash);; at = Home(at + 1)) {
    const auto [hash, node] = slots_[at];
    if (node == kNoNode || (hash == mention.hash && vertices_[node].id == mention.id)) return at;
  }
}

void LiveGraph::Find(std::span<Mention> mentions) const {
  for (std::size_t i = 0; i < mentions.size(); ++i) {
    if (i + 2 * kAhead < mentions.size()) {
      __builtin_prefetch(&slots_[Home(mentions[i + 2 * kAhead].hash)]);
      const NodeId likely = slots_[Home(mentions[i + kAhead].hash)].node;
      if (likely != kNoNode) __builtin_prefetch(&vertices_[likely]);
    }
    mentions[i].node = slots_[Probe(mentions[i])].node;
  }
}

void LiveGraph::GrowSlots() {
  std::pmr::vector<Slot> old(2 * slots_.size(), HugePages());
  old.swap(slots_);
  for (const Slot& slot : old) {
    if (slot.node == kNoNode) continue;
    std::size_t at = Home(slot.hash);
    while (slots_[at].node != kNoNode) at = Home(at + 1);
    slots_[at] = slot;
  }
}

void LiveGraph::AddMissing(std::span<Mention> mentions) {
  for (Mention& mention : mentions) {
    if (mention.node != kNoNode) continue;
    if (2 * vertices_.size() >= slots_.size()) GrowSlots();
    Slot& slot = slots_[Probe(mention)];
    if (slot.node == kNoNode) {
      if (vertex_count() == kMaxCount) Refuse("A live graph holds at most ", kMaxCount, " vertices.");
      vertices_.push_back({std::string(mention.id), {}});
      slot = {mention.hash, vertex_count() - 1};
    }
    mention.node = slot.node;
  }
}

// Each vertex belongs to one share, so its links keep their order and need no lock.
void LiveGraph::AppendShare(std::span<const Edge> edges, std::uint32_t share, std::uint32_t shares) {
  std::vector<std::pair<NodeId, Link>> own;
  own.reserve(edges.size() / shares);
  const auto keep_if_own = [&](NodeId node, const Link& link) {
    if (static_cast<std::uint32_t>(node) % shares == share) own.emplace_back(node, link);
  };
  EdgeId number = edge_count_;
  for (const auto [source, target, weight] : edges) {
    if (direction_ != Direction::kIn) keep_if_own(source, {target, number, weight});
    if (direction_ == Direction::kIn || (direction_ == Direction::kBoth && source != target)) {
      keep_if_own(target, {source, number, weight});
    }
    ++number;
  }
  for (std::size_t i = 0; i < own.size(); ++i) {
    if (i + 2 * kAhead < own.size()) {
      __builtin_prefetch(&vertices_[own[i + 2 * kAhead].first].neighborhood);
      const std::span<const Link> links = vertices_[own[i + kAhead].first].neighborhood.links();
      __builtin_prefetch(links.data() + links.size());
    }
    vertices_[own[i].first].neighborhood.Append(own[i].second, strategy_, pools_[share]);
  }
}

void LiveGraph::Append(std::span<const Edge> edges) {
  if (edge_count_ + std::ssize(edges) > kMaxCount)
    Refuse("A live graph holds at most ", kMaxCount, " edges.");
  const auto shares = static_cast<std::uint32_t>(std::min(threads(), edges.size() / kEdgesPerThread + 1));
  InParallel(shares, shares, [&](std::size_t share) { AppendShare(edges, share, shares); });
  edge_count_ += static_cast<EdgeId>(edges.size());
}

}  // namespace runyard::live
