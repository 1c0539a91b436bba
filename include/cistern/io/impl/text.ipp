#pragma once

#include "cistern/io/text.hpp"

namespace cistern::detail {

CISTERN_INLINE std::string name_key(std::string_view text) {
  const auto in_word = [&](std::size_t i) {
    return i < text.size() && (is_letter(text[i]) || is_digit(text[i]) || !is_ascii(text[i]));
  };
  const auto digit_at = [&](std::size_t i) { return i < text.size() && is_digit(text[i]); };
  std::string key;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    const bool is_last = text.find_first_not_of(" )]", i + 1) == std::string_view::npos;
    const bool is_sign = c == '+' || (c == '-' && (is_last || in_word(i - 1) != in_word(i + 1)));
    // In UTF-8 the capitals of Latin-1 follow 0xc3, and lie 0x20 below their small letters.
    const bool is_capital = i > 0 && text[i - 1] == '\xc3' && static_cast<unsigned char>(c) < 0x9f;
    if (in_word(i) || is_sign || has("<>$", {&c, 1}) ||
        (c == '.' && digit_at(i - 1) && digit_at(i + 1))) {
      key.push_back(is_capital ? static_cast<char>(c + 0x20) : to_lower(c));
    }
  }
  return key;
}

}  // namespace cistern::detail
