#pragma once

#include <numeric>

#include "cistern/core/ending.hpp"

namespace cistern::detail {

CISTERN_INLINE int Ending::shortfall_after(const FactoredPost& post, int cell) const {
  if (shortfalls_.empty()) {
    return 0;
  }
  const int* of_level = shortfalls(post.phase, cell) + long{post.mode} * levels_.points;
  // A landing is often a quotient, and rounding must not make a lottery of a whole level.
  return std::max(of_level[levels_.split_index(post.level + 1e-9).lower],
                  of_level[static_cast<int>(std::ceil(post.level - 1e-9))]);
}

CISTERN_INLINE std::vector<int> Ending::safe_slots(int phase, int cell) const {
  std::vector<int> all(slots());
  std::iota(all.begin(), all.end(), 0);
  if (shortfalls_.empty()) {
    return all;
  }
  std::vector<int> safe = all;
  std::erase_if(safe, [&](int slot) { return shortfalls(phase, cell)[slot] > 0; });
  return safe.empty() ? all : safe;
}

}  // namespace cistern::detail
