#pragma once

// A load that depends on the temperature (Moazeni, Scott and Powell, preprint, eq. 27 and 28).

#include <algorithm>
#include <vector>

#include "cistern/process/fit.hpp"
#include "cistern/regression/least_squares.hpp"

namespace cistern {

/// A fitted load: a Season, plus a polynomial in the temperature, plus an Autoregression.
struct TemperatureLoadFit {
  LoadFit load{};      ///< The season, and the autoregression of the residuals.
  double coldest = 0;  ///< The lowest temperature in the data, in the data's unit.
  double warmest = 0;  ///< The highest temperature in the data.
  /// The coefficients of the powers 0, 1, 2, ... of the temperature, which is scaled so that
  /// `coldest` is -1 and `warmest` is 1.
  std::vector<double> coefficients{};

  /// The load that a temperature adds to the season. It is constant beyond the data's range, where
  /// a polynomial would diverge.
  /// @throws ArgumentError if the temperature is not finite.
  [[nodiscard]] double response(double temperature) const {
    detail::require_finite("the temperature", temperature);
    const double x = std::clamp(2 * (temperature - coldest) / (warmest - coldest) - 1, -1.0, 1.0);
    double sum = 0;
    std::for_each(coefficients.rbegin(), coefficients.rend(), [&](double c) { sum = sum * x + c; });
    return sum;
  }

  /// Builds the load process over one week from Monday 00:00, for given temperatures.
  /// @param temperatures one for each step. They are repeated to fill the week.
  /// @param month from 1 to 12, or 0 for an average month.
  /// @return a process whose season includes the response to the temperatures.
  /// @throws ArgumentError if the number of temperatures does not divide the week's steps, one of
  /// them is not finite, or `month` is out of range or had no data.
  [[nodiscard]] LoadProcess process(const std::vector<double>& temperatures, int month = 0) const;
};

/// Fits a load that depends on the temperature (Moazeni, Scott and Powell, preprint, equations 27
/// and 28):
///
///     load = season + polynomial(temperature) + y,    y' = coefficient * y + shock.
///
/// The three terms are fitted in that order, each to the residuals of those before it.
///
/// @param load the load, as for `fit_load` without a temperature.
/// @param temperature the temperature, in any unit, at every time that the load has.
/// @param degree the polynomial's degree, from 1 to 9. The paper's is 5.
/// @return the season, the polynomial and the autoregression.
/// @throws ArgumentError if `degree` is out of range.
/// @throws DataError if the temperature is malformed, lacks one of the load's times or has too few
/// different values, or as `fit_load` without a temperature does.
TemperatureLoadFit fit_load(Series load, const Series& temperature, int degree = 5);

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/process/impl/temperature.ipp"
#endif
