#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <utility>
#include <vector>

#include "cistern/kernel/slopes.hpp"
#include "cistern/storage/flows.hpp"

namespace cistern {

/// A FlowPlanner that solves the linear program exactly by dynamic programming. The value of the
/// state of charge is concave and piecewise linear, so each backward step merges sorted slopes.
///
/// It reuses its buffers on each thread, so after the first call it allocates nothing for plans of
/// the same size.
class SlopePlanner {
 public:
  /// Builds the planner.
  /// @param fallback a planner, such as a ClpPlanner, for any plan that has a negative price in a
  /// period where the import limit can bind. Without one, such a plan is an error.
  explicit SlopePlanner(FlowPlanner fallback = {}) : fallback_(std::move(fallback)) {}

  /// Finds the cheapest flows, as FlowPlanner describes.
  /// @param site the store and the grid connection.
  /// @param level_mwh the state of charge before the first period.
  /// @param periods the wind, demand, price and limits of each period.
  /// @param plan receives the flows of the first `plan.size()` periods.
  /// @throws ArgumentError if the site, the state of charge or a period is invalid; `plan` is
  /// longer than `periods`; the store cannot discharge fast enough to meet a later capacity; or the
  /// plan needs a fallback and there is none.
  void operator()(const FlowSite& site, double level_mwh, std::span<const Period> periods,
                  std::span<Flows> plan) const;

 private:
  FlowPlanner fallback_;
};

namespace detail {

/// One period as offers to charge (`fill`) and to discharge (`drain`) the store, in merit order.
/// Prices and amounts are per MWh of state of charge.
///
/// The two sides can be priced separately: charging at the expense of demand and then covering that
/// demand from the store only loses energy, so no optimal plan does it. The exception is a negative
/// price under a binding import limit, where losing energy pays.
template <class Amount>
struct Offers {
  std::array<BasicSegment<Amount>, 3> fill;
  std::array<BasicSegment<Amount>, 2> drain;

  Offers(const FlowSite& site, const PeriodTerms<Amount>& period) {
    const double price = period.price;
    const double served_value = site.penalty + site.market_price;  // Of one MWh.
    const Amount wind = price < 0 ? 0 : period.wind;               // Paid imports beat free wind.
    const Amount grid = period.imports;
    const Amount lacking = std::max<Amount>(period.demand - wind, 0);
    const Amount surplus = std::max<Amount>(wind - period.demand, 0);
    if (price <= served_value) {
      fill = {{{0, surplus},
               {price, std::max<Amount>(grid - lacking, 0)},
               {served_value, wind - surplus + std::min(grid, lacking)}}};
      drain = {{{served_value, std::max<Amount>(lacking - grid, 0)}, {price, unlimited}}};
    } else {
      fill = {{{0, surplus}, {served_value, wind - surplus}, {price, grid}}};
      drain = {{{price, 0}, {price, unlimited}}};
    }
    to_levels(fill, period.charge, site.charge_efficiency);
    to_levels(drain, period.discharge * site.discharge_efficiency, 1 / site.discharge_efficiency);
  }

 private:
  static void to_levels(std::span<BasicSegment<Amount>> offers, Amount limit,
                        double level_per_mwh) {
    for (BasicSegment<Amount>& offer : offers) {
      const Amount amount = std::min(offer.length, limit);
      limit -= amount;
      offer = {offer.slope * (1 / level_per_mwh), amount * level_per_mwh};
    }
  }
};

/// The cheapest flows that lower the state of charge by `drained` and raise it by `filled`, in the
/// order of Flows.
template <class Amount>
std::array<Amount, 6> route(const FlowSite& site, const PeriodTerms<Amount>& period, Amount drained,
                            Amount filled) {
  const Amount wind = period.price < 0 ? 0 : period.wind;
  const Amount intake = filled / site.charge_efficiency;
  const bool grid_pays = period.price <= site.penalty + site.market_price;
  const Amount spare_wind = grid_pays ? std::max<Amount>(wind - period.demand, 0) : wind;
  const Amount grid_to_store = std::clamp<Amount>(intake - spare_wind, 0, period.imports);
  const Amount wind_to_store = std::min(intake - grid_to_store, wind);
  const Amount wind_to_demand = std::min(wind - wind_to_store, period.demand);
  const Amount lacking = grid_pays ? period.demand - wind_to_demand : 0;
  const Amount store_to_demand = std::min(drained, lacking / site.discharge_efficiency);
  const Amount grid_to_demand = std::clamp<Amount>(
      lacking - store_to_demand * site.discharge_efficiency, 0, period.imports - grid_to_store);
  return {wind_to_demand, store_to_demand, grid_to_demand,
          wind_to_store,  grid_to_store,   drained - store_to_demand};
}

inline Flows flows_of(const std::array<double, 6>& f) {
  return {f[0], f[1], f[2], f[3], f[4], f[5]};
}

/// Whether losing energy pays in this period, which Offers cannot express.
template <class Amount>
bool is_beyond_slopes(const PeriodTerms<Amount>& period) {
  return period.price < 0 && period.imports < period.demand + period.charge;
}

/// The optimal plan for some periods, as a threshold rule for each.
template <class Amount>
class SlopePlan {
 public:
  /// Runs the backward recursion. Discharge is limited by the state of charge before any charging,
  /// so each period is treated as two steps.
  void solve(const FlowSite& site, Amount level, const std::vector<PeriodTerms<Amount>>& periods) {
    rules_.resize(std::max(rules_.size(), periods.size()));
    value_.reset(0, periods.back().capacity);
    double weight = 1;
    for (std::size_t t = periods.size(); t-- > 0; weight *= 1 / tie_weight) {
      const Offers<Amount> offers(site, periods[t]);
      for (int k = 2; k >= 0; --k) {
        if (const auto& offer = offers.fill[k]; offer.length > 0) {
          rules_[t].fill_to[k] = value_.allow_buying(weight * offer.slope, offer.length);
        }
      }
      value_.restrict(0, periods[t].capacity);
      for (int k = 1; k >= 0; --k) {
        if (const auto& offer = offers.drain[k]; offer.length > 0) {
          rules_[t].drain_to[k] = value_.allow_selling(weight * offer.slope, offer.length);
        }
      }
      if (t > 0) {
        value_.restrict(0, periods[t - 1].capacity);
      }
    }
    if (level * (1 - 1e-9) > value_.high() + 1e-9) {
      throw ArgumentError(
          "the store cannot drain fast enough to keep to a later period's capacity");
    }
  }

  /// Returns the flows of period `t` from the state of charge `level`, and updates `level`.
  std::array<Amount, 6> follow(const FlowSite& site, std::size_t t,
                               const PeriodTerms<Amount>& period, Amount& level) const {
    const Offers<Amount> offers(site, period);
    const Rule& rule = rules_[t];
    Amount drained = 0;
    for (int k = 0; k < 2; ++k) {
      if (const Amount most = offers.drain[k].length; most > 0) {
        drained += std::clamp<Amount>(level - drained - rule.drain_to[k], 0, most);
      }
    }
    drained = std::min(drained, level);
    level -= drained;
    Amount filled = 0;
    for (int k = 0; k < 3; ++k) {
      if (const Amount most = offers.fill[k].length; most > 0) {
        filled += std::clamp<Amount>(rule.fill_to[k] - level - filled, 0, most);
      }
    }
    level = std::min(level + filled, period.capacity);
    return route(site, period, drained, filled);
  }

 private:
  /// For each offer, the state of charge down to which discharging pays, or up to which charging
  /// does.
  struct Rule {
    std::array<Amount, 2> drain_to{};
    std::array<Amount, 3> fill_to{};
  };

  BasicSlopes<Amount> value_;
  std::vector<Rule> rules_;
};

}  // namespace detail
}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/storage/impl/slope_planner.ipp"
#endif
