#pragma once

#include <cmath>
#include <utility>

#include "cistern/problems/paper_site.hpp"
#include "cistern/problems/steady.hpp"

namespace cistern::detail {

inline constexpr int steady_steps = 32;

/// Levels on which a move is whole, if they are not many more than DiscreteStorage would take.
inline int levels_for(const Battery& battery, double move_mwh) {
  const int usual = with_levels({.battery = battery, .step_hours = quarter_hour}).levels;
  for (int steps = steady_steps; steps < 2 * usual; ++steps) {
    const double move = in_grid_steps(move_mwh, battery.usable_mwh() / steps);
    if (move == std::floor(move) || move > steps) {
      return steps + 1;
    }
  }
  return usual;
}

/// Refuses levels so coarse that landing between them is no fair stand-in for a move.
inline void require_resolved(const Battery& battery, double move_mwh, int levels) {
  constexpr int steps_a_move = 4;
  const double move = in_grid_steps(move_mwh, battery.usable_mwh() / (levels - 1));
  if (move < std::min(steps_a_move, levels - 1) && (move != std::floor(move) || move == 0)) {
    fail<ArgumentError>(
        "on {} levels a move at full power is {:.3g} grid steps, which misses the grid: leave out "
        "`levels`, or give {}",
        levels, move, levels_for(battery, move_mwh));
  }
}

/// The battery of steady problem `j`, from 0, and its levels.
inline std::pair<Battery, int> steady_store(int j, const problems::SteadyVariant& variant) {
  const problems::StoreVariant& store = variant.store;
  const double own_capacity = j >= 16 ? 1 : 2.5 * (j < 8 ? 1 : 2);
  const bool resized = store.capacity_mwh || store.power_mw;
  const int steps = resized || variant.levels == 0 ? steady_steps : variant.levels - 1;
  const double rate_limit = std::nearbyint((j % 2 == 0 ? 1.0 : 10.0) * steps / steady_steps);
  require(rate_limit > 0, "levels", variant.levels,
          "enough that the rate limit rounds to one level");
  const double move_mwh =
      store.power_mw ? *store.power_mw * quarter_hour : rate_limit * 0.8 * own_capacity / steps;
  const Battery battery =
      paper_battery(store.capacity_mwh.value_or(own_capacity),
                    store.efficiency.value_or(j / 2 % 2 == 0 ? 0.81 : 0.70), move_mwh);
  const int levels = variant.levels != 0 ? variant.levels : levels_for(battery, move_mwh);
  require_resolved(battery, move_mwh, levels);
  return {battery, levels};
}

}  // namespace cistern::detail

namespace cistern::problems {

CISTERN_INLINE DiscreteStorage steady(int number, const SteadyVariant& variant) {
  detail::require_between("the steady problem's number", number, 1, 20);
  if (variant.levels != 0) {
    detail::require_at_least("levels", variant.levels, 2);
  }
  detail::validate(variant.store);
  detail::require_at_least("prices", variant.prices, 1);
  detail::require_at_least("winds", variant.winds, 1);
  detail::require(variant.discount >= 0 && variant.discount < 1, "discount", variant.discount,
                  "at least 0 and below 1 when there is no horizon");
  const int j = number - 1;
  const bool arbitrage = number > 16;
  const int phases = arbitrage ? 96 : 1;
  const int winds = number >= 16 ? 1 : variant.winds;
  const auto [battery, levels] = detail::steady_store(j, variant);
  detail::require_room("states", 1.0 * phases * levels * variant.prices * winds, 150);

  DiscreteStorageParts parts{
      .battery = battery,
      .levels = levels,
      .step_hours = detail::quarter_hour,
      .discount_per_hour = std::pow(variant.discount, 4),
      .price = detail::paper_chains("price", detail::paper_price(phases), variant.prices, 3)};
  if (!arbitrage) {
    const Chain wind = detail::paper_chains("wind", detail::paper_wind(), winds, 2).front();
    const double mean =
        detail::dot(stationary_distribution(wind).data(), wind.values.data(), winds);
    const double wanted_mw = j / 4 % 2 == 0 ? 0.1 : 0.2;
    parts.wind_mw = {transformed(wind, [&](double mw) { return mw * wanted_mw / mean; })};
    parts.load_mw = {independent_chain("load", {1}, {1})};
  }
  return DiscreteStorage(std::move(parts));
}

}  // namespace cistern::problems
