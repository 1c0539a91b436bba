#pragma once

// Optional component: link cistern::io.

#include <cmath>
#include <optional>
#include <vector>

#include "cistern/io/table.hpp"

namespace cistern::detail {

/// Reads a column of whole numbers from `least` to `most`. A missing cell gives an empty entry.
inline std::vector<std::optional<int>> whole_numbers(const Table& table, std::string_view name,
                                                     int least, int most) {
  const int column = table.column(name);
  std::vector<std::optional<int>> values;
  for (const std::optional<double>& value : table.numbers(column, true)) {
    if (value && (*value < least || *value > most || *value != std::floor(*value))) {
      fail<DataError>(
          "{}: {} is {}, which is out of range: it must be a whole number from {} to {}",
          table.place(count(values)), name, *value, least, most);
    }
    values.push_back(value ? std::optional(static_cast<int>(*value)) : std::nullopt);
  }
  return values;
}

inline std::vector<int> required_whole_numbers(const Table& table, std::string_view name, int least,
                                               int most) {
  std::vector<int> values;
  for (const std::optional<int>& value : whole_numbers(table, name, least, most)) {
    if (!value) {
      fail<DataError>("{}: {} has no value", table.place(count(values)), name);
    }
    values.push_back(*value);
  }
  return values;
}

}  // namespace cistern::detail
