#pragma once

// Holds a bid to the market's rules and to the battery's limits, in a backtest and in a live bid.

#include <algorithm>
#include <cmath>
#include <vector>

#include "cistern/market/bidding.hpp"
#include "cistern/market/market.hpp"

namespace cistern::detail {

inline void validate(const BidCurve& curve) {
  require(curve.power_mw.size() == curve.prices.size() + 1, "the number of a bid's powers",
          curve.power_mw.size(), "one more than its prices");
  for (int k = 0; k < count(curve.power_mw); ++k) {
    require_finite("a bid's power", curve.power_mw[k]);
  }
  for (int k = 0; k < count(curve.prices); ++k) {
    require(curve.prices[k] >= (k > 0 ? curve.prices[k - 1] : -unlimited), "a bid's price",
            curve.prices[k], "no less than the one before");
  }
}

/// Merges neighbouring steps until there are at most `steps` prices, where 0 means any number. The
/// step to remove is the one whose loss changes the least area, and the idle step goes last.
BidCurve with_steps(BidCurve curve, int steps);

/// What a battery may do in one interval.
struct Limits {
  const Battery& battery;
  DrawRange range;
  double level;  ///< The state of charge after self-discharge, in MWh.
  double cycles_left;
  double needed = 0;  ///< The least state of charge from which the final one can be reached.

  /// Returns the feasible draw nearest to `wanted`. The range of charge and the required final
  /// state of charge take priority over limits on cycles.
  [[nodiscard]] double hold(double wanted) const {
    const double lowest = std::min(std::max(battery.min_level_mwh, needed), battery.highest_mwh());
    const double releasable = std::max(cycles_left, 0.0) * battery.usable_mwh();
    const double target = level + std::max(move_of(battery, wanted), -releasable);
    const double held = std::clamp(target, lowest, battery.highest_mwh());
    return held == level + move_of(battery, wanted) ? std::clamp(wanted, range.least, range.most)
                                                    : range.toward(battery, level, held);
  }

  /// Returns the curve that offers only what would be delivered.
  [[nodiscard]] BidCurve hold(const BidCurve& curve, double hours) const {
    const auto power_of = [&](int k) {
      const double wanted = -curve.power_mw[k] * hours;
      const double draw = hold(wanted);
      return std::abs(draw - wanted) <= 1e-12 * battery.energy_mwh ? curve.power_mw[k]
                                                                   : 0.0 - draw / hours;
    };
    BidCurve held{{}, {power_of(0)}};
    for (int k = 1; k < count(curve.power_mw); ++k) {
      if (power_of(k) != held.power_mw.back()) {
        held.prices.push_back(curve.prices[k - 1]);
        held.power_mw.push_back(power_of(k));
      }
    }
    return held;
  }
};

/// Returns the cycles that are left today. The allowance under the limit on the average builds up
/// day by day, so that no run can end above it. `allowed` is what has built up by midnight, less
/// what earlier days used.
inline double cycles_left(const Battery& battery, double allowed, double cycles_today) {
  return std::min(allowed, battery.daily_cycle_limit) - cycles_today;
}

/// Estimates the states of charge from which the required final one can probably be reached, from
/// how fast the site has let the battery charge at each time of day.
class EndApproach {
 public:
  EndApproach(const Series& price, const Battery& battery)
      : price_(price), battery_(battery), slots_(std::max<Seconds>(day / price.step, 1)) {}

  /// Returns the least state of charge after interval `i`, in which it can rise by `rise` MWh.
  double needed(int i, double rise);

 private:
  struct Rises {
    double least = unlimited;
    double mean = 0;
    int seen = 0;

    void add(double rise) {
      least = std::min(least, rise);
      mean += (rise - mean) / ++seen;
    }

    /// The worst case alone would never let a battery behind a wind farm discharge.
    [[nodiscard]] double cautious() const { return std::max(least, mean / 4); }
  };

  Rises& slot(int i) {
    return slots_[floor_mod(price_.clock(i), day) / price_.step % count(slots_)];
  }

  void plan(int now);

  [[nodiscard]] double taper_share(double level) const {
    return battery_.taper && battery_.charge_power_mw > 0
               ? battery_.charge_power_at(level) / battery_.charge_power_mw
               : 1;
  }

  const Series& price_;
  const Battery& battery_;
  std::vector<Rises> slots_;
  Rises all_;
  std::vector<double> needs_;  // These run backward from the last interval.
};

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/market/impl/limits.ipp"
#endif
