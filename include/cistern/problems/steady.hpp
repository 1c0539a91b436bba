#pragma once

#include <cmath>
#include <utility>

#include "cistern/problems/paper_site.hpp"
#include "cistern/storage/discrete_storage.hpp"

/// The benchmark problems, as docs/problems.md defines them.
namespace cistern::problems {

/// The size and discount factor of a steady problem. The defaults are the benchmark's.
struct SteadyVariant {
  /// The number of states of charge. The rate limit in grid steps grows in proportion.
  int levels = 33;
  int prices = 20;          ///< The number of states of the price chain.
  int winds = 10;           ///< The number of states of the wind chain, where there is one.
  double discount = 0.999;  ///< The discount factor for one step of 15 minutes.
};

/// Builds an infinite-horizon discounted benchmark problem of Moazeni, Scott and Powell (2019),
/// Table 1. docs/problems.md gives the data.
/// @param number from 1 to 20. Problems 1 to 16 have wind and a constant load, and 17 to 20 are
/// pure arbitrage with a daily cycle.
/// @param variant the sizes of the grids, and the discount factor.
/// @return the model.
/// @throws ArgumentError if `number` or a field of `variant` is out of range, the rate limit rounds
/// to zero grid steps, or the states do not fit in memory.
inline DiscreteStorage steady(int number, const SteadyVariant& variant = {}) {
  detail::require_between("the steady problem's number", number, 1, 20);
  detail::require_at_least("levels", variant.levels, 2);
  detail::require_at_least("prices", variant.prices, 1);
  detail::require_at_least("winds", variant.winds, 1);
  detail::require(variant.discount >= 0 && variant.discount < 1, "discount", variant.discount,
                  "at least 0 and below 1 when there is no horizon");
  const int j = number - 1;
  const bool arbitrage = number > 16;
  const int phases = arbitrage ? 96 : 1;
  const int winds = number >= 16 ? 1 : variant.winds;
  detail::require_room("states", 1.0 * phases * variant.levels * variant.prices * winds, 150);

  const double capacity = arbitrage ? 1 : 2.5 * (j < 8 ? 1 : 2);
  const double rate_limit = std::nearbyint((j % 2 == 0 ? 1 : 10) * (variant.levels - 1) / 32.0);
  detail::require(rate_limit > 0, "levels", variant.levels,
                  "enough that the rate limit rounds to one level");
  DiscreteStorageParts parts{
      .battery = detail::paper_battery(capacity, j / 2 % 2 == 0 ? 0.81 : 0.70,
                                       rate_limit * 0.8 * capacity / (variant.levels - 1)),
      .levels = variant.levels,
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
