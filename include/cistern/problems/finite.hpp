#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <string>
#include <vector>

#include "cistern/core/model.hpp"

namespace cistern {
namespace detail {

using Steps = std::vector<Outcome<double>>;

/// The pseudonormal distribution of Jiang et al. (2014) on -bound, ..., bound, whose probabilities
/// are proportional to a normal density. An infinite deviation makes it uniform.
inline Steps pseudonormal(double deviation, double bound, double spacing) {
  Steps steps;
  double total = 0;
  for (int i = 0; i <= std::lround(2 * bound / spacing); ++i) {
    const double x = i * spacing - bound;
    steps.push_back({x, std::exp(-0.5 * square(x / deviation))});
    total += steps.back().chance;
  }
  for (auto& step : steps) {
    step.chance /= total;
  }
  return steps;
}

inline Steps with_jumps(const Steps& ordinary, double probability, const Steps& jumps) {
  Steps steps;
  for (const auto& step : ordinary) {
    steps.push_back({step.state, step.chance * (1 - probability)});
    for (const auto& jump : jumps) {
      steps.push_back({step.state + jump.state, step.chance * probability * jump.chance});
    }
  }
  return steps;
}

/// A random walk that is clipped to its grid.
inline Chain clipped_walk(std::string name, const Grid& grid, const Steps& steps) {
  Chain chain{std::move(name), {}, Matrix::Zero(grid.points, grid.points)};
  for (int i = 0; i < grid.points; ++i) {
    chain.values.push_back(grid.at(i));
    for (const auto& [size, probability] : steps) {
      const double landing = std::clamp(grid.at(i) + size, grid.low, grid.high);
      chain.chances(i, std::lround(grid.index(landing))) += probability;
    }
  }
  return chain;
}

}  // namespace detail

namespace problems {

/// A finite-horizon benchmark problem of Jiang, Pham, Powell, Salas and Scott (2014).
///
/// A lossless store of capacity 30, with rate limits of 5, serves a known demand D with wind E at a
/// price P for 100 undiscounted steps. The paper's six flows are reduced to the net change x in the
/// level R. The best flows for that change earn
///
///     P (min(E, D) + min(max(E - D, 0), 30 - R, 5, min(5, R) + x) - x).
///
/// The model satisfies the Factored concept, and its exogenous state is the price and the wind.
/// docs/problems.md gives the data.
///
/// @code
/// const cistern::problems::FiniteStorage model(5);
/// const auto optimum = cistern::backward_induction(model);
/// @endcode
class FiniteStorage {
 public:
  /// Builds one of the paper's problems S1 to S17.
  /// @throws ArgumentError if `number` is not from 1 to 17.
  explicit FiniteStorage(int number) : seasonal_(number <= 4), step_(seasonal_ ? 0.5 : 1) {
    detail::require_between("the finite problem's number", number, 1, 17);
    constexpr std::array wind_deviations{0.0, 0.5, 1.0, 1.5, 0.0, 0.0, 0.0, 0.0, 0.5,
                                         1.0, 1.5, 2.0, 0.5, 1.0, 1.5, 0.5, 1.0};
    constexpr std::array price_deviations{25.0, 25.0, 25.0, 25.0, 0.5, 1.0, 2.5, 5.0, 5.0,
                                          5.0,  5.0,  5.0,  1.0,  1.0, 1.0, 1.0, 1.0};
    order_.resize(number == 9 ? 2 : 3);
    const double gusts = wind_deviations.at(number - 1);
    wind_ = detail::clipped_walk("wind", {1, 7, in_steps(6) + 1},
                                 gusts > 0 ? detail::pseudonormal(gusts, 3, step_)
                                           : detail::pseudonormal(unlimited, 1, step_));
    make_prices(detail::pseudonormal(price_deviations.at(number - 1), 8, 1), number <= 15);
    for (int t = 0; t < horizon(); ++t) {
      const double season = std::sin(2 * std::numbers::pi * t / horizon());
      demand_.push_back(std::floor(std::max(0.0, 3 - 4 * season) + 1e-9));
    }
  }

  /// The demand at time `t`.
  /// @throws std::out_of_range if `t` is not from 0 to 99.
  [[nodiscard]] double demand(int t) const { return demand_.at(t); }

  /// The same problem with the paper's partial order, which compares two states by their level only
  /// if their exogenous states are equal.
  [[nodiscard]] FiniteStorage ordered_by_level() const {
    FiniteStorage other = *this;
    other.order_ = {"level"};
    return other;
  }

  /// @name The members of a Factored model
  /// @{
  /// The number of decisions.
  [[nodiscard]] static int horizon() { return 100; }
  /// The grid of storage levels, whose step is 0.5 in S1 to S4 and otherwise 1.
  [[nodiscard]] Grid levels() const { return {0, capacity, in_steps(capacity) + 1}; }
  /// The rate limits, in grid steps.
  [[nodiscard]] IntRange reach() const { return {-in_steps(rate), in_steps(rate)}; }
  /// The Markov chains of the price and the wind at time `t`.
  [[nodiscard]] std::vector<Chain> world(int t) const { return {price_.at(t), wind_}; }

  /// The coordinates in which the value is non-decreasing. The paper proves this for the level, and
  /// `check` confirms it for wind and price. S9 leaves out the price, because its value falls very
  /// slightly with the price in a few late states.
  [[nodiscard]] std::vector<std::string> monotone_in() const { return order_; }

  /// The distribution of the initial state: a level of 25, a wind of 3, and a price that is random
  /// in S1 to S4 and otherwise 30.
  [[nodiscard]] std::vector<Outcome<FactoredState>> starts() const {
    std::vector<Outcome<FactoredState>> all;
    for (int price = 0; price < (seasonal_ ? price_[0].size() : 1); ++price) {
      all.push_back({{0, in_steps(25), {price, in_steps(3 - 1)}},
                     seasonal_ ? price_[0].chances(0, price) : 1});
    }
    return all;
  }

  /// The reward of the best flows that change the level by `move` grid steps.
  [[nodiscard]] double reward(const FactoredState& state, int move) const {
    const double level = state.level * step_;
    const double change = move * step_;
    const double wind = wind_.values[state.world[1]];
    const double demand = demand_[state.phase];
    // Surplus wind reaches the grid only through the store, within what may enter and leave it.
    const double stored_wind = std::min(std::min(std::max(wind - demand, 0.0), capacity - level),
                                        std::min(rate, std::min(rate, level) + change));
    return price_[state.phase].values[state.world[0]] *
           (std::min(wind, demand) + stored_wind - change);
  }
  /// @}

 private:
  static constexpr double capacity = 30;
  static constexpr double rate = 5;

  [[nodiscard]] int in_steps(double amount) const {
    return static_cast<int>(seasonal_ ? 2 * amount : amount);
  }

  void make_prices(const detail::Steps& steps, bool jumps) {
    if (!seasonal_) {
      const auto all = detail::with_jumps(steps, jumps ? 0.03 : 0, detail::pseudonormal(50, 40, 1));
      price_.assign(horizon(), detail::clipped_walk("price", {30, 70, 41}, all));
      return;
    }
    for (int t = 0; t < horizon(); ++t) {
      std::vector<double> values;
      std::vector<double> probabilities;
      const double mean = 40 - 10 * std::sin(5 * std::numbers::pi * t / 200);
      for (const auto& [size, probability] : steps) {
        values.push_back(std::clamp(mean + size, 30.0, 70.0));
        probabilities.push_back(probability);
      }
      price_.push_back(independent_chain("price", values, probabilities));
    }
  }

  std::vector<std::string> order_{"level", "wind", "price"};
  bool seasonal_;
  double step_;
  std::vector<Chain> price_;
  Chain wind_;
  std::vector<double> demand_;
};

/// Builds one of the problems S1 to S17 of FiniteStorage, with 100 decisions and no discounting.
/// @throws ArgumentError if `number` is not from 1 to 17.
inline FiniteStorage finite(int number) { return FiniteStorage(number); }

}  // namespace problems
}  // namespace cistern
