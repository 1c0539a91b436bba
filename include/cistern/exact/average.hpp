#pragma once

#include <type_traits>
#include <utility>

#include "cistern/exact/solve.hpp"
#include "cistern/kernel/relative_values.hpp"

namespace cistern {

/// The long-run average reward of some policy.
struct [[nodiscard]] AverageValuation {
  double gain = 0;  ///< The mean reward of one step.
  /// The relative value of each state, by its number: how much more than the gain it earns in all.
  /// Only differences matter, and the mean is zero.
  Vector bias{};
  /// From no state is the true gain further than `error_bound` from `gain`, whatever the status.
  Summary summary{};
};

/// A policy with the highest long-run average reward, and that average.
template <class V>
struct [[nodiscard]] AverageOptimum : AverageValuation {
  TabularPolicy<V> policy;  ///< Gains at least `gain` less the error bound, from every state.
};

namespace detail {

/// A view insists on a discount below 1, which the average criterion then never reads.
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
        "starts, as some states cannot reach others",
        solver.gain() - error, solver.gain() + error));
  }
  return {solver.gain(), tables.in_model_order(std::move(values.state)), std::move(summary)};
}

}  // namespace detail

/// Maximises the long-run average reward of a Finite model without a horizon, by relative value
/// iteration. The model needs no discount, and any that it has plays no part.
///
/// `settings.tolerance` is relative to the gain, or to the spread of the rewards if that is less.
/// Returns an AverageOptimum, whose status is
/// `stalled` if the best gain is not the same from every state. Throws as `value_iteration` does.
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

/// The long-run average reward of any policy on such a model, with the same certificate.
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
