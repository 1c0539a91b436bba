#pragma once

// The six-flow model of a store, a wind farm, a demand and a grid (Ghadimi and Powell 2022,
// equations 2 to 4). Amounts are MWh in one period.

#include <algorithm>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "cistern/core/types.hpp"

namespace cistern {

/// The six energy flows of one period. Flows into and out of the store are measured before the
/// losses of charging and discharging.
struct Flows {
  double wind_to_demand = 0;   ///< Wind that serves demand, in MWh.
  double store_to_demand = 0;  ///< Energy taken from the store to serve demand, in MWh.
  double grid_to_demand = 0;   ///< Imports that serve demand, in MWh.
  double wind_to_store = 0;    ///< Wind that charges the store, in MWh.
  double grid_to_store = 0;    ///< Imports that charge the store, in MWh.
  double store_to_grid = 0;    ///< Energy taken from the store for export, in MWh.
};

/// The known or forecast data of one period, with optional limits that replace the site's.
struct Period {
  double wind_mwh = 0;                        ///< The available wind, in MWh.
  double demand_mwh = 0;                      ///< The demand, in MWh.
  double grid_price = 0;                      ///< The price of imports and exports, per MWh.
  std::optional<double> capacity_mwh{};       ///< The highest state of charge at the period's end.
  std::optional<double> max_charge_mwh{};     ///< The period's limit on charging.
  std::optional<double> max_discharge_mwh{};  ///< The period's limit on discharging.
  std::optional<double> import_limit_mwh{};   ///< The period's limit on imports.
};

/// A store, a grid connection, and the terms on which demand is served (Ghadimi and Powell 2022,
/// equations 2 to 4).
///
/// From a state of charge s, the flows of a period must be non-negative and satisfy
///
///     served_mwh(flows)                <= demand_mwh,
///     wind_to_demand + wind_to_store   <= wind_mwh,
///     wind_to_store + grid_to_store    <= max_charge_mwh,
///     store_to_demand + store_to_grid  <= min(s, max_discharge_mwh),
///     grid_to_demand + grid_to_store   <= import_limit_mwh,
///     level_after(s, flows)            <= capacity_mwh.
///
/// The import limit is an addition to the paper's constraints.
struct FlowSite {
  double capacity_mwh = 0;              ///< The store's capacity, in MWh.
  double max_charge_mwh = 0;            ///< The most MWh charged in a period, before losses.
  double max_discharge_mwh = 0;         ///< The most MWh discharged in a period, before losses.
  double charge_efficiency = 1;         ///< The fraction of an inflow that is stored.
  double discharge_efficiency = 1;      ///< The fraction of an outflow that is delivered.
  double market_price = 0;              ///< The revenue on each MWh of demand served.
  double penalty = 0;                   ///< The cost of each MWh of demand not served.
  double import_limit_mwh = unlimited;  ///< The most MWh imported in a period.

  /// The demand that `flows` serve, in MWh, after the losses of discharging.
  [[nodiscard]] double served_mwh(const Flows& flows) const {
    return flows.wind_to_demand + discharge_efficiency * flows.store_to_demand +
           flows.grid_to_demand;
  }

  /// The cost of one period, which is negative for a profit:
  ///
  ///     cost = penalty * (demand - served) - market_price * served - grid_price * sold,
  ///     sold = discharge_efficiency * store_to_grid - grid_to_store - grid_to_demand.
  [[nodiscard]] double cost(const Period& period, const Flows& flows) const {
    const double sold =
        discharge_efficiency * flows.store_to_grid - flows.grid_to_store - flows.grid_to_demand;
    return penalty * period.demand_mwh - (penalty + market_price) * served_mwh(flows) -
           period.grid_price * sold;
  }

  /// The state of charge after one period, in MWh:
  ///
  ///     level_mwh + charge_efficiency * (wind_to_store + grid_to_store)
  ///               - store_to_demand - store_to_grid.
  [[nodiscard]] double level_after(double level_mwh, const Flows& flows) const {
    return level_mwh - flows.store_to_demand - flows.store_to_grid +
           charge_efficiency * (flows.wind_to_store + flows.grid_to_store);
  }

  /// The largest violation of any of the constraints above by the flows `f`, in MWh. It is 0 if
  /// they are feasible.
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

/// A solver of the deterministic lookahead program, such as SlopePlanner or ClpPlanner.
///
/// Starting from the state of charge `level_mwh`, it solves
///
///     minimise  sum_t tie_weight^t * site.cost(periods[t], flows[t])
///
/// under the constraints of FlowSite, and writes the first `plan.size()` flows to `plan`.
using FlowPlanner = std::function<void(const FlowSite& site, double level_mwh,
                                       std::span<const Period> periods, std::span<Flows> plan)>;

namespace detail {

/// The weight of each period of a plan relative to the one before, which breaks ties in favour of
/// the present. Covering a shortage now costs the same as covering a forecast one later, but only
/// the first is certain.
inline constexpr double tie_weight = 1 - 1e-7;

}  // namespace detail

/// The flows of every period, and what they cost.
struct FlowPlan {
  std::vector<Flows> flows{};  ///< The flows of each period.
  double cost = 0;             ///< The total cost, without the tie weights.
};

/// Plans the flows of every period, and adds up their cost.
/// @param planner the solver, such as a SlopePlanner.
/// @param site the store and the grid connection.
/// @param level_mwh the state of charge before the first period.
/// @param periods the wind, demand, price and limits of each period.
/// @return the flows and their total cost.
/// @throws ArgumentError or NumericalError as the planner does.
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

/// A period with every limit filled in. `Amount` is double, or a type that carries derivatives.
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
