#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <locale>
#include <sstream>

#include "cistern/io/reader/table/numbers.hpp"

namespace cistern::detail {

/// A number's digits and marks, without its sign, currency or spreadsheet wrapping.
struct BareNumber {
  std::string_view digits;
  bool negative = false;

  explicit BareNumber(std::string_view cell) : digits(cell) {
    if (!cell.empty() && is_digit(cell.front()) && is_digit(cell.back())) {
      return;
    }
    if (digits.size() > 3 && digits.starts_with("=\"") && digits.ends_with('"')) {
      digits = digits.substr(2, digits.size() - 3);
    }
    strip_currency();
    if (digits.size() > 2 && digits.starts_with('(') && digits.ends_with(')')) {
      negative = true;
      digits = digits.substr(1, digits.size() - 2);
    } else if (digits.starts_with('-') || digits.starts_with('+') || digits.starts_with('\'')) {
      negative = digits.front() == '-';
      digits.remove_prefix(1);
    } else if (digits.ends_with('-')) {
      negative = true;
      digits.remove_suffix(1);
    }
    strip_currency();
  }

 private:
  void strip_currency() {
    for (const std::string_view sign : {"$", "€", "£", "¥"}) {
      digits.remove_prefix(digits.starts_with(sign) ? sign.size() : 0);
      digits.remove_suffix(digits.ends_with(sign) ? sign.size() : 0);
    }
    digits = trimmed(digits);
  }
};

CISTERN_INLINE std::optional<double> plain_number(std::string_view text) {
  double value = 0;
#ifdef __cpp_lib_to_chars
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  const bool whole = error == std::errc{} && end == text.data() + text.size();
#else
  // libc++ reads no real numbers with from_chars before version 20.
  std::istringstream stream{std::string(text)};
  stream.imbue(std::locale::classic());
  const bool whole = text.find_first_not_of("0123456789.eE+-") == std::string_view::npos &&
                     stream >> value && stream.eof();
#endif
  return whole ? std::optional(value) : std::nullopt;
}

CISTERN_INLINE std::optional<double> parse_number(std::string_view cell, char decimal) {
  const BareNumber bare(cell);
  std::array<char, 64> plain{};
  if (bare.digits.empty() || bare.digits.size() > plain.size() ||
      !(is_digit(bare.digits[0]) || bare.digits[0] == decimal)) {
    return std::nullopt;
  }
  std::size_t size = 0;
  bool whole_part = true;
  for (std::size_t i = 0; i < bare.digits.size(); ++i) {
    const char c = bare.digits[i];
    if (c == decimal || !(c == '.' || c == ',' || c == ' ' || c == '\'')) {
      plain[size++] = c == decimal ? '.' : c;
      whole_part = whole_part && is_digit(c);
      continue;
    }
    const std::size_t end =
        std::min(bare.digits.find_first_not_of("0123456789", i + 1), bare.digits.size());
    if (!whole_part || end != i + 4 || plain[0] == '0' || (size == i && i > 3)) {
      return std::nullopt;
    }
  }
  const std::optional<double> value = plain_number({plain.data(), size});
  if (!value || !std::isfinite(*value)) {
    return std::nullopt;
  }
  return bare.negative ? -*value : *value;
}

}  // namespace cistern::detail
