#pragma once

#include <array>
#include <functional>
#include <utility>
#include <vector>

#include "cistern/kernel/fixed_point.hpp"
#include "cistern/kernel/tabulate.hpp"
#include "cistern/policy/tabular.hpp"

namespace cistern {

/// The exact value of following some policy.
struct [[nodiscard]] Valuation {
  /// The model's usual measure: with a horizon it is `value_from_start`, and without one it is
  /// `mean_value()`. Call either of those to get the same measure on every model.
  double value = 0;
  Vector values{};    ///< The value of each state, by its number.
  Summary summary{};  ///< No value is further than `error_bound` from the truth.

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
  detail::ChanceSum sum;
  for (const auto& [state, chance] : viewed.starts()) {
    value += chance * valued.values[viewed.index(state)];
    sum.add(chance);
  }
  sum.verify([] { return "starts()"; });
  return value;
}

/// An optimal policy and its value. Check `summary.ok()`: `score` refuses one that fails it.
template <class V>
struct [[nodiscard]] Optimum : Valuation {
  TabularPolicy<V> policy;  ///< Loses at most twice the error bound in any state.
};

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
  const Summary summary = fixed_point(tables.transitions, tables.choices, values, settings, method);
  TabularPolicy<V> policy(model, best_actions(model, tables, values.post));
  return {valuation(model, tables.in_model_order(std::move(values.state)), summary, watch),
          std::move(policy)};
}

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
  const Summary summary = fixed_point(tables.transitions, backup, values, settings);
  return valuation(model, tables.in_model_order(std::move(values.state)), summary, watch);
}

}  // namespace detail

/// Solves a Finite model by accelerated contraction, and by Newton-Kantorovich steps if that is
/// slow. It is the solver to use by default, and takes a model with a horizon too.
template <class M>
auto value_iteration(const M& model, const SolverSettings& settings = {}) {
  return detail::solve(view(model), settings, detail::FirstMethod::contraction);
}

/// Solves a Finite model by valuing each greedy policy exactly in turn (Howard 1960), which is the
/// Newton-Kantorovich step of the max backup.
template <class M>
auto policy_iteration(const M& model, const SolverSettings& settings = {}) {
  return detail::solve(view(model), settings, detail::FirstMethod::newton);
}

/// Solves a Finite model with a horizon in one backward pass. Its error is rounding alone.
template <class M>
auto backward_induction(const M& model, const SolverSettings& settings = {}) {
  static_assert(ViewOf<M>::has_horizon,
                "cistern: backward induction needs a member `horizon() const`");
  return value_iteration(model, settings);
}

/// Backward induction on a Factored model with a horizon, for a caller that makes its own
/// decisions. Returns the value after the decision for each phase, exogenous state and level,
/// numbered as the states are. It finds no policy and no error bound, and so takes about half the
/// time.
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

/// The exact value of any policy on a Finite model.
template <class M, class P>
Valuation policy_value(const M& model, const P& policy, const SolverSettings& settings = {}) {
  return detail::value_of_policy(view(model), detail::any_policy<ViewOf<M>>(policy), settings);
}

}  // namespace cistern
