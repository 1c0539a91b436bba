#pragma once

#include <cmath>

#include "cistern/core/series.hpp"

namespace cistern::detail {

CISTERN_INLINE void validate(const Series& series) {
  require_at_least("the series' step in seconds", series.step, 1);
  if (series.size() == 0 || series.starts.size() != series.values.size() ||
      (!series.utc_offsets.empty() && series.utc_offsets.size() != series.values.size())) {
    fail<DataError>("series '{}' has {} values and {} times, but needs as many of each, and some",
                    series.name, series.size(), series.starts.size());
  }
  for (int i = 0; i < series.size(); ++i) {
    if (!std::isfinite(series.values[i])) {
      fail<DataError>("series '{}' is {} at {}, but must be finite", series.name, series.values[i],
                      format_time(series.starts[i], series.utc));
    }
    if (i > 0 && !series.follows(i) &&
        (series.starts[i] <= series.starts[i - 1] ||
         (series.starts[i] - series.starts[i - 1]) % series.step != 0)) {
      fail<DataError>("series '{}' does not rise by whole steps at {}", series.name,
                      format_time(series.starts[i], series.utc));
    }
  }
}

}  // namespace cistern::detail
