#pragma once

#include <array>
#include <cmath>
#include <utility>

#include "cistern/problems/fleet.hpp"
#include "cistern/problems/paper_site.hpp"

namespace cistern::problems {

CISTERN_INLINE Fleet fleet(double limit_mw) {
  struct Row {
    double energy_mwh, hours_to_fill, round_trip, wear_per_mwh;
  };
  constexpr std::array<Row, 6> table{{{1, 0.5, 0.92, 8},
                                      {2, 1, 0.88, 6},
                                      {4, 2, 0.85, 4},
                                      {5, 5, 0.75, 1},
                                      {5, 5, 0.65, 0},
                                      {10, 10, 0.70, 0.5}}};
  FleetParts parts{.import_limit_mw = limit_mw,
                   .export_limit_mw = limit_mw,
                   .step_hours = detail::quarter_hour,
                   .discount_per_hour = std::pow(0.999, 4),
                   .price = detail::paper_chains("price", detail::paper_price(96), 20, 3)};
  for (const Row& row : table) {
    Battery store = detail::paper_battery(
        row.energy_mwh, row.round_trip, row.energy_mwh * detail::quarter_hour / row.hours_to_fill);
    store.min_level_mwh = 0;
    store.wear_per_mwh = row.wear_per_mwh;
    parts.stores.push_back(store);
  }
  return Fleet(std::move(parts));
}

}  // namespace cistern::problems
