#pragma once

#include <vector>

#include "cistern/problems/paper_site.hpp"
#include "cistern/problems/rolling.hpp"

namespace cistern::problems {

CISTERN_INLINE RollingStorage<MartingaleForecasts> rolling(int number,
                                                           const RollingVariant& variant) {
  detail::require_between("the rolling problem's number", number, 1, 2);
  const StoreVariant& store = variant.store;
  detail::validate(store);
  const double efficiency = store.efficiency ? std::sqrt(*store.efficiency) : 0.9;
  const FlowSite site{
      .capacity_mwh = store.capacity_mwh.value_or(400),
      .max_charge_mwh = store.power_mw.value_or(100),
      .max_discharge_mwh = store.power_mw.value_or(100),
      .charge_efficiency = efficiency,
      .discharge_efficiency = efficiency,
      .market_price = 45,
      .penalty = 500,
      .import_limit_mwh = variant.import_limit_mwh.value_or(number == 1 ? unlimited : 60)};
  std::vector<double> demand;
  std::vector<double> prices;
  std::vector<double> wind;
  for (int t = 0; t <= 72; ++t) {
    demand.push_back(100 + 30 * detail::wave(t, 17, 24));
    prices.push_back(50 + 20 * detail::wave(t, 18, 24) + 8 * detail::wave(t, 8, 12) + 0.05 * t);
    wind.push_back(100 * (1 + 0.4 * detail::wave(t, 3, 24)));
  }
  return {site, demand, prices, MartingaleForecasts(wind, 23, variant.noise)};
}

}  // namespace cistern::problems
