#pragma once

#include <array>
#include <cmath>
#include <utility>

#include "cistern/problems/continuous.hpp"
#include "cistern/problems/paper_site.hpp"

namespace cistern::detail {

/// The wind of Moazeni, Scott and Powell (2019), scaled to have this mean output under its
/// stationary normal distribution.
inline WindProcess wind_with_mean(double mean_mw) {
  WindProcess wind = paper_wind();
  const double m = square(wind.mean_root_speed);
  const double v = square(wind.noise.stationary_deviation());
  const double sixth_moment = m * m * m + 15 * m * m * v + 45 * m * v * v + 15 * v * v * v;
  wind.curve.mw_per_speed_cubed = mean_mw / sixth_moment;
  return wind;
}

inline LoadProcess paper_load(int phases) {
  const double coefficient = std::pow(0.9636, quarter_hour);
  LoadProcess load{quarter_hour,
                   {coefficient, 0.1 * std::sqrt(1 - square(coefficient))},
                   std::vector<double>(phases, 1.0)};
  for (int phase = 0; phase < phases && phases > 1; ++phase) {
    load.season_mw[phase] += 0.2 * wave(phase * quarter_hour, 17, 24);
  }
  return load;
}

}  // namespace cistern::detail

namespace cistern::problems {

CISTERN_INLINE ContinuousStorage continuous(int number, const StoreVariant& store) {
  detail::require_between("the continuous problem's number", number, 1, 10);
  detail::validate(store);
  struct Row {
    int phases;
    double wind_mw, capacity_mwh, round_trip, hours_to_fill;
  };
  constexpr std::array<Row, 10> table{{{96, 0.1, 2.5, 0.81, 10},
                                       {96, 0.1, 5, 0.81, 10},
                                       {96, 0, 1, 0.81, 10},
                                       {1, 0.1, 5, 0.81, 10},
                                       {1, 0.1, 2.5, 0.81, 1},
                                       {1, 0.1, 2.5, 0.70, 1},
                                       {1, 0, 1, 0.81, 10},
                                       {1, 0.1, 5, 0.81, 1},
                                       {1, 0.1, 5, 0.70, 1},
                                       {1, 0.2, 2.5, 0.81, 1}}};
  const Row& row = table.at(number - 1);
  const double move_mwh =
      store.power_mw.value_or(row.capacity_mwh / row.hours_to_fill) * detail::quarter_hour;
  ContinuousStorageParts parts{
      .battery = detail::paper_battery(store.capacity_mwh.value_or(row.capacity_mwh),
                                       store.efficiency.value_or(row.round_trip), move_mwh),
      .price = detail::paper_price(row.phases),
      .discount_per_hour = std::pow(0.999, 4)};
  if (row.wind_mw > 0) {
    parts.wind = detail::wind_with_mean(row.wind_mw);
    parts.load = detail::paper_load(row.phases);
  }
  return ContinuousStorage(std::move(parts));
}

}  // namespace cistern::problems
