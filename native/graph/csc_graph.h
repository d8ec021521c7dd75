#pragma once

#include <span>

#include "graph/types.h"

namespace runyard {

// An immutable graph in compressed sparse columns: each node's incoming edges lie together.
class CscGraph {
 public:
  // Edge i runs from sources[i] to targets[i] and keeps i as its id. With `undirected`, it also runs back,
  // and of several edges between one pair only the first is kept.
  CscGraph(std::int64_t node_count, std::span<const NodeId> sources, std::span<const NodeId> targets,
           bool undirected);

  NodeId node_count() const { return static_cast<NodeId>(offsets_.size() - 1); }

  // Node v's incoming edges are at positions offsets()[v] to offsets()[v + 1] of the other two arrays.
  std::span<const EdgeId> offsets() const { return offsets_; }
  std::span<const NodeId> sources() const { return sources_; }
  std::span<const EdgeId> edge_ids() const { return edge_ids_; }

  // Each node's incoming edges from other nodes.
  Buffer<std::int32_t> DegreesWithoutLoops() const;

  // Throws, naming `what`, unless all are nodes of this graph.
  void RequireNodes(const char* what, std::span<const NodeId> nodes) const;

 private:
  void DropRepeatedEdges();

  std::vector<EdgeId> offsets_;
  Buffer<NodeId> sources_;
  Buffer<EdgeId> edge_ids_;
};

}  // namespace runyard
