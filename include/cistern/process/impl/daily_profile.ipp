#pragma once

#include <algorithm>
#include <cmath>

#include "cistern/process/daily_profile.hpp"

namespace cistern::detail {

CISTERN_INLINE void DailyProfile::close_day(double kept) {
  const int slots = count(sums);
  const int half_width = slots / 48;
  const double all = to_eigen(weights).sum();
  const double overall = all > 0 ? to_eigen(sums).sum() / all : 0;
  for (int slot = 0; slot < slots; ++slot) {
    double sum = 0;
    double weight = 0;
    for (int k = -half_width; k <= half_width; ++k) {
      const int neighbour = (slot + k + slots) % slots;
      sum += (half_width + 1 - std::abs(k)) * sums[neighbour];
      weight += (half_width + 1 - std::abs(k)) * weights[neighbour];
    }
    means[slot] = weight > 1e-100 ? sum / weight : overall;
  }
  for (int slot = 0; slot < slots; ++slot) {
    sums[slot] *= kept;
    weights[slot] *= kept;
  }
}

CISTERN_INLINE void AdaptiveProfile::close_day(double fast_half_life_days) {
  fast.close_day(std::exp2(-1 / fast_half_life_days));
  slow.close_day(std::exp2(-1 / (7 * fast_half_life_days)));
  mean_lead = (to_eigen(fast.means) - to_eigen(slow.means)).mean();
  means = slow.means;
  for (int k = 0; k < 2; ++k) {
    // The prior weight is 0.7, and it counts for one day of data.
    const double prior = count(means);
    const double weight = std::clamp((products[k] + 0.7 * prior) / (squares[k] + prior), 0.0, 1.0);
    for (int slot = 0; slot < count(means); ++slot) {
      means[slot] += weight * leads(slot)[k];
    }
    products[k] *= std::exp2(-1.0 / 90);
    squares[k] *= std::exp2(-1.0 / 90);
  }
}

}  // namespace cistern::detail
