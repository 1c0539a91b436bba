#pragma once

#include <cmath>
#include <utility>

#include "cistern/problems/paper_site.hpp"
#include "cistern/problems/steady.hpp"

namespace cistern::problems {

CISTERN_INLINE DiscreteStorage steady(int number, const SteadyVariant& variant) {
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
