#pragma once

// The six-flow model (Ghadimi and Powell 2022, eq. 2 to 4). Amounts are MWh in one period.

#include <algorithm>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "cistern/core/types.hpp"

namespace cistern {

/// Where energy goes in one period. The store's outflows are measured before its losses.
struct Flows {
  double wind_to_demand = 0;   ///< wd.
  double store_to_demand = 0;  ///< rd.
  double grid_to_demand = 0;   ///< gd.
  double wind_to_store = 0;    ///< wr.
  double grid_to_store = 0;    ///< gr.
  double store_to_grid = 0;    ///< rg.
};

/// What is known, or assumed, of one period.
struct Period {
  double wind_mwh = 0;                        ///< The wind on offer.
  double demand_mwh = 0;                      ///< What customers want.
  double grid_price = 0;                      ///< For buying and selling, per MWh.
  std::optional<double> capacity_mwh{};       ///< In place of the site's, at this period's end.
  std::optional<double> max_charge_mwh{};     ///< In place of the site's.
  std::optional<double> max_discharge_mwh{};  ///< In place of the site's.
  std::optional<double> import_limit_mwh{};   ///< In place of the site's.
};

/// A store, a grid connection, and the terms on which demand is served.
struct FlowSite {
  double capacity_mwh = 0;              ///< Of the store.
  double max_charge_mwh = 0;            ///< The most that may enter in a period, before losses.
  double max_discharge_mwh = 0;         ///< The most that may leave, before losses.
  double charge_efficiency = 1;         ///< The share of an inflow that is stored.
  double discharge_efficiency = 1;      ///< The share of an outflow that arrives.
  double market_price = 0;              ///< Earned on each MWh of demand served.
  double penalty = 0;                   ///< Paid on each MWh of demand not served.
  double import_limit_mwh = unlimited;  ///< The most that the grid supplies in a period.

  /// The demand that `flows` serve.
  [[nodiscard]] double served_mwh(const Flows& flows) const {
    return flows.wind_to_demand + discharge_efficiency * flows.store_to_demand +
           flows.grid_to_demand;
  }

  /// Eq. 4.
  [[nodiscard]] double cost(const Period& period, const Flows& flows) const {
    const double sold =
        discharge_efficiency * flows.store_to_grid - flows.grid_to_store - flows.grid_to_demand;
    return penalty * period.demand_mwh - (penalty + market_price) * served_mwh(flows) -
           period.grid_price * sold;
  }

  /// Eq. 3.
  [[nodiscard]] double level_after(double level_mwh, const Flows& flows) const {
    return level_mwh - flows.store_to_demand - flows.store_to_grid +
           charge_efficiency * (flows.wind_to_store + flows.grid_to_store);
  }

  /// The most by which `flows` break a constraint of eq. 2 or the import limit; 0 if feasible.
  [[nodiscard]] double violation(double level_mwh, const Period& period, const Flows& f) const {
    const double out = f.store_to_demand + f.store_to_grid;
    return std::max(
        {0.0, -f.wind_to_demand, -f.store_to_demand, -f.grid_to_demand, -f.wind_to_store,
         -f.grid_to_store, -f.store_to_grid, served_mwh(f) - period.demand_mwh, out - level_mwh,
         out - period.max_discharge_mwh.value_or(max_discharge_mwh),
         f.wind_to_demand + f.wind_to_store - period.wind_mwh,
         f.wind_to_store + f.grid_to_store - period.max_charge_mwh.value_or(max_charge_mwh),
         f.grid_to_demand + f.grid_to_store - period.import_limit_mwh.value_or(import_limit_mwh),
         level_after(level_mwh, f) - period.capacity_mwh.value_or(capacity_mwh)});
  }
};

/// Finds the cheapest flows for `periods` from a level, and writes as many of them as `plan` holds.
/// Ties go to the present: each period weighs `tie_weight` times the one before.
using FlowPlanner = std::function<void(const FlowSite& site, double level_mwh,
                                       std::span<const Period> periods, std::span<Flows> plan)>;

/// Covering a shortage now or a forecast one later costs the same, but only the first is certain.
inline constexpr double tie_weight = 1 - 1e-7;

/// The flows of every period, and what they cost.
struct FlowPlan {
  std::vector<Flows> flows{};  ///< One for each period.
  double cost = 0;             ///< Their total, without the tie weights.
};

/// The whole plan of any planner.
inline FlowPlan plan_flows(const FlowPlanner& planner, const FlowSite& site, double level_mwh,
                           std::span<const Period> periods) {
  FlowPlan plan{std::vector<Flows>(periods.size())};
  planner(site, level_mwh, periods, plan.flows);
  for (std::size_t t = 0; t < periods.size(); ++t) {
    plan.cost += site.cost(periods[t], plan.flows[t]);
  }
  return plan;
}

namespace detail {

/// A period with every limit filled in. Amounts are doubles, or carry their derivatives.
template <class Amount>
struct PeriodTerms {
  Amount wind, demand, capacity, charge, discharge, imports;
  double price;
};

template <class Amount = double>
PeriodTerms<Amount> terms_of(const FlowSite& site, const Period& period) {
  return {period.wind_mwh,
          period.demand_mwh,
          period.capacity_mwh.value_or(site.capacity_mwh),
          period.max_charge_mwh.value_or(site.max_charge_mwh),
          period.max_discharge_mwh.value_or(site.max_discharge_mwh),
          period.import_limit_mwh.value_or(site.import_limit_mwh),
          period.grid_price};
}

inline void validate(const FlowSite& site, double level_mwh) {
  require_non_negative("capacity_mwh", site.capacity_mwh);
  require_non_negative("max_charge_mwh", site.max_charge_mwh);
  require_non_negative("max_discharge_mwh", site.max_discharge_mwh);
  require_positive_share("charge_efficiency", site.charge_efficiency);
  require_positive_share("discharge_efficiency", site.discharge_efficiency);
  require_non_negative("penalty + market_price", site.penalty + site.market_price);
  require_limit("import_limit_mwh", site.import_limit_mwh);
  require(level_mwh >= 0 && level_mwh <= site.capacity_mwh, "level_mwh", level_mwh,
          "from 0 to capacity_mwh");
}

inline void validate(const Period& period) {
  if (!(period.wind_mwh >= 0 && period.demand_mwh >= 0 &&
        std::isfinite(period.wind_mwh + period.demand_mwh + period.grid_price))) {
    fail<ArgumentError>(
        "a period has wind {}, demand {} and price {}, but all must be finite and the first two "
        "not negative",
        period.wind_mwh, period.demand_mwh, period.grid_price);
  }
  if (period.capacity_mwh || period.max_charge_mwh || period.max_discharge_mwh ||
      period.import_limit_mwh) {
    require_non_negative("a period's capacity_mwh", period.capacity_mwh.value_or(0));
    require_non_negative("a period's max_charge_mwh", period.max_charge_mwh.value_or(0));
    require_non_negative("a period's max_discharge_mwh", period.max_discharge_mwh.value_or(0));
    require_limit("a period's import_limit_mwh", period.import_limit_mwh.value_or(0));
  }
}

inline void validate(const FlowSite& site, double level_mwh, std::span<const Period> periods,
                     std::span<Flows> plan) {
  validate(site, level_mwh);
  require(plan.size() <= periods.size(), "the plan's size", plan.size(),
          "at most the number of periods");
  for (const Period& period : periods) {
    validate(period);
  }
}

}  // namespace detail
}  // namespace cistern
