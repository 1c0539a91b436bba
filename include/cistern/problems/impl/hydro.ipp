#pragma once

#include <cmath>
#include <utility>

#include "cistern/problems/hydro.hpp"
#include "cistern/problems/paper_site.hpp"

namespace cistern::problems {

CISTERN_INLINE Reservoir hydro(const HydroVariant& variant) {
  HydroPlant plant{.capacity_mwh = 98'000,
                   .levels = variant.fine ? 197 : 50,
                   .head = {40, 14, -4},
                   .shock_scale = 5000,
                   .discount = variant.discount,
                   .cost = variant.cost};
  const Chain noise =
      tauchen("price", {0.9, 0.12}, variant.fine ? 49 : 10, variant.fine ? 3.33 : 2.5);
  for (int w = 1; w <= 52; ++w) {
    HydroWeek week{.blocks = {{8, 1.45}, {16, 1.25}, {24, 1.10}, {36, 1}, {44, 0.9}, {40, 0.8}},
                   .price = transformed(noise, [&](double z) {
                     return 35 * std::exp(z + 0.2 * detail::wave(w, 3, 52));
                   })};
    const double inflow = 1500 + 14'000 * std::exp(-0.5 * detail::square((w - 22) / 5.0));
    for (const double factor : {0.45, 0.7, 0.9, 1.2, 1.75}) {
      week.inflow_mwh.push_back({factor * inflow, 0.2});
    }
    plant.weeks.push_back(std::move(week));
  }
  return Reservoir(std::move(plant));
}

}  // namespace cistern::problems
