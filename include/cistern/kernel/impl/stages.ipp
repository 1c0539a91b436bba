#pragma once

#include <algorithm>

#include "cistern/kernel/stages.hpp"

namespace cistern::detail {

CISTERN_INLINE void share_out(const Executor& executor, int items, double cost,
                              Callback<int, int> work) {
  constexpr double least_per_part = 1e5;
  const auto parts = static_cast<long>(
      std::min({items * cost / least_per_part, 4.0 * executor.threads(), 1.0 * items}));
  if (executor.threads() == 1 || parts < 2) {
    work(0, items);
    return;
  }
  executor.for_each(static_cast<int>(parts), [&](long part) {
    work(static_cast<int>(items * part / parts), static_cast<int>(items * (part + 1) / parts));
  });
}

}  // namespace cistern::detail
