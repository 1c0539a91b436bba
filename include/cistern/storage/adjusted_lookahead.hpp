#pragma once

// A lookahead with parameters on any of its forecasts and constraints (Ghadimi and Powell 2022,
// section 4.2), and the gradient of a path's total in them (their Proposition 5.1).

#include <utility>
#include <vector>

#include "cistern/storage/rolling_storage.hpp"

namespace cistern {

/// The LookaheadPolicy of a RollingStorage that adjusts any PlanInput, with the gradient of a
/// path's total in its parameters.
///
/// @code
/// const auto model = cistern::problems::rolling(2);
/// const cistern::Adjustment wind{cistern::PlanInput::wind, cistern::constant_parameterisation()};
/// const cistern::AdjustedLookahead policy(model, {wind}, cistern::Vector::Constant(1, 0.8));
/// const double cost = -cistern::simulate(model, policy).value.mean;
/// @endcode
class AdjustedLookahead : public LookaheadPolicy<FlowLookahead> {
 public:
  /// Builds the policy with the given parameters.
  /// @param model supplies the site, the demand and the prices.
  /// @param adjustments the inputs to change. Two adjustments of one input apply in sequence.
  /// @param theta the parameters of all the adjustments, concatenated.
  /// @param planner must respect the limits in each Period, as SlopePlanner and ClpPlanner do.
  /// @throws ArgumentError if `adjustments` is empty, `theta` has the wrong size or is not finite,
  /// or an import limit is to be adjusted on a site that has none.
  template <class Forecasts>
  AdjustedLookahead(const RollingStorage<Forecasts>& model, std::vector<Adjustment> adjustments,
                    const Vector& theta, FlowPlanner planner = SlopePlanner())
      : LookaheadPolicy(FlowLookahead(model, std::move(planner)), std::move(adjustments), theta) {
    for (const Adjustment& adjustment : this->adjustments()) {
      if (adjustment.input == PlanInput::import_limit &&
          model.site().import_limit_mwh == unlimited) {
        throw ArgumentError("the site has no import limit to adjust");
      }
    }
  }

  /// Differentiates the total reward of one sample path with respect to the parameters (Ghadimi and
  /// Powell 2022, Proposition 5.1). The total is piecewise linear in the plan's inputs, and at a
  /// kink the result is a one-sided derivative.
  /// @param model the model that the policy was built for.
  /// @param path the random stream of the sample path.
  /// @return the gradient of `run_path(model, *this, path)`, with an entry for each parameter.
  /// @throws ArgumentError if prices are adjusted, since a plan then changes only by jumps; if an
  /// adjusted input is negative or not finite; or if a period has a negative price while its import
  /// limit can bind, which slope merging cannot solve.
  template <class Forecasts>
  [[nodiscard]] Vector pathwise_gradient(const RollingStorage<Forecasts>& model,
                                         Random path) const {
    std::vector<Forecast> forecasts;
    double level = 0;
    const auto record = [&](int /*t*/, const auto& state, const auto&...) {
      forecasts.push_back(state.forecast);
      level = state.level_mwh;
    };
    run_path(
        model, [](const auto& /*state*/) { return Flows{}; }, path, 0, record);
    return gradient_along(forecasts, level);
  }

 private:
  [[nodiscard]] Vector gradient_along(const std::vector<Forecast>& forecasts,
                                      double start_level) const;
};

/// Tunes an AdjustedLookahead by the stochastic averaging numerical gradient method (SANG) of
/// Ghadimi and Powell (2022). Starting from the families' neutral parameters, it solves
///
///     maximise over theta:  E[total reward of AdjustedLookahead(model, adjustments, theta)].
///
/// @code
/// const std::vector<cistern::Adjustment> adjustments{
///     {cistern::PlanInput::wind, cistern::constant_parameterisation()},
///     {cistern::PlanInput::demand, cistern::constant_parameterisation()}};
/// const auto tuned = cistern::tune_lookahead(cistern::problems::rolling(2), adjustments);
/// @endcode
///
/// @param model the model to simulate.
/// @param adjustments the inputs to change, and the parametric form of each change.
/// @param settings for SANG. The families' bounds and scales apply unless these give their own.
/// @param planner solves each lookahead plan.
/// @param observer is called with the progress, and returns false to cancel.
/// @return a PolicyTuning::Result, with the tuned `policy` and its parameters `theta`.
/// @throws ArgumentError if a setting is out of range, or as AdjustedLookahead's constructor and
/// the planner do.
/// @throws ModelError if the planner returns infeasible flows.
template <class Forecasts, class Observer = decltype(detail::unobserved)>
auto tune_lookahead(const RollingStorage<Forecasts>& model,
                    const std::vector<Adjustment>& adjustments, const SangSettings& settings = {},
                    const FlowPlanner& planner = SlopePlanner(),
                    const Observer& observer = detail::unobserved) {
  const auto policy_at = [&](const Vector& theta) {
    return AdjustedLookahead(model, adjustments, theta, planner);
  };
  return detail::tuning_of(policy_at, adjustments, settings).train(model, observer);
}

/// Tunes an AdjustedLookahead as `tune_lookahead` does, with pathwise gradients in place of SANG's
/// finite differences. Plans are solved by SlopePlanner.
/// @param model the model to simulate.
/// @param adjustments the inputs to change, which must not include the price.
/// @param settings for SANG. Each gradient is the mean over `settings.batch` paths.
/// @param observer is called with the progress, and returns false to cancel.
/// @return a PolicyTuning::Result, with the tuned `policy` and its parameters `theta`.
/// @throws ArgumentError if a setting is out of range, or as AdjustedLookahead's constructor and
/// AdjustedLookahead::pathwise_gradient do.
/// @throws NumericalError if a gradient is not finite.
template <class Forecasts, class Observer = decltype(detail::unobserved)>
auto tune_lookahead_pathwise(const RollingStorage<Forecasts>& model,
                             const std::vector<Adjustment>& adjustments,
                             const SangSettings& settings = {},
                             const Observer& observer = detail::unobserved) {
  const auto policy_at = [&](const Vector& theta) {
    return AdjustedLookahead(model, adjustments, theta);
  };
  const auto gradient = [&](const Vector& theta, Random path) {
    return policy_at(theta).pathwise_gradient(model, path);
  };
  auto tuned =
      detail::tuning_of(policy_at, adjustments, settings).train_by_gradient(gradient, observer);
  const auto total = [&](const Vector& theta, Random path) {
    return run_path(model, policy_at(theta), path);
  };
  detail::judge_tuning(total, detail::joined_families(adjustments).neutral, tuned.theta, settings,
                       tuned.summary);
  return tuned;
}

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/storage/impl/adjusted_lookahead.ipp"
#endif
