#pragma once

#include <array>
#include <functional>
#include <utility>
#include <vector>

#include "cistern/kernel/forced_penalties.hpp"
#include "cistern/kernel/tabulate.hpp"
#include "cistern/policy/tabular.hpp"

namespace cistern {

/// The value function of a policy, computed exactly up to a certified error bound.
struct [[nodiscard]] Valuation {
  /// The model's usual measure: with a horizon it is `value_from_start`, and without one it is
  /// `mean_value()`. Call either of those to get the same measure on every model.
  double value = 0;
  Vector values{};    ///< The value of each state, by its number.
  Summary summary{};  ///< How the solver ended. Its `error_bound` holds for every value.

  /// The mean of `values` over all states, with equal weights.
  [[nodiscard]] double mean_value() const {
    return detail::sum_of(values.data(), values.size()) / static_cast<double>(values.size());
  }
};

/// The expected value at the model's first state, which is what `simulate` estimates.
/// @param model A Finite model. Its `start()` or `starts()` gives the first state.
/// @param valued An optimum, or a policy's value, on that model.
/// @throws ArgumentError if `valued` has another number of states.
/// @throws ModelError if the probabilities of `starts()` do not sum to one.
template <class M>
double value_from_start(const M& model, const Valuation& valued) {
  const auto viewed = view(model);
  detail::require(valued.values.size() == viewed.states(), "the number of values",
                  valued.values.size(), "the model's number of states");
  double value = 0;
  detail::ProbabilitySum sum;
  for (const auto& [state, probability] : viewed.starts()) {
    value += probability * valued.values[viewed.index(state)];
    sum.add(probability);
  }
  sum.verify([] { return "starts()"; });
  return value;
}

/// An optimal policy and its value. Check `summary.ok()`: `score` refuses one that fails it.
template <class V>
struct [[nodiscard]] Optimum : Valuation {
  /// The greedy policy, which loses at most twice the error bound in any state.
  TabularPolicy<V> policy;
};

namespace detail {

template <class V>
auto fastest_tables(const V& model);

template <class V>
Optimum<V> solve(const V& model, const SolverSettings& settings, FirstMethod method);

template <class V>
using AnyPolicy = std::function<typename V::Action(const typename V::State&)>;

/// Refers to `policy`, and does not copy it.
template <class V, class P>
AnyPolicy<V> any_policy(const P& policy) {
  static_assert(Policy<P, V>,
                "cistern: a policy must be callable as `policy(state)`, giving an action");
  return [&policy](const typename V::State& state) -> typename V::Action { return policy(state); };
}

template <class V>
Valuation value_of_policy(const V& model, const AnyPolicy<V>& policy,
                          const SolverSettings& settings);

}  // namespace detail

/// Finds the optimal values and policy of a Finite model, by solving the Bellman equation
///
///     V(s) = max over a of { r(s, a) + discount * E[V(s') | s, a] }
///
/// This is the solver to use by default. It is value iteration with Anderson (1965)
/// acceleration and, on most models of one phase, the cheaper sweeps of modified policy iteration
/// in between. It changes to Newton-Kantorovich steps if convergence is slow, or the
/// model is small and sparse. The bounds of MacQueen (1966) give the error bound. A model with a
/// horizon is solved by backward induction.
///
/// @code
/// const auto optimum = cistern::value_iteration(model, {.tolerance = 1e-8});
/// optimum.summary.require_ok("value iteration");
/// const double value = cistern::value_from_start(model, optimum);
/// const auto action = optimum.policy(cistern::view(model).state_at(0));
/// @endcode
///
/// @param model A Finite model, or a view of one.
/// @param settings The tolerance, the limit on sweeps, the threads and the monitor.
/// @return An Optimum, of the type `Optimum<ViewOf<M>>`. Failure to converge is not an exception:
///   check `summary.ok()`.
/// @throws ArgumentError if a setting, the discount or the horizon is out of range, or the model
///   would not fit in memory.
/// @throws ModelError if probabilities are negative or do not sum to one, a reward is not finite, a
///   state has no feasible action, or a transition leaves the model's states.
/// @throws NumericalError if the values overflow.
template <class M>
auto value_iteration(const M& model, const SolverSettings& settings = {}) {
  return detail::solve(view(model), settings, detail::FirstMethod::contraction);
}

/// Solves the Bellman equation by policy iteration (Howard 1960), which alternates two steps:
///
///     improve:   p(s) = argmax over a of { r(s, a) + discount * E[V(s') | s, a] }
///     evaluate:  V    = (I - discount * P_p)^-1 r_p
///
/// Here P_p and r_p are the transition matrix and the rewards of the policy p. Each round is a
/// Newton-Kantorovich step on the Bellman equation. Its linear system is solved by sparse LU
/// factorisation or by the stabilised biconjugate gradient method (van der Vorst 1992). A model
/// with a horizon is solved by backward induction.
///
/// @code
/// const auto optimum = cistern::policy_iteration(model);
/// fmt::print("value {}: {}\n", optimum.value, optimum.summary);
/// @endcode
///
/// @param model A Finite model, or a view of one.
/// @param settings The tolerance, the limit on sweeps, the threads and the monitor.
/// @return An Optimum, of the type `Optimum<ViewOf<M>>`. Check `summary.ok()`.
/// @throws ArgumentError, ModelError, NumericalError as `value_iteration` does.
template <class M>
auto policy_iteration(const M& model, const SolverSettings& settings = {}) {
  return detail::solve(view(model), settings, detail::FirstMethod::newton);
}

/// Solves a model with a horizon of T decisions by backward induction:
///
///     V_T(s) = the terminal value of s, which is 0 by default
///     V_t(s) = max over a of { r_t(s, a) + discount * E[V_{t+1}(s') | s, a] }
///
/// It takes one pass, from t = T - 1 down to 0, and its only error is rounding.
///
/// @code
/// const auto optimum = cistern::backward_induction(model);
/// fmt::print("the expected total from the start is {}\n", optimum.value);
/// @endcode
///
/// @param model A Finite model with a member `horizon()`, or a view of one.
/// @param settings Only its executor affects the pass, though all of its fields are checked.
/// @return An Optimum, of the type `Optimum<ViewOf<M>>`. Its `value` is the expected value at the
///   initial state.
/// @throws ModelError if a transition does not lead to the next time, or as `value_iteration` does.
/// @throws ArgumentError, NumericalError as `value_iteration` does.
template <class M>
auto backward_induction(const M& model, const SolverSettings& settings = {}) {
  static_assert(ViewOf<M>::has_horizon,
                "cistern: backward induction needs a member `horizon() const`");
  return value_iteration(model, settings);
}

/// Computes the post-decision values by backward induction, for a caller that makes its own
/// decisions. For the level x after the decision at time t, and the exogenous state w, they are
///
///     W_t(x, w) = E[V_{t+1}(s') | x, w]
///
/// It finds no policy and no error bound, and so takes about half the time of `backward_induction`.
///
/// @code
/// const cistern::Vector after = cistern::post_decision_values(model);
/// const double value = after[cistern::view(model).index({.phase = 0, .level = 1})];
/// @endcode
///
/// @param model A Factored model with a horizon.
/// @param executor The threads to use. They change no result.
/// @return W for each phase, exogenous state, mode and level, numbered as the states are. It is 0
/// in the
///   last phase, as any terminal value counts as part of the last reward.
/// @throws ArgumentError, ModelError as `value_iteration` does.
template <class M>
Vector post_decision_values(const M& model, const Executor& executor = {}) {
  static_assert(ViewOf<M>::has_horizon && detail::DerivedFromFactored<typename ViewOf<M>::Model>,
                "cistern: post_decision_values needs a Factored model with a horizon");
  const auto viewed = view(model);
  const auto tables = detail::fastest_tables(viewed);
  detail::Values values(tables.transitions.stages);
  detail::sweep(tables.transitions, tables.choices, values, executor);
  return std::move(values.post);
}

/// Evaluates a policy exactly, with the solver of `value_iteration` on the linear equation
///
///     V(s) = r(s, policy(s)) + discount * E[V(s') | s, policy(s)]
///
/// @code
/// const cistern::Valuation valued = cistern::policy_value(model, cistern::myopic_policy(model));
/// const double value = cistern::value_from_start(model, valued);
/// @endcode
///
/// @param model A Finite model, with or without a horizon.
/// @param policy A Policy, which must give a feasible action in every state, reachable or not.
/// @param settings The tolerance, the limit on sweeps, the threads and the monitor.
/// @return A Valuation. Check `summary.ok()`.
/// @throws ModelError if the policy takes an infeasible action, or as `value_iteration` does.
/// @throws ArgumentError, NumericalError as `value_iteration` does.
template <class M, class P>
Valuation policy_value(const M& model, const P& policy, const SolverSettings& settings = {}) {
  return detail::value_of_policy(view(model), detail::any_policy<ViewOf<M>>(policy), settings);
}

namespace detail {

template <class V>
Valuation valuation(const V& model, Vector values, Summary summary, const Stopwatch& watch) {
  Valuation found{0, std::move(values), std::move(summary)};
  if constexpr (V::has_horizon) {
    found.value = value_from_start(model, found);
  } else {
    found.value = found.mean_value();
  }
  found.summary.seconds = watch.seconds();
  append(found.summary.warnings, model.warnings());
  return found;
}

template <class V, class Transitions>
auto best_actions(const V& model, const Tables<Transitions, ChoiceTable>& tables,
                  const Vector& post) {
  const std::vector<int> positions = tables.choices.best_positions(post);
  std::vector<typename V::Action> actions;
  actions.reserve(positions.size());
  for (int s = 0; s < model.states(); ++s) {
    actions.push_back(model.action_at(model.state_at(s), positions[tables.row(s)]));
  }
  return actions;
}

template <LevelFree V, class Moves>
auto best_actions(const V& /*model*/, const Tables<FactoredTransitions, Moves>& tables,
                  const Vector& post) {
  return tables.choices.best_moves(post);
}

template <class V>
auto fastest_tables(const V& model) {
  if constexpr (std::same_as<typename V::Model, Mdp>) {
    return borrow_pairs(model);
  } else if constexpr (!LevelFree<V>) {
    return tabulate(model);
  } else if constexpr (V::Model::has_terminal) {
    return read_ending_moves(model);
  } else {
    return read_moves(model);
  }
}

template <class V>
Optimum<V> solve(const V& model, const SolverSettings& settings, FirstMethod method) {
  const Stopwatch watch;
  const auto tables = fastest_tables(model);
  Values values(tables.transitions.stages);
  const Summary summary =
      solve_each_state(tables.transitions, tables.choices, values, settings, method);
  TabularPolicy<V> policy(model, best_actions(model, tables, values.post));
  return {valuation(model, tables.in_model_order(std::move(values.state)), summary, watch),
          std::move(policy)};
}

template <class V>
typename V::Action feasible_action(const V& model, const AnyPolicy<V>& policy,
                                   const typename V::State& state) {
  const typename V::Action action = policy(state);
  if (!model.allows(state, action)) {
    fail<ModelError>("the policy's action in {} is not feasible",
                     describe_state(model, model.index(state)));
  }
  return action;
}

/// Tables in which each state has only the policy's action. Policies come as one type, so that
/// reading the model is compiled once for them all.
template <class V>
auto policy_tables(const V& model, const AnyPolicy<V>& policy) {
  return tabulate(model, [&](const auto& state) {
    return std::array<typename V::Action, 1>{feasible_action(model, policy, state)};
  });
}

template <class V>
Valuation value_of_policy(const V& model, const AnyPolicy<V>& policy,
                          const SolverSettings& settings) {
  const Stopwatch watch;
  const auto tables = policy_tables(model, policy);
  const PolicyBackup backup = tables.choices.follow(std::vector<int>(model.states()));
  Values values(tables.transitions.stages);
  const Summary summary = solve_each_state(tables.transitions, backup, values, settings);
  return valuation(model, tables.in_model_order(std::move(values.state)), summary, watch);
}

}  // namespace detail
}  // namespace cistern
