#pragma once

// Markov decision processes that are given as arrays.

#include <memory>
#include <span>
#include <vector>

#include "cistern/core/pair_table.hpp"

namespace cistern {

/// A finite horizon, which `mdp_from_arrays` and `mdp_from_pairs` take in place of a discount.
struct Horizon {
  int steps = 1;             ///< The number of decisions.
  double discount = 1;       ///< The discount factor of one step, from 0 to 1.
  Vector terminal_values{};  ///< The value of each state after the last decision. Empty means 0.
};

/// A Markov decision process (MDP) given as arrays: a Finite model whose states and actions are
/// integers. Make one with `mdp_from_arrays` or `mdp_from_pairs`.
class Mdp {
 public:
  /// Wraps the arrays that `mdp_from_arrays` or `mdp_from_pairs` has checked.
  /// @throws ArgumentError unless `discount` is from 0 to 1.
  Mdp(detail::PairTable table, double discount);

  /// Returns the same process with `state` as its initial state, in place of 0.
  /// @throws ArgumentError if there is no such state.
  [[nodiscard]] Mdp starting_at(int state) const {
    detail::require_between("the first state", state, 0, states() - 1);
    Mdp other = *this;
    other.start_ = state;
    return other;
  }

  /// @name The members of a Finite model. A post-decision state is the number of a pair.
  /// @{

  /// The initial state.
  [[nodiscard]] int start() const { return start_; }
  /// The number of states.
  [[nodiscard]] int states() const { return table_->states(); }
  /// The number of feasible pairs of state and action.
  [[nodiscard]] int posts() const { return table_->pairs(); }
  /// The discount factor of one step.
  [[nodiscard]] double discount() const { return discount_; }
  /// The feasible actions of a state, in increasing order.
  /// @throws ArgumentError if there is no such state.
  [[nodiscard]] std::span<const int> actions(int state) const { return table_->actions(state); }
  /// The number of a pair of state and action.
  /// @throws ArgumentError if there is no such state.
  /// @throws ModelError if the action is not feasible in it.
  [[nodiscard]] int post(int state, int action) const { return table_->pair(state, action); }
  /// The one-step reward of a pair. It throws as `post` does.
  [[nodiscard]] double reward(int state, int action) const {
    return table_->rewards()[post(state, action)];
  }
  /// The states that can follow a pair, with their probabilities.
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

/// A Markov decision process given as arrays, over a finite Horizon. With n states in the arrays,
/// state s at time t has the number t * n + s.
class HorizonMdp {
 public:
  /// A state at a time. After a decision, `state` is the number of the pair.
  struct State {
    int time = 0;   ///< The time, counted from 0.
    int state = 0;  ///< The state, as the arrays number it.
  };

  /// Repeats one step of a process over a horizon.
  /// @param step The rewards and transition probabilities. Its own discount is ignored.
  /// @param horizon The number of steps, the discount factor and the terminal values.
  /// @throws ArgumentError if a field of `horizon` is out of range, which the message names, or the
  ///   process would not fit in memory.
  HorizonMdp(Mdp step, Horizon horizon);

  /// Returns the same process with `state` as its initial state, in place of 0.
  /// @throws ArgumentError if there is no such state.
  [[nodiscard]] HorizonMdp starting_at(int state) const {
    HorizonMdp other = *this;
    other.step_ = step_.starting_at(state);
    return other;
  }

  /// @name The members of a Finite model with a horizon
  /// @{

  /// The initial state, at time 0.
  [[nodiscard]] State start() const { return {0, step_.start()}; }
  /// The number of decisions.
  [[nodiscard]] int horizon() const { return horizon_.steps; }
  /// The discount factor of one step.
  [[nodiscard]] double discount() const { return horizon_.discount; }
  /// The time of a state or a post-decision state.
  [[nodiscard]] static int phase(State at) { return at.time; }
  /// The number of states over all times.
  [[nodiscard]] int states() const { return horizon() * step_.states(); }
  /// The number of a state, or -1 if the arrays have no such state.
  [[nodiscard]] int index(State at) const {
    return at.state >= 0 && at.state < step_.states() ? at.time * step_.states() + at.state : -1;
  }
  /// The state with this number.
  [[nodiscard]] State state_at(int i) const { return {i / step_.states(), i % step_.states()}; }
  /// The number of feasible pairs of state and action over all times.
  [[nodiscard]] int posts() const { return horizon() * step_.posts(); }
  /// The number of a post-decision state.
  [[nodiscard]] int post_index(State post) const { return post.time * step_.posts() + post.state; }
  /// The post-decision state with this number.
  [[nodiscard]] State post_at(int i) const { return {i / step_.posts(), i % step_.posts()}; }
  /// The feasible actions of a state. It throws as Mdp::actions does.
  [[nodiscard]] std::span<const int> actions(State at) const { return step_.actions(at.state); }
  /// The one-step reward, without the terminal value. It throws as Mdp::post does.
  [[nodiscard]] double reward(State at, int action) const { return step_.reward(at.state, action); }
  /// The post-decision state: the time, and the number of the pair. It throws as Mdp::post does.
  [[nodiscard]] State post(State at, int action) const {
    return {at.time, step_.post(at.state, action)};
  }
  /// The states that can follow at the next time, with their probabilities.
  [[nodiscard]] std::vector<Outcome<State>> outcomes(State post) const {
    std::vector<Outcome<State>> all;
    for (const auto& [state, probability] : step_.outcomes(post.state)) {
      all.push_back({{post.time + 1, state}, probability});
    }
    return all;
  }
  /// The value of each state after the last decision.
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

/// Makes a Markov decision process from a reward matrix and a transition matrix for
/// each action:
///
///     r(s, a)      = rewards(s, a)
///     P(s' | s, a) = transitions[a](s, s')
///
/// @code
/// const cistern::Matrix rewards{{0, 0}, {4, 2}};
/// const cistern::Matrix wait{{0.1, 0.9}, {0.1, 0.9}};
/// const cistern::Matrix cut{{1, 0}, {1, 0}};
/// const cistern::Mdp forest = cistern::mdp_from_arrays(rewards, {wait, cut}, 0.96);
/// const auto optimum = cistern::value_iteration(forest);
/// @endcode
///
/// @param rewards A row for each state and a column for each action. Minus infinity marks an
///   infeasible action, whose row of probabilities is then ignored.
/// @param transitions A square Eigen matrix for each action, dense or sparse. They are copied.
/// @param discount The discount factor, from 0 to 1. Only `average_reward` and `policy_gain` accept
///   a model whose discount is 1.
/// @return An Mdp whose initial state is 0.
/// @throws ArgumentError if the shapes disagree, `discount` is out of range, or the arrays would
///   not fit in memory.
/// @throws ModelError if a reward is NaN or plus infinity, a state has no feasible action, or a
///   row's probabilities are negative or do not sum to one. The message names the state, and the
///   action if one is at fault.
template <class Transition = Matrix>
Mdp mdp_from_arrays(const Matrix& rewards, const std::vector<Transition>& transitions,
                    double discount) {
  return {detail::pairs_by_action(rewards, transitions), discount};
}

/// Makes a HorizonMdp from the same arrays, which then hold at every step of `horizon`.
/// @throws ArgumentError if a field of `horizon` is out of range, and otherwise as the form with a
///   discount does.
template <class Transition = Matrix>
HorizonMdp mdp_from_arrays(const Matrix& rewards, const std::vector<Transition>& transitions,
                           const Horizon& horizon) {
  return {mdp_from_arrays(rewards, transitions, horizon.discount), horizon};
}

/// Makes a Markov decision process from its feasible pairs of state and action, in any order, as
/// QuantEcon's `DiscreteDP` takes them. For pair i:
///
///     r(states[i], actions[i])      = rewards[i]
///     P(s' | states[i], actions[i]) = transitions(i, s')
///
/// @code
/// const cistern::Vector rewards{{0.0, 1.0, 2.0}};
/// const cistern::Matrix next{{1, 0}, {0, 1}, {0.5, 0.5}};
/// const cistern::Mdp mdp = cistern::mdp_from_pairs(rewards, next, 0.9, {0, 0, 1}, {0, 1, 0});
/// @endcode
///
/// @param rewards The reward of each pair. Minus infinity marks a pair as infeasible.
/// @param transitions An Eigen matrix, dense or sparse, with a row for each pair and a column for
///   each state. An `Eigen::Map` of a compressed row-major `SparseMatrix` is not copied, here or by
///   `value_iteration`. Its arrays must then stay unchanged while the model, or any policy for it,
///   is in use.
/// @param discount The discount factor, as for `mdp_from_arrays`.
/// @param states The state of each pair.
/// @param actions The action of each pair.
/// @return An Mdp whose initial state is 0.
/// @throws ArgumentError if the sizes disagree, a state or `discount` is out of range, a pair is
///   listed twice, or the sparse matrix is malformed.
/// @throws ModelError as `mdp_from_arrays` does.
template <class Transition>
Mdp mdp_from_pairs(const Vector& rewards, const Transition& transitions, double discount,
                   const std::vector<int>& states, const std::vector<int>& actions) {
  return {detail::listed_pairs(rewards, detail::by_rows(transitions), states, actions), discount};
}

/// Makes a HorizonMdp from the same list of pairs, which then holds at every step of `horizon`.
/// @throws ArgumentError if a field of `horizon` is out of range, and otherwise as the form with a
///   discount does.
template <class Transition>
HorizonMdp mdp_from_pairs(const Vector& rewards, const Transition& transitions,
                          const Horizon& horizon, const std::vector<int>& states,
                          const std::vector<int>& actions) {
  return {mdp_from_pairs(rewards, transitions, horizon.discount, states, actions), horizon};
}

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/core/impl/mdp.ipp"
#endif
