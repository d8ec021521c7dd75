#include "live/lines.h"

#include <algorithm>
#include <array>
#include <charconv>

#include "live/id_text.h"

namespace runyard::live {
namespace {

constexpr std::size_t kShownBytes = 80;
constexpr std::size_t kEdgeFields = 4;
constexpr std::size_t kQueryFields = 2;

bool IsLineEnd(char byte) { return byte == '\n' || byte == '\r'; }

bool IsSeparator(char byte) { return byte == ',' || byte == ';' || byte == '|'; }

std::string Shown(std::string_view text) {
  std::string shown;
  AppendId(text.substr(0, kShownBytes), true, shown);
  return text.size() > kShownBytes ? shown + "..." : shown;
}

// The length of the blank that the text starts with. Editors leave no-break spaces, byte-order marks and
// Ctrl-Z.
std::size_t BlankLength(std::string_view text) {
  if (text.empty() || (text.front() > ' ' && text.front() <= '~')) return 0;
  if (text.front() == ' ' || text.front() == '\t' || text.front() == '\x1a') return 1;
  if (text.starts_with("\xc2\xa0")) return 2;
  return text.starts_with("\xef\xbb\xbf") ? 3 : 0;
}

void SkipBlanks(std::string_view& text) {
  while (const std::size_t length = BlankLength(text)) text.remove_prefix(length);
}

const char* TextProblem(std::string_view line) {
  if (line.size() > kMaxLineBytes)
    return "It is longer than 65536 bytes. Put each edge or query on its own line.";
  if (std::ranges::all_of(line, [](char byte) { return byte >= ' ' && byte <= '~'; })) return nullptr;
  const bool is_text = IsUtf8(line) && line.find('\0') == line.npos;
  return is_text ? nullptr : "It is not UTF-8 text. Send it as UTF-8.";
}

// Splits a line at blanks, or at the comma, semicolon or bar that follows its first field.
class Fields {
 public:
  Fields(std::string_view line, std::forward_list<std::string>& unquoted) : rest_(line), unquoted_(unquoted) {
    SkipBlanks(rest_);
    for (std::size_t index = 0; !rest_.empty() && !problem_; ++index) {
      if (rest_.front() == '#' && index >= CommentsFrom()) break;
      const std::string_view field = rest_.front() == '"' ? TakeInQuotes() : TakeBare(index == 0);
      if (index < fields_.size()) fields_[index] = field;
      if (!field.empty()) count_ = index + 1;
      SkipBlanks(rest_);
      if (index == 0 && !rest_.empty() && IsSeparator(rest_.front())) separator_ = rest_.front();
      if (separator_ != ' ' && rest_.starts_with(separator_)) rest_.remove_prefix(1);
      SkipBlanks(rest_);
    }
  }

  // Without empty ones at the end.
  std::size_t count() const { return count_; }
  std::string_view operator[](std::size_t index) const { return fields_[index]; }
  bool IsEdge() const { return fields_[0] == "e" || fields_[0] == "E"; }
  bool IsQuery() const { return fields_[0] == "q" || fields_[0] == "Q"; }
  const char* problem() const { return problem_; }

 private:
  // Where an id is due, # is part of it, as in a hashtag.
  std::size_t CommentsFrom() const { return IsEdge() ? kEdgeFields - 1 : IsQuery() ? kQueryFields : 0; }

  std::string_view TakeInQuotes() {
    std::optional<std::string> id = TakeQuoted(rest_);
    if (id && (rest_.empty() || BlankLength(rest_) > 0 || IsSeparator(rest_.front()))) {
      return unquoted_.emplace_front(std::move(*id));
    }
    problem_ = "Its quotes do not hold a whole field. Write a quoted id as a JSON string.";
    return {};
  }

  std::string_view TakeBare(bool is_first) {
    std::size_t length = 0;
    for (std::size_t at = 0; at < rest_.size();) {
      if (rest_[at] == separator_ || (is_first && IsSeparator(rest_[at]))) break;
      const std::size_t blank = BlankLength(rest_.substr(at));
      if (blank > 0 && separator_ == ' ') break;
      at += std::max<std::size_t>(blank, 1);
      if (blank == 0) length = at;
    }
    const std::string_view field = rest_.substr(0, length);
    rest_.remove_prefix(length);
    return field;
  }

  std::string_view rest_;
  std::forward_list<std::string>& unquoted_;
  char separator_ = ' ';
  std::array<std::string_view, kEdgeFields> fields_;
  std::size_t count_ = 0;
  const char* problem_ = nullptr;
};

const char* ReadWeight(std::string_view text, Strategy strategy, double& weight) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), weight);
  if (error != std::errc{} || end != text.data() + text.size())
    return "must be a number such as 3, 0.5 or 1e-3";
  return WeightProblem(weight, strategy);
}

// These add what the line says, or else return its problem.
std::string ReadEdge(const Fields& fields, Strategy strategy, Lines& lines) {
  const bool may_lack_weight = strategy == Strategy::kRandom;
  if (fields.count() != kEdgeFields && !(may_lack_weight && fields.count() == kEdgeFields - 1)) {
    return "An edge needs 3 values, and it has " + std::to_string(fields.count() - 1) +
           ". Write: e source target weight";
  }
  if (fields[1].empty() || fields[2].empty())
    return "An end of the edge is empty. Write: e source target weight";
  double weight = 1;
  if (const char* problem =
          fields.count() == kEdgeFields ? ReadWeight(fields[3], strategy, weight) : nullptr) {
    return "The weight " + Shown(fields[3]) + " " + problem + ".";
  }
  lines.ends.emplace_back(fields[1]);
  lines.ends.emplace_back(fields[2]);
  lines.weights.push_back(weight);
  return {};
}

std::string ReadLine(std::string_view line, Strategy strategy, Lines& lines) {
  if (const char* problem = TextProblem(line)) return problem;
  const Fields fields(line, lines.unquoted);
  if (fields.problem()) return fields.problem();
  if (fields.count() == 0) return {};
  if (fields.IsEdge()) return ReadEdge(fields, strategy, lines);
  if (!fields.IsQuery()) return "It is no edge or query. Write: e source target weight, or: q vertex";
  if (fields.count() != kQueryFields) {
    return "A query needs 1 value, and it has " + std::to_string(fields.count() - 1) + ". Write: q vertex";
  }
  lines.queried.emplace_back(fields[1]);
  lines.edges_before.push_back(static_cast<EdgeId>(lines.weights.size()));
  return {};
}

std::size_t LineEnd(std::string_view text, std::size_t position) {
  while (position < text.size() && !IsLineEnd(text[position])) ++position;
  return position;
}

}  // namespace

std::size_t AfterLine(std::string_view text, std::size_t position) {
  const std::size_t end = LineEnd(text, position);
  if (end >= text.size()) return text.size();
  return end + (text.substr(end).starts_with("\r\n") ? 2 : 1);
}

Lines ParseLines(std::string_view text, Strategy strategy) {
  Lines lines;
  for (std::size_t start = 0; start < text.size();) {
    const std::string_view line = text.substr(start, LineEnd(text, start) - start);
    ++lines.count;
    std::string problem = ReadLine(line, strategy, lines);
    if (!problem.empty()) lines.bad.push_back({lines.count, start, Shown(line), std::move(problem)});
    start = AfterLine(text, start + line.size());
  }
  return lines;
}

}  // namespace runyard::live
