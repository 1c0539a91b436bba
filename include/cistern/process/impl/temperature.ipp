#pragma once

#include <utility>

#include "cistern/process/temperature.hpp"

namespace cistern {

CISTERN_INLINE LoadProcess TemperatureLoadFit::process(const std::vector<double>& temperatures,
                                                       int month) const {
  LoadProcess result = load.process(month);
  detail::require(!temperatures.empty() && result.season_mw.size() % temperatures.size() == 0,
                  "the number of temperatures", temperatures.size(),
                  fmt::format("a divisor of the {} steps of a week", result.phases()));
  for (std::size_t t = 0; t < result.season_mw.size(); ++t) {
    result.season_mw[t] += response(temperatures[t % temperatures.size()]);
  }
  return result;
}

CISTERN_INLINE TemperatureLoadFit fit_load(Series load, const Series& temperature, int degree) {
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
