#pragma once

// A model's `index` may give a state that is not the model's the number of one that is, as
// 7 * on + tank does for a tank of 7. Only the way back, by `state_at`, shows that.

#include <algorithm>
#include <cmath>
#include <concepts>
#include <stdexcept>
#include <type_traits>

#include "cistern/core/view.hpp"
#include "cistern/estimate/dual.hpp"

namespace cistern::detail {

inline bool equal_but_for_rounding(double a, double b) {
  constexpr double tolerance = 1e-9;
  return a == b || std::abs(a - b) <= tolerance * (1 + std::abs(a));
}

/// Compares the derivatives too, as a parameter that starts at zero hides its term.
template <class V, class State, class Action>
bool have_same_reward(const V& model, const State& a, const State& b, const Action& action) {
  for (int k = 0; k < count(model.theta()); ++k) {
    const std::vector<Dual> theta = seeded(model.theta(), k);
    if (!equal_but_for_rounding(derivative(model.reward(a, action, theta)),
                                derivative(model.reward(b, action, theta)))) {
      return false;
    }
  }
  return equal_but_for_rounding(model.reward(a, action), model.reward(b, action));
}

template <class V, class State, class Action>
bool have_same_outcomes(const V& model, const State& a, const State& b, const Action& action) {
  const auto first = model.outcomes(model.post(a, action));
  const auto second = model.outcomes(model.post(b, action));
  return std::equal(first.begin(), first.end(), second.begin(), second.end(),
                    [&](const auto& x, const auto& y) {
                      return model.index(x.state) == model.index(y.state) &&
                             equal_but_for_rounding(x.chance, y.chance);
                    });
}

/// Whether two states have the same actions, rewards and transitions.
template <class V, class State>
bool act_alike(const V& model, const State& own, const State& recorded) {
  try {
    const auto actions = model.actions(own);
    const auto others = model.actions(recorded);
    auto other = others.begin();
    for (const auto& action : actions) {
      if (other == others.end() || !(action == *other) ||
          !have_same_reward(model, own, recorded, action) ||
          !have_same_outcomes(model, own, recorded, action)) {
        return false;
      }
      ++other;
    }
    return other == others.end();
  } catch (const std::exception&) {
    return false;  // The model itself rejects it.
  }
}

/// States of whole numbers must be equal. Others may lack `==`, or differ by rounding.
template <class V, class State>
bool is_same_state(const V& model, const State& own, const State& recorded) {
  if constexpr (!std::equality_comparable<State>) {
    return act_alike(model, own, recorded);
  } else if constexpr (std::has_unique_object_representations_v<State>) {
    return own == recorded;
  } else {
    return own == recorded || act_alike(model, own, recorded);
  }
}

/// The number of a recorded state, which `role` names in the ModelError if the model lacks it.
template <class V>
int recorded_index(const V& model, const typename V::State& state, std::string_view role) {
  const int number = model.index(state);
  if (!is_same_state(model, model.state_at(number), state)) {
    fail<ModelError>(
        "{} is not one of the model's: `index` gives it the number {}, but `state_at` gives "
        "another "
        "state for that number. Correct the row, or leave it out",
        role, number);
  }
  return number;
}

}  // namespace cistern::detail
