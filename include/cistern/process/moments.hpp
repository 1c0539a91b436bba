#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "cistern/core/series.hpp"
#include "cistern/core/statistics.hpp"
#include "cistern/process/tauchen.hpp"

namespace cistern {

/// Sample moments, for comparing a model's simulated series with the data.
struct Moments {
  double mean = 0;       ///< The mean.
  double deviation = 0;  ///< The standard deviation.
  double skewness = 0;   ///< The skewness, which is 0 for a normal distribution.
  double kurtosis = 0;   ///< The kurtosis, which is 3 for a normal distribution.
  /// The autocorrelation at a lag of one step, if any two values are that far apart.
  std::optional<double> autocorrelation{};
  /// The autocorrelation at a lag of one day, if any two values are that far apart.
  std::optional<double> daily_autocorrelation{};
};

/// Computes the sample autocorrelation of a series.
/// @param series the data, which may have gaps.
/// @param lag the time between the values of a pair, in seconds, whatever gaps lie between them.
/// @return the correlation, or nothing if there is no such pair or all of them equal the mean.
inline std::optional<double> autocorrelation(const Series& series, Seconds lag) {
  const double mean = detail::mean(series.values);
  double product = 0;
  double squares = 0;
  for (int i = 0, j = 0; i < series.size(); ++i) {
    while (j < series.size() && series.starts[j] < series.starts[i] + lag) {
      ++j;
    }
    if (j < series.size() && series.starts[j] == series.starts[i] + lag) {
      product += (series.values[i] - mean) * (series.values[j] - mean);
      squares +=
          (detail::square(series.values[i] - mean) + detail::square(series.values[j] - mean)) / 2;
    }
  }
  return squares > 0 && detail::deviation(series.values) > 0 ? std::optional(product / squares)
                                                             : std::nullopt;
}

/// Computes the sample moments of a series.
/// @throws DataError if the series is empty or malformed.
/// @throws ArgumentError if the series is constant.
inline Moments moments(const Series& series) {
  detail::validate(series);
  const double spread = detail::deviation(series.values);
  detail::require_positive("the series' standard deviation", spread);
  return {detail::mean(series.values),
          spread,
          detail::central_moment(series.values, 3) / std::pow(spread, 3),
          detail::central_moment(series.values, 4) / std::pow(spread, 4),
          autocorrelation(series, series.step),
          autocorrelation(series, detail::day)};
}

/// Simulates a fitted model at the times of a data series. At the start and after each gap, y is
/// drawn from a normal distribution with the stationary variance.
/// @param data supplies the times. Its values are replaced.
/// @param noise the autoregression that y follows.
/// @param value_at is called as `value_at(local time, y)`, as PriceFit::at and LoadFit::at are.
/// @param random the random stream.
/// @return the simulated series.
/// @throws DataError if `data` is empty or malformed.
/// @throws ArgumentError if `noise` is invalid or not stationary.
template <class ValueAt>
Series draw_like(Series data, const Autoregression& noise, const ValueAt& value_at, Random random) {
  detail::validate(data);
  detail::validate(noise);
  double y = 0;
  for (int i = 0; i < data.size(); ++i) {
    y = data.follows(i) ? noise.next(y, random) : noise.stationary_deviation() * random.normal();
    data.values[i] = value_at(data.clock(i), y);
  }
  return data;
}

}  // namespace cistern
