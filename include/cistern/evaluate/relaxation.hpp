#pragma once

// An upper bound by information relaxation (Brown, Smith and Sun 2010), and a control variate from
// the same penalty.

#include <type_traits>
#include <vector>

#include "cistern/evaluate/control.hpp"
#include "cistern/evaluate/factored_relaxation.hpp"
#include "cistern/evaluate/store_relaxation.hpp"

namespace cistern {
namespace detail {

template <class V, class Values>
Relaxation<V, Values> relax(const V& model, const Values& values,
                            const SimulationSettings& settings, int inner_draws);

/// Stops a value function that was learned on another model, if it can tell.
template <class V, class Values>
void require_fits([[maybe_unused]] const V& model, [[maybe_unused]] const Values& values) {
  if constexpr (requires { values.require_fits(model); }) {
    values.require_fits(model);
  }
}

}  // namespace detail

/// Estimates an upper bound on the optimal value from a model's start, by information relaxation
/// (Brown, Smith and Sun 2010).
///
/// Each path of the exogenous state is solved with perfect foresight, less a penalty:
///
///     bound = E max over actions of  sum over t of discount^t (reward[t] - penalty[t])
///     penalty[t] = discount (V(s[t+1]) - E[V(s[t+1]) | post[t]])
///
/// Here V is the greedy value of a state under `value`. The penalty has mean zero under any policy
/// that cannot see ahead, and every approximation errs upward. So poor values or few draws give a
/// loose bound, never a wrong one. It holds for real levels and moves, whatever the model's grid.
/// Recorded paths have no other draws, so their bound is perfect foresight, with a warning.
///
/// @code
/// const auto policy = cistern::Lsmc().train(model).policy;
/// fmt::print("no policy earns more than {:.2f}\n", upper_bound(model, policy.value()).value);
/// @endcode
///
/// @param model A Leveled model whose decisions change only its level, such as a Factored one or
///   one from `on_paths`. Between the kinks of an Interval the reward must be concave, or convex.
/// @param value Any ValueFunction, such as `policy.value()` of a GreedyPolicy.
/// @param settings The paths, which are those that `simulate` draws. With a horizon, `steps` must
///   be 0 or the horizon. Without one, the bound allows for all later steps. `record` must be 0.
/// @param inner_draws The draws of each next state that estimate the penalty's expectation. A
///   Factored model needs none, nor does a ContinuousStorage with a GridValue.
/// @return A Simulation, whose `value` is the bound with its confidence interval.
/// @throws ArgumentError if `value` was learned for another model, `inner_draws` is odd or below 2,
///   or a setting is out of range.
/// @throws ModelError if the model can have no bound, a state has no feasible action, or a reward
///   or a value is not finite.
template <class M, ValueFunction<M> Value>
Simulation upper_bound(const M& model, const Value& value,
                       const SimulationSettings& settings = {.paths = 200}, int inner_draws = 100) {
  const auto viewed = view(model);
  return detail::relaxation_bound(viewed, detail::relax(viewed, value, settings, inner_draws));
}

/// The same bound for a Factored model, from V itself. Zeros give plain perfect foresight, and the
/// optimal values give the optimum with no noise.
///
/// @code
/// const cistern::Valuation valued = cistern::policy_value(model, policy);
/// const cistern::Simulation bound = cistern::upper_bound(model, valued.values, {.paths = 200});
/// @endcode
///
/// @param model A Factored model.
/// @param values V, as one finite number for each state, by its number.
/// @param settings The paths.
/// @return A Simulation, whose `value` is the bound with its confidence interval.
/// @throws ArgumentError if `values` has the wrong size or is not finite, a setting is out of
///   range, or as `value_iteration` does.
/// @throws ModelError as `value_iteration` does.
template <class M>
Simulation upper_bound(const M& model, const Vector& values,
                       const SimulationSettings& settings = {}) {
  static_assert(detail::DerivedFromFactored<typename ViewOf<M>::Model>,
                "cistern: this bound needs a Factored model, with `levels()` and `world()`");
  const auto viewed = view(model);
  return detail::relaxation_bound(viewed, detail::FactoredRelaxation(viewed, values, settings, 0));
}

/// Simulates any policy, with the penalty of `upper_bound` as a control variate.
///
/// The mean is that of `simulate`. With good values most of the noise goes, at four times the work
/// for a path. Poor values get less weight, or none, so the interval is never wider than that of
/// `simulate`. Recorded paths have no other draws, and so get no control.
/// @param model A Simulated model.
/// @param policy The Policy to evaluate.
/// @param value Any ValueFunction, or the FleetValues of a Fleet.
/// @param settings The paths. `record` must be 0.
/// @return A Simulation, whose `value` estimates the policy's expected total.
/// @throws ArgumentError if `value` was learned for another model, or a setting is out of range.
/// @throws ModelError if the policy's action is not feasible, or a reward or a value is not finite.
template <class M, class P, class Value>
Simulation simulate_with_control(const M& model, const P& policy, const Value& value,
                                 const SimulationSettings& settings = {}) {
  const auto viewed = view(model);
  detail::require_fits(viewed, value);
  detail::require_no_record(settings);
  const SimulationSettings paths = detail::settled(viewed, settings);
  const auto numbers_of = [&](int number) {
    const detail::Relaxed found =
        detail::follow_with_control(viewed, policy, value, paths, number, detail::ignore_steps);
    return std::vector{found.luck, found.earned};
  };
  std::vector<double> lucks;
  Simulation run = detail::gather_paths(
      paths, numbers_of, [&](std::span<const double> luck) { lucks.push_back(luck[0]); });
  detail::apply_control(run, lucks, paths.antithetic);
  detail::append(run.summary.warnings, viewed.warnings());
  return run;
}

namespace detail {

template <class V, class Values>
using GeneralRelaxation = std::conditional_t<DerivedFromFactored<typename V::Model>,
                                             FactoredRelaxation<V>, StoreRelaxation<V, Values>>;

template <class V, class Values>
class Relaxation : public GeneralRelaxation<V, Values> {
 public:
  Relaxation(const V& model, const Values& values, const SimulationSettings& settings,
             int inner_draws)
      : GeneralRelaxation<V, Values>(model, values, settings, inner_draws) {}
};

/// Its members are declared only so that the assertion is the one error.
template <class V, class Values>
  requires(!Leveled<typename V::Model> || !HasActions<typename V::Model>)
class Relaxation<V, Values> {
  static_assert(never<V>,
                "cistern: a bound needs a Leveled model with a list or an Interval of actions. For "
                "any other Finite model, `score` gives the exact distance from the optimum");

 public:
  Relaxation(const V& model, const Values& values, const SimulationSettings& settings,
             int inner_draws);
  [[nodiscard]] const SimulationSettings& settings() const;
  [[nodiscard]] AnyPolicy<V> policy() const;
  [[nodiscard]] Relaxed solve(const RevealedPath<V>& path) const;
};

template <class V, class Values>
Relaxation<V, Values> relax(const V& model, const Values& values,
                            const SimulationSettings& settings, int inner_draws) {
  require_fits(model, values);
  require(inner_draws >= 2 && inner_draws % 2 == 0, "inner_draws", inner_draws,
          "even, and at least 2");
  return {model, values, settings, inner_draws};
}

}  // namespace detail
}  // namespace cistern
