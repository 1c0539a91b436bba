#pragma once

#include <numeric>

#include "cistern/core/ending.hpp"

namespace cistern::detail {

CISTERN_INLINE int Ending::shortfall(int phase, int cell, double level) const {
  if (shortfalls_.empty()) {
    return 0;
  }
  const Table& table = shortfalls_[phase];
  const auto column = table.col(table.cols() == 1 ? 0 : cell);
  // A landing is often a quotient, and rounding must not make a lottery of a whole level.
  return std::max(column[levels_.split_index(level + 1e-9).lower],
                  column[static_cast<int>(std::ceil(level - 1e-9))]);
}

CISTERN_INLINE std::vector<int> Ending::safe_levels(int phase, int cell) const {
  std::vector<int> all(levels_.points);
  std::iota(all.begin(), all.end(), 0);
  std::vector<int> safe = all;
  std::erase_if(safe, [&](int level) { return shortfall(phase, cell, level) > 0; });
  return safe.empty() ? all : safe;
}

}  // namespace cistern::detail
