#pragma once

#include <functional>
#include <utility>
#include <vector>

#include "cistern/core/huge_pages.hpp"
#include "cistern/core/progress.hpp"
#include "cistern/kernel/slopes.hpp"
#include "cistern/market/settlement.hpp"

namespace cistern {

/// The perfect-foresight optimum: the best that a battery could have done, had it known every
/// price.
struct [[nodiscard]] Hindsight {
  Schedule schedule{};  ///< The optimal schedule. Its `profit` is the bound.
  /// The shadow price of `max_cycles_per_day`, per MWh delivered. It is 0 if the limit does not
  /// bind, or if `clp_hindsight` found the bound.
  double cycle_price_per_mwh = 0;
  /// The status, the time and the reader's notes. `iterations` counts the passes over the market.
  Summary summary{};
};

/// A function that computes the perfect-foresight bound under terms that slope merging cannot take,
/// such as `clp_hindsight`.
using HindsightSolver = std::function<Hindsight(const Market&, const Battery&, const Site&)>;

namespace detail {

/// Bounds the state of charge after each interval, under a policy and under perfect foresight
/// alike.
///
/// The bounds are the range of charge, widened wherever a battery that did its best to stay in the
/// range would lie outside it. That happens after a start outside the range, or when the battery
/// self-discharges while the site bars charging.
class Corridor {
 public:
  Corridor(const Market& market, const Battery& battery, const Site& site);

  [[nodiscard]] std::pair<double, double> at(int i) const {
    return i < count(ranges_) ? ranges_[i]
                              : std::pair{battery_.min_level_mwh, battery_.highest_mwh()};
  }

 private:
  const Battery& battery_;
  std::vector<std::pair<double, double>> ranges_;
};

}  // namespace detail

/// Computes a battery's optimal schedule with perfect foresight, whose profit is an upper bound on
/// that of any policy.
///
/// For a battery alone on the default Site, with intervals of h hours and prices p, it chooses the
/// energy c to charge and d to discharge, and so the state of charge s:
///
///     maximise    sum over t of (p[t] * (d[t] - c[t]) - wear * d[t]) + end_value * s[last]
///     subject to  s[t] = kept * s[t-1] + charge_efficiency * c[t] - d[t] / discharge_efficiency
///                 c[t] / charge_power + d[t] / discharge_power <= h
///                 min_level <= s[t] <= max_level,  s[last] >= end_level,  c[t], d[t] >= 0
///
/// Here `kept` is the share that self-discharge leaves. With generation or load, the profit is what
/// the site earns beyond what it would without the battery. The battery stands idle through gaps.
///
/// Charging and discharging may share an interval's time, which makes this a linear program. It is
/// solved exactly by slope merging: backward induction on the concave, piecewise linear value of s.
/// `max_cycles_per_day` is priced by a Lagrange multiplier on each MWh delivered, which is adjusted
/// until the limit is just met.
///
/// @code
/// const Market market{regular_series("price", 0, 3600, {20.0, 80.0})};
/// const Battery battery{.energy_mwh = 1, .charge_power_mw = 1, .discharge_power_mw = 1};
/// const double bound = hindsight(market, battery).schedule.profit;  // 0.81 * 80 - 20 = 44.8
/// @endcode
///
/// @param market The prices, with any generation and load.
/// @param battery The battery to schedule.
/// @param site Its grid connection and tariff.
/// @param general The solver for terms that slope merging cannot take: a demand charge, a taper,
/// `daily_cycle_limit`, a bar on grid charging or on exports from the battery, and exports that are
/// paid more than imports cost. Its exceptions pass through.
/// @return The schedule and the multiplier. The status is `iteration_limit` if the multiplier has
/// not been found in 200 passes.
/// @throws ArgumentError if a field is invalid, the sizes or steps of the series disagree, the
/// final state of charge cannot be reached, the limit on cycles cannot be met, or a term needs
/// `general` and none is given. The message names the term.
/// @throws DataError if a series of the market is malformed.
Hindsight hindsight(const Market& market, const Battery& battery, const Site& site = {},
                    const HindsightSolver& general = {});

namespace detail {

/// Returns the optimal plan for prices that are taken as certain, under those terms that slope
/// merging takes. It is for bidders, whose moves are then held to the other terms.
Hindsight rough_plan(Market market, Battery battery, Site site);

}  // namespace detail
}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/market/impl/hindsight.ipp"
#endif
