#pragma once

#include <forward_list>
#include <string>
#include <string_view>
#include <vector>

#include "live/live_graph.h"

namespace runyard::live {

// libs/graph/live/whole-lines.ts repeats it.
inline constexpr std::size_t kMaxLineBytes = 65536;

struct BadLine {
  // From 1.
  std::int64_t number;
  // Where in the text it starts.
  std::size_t position;
  // Its start, in quotes and safe to print.
  std::string value;
  std::string problem;
};

// What some `e source target weight` and `q vertex` lines say. The mentions point into their text.
struct Lines {
  std::int64_t count = 0;
  // Each edge's source, and then its target.
  std::vector<Mention> ends;
  std::vector<double> weights;
  std::vector<Mention> queried;
  // For each query, how many of these edges came before it.
  std::vector<EdgeId> edges_before;
  std::vector<BadLine> bad;
  // Ids that were in quotes, which the text does not hold as they are.
  std::forward_list<std::string> unquoted;
};

// Where the line that holds `position` is over, with its LF, CRLF or CR.
std::size_t AfterLine(std::string_view text, std::size_t position);

Lines ParseLines(std::string_view text, Strategy strategy);

}  // namespace runyard::live
