#pragma once

#include <span>
#include <string>
#include <vector>

#include "live/live_graph.h"

namespace runyard::live {

enum class Format : std::uint8_t { kText, kJson };

struct Query {
  std::string id;
  NodeId node;
  // It sees the edges below this number.
  EdgeId edges_before;
  // Names its random stream, so that threads and batches change no draw.
  std::int64_t number;
};

// Samples the neighbourhoods of queries, and writes a line for each.
class Answerer {
 public:
  static constexpr std::int64_t kMaxAnswerSize = 10'000'000;

  Answerer(std::vector<int> fanouts, std::uint64_t seed);

  // Answers some of the first queries, few enough to hold in memory, and removes them from the span.
  std::string AnswerSome(const LiveGraph& graph, std::span<const Query>& queries, Format format) const;

 private:
  std::string AnswerInTurns(const LiveGraph& graph, std::span<const Query> queries, Format format) const;

  std::vector<int> fanouts_;
  std::uint64_t seed_;
  // The most vertices that one answer can name.
  std::int64_t answer_size_ = 0;
};

}  // namespace runyard::live
