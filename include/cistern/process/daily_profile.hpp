#pragma once

#include <vector>

#include "cistern/core/series.hpp"

namespace cistern::detail {

/// An exponentially weighted mean for each step of the day. It changes only when a day closes, so
/// that all of a day's decisions rest on one profile.
struct DailyProfile {
  std::vector<double> sums;
  std::vector<double> weights;
  std::vector<double> means;

  DailyProfile() = default;
  explicit DailyProfile(int slots) : sums(slots), weights(slots), means(slots) {}

  void add(int slot, double value) {
    sums[slot] += value;
    weights[slot] += 1;
  }

  /// Updates the means, smoothing over the half hour on either side, and then multiplies the weight
  /// of the data so far by `kept`. A step with no data near it takes the day's mean.
  void close_day(double kept);
};

/// A slowly adapting profile, moved toward a fast one in proportion to how well their difference
/// has recently predicted its errors. It therefore follows a market that drifts, without chasing
/// the noise of one that does not.
struct AdaptiveProfile {
  DailyProfile slow;
  DailyProfile fast;
  // The fast profile differs from the slow one in its mean and in its shape. For each of these two
  // leads, the sums below hold a running regression of the slow profile's errors on it.
  std::vector<double> products{0, 0};
  std::vector<double> squares{0, 0};
  double mean_lead = 0;
  std::vector<double> means;

  AdaptiveProfile() = default;
  explicit AdaptiveProfile(int slots) : slow(slots), fast(slots), means(slots) {}

  /// Records one observation. `scale` is the size of a typical error.
  void add(int slot, double value, double scale) {
    const std::array<double, 2> lead = leads(slot);
    for (int k = 0; k < 2; ++k) {
      products[k] += lead[k] * (value - slow.means[slot]) / square(scale);
      squares[k] += square(lead[k] / scale);
    }
    slow.add(slot, value);
    fast.add(slot, value);
  }

  void close_day(double fast_half_life_days);

  [[nodiscard]] std::array<double, 2> leads(int slot) const {
    return {mean_lead, fast.means[slot] - slow.means[slot] - mean_lead};
  }
};

inline int slots_per_day(Seconds step) {
  if (step < minute || day % step != 0) {
    fail<DataError>("the step is {} s, but must be a minute or more and divide a day", step);
  }
  return static_cast<int>(day / step);
}

inline int slot_of(Seconds clock, Seconds step) {
  return static_cast<int>(floor_mod(clock, day) / step);
}

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/process/impl/daily_profile.ipp"
#endif
