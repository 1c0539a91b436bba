#pragma once

#include <optional>
#include <string_view>

#include "cistern/io/text.hpp"

namespace cistern::detail {

/// Whether a cell says that it has no value.
inline bool is_missing(std::string_view cell) {
  if (cell.empty() || is_digit(cell.back())) {
    return cell.empty();
  }
  return cell.size() <= 11 && (is_any(cell, {"-", "--", "---", ".", "?"}) ||
                               is_any(key_of(cell), {"na", "ne", "nv", "nd", "null", "none",
                                                     "missing", "unknown", "unavailable"}));
}

/// The number that the whole of `text` spells with a decimal point, whatever the locale.
std::optional<double> plain_number(std::string_view text);

/// The finite number in a cell whose decimal mark is `decimal`. Any other mark must divide
/// thousands.
std::optional<double> parse_number(std::string_view cell, char decimal);

inline bool is_number(std::string_view cell) {
  return parse_number(cell, '.') || parse_number(cell, ',');
}

/// The only decimal mark under which a cell is a number, or 0 if both or neither will do.
inline char decimal_evidence(std::string_view cell) {
  if (cell.find_first_of(".,") == std::string_view::npos) {
    return 0;
  }
  const bool point = parse_number(cell, '.').has_value();
  return point == parse_number(cell, ',').has_value() ? '\0' : point ? '.' : ',';
}

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/io/reader/table/impl/numbers.ipp"
#endif
