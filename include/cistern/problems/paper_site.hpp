#pragma once

// The price, wind and battery of Moazeni, Scott and Powell (2019), which several benchmark problems
// share. docs/problems.md defines them.

#include <cmath>
#include <numbers>
#include <string>
#include <vector>

#include "cistern/process/processes.hpp"
#include "cistern/storage/battery.hpp"

namespace cistern::detail {

inline constexpr double quarter_hour = 0.25;

/// A cosine of this period that is highest at `peak`.
inline double wave(double time, double peak, double period) {
  return std::cos(2 * std::numbers::pi * (time - peak) / period);
}

inline PriceProcess paper_price(int phases) {
  constexpr double steps_a_year = 35040;
  PriceProcess price{quarter_hour,
                     {1 - 1800.9 / steps_a_year, 11.0971 / std::sqrt(steps_a_year), 0.017, 0.4229},
                     std::vector<double>(phases, 4.1995),
                     27.2531};
  for (int phase = 0; phase < phases && phases > 1; ++phase) {
    const double hours = phase * quarter_hour;
    price.season[phase] += 0.16 * wave(hours, 15, 24) + 0.09 * wave(hours, 19.5, 12);
  }
  return price;
}

inline WindProcess paper_wind() { return {quarter_hour, {0.7633, 0.4020}, 1.4781}; }

/// A benchmark is defined on Tauchen's chain, however well that matches the process.
template <class Process>
std::vector<Chain> paper_chains(const std::string& name, const Process& process, int points,
                                double width) {
  Chain noise = tauchen(name, process.noise, points, width);
  noise.warning.clear();
  return discretise(noise, process);
}

/// The papers limit the change in the state of charge to `move_mwh` a step in both directions, and
/// keep a fifth of the capacity in reserve.
inline Battery paper_battery(double capacity_mwh, double round_trip, double move_mwh) {
  const double efficiency = std::sqrt(round_trip);
  return {.energy_mwh = capacity_mwh,
          .charge_power_mw = move_mwh / quarter_hour / efficiency,
          .discharge_power_mw = move_mwh / quarter_hour * efficiency,
          .charge_efficiency = efficiency,
          .discharge_efficiency = efficiency,
          .min_level_mwh = 0.2 * capacity_mwh};
}

}  // namespace cistern::detail
