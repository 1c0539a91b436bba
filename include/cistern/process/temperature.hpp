#pragma once

// A load that depends on the temperature (Moazeni, Scott and Powell, preprint, eq. 27 and 28).

#include <algorithm>
#include <utility>
#include <vector>

#include "cistern/process/fit.hpp"
#include "cistern/regression/least_squares.hpp"

namespace cistern {

/// A fitted load: a Season, plus a polynomial in the temperature, plus an Autoregression.
struct TemperatureLoadFit {
  LoadFit load{};      ///< The season, and the noise that the polynomial leaves.
  double coldest = 0;  ///< The lowest temperature in the data, in the data's unit.
  double warmest = 0;  ///< The highest.
  /// Of the powers 0, 1, 2, ... of the temperature, scaled so that those two are -1 and 1.
  std::vector<double> coefficients{};

  /// What a temperature adds to the season. It is level beyond the data's range, where a
  /// polynomial would run away. Throws an ArgumentError for a temperature that is not finite.
  [[nodiscard]] double response(double temperature) const {
    detail::require_finite("the temperature", temperature);
    const double x = std::clamp(2 * (temperature - coldest) / (warmest - coldest) - 1, -1.0, 1.0);
    double sum = 0;
    std::for_each(coefficients.rbegin(), coefficients.rend(), [&](double c) { sum = sum * x + c; });
    return sum;
  }

  /// The process over a week of `month` (1 to 12, or 0 for a mean month) from Monday 00:00. The
  /// temperatures are by step, and repeat. Throws unless their number divides the week's steps.
  [[nodiscard]] LoadProcess process(const std::vector<double>& temperatures, int month = 0) const {
    LoadProcess result = load.process(month);
    detail::require(!temperatures.empty() && result.season_mw.size() % temperatures.size() == 0,
                    "the number of temperatures", temperatures.size(),
                    fmt::format("a divisor of the {} steps of a week", result.phases()));
    for (std::size_t t = 0; t < result.season_mw.size(); ++t) {
      result.season_mw[t] += response(temperatures[t % temperatures.size()]);
    }
    return result;
  }
};

/// Fits seasons to a load, a polynomial of `degree` in the temperature to what they leave, and an
/// autoregression to the rest. The paper's degree is 5.
///
/// Throws a DataError if the temperature lacks one of the load's times, or has too few values.
inline TemperatureLoadFit fit_load(Series load, const Series& temperature, int degree = 5) {
  detail::validate(load);
  detail::validate(temperature);
  detail::require_no_negative(load, "a load");
  detail::require_between("degree", degree, 1, 9);
  Vector degrees(load.size());
  for (int i = 0; i < load.size(); ++i) {
    const auto at =
        std::lower_bound(temperature.starts.begin(), temperature.starts.end(), load.starts[i]);
    if (at == temperature.starts.end() || *at != load.starts[i]) {
      detail::fail<DataError>("series '{}' has no value at {}, where the load has one",
                              temperature.name, format_time(load.starts[i], load.utc));
    }
    degrees[i] = temperature.values[at - temperature.starts.begin()];
  }
  TemperatureLoadFit fit{
      {load.step, detail::remove_season(load)}, degrees.minCoeff(), degrees.maxCoeff()};
  const Vector scaled = 2 * (degrees.array() - fit.coldest) / (fit.warmest - fit.coldest) - 1;
  Matrix powers = Matrix::Ones(load.size(), degree + 1);
  for (int k = 1; k <= degree; ++k) {
    powers.col(k) = powers.col(k - 1).cwiseProduct(scaled);
  }
  const detail::ScaledQr qr(std::move(powers));
  if (!qr.dependent().empty()) {
    detail::fail<DataError>(
        "series '{}' has too few different values for a polynomial of degree {}", temperature.name,
        degree);
  }
  fit.coefficients = detail::to_std(qr.solve(detail::to_eigen(load.values)));
  for (int i = 0; i < load.size(); ++i) {
    load.values[i] -= fit.response(degrees[i]);
  }
  fit.load.noise = detail::yule_walker(load);
  return fit;
}

}  // namespace cistern
