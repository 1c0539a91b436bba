#pragma once

#include <type_traits>
#include <utility>

#include "cistern/exact/solve.hpp"
#include "cistern/kernel/relative_values.hpp"

namespace cistern {

/// The long-run average reward of some policy.
struct [[nodiscard]] AverageValuation {
  double gain = 0;  ///< The long-run mean reward of one step.
  /// The relative value of each state, by its number: the expected total of the rewards in excess
  /// of the gain. Only differences matter, and the mean is zero.
  Vector bias{};
  /// How the solver ended. From every state the true gain is within `error_bound` of `gain`,
  /// whatever the status.
  Summary summary{};
};

/// A policy with the highest long-run average reward, and that average.
template <class V>
struct [[nodiscard]] AverageOptimum : AverageValuation {
  /// The greedy policy, whose gain from every state is at least `gain` minus the error bound.
  TabularPolicy<V> policy;
};

namespace detail {

/// A view requires a discount below 1, which the average criterion then never reads.
template <class M>
struct WithAnyDiscount : M {
  [[nodiscard]] static double discount() { return 0; }
};

template <class M>
auto undiscounted_view(const M& model) {
  if constexpr (IsView<M> || std::is_final_v<M>) {
    return view(model);
  } else {
    return view(WithAnyDiscount<M>{model});
  }
}

template <class V, class Transitions, class Choices, class Backup>
AverageValuation average_valuation(const V& model, const Tables<Transitions, Choices>& tables,
                                   const Backup& backup, Values& values,
                                   const SolverSettings& settings) {
  static_assert(!V::has_horizon, "cistern: a model with a horizon has no long-run average");
  RelativeValues solver(tables.transitions, backup, values, settings);
  Summary summary = solver.solve();
  append(summary.warnings, model.warnings());
  if (summary.status == Status::stalled) {
    const double error = summary.error_bound.value_or(0);
    summary.warnings.push_back(fmt::format(
        "the gain is only known to lie between {:.6g} and {:.6g}. It may differ by where the model "
        "starts, as some states cannot reach others, or a huge penalty may leave too few digits",
        solver.gain() - error, solver.gain() + error));
  }
  return {solver.gain(), tables.in_model_order(std::move(values.state)), std::move(summary)};
}

}  // namespace detail

/// Maximises the long-run average reward, by solving for the gain g and the bias h in
///
///     g + h(s) = max over a of { r(s, a) + E[h(s') | s, a] }
///
/// The method is relative value iteration (White 1963), damped so that periodic models converge,
/// with Anderson (1965) acceleration. The bounds of Odoni (1969) give the error bound.
///
/// @code
/// const auto best = cistern::average_reward(model);
/// best.summary.require_ok("the average reward");
/// fmt::print("a step earns {} on average\n", best.gain);
/// @endcode
///
/// @param model A Finite model without a horizon. Any discount is ignored, and none is needed
///   unless the model's class is `final`.
/// @param settings The solver's settings. The tolerance is relative to the gain, or to the spread
///   of the rewards if that is less.
/// @return An AverageOptimum. Its status is `stalled` if the optimal gain is not the same from
///   every state, and its error bound then still holds.
/// @throws ArgumentError, ModelError, NumericalError as `value_iteration` does.
template <class M>
auto average_reward(const M& model, const SolverSettings& settings = {}) {
  auto viewed = detail::undiscounted_view(model);
  auto tables = detail::fastest_tables(viewed);
  tables.choices.discount = 1;
  detail::Values values(tables.transitions.stages);
  AverageValuation found =
      detail::average_valuation(viewed, tables, tables.choices, values, settings);
  return AverageOptimum<decltype(viewed)>{
      std::move(found), {viewed, detail::best_actions(viewed, tables, values.post)}};
}

/// Computes the long-run average reward of a policy, by solving for the gain g and the bias h in
///
///     g + h(s) = r(s, policy(s)) + E[h(s') | s, policy(s)]
///
/// The method and the error bound are those of `average_reward` (White 1963; Odoni 1969).
///
/// @code
/// const auto myopic = cistern::myopic_policy(model);
/// const double gain = cistern::policy_gain(model, myopic).gain;
/// @endcode
///
/// @param model A Finite model without a horizon. Any discount is ignored.
/// @param policy A Policy for the model.
/// @param settings The solver's settings, as for `average_reward`.
/// @return An AverageValuation, whose status is `stalled` if the gain depends on the initial state.
/// @throws ArgumentError, ModelError, NumericalError as `policy_value` does.
template <class M, class P>
AverageValuation policy_gain(const M& model, const P& policy, const SolverSettings& settings = {}) {
  const auto viewed = detail::undiscounted_view(model);
  const auto tables =
      detail::policy_tables(viewed, detail::any_policy<detail::Plain<decltype(viewed)>>(policy));
  detail::PolicyBackup backup = tables.choices.follow(std::vector<int>(viewed.states()));
  backup.discount = 1;
  detail::Values values(tables.transitions.stages);
  return detail::average_valuation(viewed, tables, backup, values, settings);
}

}  // namespace cistern
