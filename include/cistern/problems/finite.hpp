#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "cistern/core/model.hpp"
#include "cistern/problems/store_variant.hpp"

namespace cistern {
namespace detail {

using Steps = std::vector<Outcome<double>>;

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
  /// @param number From 1 to 17.
  /// @param store Another capacity or rate limit, each a whole number of grid steps. A step counts
  ///   as an hour.
  /// @throws ArgumentError if `number` is out of range, or `store` misses the grid or has losses.
  explicit FiniteStorage(int number, const StoreVariant& store = {});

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
  [[nodiscard]] Grid levels() const { return {0, capacity_, in_steps(capacity_) + 1}; }
  /// The rate limits, in grid steps.
  [[nodiscard]] IntRange reach() const { return {-in_steps(rate_), in_steps(rate_)}; }
  /// The Markov chains of the price and the wind at time `t`.
  [[nodiscard]] std::vector<Chain> world(int t) const { return {price_.at(t), wind_}; }

  /// The coordinates in which the value is non-decreasing. The paper proves this for the level, and
  /// `check` confirms it for wind and price. S9 leaves out the price, because its value falls very
  /// slightly with the price in a few late states. So does any other store, for which it is not
  /// known.
  [[nodiscard]] std::vector<std::string> monotone_in() const { return order_; }

  /// The distribution of the initial state: a level of 25 or a full store, a wind of 3, and a price
  /// that is random in S1 to S4 and otherwise 30.
  [[nodiscard]] std::vector<Outcome<FactoredState>> starts() const {
    std::vector<Outcome<FactoredState>> all;
    for (int price = 0; price < (seasonal_ ? price_[0].size() : 1); ++price) {
      all.push_back({{0, in_steps(std::min(25.0, capacity_)), {price, in_steps(3 - 1)}},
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
    const double stored_wind = std::min(std::min(std::max(wind - demand, 0.0), capacity_ - level),
                                        std::min(rate_, std::min(rate_, level) + change));
    return price_[state.phase].values[state.world[0]] *
           (std::min(wind, demand) + stored_wind - change);
  }
  /// @}

 private:
  [[nodiscard]] int in_steps(double amount) const {
    return static_cast<int>(seasonal_ ? 2 * amount : amount);
  }

  void resize(const StoreVariant& store);
  void make_prices(const detail::Steps& steps, bool jumps);

  std::vector<std::string> order_{"level", "wind", "price"};
  bool seasonal_;
  double step_;
  double capacity_ = 30;
  double rate_ = 5;
  std::vector<Chain> price_;
  Chain wind_;
  std::vector<double> demand_;
};

/// Builds one of the problems S1 to S17 of FiniteStorage, with 100 decisions and no discounting.
/// @throws ArgumentError as that constructor does.
inline FiniteStorage finite(int number, const StoreVariant& store = {}) {
  return FiniteStorage(number, store);
}

}  // namespace problems
}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/problems/impl/finite.ipp"
#endif
