#pragma once

// A small store under rolling forecasts of its price.

#include <array>
#include <cmath>
#include <numbers>

#include "cistern/paths/model.hpp"

namespace cistern::test {

/// The price and its forecasts for the rest of a day of eight steps. Each is a martingale.
struct RevisedPrices {
  static constexpr int day = 8;
  double unit = 1;

  [[nodiscard]] double usual(int t) const {
    return unit * 40 * (1 + 0.25 * std::sin(2 * std::numbers::pi * t / day));
  }

  [[nodiscard]] Point start(Random& /*random*/) const {
    return Point::NullaryExpr(day, [&](Eigen::Index k) { return usual(static_cast<int>(k)); });
  }

  [[nodiscard]] Point next(int t, const Point& seen, Random& random) const {
    Point later(day);
    for (int k = 0; k + 1 < day; ++k) {
      const double deviation = 0.15 / (1 + k);
      later[k] = seen[k + 1] * std::exp(deviation * (random.normal() - deviation / 2));
    }
    later[day - 1] = usual(t + day);
    return later;
  }
};

struct Arbitrageur {
  double size = 1;

  static int horizon() { return 3 * RevisedPrices::day; }
  [[nodiscard]] Grid levels() const { return {0, 6 * size, 7}; }
  static double start_level() { return 0; }
  [[nodiscard]] Interval moves(int /*t*/, double /*level*/) const { return {-2 * size, 2 * size}; }
  static Quote quote(int /*t*/, const Point& seen) { return {seen[0] / 0.95, seen[0] * 0.95}; }
};

inline Vector honest_forecast(int /*t*/, const Point& seen) {
  return seen.segment(1, RevisedPrices::day - 1);
}

/// Each step of the day is forecast 10 to 20% too high or too low.
inline Vector biased_forecast(int t, const Point& seen) {
  constexpr std::array bias{1.15, 0.85, 0.8, 1.1, 1.2, 0.9, 1.2, 0.85};
  Vector forecast = honest_forecast(t, seen);
  for (int lead = 1; lead <= forecast.size(); ++lead) {
    forecast[lead - 1] *= bias.at((t + lead) % bias.size());
  }
  return forecast;
}

}  // namespace cistern::test
