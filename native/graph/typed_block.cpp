#include "graph/typed_block.h"

#include <algorithm>

namespace runyard {
namespace {

struct Place {
  std::int32_t type;
  NodeId row;
};

void RequireFit(const MixedBlock& block, const TypeLayout& layout) {
  const auto& firsts = layout.first_nodes;
  if (firsts.empty() || firsts.front() != 0 || !std::ranges::is_sorted(firsts)) {
    Refuse("The first nodes of the types must rise from 0.");
  }
  const auto is_type = [&](std::int32_t type) { return type >= 0 && type < std::ssize(firsts) - 1; };
  if (layout.source_types.size() != layout.target_types.size() ||
      !std::ranges::all_of(layout.source_types, is_type) ||
      !std::ranges::all_of(layout.target_types, is_type)) {
    Refuse("Each edge type needs one of the node types at each end.");
  }
  if (block.edge_types.size() != block.sources.size() || block.offsets.size() > block.nodes.size() + 1) {
    Refuse("A block needs a type for each edge, and a node for each target.");
  }
}

std::vector<Place> SplitNodes(const MixedBlock& block, const TypeLayout& layout, TypedBlock& typed) {
  const auto& firsts = layout.first_nodes;
  std::vector<Place> places;
  places.reserve(block.nodes.size());
  for (const NodeId node : block.nodes) {
    if (node < 0 || node >= firsts.back()) {
      Refuse("The block has node ", node, ", but the graph has ", firsts.back(),
             ". Use a block of this graph.");
    }
    const auto type = static_cast<std::int32_t>(std::ranges::upper_bound(firsts, node) - firsts.begin() - 1);
    TypedBlock::Nodes& nodes = typed.node_types[type];
    if (places.size() + 1 < block.offsets.size()) ++nodes.target_count;
    places.push_back({type, static_cast<NodeId>(nodes.ids.size())});
    nodes.ids.push_back(node - firsts[type]);
  }
  return places;
}

}  // namespace

TypedBlock SplitByType(const MixedBlock& block, const TypeLayout& layout) {
  RequireFit(block, layout);
  TypedBlock typed;
  typed.node_types.resize(layout.first_nodes.size() - 1);
  typed.edge_types.resize(layout.source_types.size(), {.offsets = {0}, .sources = {}});
  const std::vector<Place> places = SplitNodes(block, layout, typed);

  std::vector<NodeId> targets_before{0};
  for (const auto& nodes : typed.node_types)
    targets_before.push_back(targets_before.back() + nodes.target_count);
  std::vector<std::vector<std::size_t>> incoming(typed.node_types.size());
  for (std::size_t type = 0; type < layout.target_types.size(); ++type) {
    incoming[layout.target_types[type]].push_back(type);
  }

  for (std::size_t target = 0; target + 1 < block.offsets.size(); ++target) {
    const Place to = places[target];
    typed.target_places.push_back(targets_before[to.type] + to.row);
    for (EdgeId edge = block.offsets[target]; edge < block.offsets[target + 1]; ++edge) {
      const std::int32_t type = block.edge_types[edge];
      const Place from = places[block.sources[edge]];
      if (type < 0 || type >= std::ssize(typed.edge_types) || layout.source_types[type] != from.type ||
          layout.target_types[type] != to.type) {
        Refuse("An edge of type ", type, " joins nodes of other types. Use a block of this graph.");
      }
      typed.edge_types[type].sources.push_back(from.row);
    }
    for (const std::size_t type : incoming[to.type]) {
      TypedBlock::Edges& edges = typed.edge_types[type];
      edges.offsets.push_back(static_cast<EdgeId>(edges.sources.size()));
    }
  }
  return typed;
}

}  // namespace runyard
