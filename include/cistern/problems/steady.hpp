#pragma once

#include <cmath>
#include <utility>

#include "cistern/problems/paper_site.hpp"
#include "cistern/storage/discrete_storage.hpp"

/// The benchmark problems, as docs/problems.md defines them.
namespace cistern::problems {

/// The size and discount of a steady problem. The defaults are the benchmark's.
struct SteadyVariant {
  int levels = 33;          ///< Levels of the store. The reach grows with them.
  int prices = 20;          ///< Points of the price chain.
  int winds = 10;           ///< Points of the wind chain, where the problem has one.
  double discount = 0.999;  ///< For one step of 15 minutes.
};

/// Discounted problem 1 to 20 of Moazeni, Scott and Powell (2019), Table 1.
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
  const double reach = std::nearbyint((j % 2 == 0 ? 1 : 10) * (variant.levels - 1) / 32.0);
  detail::require(reach > 0, "levels", variant.levels,
                  "enough that the rate limit rounds to one level");
  DiscreteStorageParts parts{
      .battery = detail::paper_battery(capacity, j / 2 % 2 == 0 ? 0.81 : 0.70,
                                       reach * 0.8 * capacity / (variant.levels - 1)),
      .levels = variant.levels,
      .step_hours = detail::quarter_hour,
      .discount_per_hour = std::pow(variant.discount, 4),
      .price = discretise("price", detail::paper_price(phases), variant.prices, 3)};
  if (!arbitrage) {
    const Chain wind = discretise("wind", detail::paper_wind(), winds, 2).front();
    const double mean = detail::dot(stationary_chances(wind).data(), wind.values.data(), winds);
    const double wanted_mw = j / 4 % 2 == 0 ? 0.1 : 0.2;
    parts.wind_mw = {transformed(wind, [&](double mw) { return mw * wanted_mw / mean; })};
    parts.load_mw = {independent_chain("load", {1}, {1})};
  }
  // These chains define the problem, so how near they come to a process is no concern.
  for (std::vector<Chain>* chains : {&parts.price, &parts.wind_mw}) {
    for (Chain& chain : *chains) {
      chain.warning.clear();
    }
  }
  return DiscreteStorage(std::move(parts));
}

}  // namespace cistern::problems
