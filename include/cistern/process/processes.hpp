#pragma once

// The price, wind and load of Moazeni, Scott and Powell (2019), sections 4.1 to 4.3. Each is a
// function `value(phase, y)` of the phase and of an Autoregression `noise`.

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "cistern/process/matched_chain.hpp"

namespace cistern {

/// A seasonal, mean-reverting price with jumps (Moazeni, Scott and Powell 2019):
///
///     price = exp(season[phase] + y) - shift,
///
/// where y follows an Autoregression. `fit_price` estimates one from data.
struct PriceProcess {
  double step_hours = 1;          ///< The time step of `noise` and `season`, in hours.
  Autoregression noise{};         ///< The autoregression that y follows.
  std::vector<double> season{0};  ///< The mean of log(price + shift) in each phase.
  double shift = 0;               ///< The offset that lets the price fall below zero.

  /// The number of steps in the cycle.
  [[nodiscard]] int phases() const { return detail::count(season); }
  /// The price per MWh in a phase, given the noise `y`.
  [[nodiscard]] double value(int phase, double y) const {
    return std::exp(season[phase % phases()] + y) - shift;
  }
};

/// The output of a turbine or wind farm as a function of wind speed. It is interpolated in a table,
/// or follows the cube law if the table is empty.
struct PowerCurve {
  double mw_per_speed_cubed = 1;  ///< The cube law's factor, in MW per (m/s)^3.
  /// The table's speeds, rising, in m/s. Output is constant beyond the first and the last.
  std::vector<double> speeds_m_s{};
  /// The output at each speed, in MW. It must have one entry for each speed.
  std::vector<double> power_mw{};

  /// The output at a wind speed, in MW.
  /// @throws ArgumentError if the table has not one output for each speed.
  [[nodiscard]] double operator()(double speed_m_s) const {
    if (speeds_m_s.empty()) {
      return mw_per_speed_cubed * speed_m_s * speed_m_s * speed_m_s;
    }
    detail::require(power_mw.size() == speeds_m_s.size(), "the size of power_mw", power_mw.size(),
                    "that of speeds_m_s");
    const auto i =
        std::upper_bound(speeds_m_s.begin(), speeds_m_s.end(), speed_m_s) - speeds_m_s.begin();
    if (i == 0 || i == detail::count(speeds_m_s)) {
      return i == 0 ? power_mw.front() : power_mw.back();
    }
    const double share = (speed_m_s - speeds_m_s[i - 1]) / (speeds_m_s[i] - speeds_m_s[i - 1]);
    return std::lerp(power_mw[i - 1], power_mw[i], share);
  }
};

/// Wind generation whose root speed is autoregressive (Moazeni, Scott and Powell 2019):
///
///     speed = (mean_root_speed + y)^2,    output = curve(speed).
///
/// `fit_wind` estimates one from data.
struct WindProcess {
  double step_hours = 1;       ///< The time step of `noise`, in hours.
  Autoregression noise{};      ///< The autoregression that y follows.
  double mean_root_speed = 0;  ///< The mean square root of the speed in m/s.
  PowerCurve curve{};          ///< The power curve, which converts speed to output.

  /// The number of steps in the cycle, which is 1 because the wind has no season.
  [[nodiscard]] static int phases() { return 1; }
  /// The speed in m/s, given the noise `y`.
  [[nodiscard]] double speed(double y) const { return detail::square(mean_root_speed + y); }
  /// The output in MW, given the noise `y`.
  [[nodiscard]] double value(int /*phase*/, double y) const { return curve(speed(y)); }
};

/// A seasonal load with autoregressive noise (Moazeni, Scott and Powell 2019):
///
///     load = max(0, season_mw[phase] + y).
///
/// `fit_load` estimates one from data.
struct LoadProcess {
  double step_hours = 1;             ///< The time step of `noise` and `season_mw`, in hours.
  Autoregression noise{};            ///< The autoregression that y follows, in MW.
  std::vector<double> season_mw{0};  ///< The mean load in each phase, in MW.

  /// The number of steps in the cycle.
  [[nodiscard]] int phases() const { return detail::count(season_mw); }
  /// The load in MW in a phase, given the noise `y`.
  [[nodiscard]] double value(int phase, double y) const {
    return std::max(0.0, season_mw[phase % phases()] + y);
  }
};

/// Simulates a process from phase 0 and y = 0.
/// @param process a PriceProcess, WindProcess or LoadProcess.
/// @param steps the number of values to draw.
/// @param random the random stream.
/// @return the value at each step.
/// @throws ArgumentError if the autoregression is invalid, the season is empty, or `steps` is
/// negative.
template <class Process>
std::vector<double> sample_path(const Process& process, int steps, Random random) {
  detail::validate(process.noise);
  detail::require_at_least("steps", steps, 0);
  detail::require_at_least("the length of the season", process.phases(), 1);
  std::vector<double> values(steps);
  double y = 0;
  for (int t = 0; t < steps; ++t) {
    values[t] = process.value(t, y);
    y = process.noise.next(y, random);
  }
  return values;
}

/// Converts a process to Markov chains, given a chain of its noise y.
/// @param noise a chain of y, such as `rouwenhorst` returns.
/// @param process a PriceProcess, WindProcess or LoadProcess.
/// @return a chain for each phase, with the transition matrix of `noise` and the process's values.
template <class Process>
std::vector<Chain> discretise(const Chain& noise, const Process& process) {
  std::vector<Chain> chains;
  chains.reserve(process.phases());
  for (int phase = 0; phase < process.phases(); ++phase) {
    chains.push_back(transformed(noise, [&](double y) { return process.value(phase, y); }));
  }
  return chains;
}

/// Converts a process to Markov chains, given the size of the chain that `discretise` is to make of
/// its noise y.
/// @param name the name of the chains' coordinate.
/// @param process a PriceProcess, WindProcess or LoadProcess.
/// @param points the number of states.
/// @param width the half-width of the grid of y, in stationary standard deviations.
/// @return a chain for each phase, with the process's values.
/// @throws ArgumentError as `tauchen` does.
template <class Process>
std::vector<Chain> discretise(const std::string& name, const Process& process, int points,
                              double width) {
  return discretise(discretise(name, process.noise, points, width), process);
}

}  // namespace cistern
