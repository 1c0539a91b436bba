#pragma once

#include <cmath>

#include "cistern/market/curve_builder.hpp"
#include "cistern/market/value_bidder.hpp"

namespace cistern::detail {

CISTERN_INLINE void validate(const ValueForecast& forecast) {
  const int size = count(forecast.prices);
  if (size == 0 || forecast.levels.points < 2 || forecast.values.rows() != forecast.levels.points ||
      forecast.values.cols() != size || count(forecast.probabilities) != size ||
      !forecast.values.allFinite()) {
    throw ModelError(
        "a value forecast needs a finite value for each of its levels and prices, and a "
        "probability for each price");
  }
  for (int k = 0; k < size; ++k) {
    const double price = forecast.prices[k];
    if (!std::isfinite(price) || (k > 0 && price < forecast.prices[k - 1])) {
      fail<ModelError>("price {} of a value forecast is {}, but they must be finite and ascending",
                       k, price);
    }
    if (!(forecast.probabilities[k] >= 0)) {
      fail<ModelError>("probability {} of a value forecast is {}, but must be at least 0", k,
                       forecast.probabilities[k]);
    }
  }
}

inline Matrix shaped_values(const ValueForecast& forecast, const BidShape& shape, double usual) {
  Matrix values = forecast.values;
  const Grid& levels = forecast.levels;
  for (int k = 0; k < values.cols() && forecast.spread > 0; ++k) {
    const double shift =
        shape.offset +
        shape.persistence * std::asinh((forecast.prices[k] - usual) / forecast.spread) +
        shape.momentum * forecast.departure / forecast.spread;
    for (int i = 1; i < levels.points; ++i) {
      const double share = 1.0 * i / (levels.points - 1);
      values(i, k) += forecast.spread * i * levels.step() * (shift + shape.slope * (1 - share) / 2);
    }
  }
  return values;
}

/// Blends the values toward the end value of the stored energy in the last hours of a run.
inline void approach_end(Matrix& values, const Grid& levels, const Battery& battery,
                         double hours_left) {
  const double to_empty = battery.usable_mwh() / std::max(battery.max_fall_mwh(1), 1e-300);
  if (battery.end_value_per_mwh != 0 && hours_left < 10 * to_empty) {
    const double weight = std::exp(-hours_left / to_empty);
    values = ((1 - weight) * values).colwise() +
             weight * battery.end_value_per_mwh *
                 Vector::LinSpaced(levels.points, levels.low, levels.high);
  }
}

/// Narrows the draws so that no load is shed, and no new peak set, that the battery can prevent.
/// Both cost more now than a plan can tell from later.
inline DrawRange guarded(DrawRange range, const SiteInterval& site, const ValueForecast& forecast,
                         const Battery& battery, double hours, double level) {
  double most = forecast.peak_cap_mw * hours + site.generation - site.load;
  if (site.shortfall() > 0 && site.lost_load > battery.wear_per_mwh + forecast.cycle_cost_per_mwh) {
    most = std::min(most, -site.shortfall());
  }
  const double emptied = std::min(draw_of(battery, battery.min_level_mwh - level), 0.0);
  range.most = std::clamp(std::max(most, emptied), range.least, range.most);
  if (forecast.reserve_mwh > 0) {
    range.least =
        std::clamp(draw_of(battery, forecast.reserve_mwh - level), range.least, range.most);
  }
  return range;
}

CISTERN_INLINE BidCurve curve_from(const ValueForecast& forecast, const BidRequest& request,
                                   const Battery& battery, const Site& site, const Timing& timing,
                                   const BidShape& shape) {
  const double usual = to_eigen(forecast.prices).dot(to_eigen(forecast.probabilities));
  Matrix values = shaped_values(forecast, shape, usual);
  approach_end(values, forecast.levels, battery, request.hours_left);
  std::vector<PriceScenario> scenarios;
  scenarios.reserve(forecast.prices.size() + 4);
  for (int k = 0; k < count(forecast.prices); ++k) {
    scenarios.push_back({forecast.prices[k], forecast.probabilities[k], &values(0, k)});
  }
  double hours = static_cast<double>(timing.step) / hour;
  double level = battery.kept(hours) * request.level_mwh;
  if (!timing.instant()) {
    // The curve must offer full power both ways, as the state of charge may allow that by then.
    const double range = battery.usable_mwh();
    hours = std::min(
        std::clamp(shape.clearing_share, 0.05, 1.0) * static_cast<double>(timing.period) / hour,
        range / std::max(battery.max_rise_mwh(1) + battery.max_fall_mwh(1), 1e-300));
    const double stored_value =
        (values.bottomRows(1) - values.topRows(1)).row(0).dot(to_eigen(forecast.probabilities)) /
        range;
    const double charge_signal =
        forecast.spread > 0 ? std::tanh((stored_value - usual) / forecast.spread) : 0;
    level = std::lerp(battery.min_level_mwh + range / 2, level, shape.trust) +
            shape.drift * range * charge_signal;
    level = std::max(std::min(level, battery.highest_mwh() - battery.max_rise_mwh(hours)),
                     battery.min_level_mwh + battery.max_fall_mwh(hours));
  }
  const SiteInterval here(site, hours, forecast.site.generation_mw, forecast.site.load_mw,
                          forecast.site.export_price);
  const DrawRange range =
      guarded(DrawRange(battery, here, hours, timing.instant() ? request.level_mwh : 0), here,
              forecast, battery, hours, level);
  const double multiplier = forecast.cycle_cost_per_mwh + shape.margin * forecast.spread;
  return CurveBuilder(battery, here, range, forecast.levels, hours, multiplier, level,
                      std::move(scenarios))
      .build();
}

}  // namespace cistern::detail
