#pragma once

#include <optional>
#include <string>
#include <string_view>

// How a vertex's id is written in a line. One in quotes is a JSON string.
namespace runyard::live {

bool IsUtf8(std::string_view text);

// Adds the id, in quotes if they are wanted or needed, with whatever a terminal would obey escaped.
void AppendId(std::string_view id, bool wants_quotes, std::string& line);

// Removes a quoted id from the start of `text`. Empty if it is not closed, or has an unknown escape.
std::optional<std::string> TakeQuoted(std::string_view& text);

}  // namespace runyard::live
