#pragma once

// Problems with too many states for a table. docs/problems.md has their equations.

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "cistern/paths/model.hpp"

namespace cistern::problems {

/// The battery of the large problems: 4 MWh and 1 MW, with an efficiency of 0.92 each way, for 48
/// hours. It trades at the first number of an observation.
struct LargeBattery {
  static constexpr double efficiency = 0.92;  ///< Each way.

  /// @name The members of a PathStore
  /// @{
  /// The number of hours.
  [[nodiscard]] static int horizon() { return 48; }
  /// The levels, in MWh.
  [[nodiscard]] static Grid levels() { return {0, 4, 21}; }
  /// It starts empty.
  [[nodiscard]] static double start_level() { return 0; }
  /// The rate limits.
  [[nodiscard]] static Interval moves(int /*t*/, double /*level*/) { return {-1, 1}; }
  /// The price, with the losses.
  [[nodiscard]] static Quote quote(int /*t*/, const Vector& observed) {
    return {observed[0] / efficiency, observed[0] * efficiency};
  }
  /// @}
};

/// A PathSimulator whose price follows two of many factors. It shows the price, and a cosine
/// transform that mixes them all.
class HiddenFactors {
 public:
  /// @throws ArgumentError unless there are from 2 to 2,000 factors.
  explicit HiddenFactors(int factors);

  /// Every factor starts at 0.
  [[nodiscard]] Vector start(Random& random) const;
  /// Draws the next hour.
  [[nodiscard]] Vector next(int t, const Vector& observed, Random& random) const;

 private:
  [[nodiscard]] Vector priced(int t, Vector observed) const;

  Matrix loadings_;  // Of the two factors that matter, on those that are shown.
};

/// A PathSimulator of the price and its forecasts for the next 23 hours, which are martingales.
struct RollingForecasts {
  /// The forecasts begin at the usual prices.
  [[nodiscard]] static Vector start(Random& random);
  /// Revises the forecasts, and adds one.
  [[nodiscard]] static Vector next(int t, const Vector& observed, Random& random);
};

/// Problem 3 of `large`: a battery on HiddenFactors.
/// @throws ArgumentError unless there are from 2 to 2,000 factors.
inline auto hidden_factors(int factors = 24) {
  return on_paths(LargeBattery{}, HiddenFactors(factors));
}

/// Problem 4 of `large`: a battery on RollingForecasts.
inline auto rolling_forecasts() { return on_paths(LargeBattery{}, RollingForecasts{}); }

/// What SixFactorSite and EndlessSixFactorSite share. They are Sampled and Leveled, and an action
/// is a whole number of levels.
class SixFactors {
 public:
  /// A state, before or after the decision.
  struct State {
    int hour = 0;                     ///< The phase.
    double level = 0;                 ///< In MWh.
    std::array<double, 6> factors{};  ///< Each is an autoregression with a variance of 1.
    double price = 0;                 ///< What follows from the factors, for each MWh.
    double net_load = 0;              ///< The load less the wind and the sun, in MWh.
  };

  /// @name The members of a Sampled and Leveled model
  /// @{
  /// Empty, with every factor at 0.
  [[nodiscard]] static State start() { return observed({}); }
  /// The hour.
  [[nodiscard]] static int phase(const State& state) { return state.hour; }
  /// The moves within the rate limit.
  [[nodiscard]] static IntRange actions(const State& state) {
    const auto held = static_cast<int>(std::lround(state.level / step));
    return {std::max(-5, -held), std::min(5, 20 - held)};
  }
  /// What a move saves on the bill.
  [[nodiscard]] static double reward(const State& state, int move) {
    const double flow =
        move * step * (move > 0 ? 1 / LargeBattery::efficiency : LargeBattery::efficiency);
    return bill(state.price, state.net_load) - bill(state.price, state.net_load + flow);
  }
  /// The state after a move.
  [[nodiscard]] static State post(const State& state, int move) {
    return with_level(state, state.level + move * step);
  }
  /// Draws the next hour.
  [[nodiscard]] State next(State post, Random& random) const;
  /// Draws any hour and level, and the factors from their stationary law.
  [[nodiscard]] State random_post(Random& random) const;
  /// The level, the six factors and the phase.
  [[nodiscard]] std::vector<Coordinate> coordinates() const;
  /// A learner sees the factors, and not what follows from them.
  [[nodiscard]] static std::array<double, 8> locate(const State& post) {
    const auto& x = post.factors;
    return {post.level, x[0], x[1], x[2], x[3], x[4], x[5], 1.0 * post.hour};
  }
  /// The levels, in MWh.
  [[nodiscard]] static Grid levels() { return LargeBattery::levels(); }
  /// The level of a state.
  [[nodiscard]] static double level(const State& post) { return post.level; }
  /// The same state at the nearest level.
  [[nodiscard]] static State with_level(State post, double level) {
    post.level = step * std::nearbyint(level * (1 / step));
    return post;
  }
  /// The same state from another level.
  [[nodiscard]] static State reached_from(const State& state, double level) {
    return with_level(state, level);
  }
  /// The number of cells.
  [[nodiscard]] int cells() const { return hours_ * 16; }
  /// The hour, and one of four bins each of the lasting part of the price and of the wind.
  [[nodiscard]] static int cell(const State& post);
  /// @}

 protected:
  /// @cond
  explicit SixFactors(int hours) : hours_(hours) {}
  /// @endcond

 private:
  static constexpr double step = 0.2;

  static double bill(double price, double load) {
    return load > 0 ? (price + 25) * load : 0.6 * price * std::max(load, -1.0);
  }

  /// Fills in the price and the net load.
  static State observed(State state);

  int hours_;
};

/// Problem 1 of `large`: a battery on a site with load, wind and sun, for 48 hours.
struct SixFactorSite : SixFactors {
  /// Builds it.
  SixFactorSite() : SixFactors(horizon()) {}
  /// The number of hours.
  [[nodiscard]] static int horizon() { return 48; }
};

/// Problem 2 of `large`: the same site for ever.
struct EndlessSixFactorSite : SixFactors {
  /// Builds it.
  EndlessSixFactorSite() : SixFactors(phases()) {}
  /// The hours of a day.
  [[nodiscard]] static int phases() { return 24; }
  /// The discount factor for one hour.
  [[nodiscard]] static double discount() { return 0.995; }
};

}  // namespace cistern::problems

#ifndef CISTERN_COMPILED
#include "cistern/problems/impl/large.ipp"
#endif
