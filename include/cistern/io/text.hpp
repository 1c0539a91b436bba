#pragma once

// Small helpers for text from files.

#include <algorithm>
#include <string>
#include <string_view>

#include "cistern/core/error.hpp"

namespace cistern::detail {

inline bool is_ascii(char c) { return static_cast<unsigned char>(c) < 0x80; }
inline bool is_digit(char c) { return c >= '0' && c <= '9'; }
inline bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }
inline char to_lower(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c; }
inline bool has(std::string_view text, std::string_view part) {
  return text.find(part) != std::string_view::npos;
}

inline bool has_any(std::string_view text, std::initializer_list<std::string_view> parts) {
  return std::any_of(parts.begin(), parts.end(),
                     [&](std::string_view part) { return has(text, part); });
}

inline bool is_any(std::string_view text, std::initializer_list<std::string_view> options) {
  return std::find(options.begin(), options.end(), text) != options.end();
}

/// Returns a number with its noun, as in "1 row" and "2 rows".
inline std::string counted(long number, std::string_view noun) {
  return fmt::format("{} {}{}", number, noun, number == 1 ? "" : "s");
}

inline std::string_view trimmed(std::string_view text) {
  const auto blank = [](char c) { return c == ' ' || c == '\t' || c == '\r' || c == '\n'; };
  while (!text.empty() && blank(text.front())) {
    text.remove_prefix(1);
  }
  while (!text.empty() && blank(text.back())) {
    text.remove_suffix(1);
  }
  return text;
}

/// Returns only the letters and digits, in lower case, so that "Hour Ending" and "hour_ending" are
/// one name.
inline std::string key_of(std::string_view text) {
  std::string key;
  for (const char c : text) {
    if (is_letter(c) || is_digit(c)) {
      key.push_back(to_lower(c));
    }
  }
  return key;
}

/// Returns a name without its case, spaces and punctuation, but with all else that tells two names
/// apart: letters of any script, a sign as in "aFRR-", and the point of a number.
std::string name_key(std::string_view text);

/// Returns text from a file, short enough for a message and unable to steer a terminal.
inline std::string shown(std::string_view text) {
  std::size_t length = std::min<std::size_t>(text.size(), 80);
  while (length < text.size() && (static_cast<unsigned char>(text[length]) & 0xc0U) == 0x80) {
    ++length;
  }
  std::string safe(text.substr(0, length));
  std::replace_if(
      safe.begin(), safe.end(), [](unsigned char c) { return c < ' ' || c == 0x7f; }, ' ');
  return length < text.size() ? safe + "..." : safe;
}

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/io/impl/text.ipp"
#endif
