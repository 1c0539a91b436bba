#pragma once

#include <algorithm>

#include "cistern/core/lanes.hpp"
#include "cistern/regression/basis.hpp"
#include "cistern/regression/periodogram.hpp"

namespace cistern::detail {

/// The projection of a series on the sine and cosine of a period, were they orthogonal.
inline Vector wave_in(const Vector& series, int period) {
  Vector wave = Vector::Zero(series.size());
  for (const Feature& harmonic : harmonic_terms(BasisPart::phase, period, 1)) {
    const std::vector<double>& table = harmonic.value.parts()[0]->table;
    const Vector shape =
        Vector::NullaryExpr(series.size(), [&](Eigen::Index t) { return table[t % period]; });
    // The sine of a period of 2 is only rounding.
    add_scaled(wave.data(), dot(shape, series) / std::max(dot(shape, shape), 1.0), shape.data(),
               wave.size());
  }
  return wave;
}

CISTERN_INLINE std::vector<int> inner_periods(const Vector& series, bool must_divide) {
  constexpr int longest = 400;
  constexpr int most_periods = 3;
  constexpr double significant = 30;  // Noise passes it at one period in millions.
  constexpr double negligible_share = 0.01;
  const int size = count(series);
  // Differences take out any trend, which every long period would follow. The first has no signal.
  Vector changes = series.tail(size - 2) - series.segment(1, size - 2);
  const double least = negligible_share * dot(changes, changes);
  std::vector<int> periods;
  while (count(periods) < most_periods) {
    int best = 0;
    double most = std::max(significant * dot(changes, changes) / size, least);
    for (int period = 2; period <= std::min(size / 2, longest); ++period) {
      const double power =
          must_divide && size % period != 0 ? 0 : dot(wave_in(changes, period), changes);
      if (power > most) {
        best = period;
        most = power;
      }
    }
    if (best == 0 || std::count(periods.begin(), periods.end(), best) > 0) {
      break;
    }
    periods.push_back(best);
    changes -= wave_in(changes, best);
  }
  return periods;
}

}  // namespace cistern::detail
