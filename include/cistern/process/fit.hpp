#pragma once

// Fits the processes of Moazeni, Scott and Powell (2019), sections 4.1 to 4.3. Only consecutive
// intervals count as a transition, so none spans a gap in the data.

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "cistern/core/progress.hpp"
#include "cistern/process/processes.hpp"
#include "cistern/process/season.hpp"

namespace cistern {

/// A fitted load: a Season plus an Autoregression.
struct LoadFit {
  Seconds step = 0;        ///< The data's time step, in seconds.
  Season season{};         ///< The seasonal mean, in the data's unit.
  Autoregression noise{};  ///< The autoregression of the deseasonalised load.

  /// The process over one week from Monday 00:00, in `month` (1 to 12) or in an average month (0).
  /// @throws ArgumentError if `month` is out of range, or the data did not cover it.
  [[nodiscard]] LoadProcess process(int month = 0) const {
    return {static_cast<double>(step) / detail::hour, noise, season.week(step, month)};
  }
  /// The load at a local time, given the noise `y`.
  /// @throws ArgumentError if the data did not cover that month.
  [[nodiscard]] double at(Seconds clock, double y) const {
    return std::max(0.0, season.at(clock) + y);
  }
};

/// A fitted price: log(price + shift) is a Season plus an Autoregression with jumps.
struct [[nodiscard]] PriceFit {
  Seconds step = 0;        ///< The data's time step, in seconds.
  Season season{};         ///< The seasonal mean of log(price + shift).
  Autoregression noise{};  ///< The autoregression of the deseasonalised logarithm.
  double shift = 0;        ///< The shift that was given or chosen.
  /// Whether the maximisation of the likelihood converged. It warns if a shift that was asked for
  /// gives a standard deviation far from the data's.
  Summary summary{};
  double mean = 0;       ///< The model's exact mean price, over the times of the data.
  double deviation = 0;  ///< The standard deviation of its price, likewise.

  /// The process over one week from Monday 00:00, in `month` (1 to 12) or in an average month (0).
  /// @throws ArgumentError if `month` is out of range, or the data did not cover it.
  [[nodiscard]] PriceProcess process(int month = 0) const {
    return {static_cast<double>(step) / detail::hour, noise, season.week(step, month), shift};
  }
  /// The price at a local time, given the noise `y`.
  /// @throws ArgumentError if the data did not cover that month.
  [[nodiscard]] double at(Seconds clock, double y) const {
    return std::exp(season.at(clock) + y) - shift;
  }
};

/// The method of estimating a price's jumps.
enum class JumpMethod {
  likelihood,   ///< Maximum likelihood for a mixture of two normals, starting from `single_pass`.
  single_pass,  ///< Any change of more than three standard deviations counts as a jump.
};

/// Settings of `fit_price`.
struct PriceFitSettings {
  JumpMethod jumps = JumpMethod::likelihood;  ///< The method of estimating the jumps.
  /// The constant added to prices before taking logarithms. By default it is chosen so that the
  /// model's standard deviation is the data's.
  std::optional<double> shift{};
  /// Whether the shift is the paper's: 1 minus the lowest price, in whatever unit the prices have.
  bool paper_shift = false;
};

namespace detail {

/// The values before and after every step.
struct StepPairs {
  Eigen::ArrayXd before;
  Eigen::ArrayXd after;
};

inline void require_variation(const Series& series, double scale) {
  if (!(deviation(series.values) > 1e-9 * scale)) {
    fail<DataError>("series '{}' is constant, or is all season: there is no noise to fit",
                    series.name);
  }
}

/// Fits a first-order autoregression to a series of mean zero, by the Yule-Walker equations.
Autoregression yule_walker(const Series& centred);

/// Subtracts the fitted season from `series`, and returns that season.
Season remove_season(Series& series);

struct JumpFit {
  Autoregression noise;
  double intercept = 0;
};

/// Classifies changes beyond three standard deviations as jumps. Most jumps are followed by a
/// reversal, so the paper counts half of the large changes toward the jump probability.
JumpFit single_pass(const StepPairs& pairs);

inline void require_no_negative(const Series& series, std::string_view what) {
  for (int i = 0; i < series.size(); ++i) {
    if (series.values[i] < 0) {
      fail<DataError>("series '{}' is {} at {}, but {} cannot be negative", series.name,
                      series.values[i], format_time(series.starts[i], series.utc), what);
    }
  }
}

}  // namespace detail

/// Fits the wind model of Moazeni, Scott and Powell (2019) by the Yule-Walker equations:
///
///     sqrt(speed) = mean_root_speed + y,    y' = coefficient * y + shock.
///
/// @param speed_m_s wind speeds, in m/s.
/// @return the process. Its power curve is the cube law with a factor of 1 until you set one, such
/// as `fit_power_curve` returns.
/// @throws DataError if the series is malformed, negative or constant, has fewer than 30 pairs of
/// consecutive values, or does not revert to a mean.
inline WindProcess fit_wind(Series speed_m_s) {
  detail::validate(speed_m_s);
  detail::require_no_negative(speed_m_s, "a speed");
  std::vector<double>& values = speed_m_s.values;
  std::transform(values.begin(), values.end(), values.begin(),
                 [](double x) { return std::sqrt(x); });
  const double mean = detail::mean(values);
  detail::require_variation(speed_m_s, mean);
  std::transform(values.begin(), values.end(), values.begin(), [&](double x) { return x - mean; });
  return {speed_m_s.step_hours(), detail::yule_walker(speed_m_s), mean};
}

/// Fits a piecewise-linear power curve through the mean speed and mean power of quantile bins of
/// the speed.
/// @param speed_m_s the measured wind speeds.
/// @param power_mw the output at each of those speeds.
/// @param bins the number of bins. There may be fewer, since equal speeds share a bin.
/// @return the curve, with any negative mean power raised to 0.
/// @throws ArgumentError if `bins` is below 2, there are fewer than 2 * `bins` measurements, or the
/// lists differ in length or are not finite.
PowerCurve fit_power_curve(const std::vector<double>& speed_m_s,
                           const std::vector<double>& power_mw, int bins = 25);

/// Fits the load model of Moazeni, Scott and Powell (2019):
///
///     load = mean(hour of week) + effect(month) + y,    y' = coefficient * y + shock.
///
/// The season is fitted by least squares, and y by the Yule-Walker equations.
///
/// @param load the load, covering every hour of the week twice. Its step must divide an hour, or be
/// a whole number of hours that divides a week.
/// @return the season and the autoregression.
/// @throws DataError if the series is malformed, negative or too short, has an unsuitable step, has
/// no variation beyond its season, or does not revert to a mean.
inline LoadFit fit_load(Series load) {
  detail::validate(load);
  detail::require_no_negative(load, "a load");
  Season season = detail::remove_season(load);
  return {load.step, std::move(season), detail::yule_walker(load)};
}

/// Fits the mean-reverting jump model of prices of Moazeni, Scott and Powell (2019):
///
///     log(price + shift) = mean(hour of week) + effect(month) + y,
///     y' = coefficient * y + normal shock + (with probability jump_chance) normal jump.
///
/// The season is fitted by least squares, and the jumps by the method that `settings.jumps`
/// selects. By default the model has the data's mean, and their standard deviation within 5%, in
/// any unit: the coefficient is the Yule-Walker one, the shift is chosen, and the jumps are scaled.
/// With a shift that is asked for, the fit is the paper's, whose deviation may be many times the
/// data's.
///
/// @code
/// const cistern::PriceFit fit = cistern::fit_price(cistern::read_series("prices.csv"));
/// const cistern::PriceProcess process = fit.process();  // A week of an average month.
/// const std::vector<cistern::Chain> chains = cistern::discretise("price", process, 41, 4);
/// @endcode
///
/// @param price the prices, covering every hour of the week twice. Their step must divide an hour,
/// or be a whole number of hours that divides a week.
/// @param settings the method for jumps, and the shift.
/// @return the season, the autoregression and the shift, with a summary of the convergence.
/// @throws ArgumentError if `settings.shift` is not finite, does not make every price positive, or
/// is given with `paper_shift`.
/// @throws DataError if the series is malformed or too short, has an unsuitable step, has no
/// variation beyond its season, does not revert to a mean, or repeats its values so often that the
/// mixture degenerates.
PriceFit fit_price(const Series& price, const PriceFitSettings& settings = {});

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/process/impl/fit.ipp"
#endif
