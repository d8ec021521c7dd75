#pragma once

#include <algorithm>
#include <bit>

#include "graph/random.h"
#include "temporal/temporal_graph.h"

namespace runyard {

struct Distinct {
  // Where each distinct query occurs last, in the order in which they first occur.
  Buffer<std::int32_t> picks;
  // Each query's place in `picks`.
  Buffer<std::int32_t> rows;
};

// Finds the distinct (node, time) queries, or the distinct nodes if `times` is empty. All padding is one.
inline Distinct FindDistinct(std::span<const NodeId> nodes, std::span<const Time> times) {
  if (!times.empty() && times.size() != nodes.size()) {
    Refuse("There are ", nodes.size(), " nodes but ", times.size(), " times.");
  }
  const auto key_of = [&](std::size_t i) {
    const bool timed = !times.empty() && nodes[i] != kPadding;
    return std::pair(nodes[i], timed ? std::bit_cast<std::uint64_t>(times[i]) : 0);
  };
  std::vector<std::int32_t> table(std::bit_ceil(2 * nodes.size() + 1), kPadding);
  const std::size_t mask = table.size() - 1;
  Distinct distinct{{}, Buffer<std::int32_t>(nodes.size())};
  for (std::int32_t i = 0; i < std::ssize(nodes); ++i) {
    const auto key = key_of(i);
    std::size_t slot = Mix(key.second + key.first) & mask;
    while (table[slot] != kPadding && key_of(distinct.picks[table[slot]]) != key) slot = (slot + 1) & mask;
    if (table[slot] == kPadding) {
      table[slot] = static_cast<std::int32_t>(distinct.picks.size());
      distinct.picks.emplace_back();
    }
    distinct.picks[table[slot]] = i;
    distinct.rows[i] = table[slot];
  }
  return distinct;
}

}  // namespace runyard
