#pragma once

// Four stores of very different sizes and losses behind one link, with a vector action.

#include <array>
#include <vector>

#include "cistern/core/polytope.hpp"
#include "cistern/linear/model.hpp"

namespace cistern::problems {

/// Four stores that trade for 48 hours through one link of 1.5 MW, and start empty.
///
///     level'[k] = level[k] + in[k] - out[k]
///     flow      = sum of in[k] / efficiency[k] - out[k] efficiency[k],   from -1.5 to 1.5
///     reward    = -price flow,   price = 50 exp(s(t) + y)
///
/// Here s is a daily shape, and y a chain of seven states. The model states its limits, and has no
/// optimiser of its own. It is Sampled and MultiLeveled, and `linear()` gives it to Sddp.
/// @code
/// const problems::FourStores model;
/// const auto learned = FittedIteration(LinearRegression{}).train(model);
/// const double bound = Sddp({.iterations = 1500, .paths = 0}).train(model.linear()).bound;
/// @endcode
class FourStores {
 public:
  static constexpr int stores = 4;  ///< The number of stores.

  /// A state, before or after a decision.
  struct State {
    int hour = 0;                            ///< The time of the decision.
    std::array<double, stores> level_mwh{};  ///< What each store holds.
    int noise = 0;                           ///< The number of the chain's state.
  };

  /// What enters each store, and then what leaves each, in MWh of its level.
  using Action = std::array<double, 2L * stores>;

  /// Builds the chain and the prices.
  FourStores();

  /// The same problem with each stage as a linear program, whose bound holds for this model.
  [[nodiscard]] LinearModel linear() const;

  /// @name The members of Simulated, Sampled and MultiLeveled
  /// @{
  /// @cond
  static int horizon() { return hours; }
  static int phase(const State& state) { return state.hour; }
  static State start() { return {0, {}, noises / 2}; }
  static Polytope actions(const State& state);

  [[nodiscard]] double reward(const State& state, const Action& action) const {
    double flow = 0;
    for (int k = 0; k < stores; ++k) {
      flow += action[k] / efficiency[k] - action[stores + k] * efficiency[k];
    }
    return -prices_[state.hour].values[state.noise] * flow;
  }

  static State post(State state, const Action& action) {
    for (int k = 0; k < stores; ++k) {
      state.level_mwh[k] += action[k] - action[stores + k];
    }
    return state;
  }

  [[nodiscard]] State next(const State& post, Random& random) const;

  static std::vector<Coordinate> coordinates();
  static std::array<double, stores + 1> locate(const State& post) {
    const auto& [first, second, third, fourth] = post.level_mwh;
    return {first, second, third, fourth, 1.0 * post.noise};
  }
  static State random_post(Random& random);

  static std::vector<Grid> levels();
  static double level(const State& post, int store) { return post.level_mwh[store]; }
  static State with_level(State post, int store, double level) {
    post.level_mwh[store] = level;
    return post;
  }
  static int cells() { return hours * noises; }
  static int cell(const State& post) { return post.hour * noises + post.noise; }
  /// @endcond
  /// @}

 private:
  static constexpr int hours = 48;
  static constexpr int noises = 7;
  static constexpr std::array<double, stores> capacity_mwh{1, 3, 6, 20};
  static constexpr std::array<double, stores> rate_mw{1, 1, 0.5, 0.5};
  static constexpr std::array<double, stores> efficiency{0.97, 0.92, 0.87, 0.75};
  static constexpr double link_mw = 1.5;

  std::vector<Chain> prices_;  // By hour.
};

}  // namespace cistern::problems

#ifndef CISTERN_COMPILED
#include "cistern/problems/impl/four_stores.ipp"
#endif
