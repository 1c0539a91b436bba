#pragma once

#include <optional>
#include <vector>

#include "cistern/problems/paper_site.hpp"
#include "cistern/storage/rolling_storage.hpp"

namespace cistern::problems {

/// The forecast noise and the import limit of a rolling problem. The defaults are the benchmark's.
struct RollingVariant {
  /// The relative standard deviation of each revision of a forecast (the paper's rho).
  double noise = 0.2;
  /// An import limit, in MWh a step, that replaces the problem's own.
  std::optional<double> import_limit_mwh{};
};

/// Builds the lookahead problem of Ghadimi and Powell (2022), with 73 hourly decisions and wind
/// forecasts for 23 hours ahead. docs/problems.md gives the data.
/// @param number 1 for unlimited imports, or 2 for a weak grid that supplies at most 60 MWh a step.
/// @param variant changes to the forecast noise and the import limit.
/// @return the model.
/// @throws ArgumentError if `number` is not 1 or 2, or the noise or the import limit is negative.
inline RollingStorage<MartingaleForecasts> rolling(int number, const RollingVariant& variant = {}) {
  detail::require_between("the rolling problem's number", number, 1, 2);
  const FlowSite site{
      .capacity_mwh = 400,
      .max_charge_mwh = 100,
      .max_discharge_mwh = 100,
      .charge_efficiency = 0.9,
      .discharge_efficiency = 0.9,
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
