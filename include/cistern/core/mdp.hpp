#pragma once

// Markov decision processes that are given as arrays.

#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "cistern/core/pair_table.hpp"

namespace cistern {

/// A finite number of decisions, in place of a discount.
struct Horizon {
  int steps = 1;             ///< The number of decisions.
  double discount = 1;       ///< The weight of the next step.
  Vector terminal_values{};  ///< What each state is worth after the last decision. Empty means 0.
};

/// A Finite model whose states and actions are numbers. See `mdp_from_arrays`.
class Mdp {
 public:
  /// See `mdp_from_arrays` and `mdp_from_pairs`.
  Mdp(detail::PairTable table, double discount)
      : table_(std::make_shared<const detail::PairTable>(std::move(table))), discount_(discount) {
    detail::require_share("discount", discount);
  }

  /// The same process from another first state than 0. Throws if there is no such state.
  [[nodiscard]] Mdp starting_at(int state) const {
    detail::require_between("the first state", state, 0, states() - 1);
    Mdp other = *this;
    other.start_ = state;
    return other;
  }

  /// @name The members of a Finite model. A post-decision state is the number of a pair.
  /// @{

  /// As docs/models.md describes it.
  [[nodiscard]] int start() const { return start_; }
  [[nodiscard]] int states() const { return table_->states(); }
  [[nodiscard]] int posts() const { return table_->pairs(); }
  [[nodiscard]] double discount() const { return discount_; }
  [[nodiscard]] std::span<const int> actions(int state) const { return table_->actions(state); }
  [[nodiscard]] int post(int state, int action) const { return table_->pair(state, action); }
  [[nodiscard]] double reward(int state, int action) const {
    return table_->rewards()[post(state, action)];
  }
  [[nodiscard]] std::vector<Outcome<int>> outcomes(int post) const {
    return table_->outcomes(post);
  }
  /// @}

  /// The checked arrays, which the exact solvers read in place.
  [[nodiscard]] const detail::PairTable& table() const { return *table_; }

 private:
  std::shared_ptr<const detail::PairTable> table_;
  double discount_;
  int start_ = 0;
};

/// The same over a Horizon. State s at time t has the number t * n + s, among n states.
class HorizonMdp {
 public:
  /// A state at a time. After a decision, `state` is the number of the pair.
  struct State {
    int time = 0;   ///< From 0.
    int state = 0;  ///< As the arrays number it.
  };

  /// Repeats `step`, whose own discount plays no part. Throws an ArgumentError that names any field
  /// of `horizon` which is out of range.
  HorizonMdp(Mdp step, Horizon horizon) : step_(std::move(step)), horizon_(std::move(horizon)) {
    detail::require_share("discount", horizon_.discount);
    detail::require_at_least("steps", horizon_.steps, 1);
    detail::require_room("pairs over all steps", 1.0 * horizon_.steps * step_.posts(), 24);
    const Vector& last = horizon_.terminal_values;
    detail::require(last.size() == 0 || (last.size() == step_.states() && last.allFinite()),
                    "the number of terminal_values", last.size(),
                    "0, or one finite number for each state");
  }

  /// The same process from another first state than 0. Throws if there is no such state.
  [[nodiscard]] HorizonMdp starting_at(int state) const {
    HorizonMdp other = *this;
    other.step_ = step_.starting_at(state);
    return other;
  }

  /// @name The members of a Finite model with a horizon
  /// @{

  /// As docs/models.md describes it.
  [[nodiscard]] State start() const { return {0, step_.start()}; }
  [[nodiscard]] int horizon() const { return horizon_.steps; }
  [[nodiscard]] double discount() const { return horizon_.discount; }
  [[nodiscard]] static int phase(State at) { return at.time; }
  [[nodiscard]] int states() const { return horizon() * step_.states(); }
  [[nodiscard]] int index(State at) const {
    return at.state >= 0 && at.state < step_.states() ? at.time * step_.states() + at.state : -1;
  }
  [[nodiscard]] State state_at(int i) const { return {i / step_.states(), i % step_.states()}; }
  [[nodiscard]] int posts() const { return horizon() * step_.posts(); }
  [[nodiscard]] int post_index(State post) const { return post.time * step_.posts() + post.state; }
  [[nodiscard]] State post_at(int i) const { return {i / step_.posts(), i % step_.posts()}; }
  [[nodiscard]] std::span<const int> actions(State at) const { return step_.actions(at.state); }
  [[nodiscard]] double reward(State at, int action) const { return step_.reward(at.state, action); }
  [[nodiscard]] State post(State at, int action) const {
    return {at.time, step_.post(at.state, action)};
  }
  [[nodiscard]] std::vector<Outcome<State>> outcomes(State post) const {
    std::vector<Outcome<State>> all;
    for (const auto& [state, chance] : step_.outcomes(post.state)) {
      all.push_back({{post.time + 1, state}, chance});
    }
    return all;
  }
  [[nodiscard]] TerminalValue<State> terminal() const {
    return {[last = horizon_.terminal_values](State at) {
      return last.size() > 0 ? last[at.state] : 0;
    }};
  }
  /// @}

 private:
  Mdp step_;
  Horizon horizon_;
};

/// The MDP in which action a in state s earns `rewards(s, a)`, and leads to state t with
/// probability `transitions[a](s, t)`. The matrices are Eigen's, dense or sparse, and are copied.
///
/// A reward of minus infinity marks an infeasible action, whose row is then not read. A discount of
/// 1 serves `average_reward` alone. Throws an Error that names the shape, state or action at fault.
template <class Transition = Matrix>
Mdp mdp_from_arrays(const Matrix& rewards, const std::vector<Transition>& transitions,
                    double discount) {
  return {detail::pairs_by_action(rewards, transitions), discount};
}

/// The same over a horizon.
template <class Transition = Matrix>
HorizonMdp mdp_from_arrays(const Matrix& rewards, const std::vector<Transition>& transitions,
                           const Horizon& horizon) {
  return {mdp_from_arrays(rewards, transitions, horizon.discount), horizon};
}

/// The MDP of a list of feasible pairs in any order, as QuantEcon's `DiscreteDP` takes them. Pair i
/// is `actions[i]` in `states[i]`. It earns `rewards[i]`, and leads to state t with probability
/// `transitions(i, t)`. Throws as `mdp_from_arrays` does, and for a pair that is listed twice.
///
/// An `Eigen::Map` of a row-major `SparseMatrix` is not copied, here or by `value_iteration`. Its
/// arrays must then stay as they are while the model, or any policy for it, is in use.
template <class Transition>
Mdp mdp_from_pairs(const Vector& rewards, const Transition& transitions, double discount,
                   const std::vector<int>& states, const std::vector<int>& actions) {
  return {detail::listed_pairs(rewards, detail::by_rows(transitions), states, actions), discount};
}

/// The same over a horizon.
template <class Transition>
HorizonMdp mdp_from_pairs(const Vector& rewards, const Transition& transitions,
                          const Horizon& horizon, const std::vector<int>& states,
                          const std::vector<int>& actions) {
  return {mdp_from_pairs(rewards, transitions, horizon.discount, states, actions), horizon};
}

}  // namespace cistern
