#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "live/neighborhood.h"

namespace runyard::live {

inline constexpr NodeId kNoNode = -1;

// Which way sampling follows an edge: from its source, from its target, or from either.
enum class Direction : std::uint8_t { kOut, kIn, kBoth };

struct Edge {
  NodeId source;
  NodeId target;
  double weight;
};

// A user's name for a vertex, on its way to a number.
struct Mention {
  explicit Mention(std::string_view text)
      : id(text), hash(static_cast<std::uint32_t>(std::hash<std::string_view>{}(text))) {}

  std::string_view id;
  std::uint32_t hash;
  NodeId node = kNoNode;
};

// One cache line, so that a sampled vertex's name and links cost one miss together.
struct alignas(kCacheLine) Vertex {
  std::string id;
  Neighborhood neighborhood;
};

// Completes "The weight ...", or is null if the weight can be used.
const char* WeightProblem(double weight, Strategy strategy);

// A graph that only grows. Its const methods may run on many threads at once.
class LiveGraph {
 public:
  LiveGraph(Strategy strategy, Direction direction, std::size_t threads);

  // Numbers the mentions of known vertices.
  void Find(std::span<Mention> mentions) const;
  // Numbers the other mentions, adding their vertices.
  void AddMissing(std::span<Mention> mentions);
  // Their ends must be vertices, and their weights without a WeightProblem.
  void Append(std::span<const Edge> edges);

  const Vertex& vertex(NodeId node) const { return vertices_[node]; }
  NodeId vertex_count() const { return static_cast<NodeId>(vertices_.size()); }
  EdgeId edge_count() const { return edge_count_; }
  Strategy strategy() const { return strategy_; }
  std::size_t threads() const { return pools_.size(); }

 private:
  struct Slot {
    std::uint32_t hash = 0;
    NodeId node = kNoNode;
  };

  std::size_t Home(std::uint32_t hash) const { return hash & (slots_.size() - 1); }
  // The mention's slot, or the free one where it belongs.
  std::size_t Probe(const Mention& mention) const;
  void GrowSlots();
  void AppendShare(std::span<const Edge> edges, std::uint32_t share, std::uint32_t shares);

  Strategy strategy_;
  Direction direction_;
  EdgeId edge_count_ = 0;
  // One for each thread.
  std::vector<BlockPool> pools_;
  std::pmr::vector<Vertex> vertices_{HugePages()};
  std::pmr::vector<Slot> slots_;
};

}  // namespace runyard::live
