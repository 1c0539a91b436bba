#pragma once

// The types that a model is written with. docs/models.md lists each concept's members.

#include <array>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "cistern/core/chain.hpp"
#include "cistern/core/random.hpp"
#include "cistern/core/types.hpp"

namespace cistern {

/// The whole numbers from `low` to `high`, both included, as a list of actions.
struct IntRange {
  int low = 0;   ///< The first number.
  int high = 0;  ///< The last number.

  /// An iterator over the numbers, in increasing order.
  struct Iterator {
    int value;  ///< The current number.
    /// The current number.
    int operator*() const { return value; }
    /// Advances to the next number.
    Iterator& operator++() {
      ++value;
      return *this;
    }
    /// Whether both iterators are at the same number.
    bool operator==(const Iterator&) const = default;
  };

  /// The start of the list.
  [[nodiscard]] Iterator begin() const { return {low}; }
  /// The end of the list.
  [[nodiscard]] Iterator end() const { return {low + size()}; }
  /// The length of the list.
  [[nodiscard]] int size() const { return std::max(high - low + 1, 0); }
};

/// Every real action from `low` to `high`.
struct Interval {
  double low = 0;   ///< The lowest action.
  double high = 0;  ///< The highest action.
  /// Actions at which the reward's slope changes, in increasing order. The greedy step tries each
  /// exactly, and ignores those outside the interval.
  std::array<double, 4> kinks{unlimited, unlimited, unlimited, unlimited};
};

/// One outcome of a discrete distribution, with its probability.
template <class State, class Scalar = double>
struct Outcome {
  State state{};    ///< The outcome, such as a next state.
  Scalar chance{};  ///< Its probability.
};

/// The post-decision state of a model that has no member `post`.
template <class State, class Action>
struct StateAction {
  State state{};    ///< The state in which the decision was made.
  Action action{};  ///< The action that was taken.
};

/// A named coordinate of the post-decision state, and its usual range.
struct Coordinate {
  std::string name{};  ///< What it is called.
  double low = 0;      ///< Its lowest usual value.
  double high = 1;     ///< Its highest usual value.
};

/// One parameter of a Parametric model. An estimate of it stays strictly between its bounds.
struct Parameter {
  std::string name{};       ///< What it is called.
  double value = 0;         ///< Its value when the model is solved, and where estimation starts.
  double low = -unlimited;  ///< The lower bound.
  double high = unlimited;  ///< The upper bound.
};

/// What the member `recording()` returns in a model that replays recorded paths. Its member
/// `start_on(path)` gives the first state of each, and `simulate` then runs every path once.
struct Recording {
  int paths = 0;  ///< The number of recorded paths.
  int steps = 0;  ///< The number of decisions on each path.
};

/// The prices of one step, for a store whose reward is linear on each side of a move of zero.
struct Quote {
  double buy = 0;   ///< What it costs to raise the level by one unit, with all losses and fees.
  double sell = 0;  ///< What lowering it by one unit earns.

  /// The reward of changing the level by `move`, which is positive when buying.
  [[nodiscard]] double reward(double move) const { return -move * (move > 0 ? buy : sell); }
};

/// The most factors, or chains, that the exogenous state of a Factored model may have.
inline constexpr int max_factors = 4;
/// An exogenous state: the number of each chain's state, in the order of the model's `world()`.
using World = std::array<int, max_factors>;

/// A state of a Factored model.
struct FactoredState {
  int phase = 0;  ///< The place in the cycle, or the time when there is a horizon.
  int level = 0;  ///< The number of the level.
  World world{};  ///< The exogenous state.
  int mode = 0;   ///< The mode that the last decision left, if the model has `mode_after`.

  /// Compares every part.
  bool operator==(const FactoredState&) const = default;
};

/// A post-decision state of a Factored model.
struct FactoredPost {
  int phase = 0;     ///< The phase of the decision.
  double level = 0;  ///< The number of the level. A fraction is a lottery over its neighbours.
  World world{};     ///< The exogenous state, with 0 for each serially independent chain.
  int mode = 0;      ///< The mode that the decision leaves, which is that of the next state.
};

/// An action that is open between the grid points of a Factored model. Its member
/// `choices_off_grid(nearest_state, place, theta)` lists them.
template <class Scalar>
struct OffGridChoice {
  int action = 0;   ///< The action.
  Scalar reward{};  ///< Its one-step reward at that place.
  /// The weights that interpolate the value after it. They sum to one, and may be negative. Each
  /// state must have the mode that `mode_after` gives for the action in the nearest state.
  std::vector<Outcome<FactoredPost>> posts{};
};

/// What holds at the horizon of a Factored model. Its member `terminal()` returns one.
///
/// Both parts are about the state after the last decision, once the exogenous state has made its
/// transition and any drift has moved the level.
struct Terminal {
  /// The terminal value of that state, discounted like a reward at its time. The state's phase
  /// equals the horizon.
  std::function<double(const FactoredState&)> value{};
  /// The numbers of the levels at which the store must end. An action is then feasible only if one
  /// of them remains attainable under every outcome.
  std::optional<IntRange> levels{};
};

/// What the member `terminal()` returns in a model that has `outcomes` and is not Factored.
template <class State>
struct TerminalValue {
  /// The value of the state after the last decision, discounted like a reward at its time.
  std::function<double(const State&)> value{};
};

}  // namespace cistern
