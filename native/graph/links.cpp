#include "graph/links.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace runyard {
namespace {

void RequireSameLength(const Links& links) {
  if (links.sources.size() == links.targets.size()) return;
  Refuse("There are ", links.sources.size(), " sources and ", links.targets.size(),
         " targets. Give one of each per link.");
}

void RequireRange(const char* what, NodeRange range, const CscGraph& graph) {
  if (range.first >= 0 && range.count >= 1 && range.count <= graph.node_count() - range.first) return;
  Refuse("The negatives' ", what, " are ", range.count, " nodes from ", range.first, ", but the graph has ",
         graph.node_count(), ". Give at least one, and only nodes of the graph.");
}

std::int64_t Below(std::int64_t bound, Random& random) {
  return static_cast<std::int64_t>((static_cast<__uint128_t>(random.Next()) * bound) >> 64);
}

}  // namespace

void Links::Validate(const CscGraph& graph) const {
  RequireSameLength(*this);
  graph.RequireNodes("sources", sources);
  graph.RequireNodes("targets", targets);
}

LinkNegatives::LinkNegatives(const CscGraph& graph, const Links& links, NegativeOptions options)
    : options_(std::move(options)) {
  const double ratio = options_.ratio;
  if (!std::isfinite(ratio) || ratio <= 0) Refuse("ratio is ", ratio, ". Give a number above 0.");
  if (options_.triplets && std::trunc(ratio) != ratio) {
    Refuse("ratio is ", ratio, ", but each link has its own triplets. Give a whole number, or draw pairs.");
  }
  RequireRange("sources", options_.sources, graph);
  RequireRange("targets", options_.targets, graph);
  links.Validate(graph);
  options_.avoided.Validate(graph);
  for (const NodeId source : links.sources) {
    if (options_.triplets && !options_.sources.Holds(source)) {
      Refuse("A link starts at node ", source, ", which is not among the negatives' sources. Widen them.");
    }
  }
  if (!options_.strict) return;

  const auto forbid = [&](NodeId from, NodeId to) {
    Forbid(from, to);
    if (options_.both_ways) Forbid(to, from);
  };
  for (NodeId node = 0; node < graph.node_count(); ++node) {
    Forbid(node, node);
    for (EdgeId at = graph.offsets()[node]; at < graph.offsets()[node + 1]; ++at)
      forbid(graph.sources()[at], node);
  }
  for (const Links* known : {&links, &std::as_const(options_.avoided)}) {
    for (std::size_t i = 0; i < known->sources.size(); ++i) forbid(known->sources[i], known->targets[i]);
  }
  std::ranges::sort(forbidden_);
  forbidden_.erase(std::unique(forbidden_.begin(), forbidden_.end()), forbidden_.end());
}

void LinkNegatives::Forbid(NodeId source, NodeId target) {
  if (options_.sources.Holds(source) && options_.targets.Holds(target))
    forbidden_.push_back(NumberOf(source, target));
}

std::int64_t LinkNegatives::NumberOf(NodeId source, NodeId target) const {
  return std::int64_t{source - options_.sources.first} * options_.targets.count +
         (target - options_.targets.first);
}

std::int64_t LinkNegatives::AllowedBefore(std::int64_t pair) const {
  return pair - (std::ranges::lower_bound(forbidden_, pair) - forbidden_.begin());
}

std::int64_t LinkNegatives::NthAllowed(std::int64_t rank) const {
  // Forbidden pair i has forbidden_[i] - i allowed ones before it.
  const auto lies_before = [&](const std::int64_t& pair) {
    return pair - (&pair - forbidden_.data()) <= rank;
  };
  return rank + (std::ranges::partition_point(forbidden_, lies_before) - forbidden_.begin());
}

Links LinkNegatives::Draw(std::span<const NodeId> sources, Random& random) const {
  // The tolerance keeps 0.07 of 100 links from being 8.
  const double wanted = std::ceil(options_.ratio * static_cast<double>(sources.size()) * (1 - 0x1p-50));
  if (wanted >= kMaxCount / 4.0) {
    Refuse("A ratio of ", options_.ratio, " for ", sources.size(),
           " links gives too many negatives at once. Lower the ratio or the batch size.");
  }
  const std::int64_t row_length = options_.targets.count;
  Links negatives;
  const auto draw = [&](std::int64_t first_pair, std::int64_t pair_count, double count) {
    const std::int64_t skipped = AllowedBefore(first_pair);
    const std::int64_t allowed = AllowedBefore(first_pair + pair_count) - skipped;
    for (auto left = static_cast<std::int64_t>(count); allowed > 0 && left > 0; --left) {
      const std::int64_t pair = NthAllowed(skipped + Below(allowed, random));
      negatives.sources.push_back(options_.sources.first + static_cast<NodeId>(pair / row_length));
      negatives.targets.push_back(options_.targets.first + static_cast<NodeId>(pair % row_length));
    }
    return allowed > 0;
  };
  if (!options_.triplets) {
    if (draw(0, options_.sources.count * row_length, wanted)) return negatives;
    Refuse("Every pair of nodes is linked, so there is no strict negative to draw. Draw uniform negatives.");
  }
  for (const NodeId source : sources) {
    if (draw(NumberOf(source, options_.targets.first), row_length, options_.ratio)) continue;
    Refuse("Node ", source,
           " is linked to every target, so it has no strict negative. Draw pairs, or uniform negatives.");
  }
  return negatives;
}

LinkOrder OrderLinks(const Links& edges, std::int64_t first, std::int64_t count, std::uint64_t seed) {
  RequireSameLength(edges);
  const std::int64_t edge_count = std::ssize(edges.sources);
  if (edge_count > kMaxCount || first < 0 || count < 0 || count > edge_count - first) {
    Refuse(count, " edges from ", first, " are not among the ", edge_count, " given.");
  }
  // Mix is a bijection, so two pairs never share a key.
  const auto key_of = [&](std::int64_t edge) {
    const auto [low, high] = std::minmax(edges.sources[edge], edges.targets[edge]);
    return Mix(Mix(seed + 1) + (static_cast<std::uint64_t>(low) << 32 | static_cast<std::uint32_t>(high)));
  };
  using Keyed = std::pair<std::uint64_t, EdgeId>;
  std::vector<Keyed> pairs;
  for (std::int64_t edge = first; edge < first + count; ++edge) {
    if (edges.sources[edge] != edges.targets[edge])
      pairs.emplace_back(key_of(edge), static_cast<EdgeId>(edge));
  }
  std::ranges::sort(pairs);
  pairs.erase(std::ranges::unique(pairs, {}, &Keyed::first).begin(), pairs.end());

  LinkOrder order;
  for (const auto& [key, edge] : pairs) order.firsts.push_back(edge);
  for (std::int64_t edge = 0; edge < edge_count; ++edge) {
    const auto found = std::ranges::lower_bound(pairs, key_of(edge), {}, &Keyed::first);
    const bool is_link = found != pairs.end() && found->first == key_of(edge);
    order.places.push_back(is_link ? static_cast<std::int32_t>(found - pairs.begin()) : -1);
  }
  return order;
}

}  // namespace runyard
