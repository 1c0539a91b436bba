#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "cistern/optimize/tape.hpp"
#include "cistern/storage/adjusted_lookahead.hpp"

namespace cistern {
namespace detail {

inline Taped& amount_of(PeriodTerms<Taped>& terms, InputNumber input) {
  if (input == PlanInput::price) {
    throw ArgumentError("the pathwise gradient in a price is zero or undefined: tune by SANG");
  }
  require_between("an adjustment's input", input.number, 0,
                  static_cast<int>(PlanInput::import_limit));
  const std::array<Taped*, 7> amounts{&terms.wind,     &terms.demand, nullptr,
                                      &terms.capacity, &terms.charge, &terms.discharge,
                                      &terms.imports};
  return *amounts.at(input.number);
}

/// Applies a family, whose parameters are on the tape from the entry `first`, and records it there.
/// A family is a function of doubles, so its derivatives are found by finite differences.
inline Taped taped_adjustment(const Parameterisation& family, Taped given, int time, int lead,
                              const Vector& parameters, int first) {
  constexpr double relative_step = 1e-8;
  thread_local Vector theta;
  theta = parameters;
  const double value = family(given.value, time, lead, theta);
  require_non_negative("an adjusted input", value);
  Tape& tape = Tape::current();
  int entry = 0;
  if (given.entry != 0) {
    const double step = relative_step * (1 + given.value);
    const double rise = family(given.value + step, time, lead, theta) - value;
    entry = tape.add(given.entry, rise / step, 0, 0);
  }
  for (int i = 0; i < theta.size(); ++i) {
    const double step = relative_step * (1 + std::abs(theta[i]));
    theta[i] += step;
    if (const double rise = family(given.value, time, lead, theta) - value; rise != 0) {
      entry = tape.add(entry, 1, first + i, rise / step);
    }
    theta[i] = parameters[i];
  }
  return {value, entry};
}

/// The inputs that a policy plans on, with their derivatives in its parameters.
inline std::vector<PeriodTerms<Taped>> taped_inputs(const AdjustedLookahead& policy, Taped level,
                                                    const Forecast& forecast) {
  const FlowLookahead& planner = policy.planner();
  std::vector<PeriodTerms<Taped>> periods(forecast.values.size());
  for (int lead = 0; lead < count(periods); ++lead) {
    periods[lead] = terms_of<Taped>(planner.site(), planner.periods().at(forecast.time + lead));
    periods[lead].wind = forecast.values[lead];
    int first = 1;
    for (int k = 0; k < count(policy.adjustments()) && lead > 0; ++k) {
      const auto& [input, family] = policy.adjustments()[k];
      Taped& amount = amount_of(periods[lead], input);
      amount = taped_adjustment(family, amount, forecast.time, lead, policy.theta(k), first);
      first += count(policy.theta(k));
    }
    periods[lead].capacity =
        capacity_in_reach(periods[lead].capacity, periods[lead].discharge, level);
  }
  return periods;
}

/// The part of a period's cost that depends on the flows. It is linear in them.
inline Taped flow_cost(const FlowSite& site, double price, const std::array<Taped, 6>& flows) {
  Taped cost;
  for (std::size_t k = 0; k < flows.size(); ++k) {
    std::array<double, 6> unit{};
    unit[k] = 1;
    cost += flows[k] * site.cost({.grid_price = price}, flows_of(unit));
  }
  return cost;
}

}  // namespace detail

CISTERN_INLINE Vector AdjustedLookahead::gradient_along(const std::vector<Forecast>& forecasts,
                                                        double start_level) const {
  using detail::Taped;
  const FlowSite& site = planner().site();
  detail::Tape::current().reset(detail::count(theta()));
  detail::SlopePlan<Taped> plan;
  Taped level = start_level;
  Taped total;
  for (const Forecast& forecast : forecasts) {
    const auto periods = detail::taped_inputs(*this, level, forecast);
    if (std::any_of(periods.begin(), periods.end(), detail::is_beyond_slopes<Taped>)) {
      throw ArgumentError(
          "a negative price where the import limit can bind has no pathwise gradient: tune by "
          "SANG instead");
    }
    plan.solve(site, level, periods);
    total -= detail::flow_cost(site, periods[0].price, plan.follow(site, 0, periods[0], level));
  }
  return detail::Tape::current().gradient(total.entry);
}

}  // namespace cistern
