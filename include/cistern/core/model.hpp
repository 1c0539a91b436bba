#pragma once

// The words that a model is written in. docs/models.md lists each concept's members.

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

  /// Counts upward.
  struct Iterator {
    int value;  ///< The current number.
    /// The current number.
    int operator*() const { return value; }
    /// Steps on.
    Iterator& operator++() {
      ++value;
      return *this;
    }
    /// Compares places.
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
  /// Actions at which the reward bends, in rising order. The greedy step tries each exactly, and
  /// passes over those outside the interval.
  std::array<double, 4> kinks{unlimited, unlimited, unlimited, unlimited};
};

/// Something that may happen, and its chance.
template <class State, class Scalar = double>
struct Outcome {
  State state{};    ///< What happens.
  Scalar chance{};  ///< How likely it is.
};

/// The post-decision state of a model that names none.
template <class State, class Action>
struct StateAction {
  State state{};    ///< Where the decision was made.
  Action action{};  ///< What was decided.
};

/// A named direction of the post-decision state, and its usual range.
struct Coordinate {
  std::string name{};  ///< What it is called.
  double low = 0;      ///< Its lowest usual value.
  double high = 1;     ///< Its highest usual value.
};

/// A number that a Parametric model leaves open. An estimate stays strictly between its bounds.
struct Parameter {
  std::string name{};       ///< What it is called.
  double value = 0;         ///< Its value when the model is solved, and where estimation starts.
  double low = -unlimited;  ///< The lower bound.
  double high = unlimited;  ///< The upper bound.
};

/// What the member `recording()` returns in a model that replays recorded paths. Its member
/// `start_on(path)` gives the first state of each, and `simulate` then runs every path once.
struct Recording {
  int paths = 0;  ///< How many there are.
  int steps = 0;  ///< The decisions on each.
};

/// The prices of one step, for a store whose reward is linear on each side of standing still.
struct Quote {
  double buy = 0;   ///< What it costs to raise the level by one unit, with all losses and fees.
  double sell = 0;  ///< What lowering it by one unit earns.

  /// What a change of level earns.
  [[nodiscard]] double reward(double move) const { return -move * (move > 0 ? buy : sell); }
};

/// The most factors that a Factored model's world may have.
inline constexpr int max_factors = 4;
/// The state of each factor of the world, in the order of the model's `world()`.
using World = std::array<int, max_factors>;

/// A state of a Factored model.
struct FactoredState {
  int phase = 0;  ///< The place in the cycle, or the time when there is a horizon.
  int level = 0;  ///< The number of the level.
  World world{};  ///< The state of each chain.

  /// Compares every part.
  bool operator==(const FactoredState&) const = default;
};

/// A post-decision state of a Factored model.
struct FactoredPost {
  int phase = 0;     ///< The phase of the decision.
  double level = 0;  ///< The number of the level. A fraction is a lottery over its neighbours.
  World world{};     ///< The state of each chain; 0 for a chain that forgets its state.
};

/// An action that is open between the grid points of a Factored model. Its member
/// `choices_off_grid(nearest_state, place, theta)` lists them.
template <class Scalar>
struct OffGridChoice {
  int action = 0;   ///< The action.
  Scalar reward{};  ///< What it earns there.
  /// The weights that interpolate the value after it. They sum to one, and may be negative.
  std::vector<Outcome<FactoredPost>> posts{};
};

/// What holds at the horizon of a Factored model. Its member `terminal()` returns one.
///
/// Both parts are about the state after the last decision, once the world and any drift have moved.
struct Terminal {
  /// What that state is worth, discounted like a reward at its time. Its phase is the horizon.
  std::function<double(const FactoredState&)> value{};
  /// The numbers of the levels at which the store must end. An action is then feasible only if it
  /// keeps one of them within reach whatever happens.
  std::optional<IntRange> levels{};
};

/// What the member `terminal()` returns in a model that has `outcomes` and is not Factored.
template <class State>
struct TerminalValue {
  /// What the state after the last decision is worth, discounted like a reward at its time.
  std::function<double(const State&)> value{};
};

}  // namespace cistern
