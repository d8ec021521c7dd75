#pragma once

#include <span>

#include "graph/types.h"

namespace runyard {

// One entry per edge in each, or none.
struct EdgeAttributes {
  std::span<const float> weights{};
  std::span<const double> times{};
  // From 0 to type_count - 1.
  std::span<const std::int32_t> types{};
  std::int32_t type_count = 1;
};

// The values at `places`, or none if there are no values.
template <class Value>
Buffer<Value> ValuesAt(std::span<const Value> values, std::span<const std::int32_t> places) {
  Buffer<Value> picked(values.empty() ? 0 : places.size());
  for (std::size_t i = 0; i < picked.size(); ++i) picked[i] = values[places[i]];
  return picked;
}

// An immutable graph in compressed sparse columns: each node's incoming edges lie together, by type and
// then by time.
class CscGraph {
 public:
  // Edge i runs from sources[i] to targets[i] and keeps i as its id. With `undirected`, it also runs back,
  // and of several edges of one type between one pair only the first, or the earliest, is kept.
  CscGraph(std::int64_t node_count, std::span<const NodeId> sources, std::span<const NodeId> targets,
           bool undirected, const EdgeAttributes& attributes = {});

  NodeId node_count() const { return static_cast<NodeId>(offsets_.size() - 1); }

  // Node v's incoming edges are at positions offsets()[v] to offsets()[v + 1] of the other two arrays.
  std::span<const EdgeId> offsets() const { return offsets_; }
  std::span<const NodeId> sources() const { return sources_; }
  std::span<const EdgeId> edge_ids() const { return edge_ids_; }

  // By position too, and empty if the graph was given none.
  std::span<const float> weights() const { return weights_; }
  std::span<const double> times() const { return times_; }
  std::span<const std::int32_t> types() const { return types_; }
  std::int32_t type_count() const { return type_count_; }
  bool has_negative_weight() const { return has_negative_weight_; }

  // Each node's incoming edges from other nodes.
  Buffer<std::int32_t> DegreesWithoutLoops() const;

  // Throws, naming `what`, unless all are nodes of this graph.
  void RequireNodes(const char* what, std::span<const NodeId> nodes) const;

 private:
  void OrderByTypeAndTime(const EdgeAttributes& attributes);
  void DropRepeatedEdges(std::span<const std::int32_t> types);

  std::vector<EdgeId> offsets_;
  Buffer<NodeId> sources_;
  Buffer<EdgeId> edge_ids_;
  Buffer<float> weights_;
  Buffer<double> times_;
  Buffer<std::int32_t> types_;
  std::int32_t type_count_;
  bool has_negative_weight_ = false;
};

}  // namespace runyard
