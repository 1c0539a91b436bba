#pragma once

// The price, wind and load of Moazeni, Scott and Powell (2019), sections 4.1 to 4.3. Each is a
// function `value(phase, y)` of the phase and of an Autoregression `noise`.

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "cistern/process/tauchen.hpp"

namespace cistern {

/// price = exp(season + y) - shift, where y reverts to zero and may jump.
struct PriceProcess {
  double step_hours = 1;          ///< The step that `noise` and `season` are for.
  Autoregression noise{};         ///< The law of y.
  std::vector<double> season{0};  ///< The mean of log(price + shift) in each phase.
  double shift = 0;               ///< Lets the price fall below zero.

  /// The length of the cycle.
  [[nodiscard]] int phases() const { return detail::count(season); }
  /// The price per MWh.
  [[nodiscard]] double value(int phase, double y) const {
    return std::exp(season[phase % phases()] + y) - shift;
  }
};

/// A turbine's or farm's output by wind speed: a table, or without one the cube law.
struct PowerCurve {
  double mw_per_speed_cubed = 1;     ///< The cube law's factor.
  std::vector<double> speeds_m_s{};  ///< Rising speeds. Output is level beyond the ends.
  std::vector<double> power_mw{};    ///< The output at each, joined by straight lines.

  /// The output in MW.
  [[nodiscard]] double operator()(double speed_m_s) const {
    if (speeds_m_s.empty()) {
      return mw_per_speed_cubed * speed_m_s * speed_m_s * speed_m_s;
    }
    const auto i =
        std::upper_bound(speeds_m_s.begin(), speeds_m_s.end(), speed_m_s) - speeds_m_s.begin();
    if (i == 0 || i == detail::count(speeds_m_s)) {
      return i == 0 ? power_mw.front() : power_mw.back();
    }
    const double share = (speed_m_s - speeds_m_s[i - 1]) / (speeds_m_s[i] - speeds_m_s[i - 1]);
    return std::lerp(power_mw[i - 1], power_mw[i], share);
  }
};

/// speed = (mean_root_speed + y)^2, and output by a power curve.
struct WindProcess {
  double step_hours = 1;       ///< The step that `noise` is for.
  Autoregression noise{};      ///< The law of y.
  double mean_root_speed = 0;  ///< The mean root of the speed in m/s.
  PowerCurve curve{};          ///< Turns speed into output.

  /// The wind has no season.
  [[nodiscard]] static int phases() { return 1; }
  /// The speed in m/s.
  [[nodiscard]] double speed(double y) const { return detail::square(mean_root_speed + y); }
  /// The output in MW.
  [[nodiscard]] double value(int /*phase*/, double y) const { return curve(speed(y)); }
};

/// load = max(0, season + y).
struct LoadProcess {
  double step_hours = 1;             ///< The step that `noise` and `season_mw` are for.
  Autoregression noise{};            ///< The law of y, in MW.
  std::vector<double> season_mw{0};  ///< The mean load in each phase.

  /// The length of the cycle.
  [[nodiscard]] int phases() const { return detail::count(season_mw); }
  /// The load in MW.
  [[nodiscard]] double value(int phase, double y) const {
    return std::max(0.0, season_mw[phase % phases()] + y);
  }
};

/// Draws `steps` values of a price, wind or load process, from phase 0 and y = 0.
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

/// A process as one chain for each of its phases, given a chain of its y such as `rouwenhorst`'s.
template <class Process>
std::vector<Chain> discretise(const Chain& noise, const Process& process) {
  std::vector<Chain> chains;
  chains.reserve(process.phases());
  for (int phase = 0; phase < process.phases(); ++phase) {
    chains.push_back(transformed(noise, [&](double y) { return process.value(phase, y); }));
  }
  return chains;
}

/// The same on Tauchen's chain.
template <class Process>
std::vector<Chain> discretise(const std::string& name, const Process& process, int points,
                              double width) {
  return discretise(tauchen(name, process.noise, points, width), process);
}

}  // namespace cistern
