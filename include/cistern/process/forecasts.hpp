#pragma once

// Sources of rolling forecasts. Each has these members:
//
//     int steps() const;                                // The length of the run.
//     int lookahead() const;                            // The future steps in a forecast.
//     Forecast first(Random&) const;                    // The forecast at time 0.
//     Forecast next(const Forecast&, Random&) const;    // The forecast one step later.

#include <algorithm>
#include <utility>
#include <vector>

#include "cistern/core/random.hpp"
#include "cistern/core/types.hpp"

namespace cistern {

/// The present value of a quantity and the forecast of it, as known at one time.
struct Forecast {
  int time = 0;  ///< The time step, from 0.
  /// The actual value now, then the forecast for each later step within the lookahead and the run.
  std::vector<double> values{};
  int episode = 0;  ///< The index of the episode that RecordedForecasts is replaying.
};

/// Forecasts that receive a multiplicative revision at every step (Ghadimi and Powell 2022,
/// equation 1).
///
/// With f(t, u) the forecast made at time t for time u, and an independent standard normal N for
/// each pair,
///
///     f(t + 1, u) = f(t, u) * max(0, 1 + noise * N).
///
/// The actual value is f(u, u). But for the truncation at zero, each forecast is a martingale.
class MartingaleForecasts {
 public:
  /// Builds the source.
  /// @param initial the first forecast of each step of the run, which is revised only once that
  /// step is within the lookahead.
  /// @param lookahead the number of future steps that a forecast covers.
  /// @param noise the relative standard deviation of one revision.
  /// @throws ArgumentError if `initial` is empty, or any argument is negative or not finite.
  MartingaleForecasts(std::vector<double> initial, int lookahead, double noise)
      : initial_(std::move(initial)), lookahead_(lookahead), noise_(noise) {
    detail::require_at_least("the number of initial forecasts", steps(), 1);
    detail::require_at_least("lookahead", lookahead, 0);
    detail::require_non_negative("noise", noise);
    for (const double value : initial_) {
      detail::require_non_negative("an initial forecast", value);
    }
  }

  /// The number of steps in the run.
  [[nodiscard]] int steps() const { return detail::count(initial_); }
  /// The number of future steps that a forecast covers.
  [[nodiscard]] int lookahead() const { return lookahead_; }

  /// The forecast at time 0.
  [[nodiscard]] Forecast first(Random& /*random*/) const {
    return {0, {initial_.begin(), initial_.begin() + std::min(lookahead_ + 1, steps())}};
  }

  /// Draws the forecast one step later.
  [[nodiscard]] Forecast next(const Forecast& now, Random& random) const {
    Forecast later{now.time + 1};
    later.values.reserve(now.values.size());
    for (std::size_t lead = 1; lead < now.values.size(); ++lead) {
      later.values.push_back(now.values[lead] * std::max(0.0, 1 + noise_ * random.normal()));
    }
    if (later.time + lookahead_ < steps()) {
      later.values.push_back(initial_[later.time + lookahead_]);
    }
    return later;
  }

 private:
  std::vector<double> initial_;
  int lookahead_;
  double noise_;
};

/// Historical forecasts, as they were issued. Each path replays one episode, drawn with equal
/// probability.
class RecordedForecasts {
 public:
  /// Builds the source.
  /// @param episodes matrices of one size. Each has a row for each step, which holds the actual
  /// value and then the forecast for each lead time.
  /// @throws ArgumentError if there are no episodes.
  /// @throws DataError if an episode is empty, differs in size from the first, or has a value that
  /// is negative or not finite.
  explicit RecordedForecasts(std::vector<Matrix> episodes);

  /// The number of steps in an episode.
  [[nodiscard]] int steps() const { return static_cast<int>(episodes_[0].rows()); }
  /// The number of future steps that a forecast covers.
  [[nodiscard]] int lookahead() const { return static_cast<int>(episodes_[0].cols()) - 1; }

  /// Draws an episode, and returns its first forecast.
  [[nodiscard]] Forecast first(Random& random) const {
    return at(random.below(detail::count(episodes_)), 0);
  }

  /// The same episode's forecast one step later.
  [[nodiscard]] Forecast next(const Forecast& now, Random& /*random*/) const {
    return at(now.episode, now.time + 1);
  }

 private:
  [[nodiscard]] Forecast at(int episode, int time) const {
    const int known = std::min(lookahead() + 1, steps() - time);
    return {time, detail::to_std(episodes_[episode].row(time).head(known).transpose()), episode};
  }

  std::vector<Matrix> episodes_;
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/process/impl/forecasts.ipp"
#endif
