#include "live/id_text.h"

#include <algorithm>
#include <bit>
#include <charconv>
#include <cstdint>

namespace runyard::live {
namespace {

constexpr std::uint32_t kInvalid = 0xffffffff;
constexpr std::size_t kHexDigits = 4;

bool IsSurrogate(std::uint32_t code) { return code >= 0xd800 && code <= 0xdfff; }

// Removes the first character, or at least a byte if it is invalid.
std::uint32_t TakeCharacter(std::string_view& text) {
  const auto lead = static_cast<std::uint8_t>(text.front());
  text.remove_prefix(1);
  const int length = std::countl_one(lead);
  if (length == 0) return lead;
  if (length == 1 || length > 4) return kInvalid;
  std::uint32_t code = lead & (0x7f >> length);
  for (int i = 1; i < length; ++i, text.remove_prefix(1)) {
    if (text.empty() || (text.front() & 0xc0) != 0x80) return kInvalid;
    code = code << 6 | (text.front() & 0x3f);
  }
  constexpr std::uint32_t kLeast[] = {0x80, 0x800, 0x10000};
  return code < kLeast[length - 2] || code > 0x10ffff || IsSurrogate(code) ? kInvalid : code;
}

void AppendCharacter(std::uint32_t code, std::string& text) {
  const int following = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
  constexpr std::uint32_t kLeads[] = {0, 0xc0, 0xe0, 0xf0};
  text += static_cast<char>(kLeads[following] | code >> (6 * following));
  for (int i = following - 1; i >= 0; --i) text += static_cast<char>(0x80 | (code >> (6 * i) & 0x3f));
}

// Controls, invisible blanks, and what breaks or reorders a line.
bool NeedsEscape(std::uint32_t code) {
  return code < 0x20 || (code >= 0x7f && code <= 0xa0) || code == 0x61c || code == 0x200e || code == 0x200f ||
         (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069) || code == 0xfeff;
}

bool IsPlain(char byte) {
  const auto code = static_cast<std::uint8_t>(byte);
  return code > '"' && code < 0x7f && code != '|' && code != '\\';
}

std::uint32_t TakeHex(std::string_view& text) {
  std::uint32_t code = 0;
  const std::string_view digits = text.substr(0, kHexDigits);
  const char* end = std::from_chars(digits.data(), digits.data() + digits.size(), code, 16).ptr;
  if (end - digits.data() != kHexDigits) return kInvalid;
  text.remove_prefix(kHexDigits);
  return code;
}

// Removes what follows a backslash.
std::uint32_t TakeEscape(std::string_view& text) {
  if (text.empty()) return kInvalid;
  const char letter = text.front();
  text.remove_prefix(1);
  constexpr std::string_view kLetters = "\"\\/bfnrt";
  constexpr std::string_view kMeanings = "\"\\/\b\f\n\r\t";
  if (const std::size_t at = kLetters.find(letter); at != kLetters.npos) {
    return static_cast<std::uint8_t>(kMeanings[at]);
  }
  const std::uint32_t high = letter == 'u' ? TakeHex(text) : kInvalid;
  if (!IsSurrogate(high)) return high;
  if (high >= 0xdc00 || !text.starts_with("\\u")) return kInvalid;
  text.remove_prefix(2);
  const std::uint32_t low = TakeHex(text);
  return IsSurrogate(low) && low >= 0xdc00 ? 0x10000 + ((high - 0xd800) << 10) + (low - 0xdc00) : kInvalid;
}

}  // namespace

bool IsUtf8(std::string_view text) {
  while (!text.empty()) {
    if (TakeCharacter(text) == kInvalid) return false;
  }
  return true;
}

void AppendId(std::string_view id, bool wants_quotes, std::string& line) {
  std::string escaped;
  bool needs_quotes = wants_quotes || id.empty();
  if (!std::ranges::all_of(id, IsPlain)) {
    for (std::string_view rest = id; !rest.empty();) {
      const std::uint32_t code = TakeCharacter(rest);
      if (code == '"' || code == '\\') escaped += '\\';
      if (NeedsEscape(code)) {
        escaped += "\\u";
        for (int shift = 12; shift >= 0; shift -= 4) escaped += "0123456789abcdef"[code >> shift & 0xf];
      } else {
        AppendCharacter(code == kInvalid ? 0xfffd : code, escaped);
      }
    }
    needs_quotes = needs_quotes || escaped != id || id.find_first_of(" |") != id.npos;
    id = escaped;
  }
  if (needs_quotes) line += '"';
  line += id;
  if (needs_quotes) line += '"';
}

std::optional<std::string> TakeQuoted(std::string_view& text) {
  std::string id;
  for (text.remove_prefix(1); !text.empty();) {
    std::uint32_t code = TakeCharacter(text);
    if (code == '"') return id;
    if (code == '\\') code = TakeEscape(text);
    if (code == kInvalid) break;
    AppendCharacter(code, id);
  }
  return std::nullopt;
}

}  // namespace runyard::live
