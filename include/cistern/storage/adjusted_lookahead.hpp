#pragma once

// A lookahead with parameters on any of its forecasts and constraints (Ghadimi and Powell 2022,
// section 4.2), and the gradient of a path's total in them (their Proposition 5.1).

#include <algorithm>
#include <utility>
#include <vector>

#include "cistern/optimize/tape.hpp"
#include "cistern/storage/rolling_storage.hpp"

namespace cistern {

/// An input that a lookahead plan takes as given in each future period.
enum class PlanInput { wind, demand, price, capacity, max_charge, max_discharge, import_limit };

/// A parametric change to one input, which is made before planning.
struct Adjustment {
  /// The input that is changed, in every period but the present.
  PlanInput input = PlanInput::wind;
  Parameterisation family{};  ///< The parametric form of the change.
};

namespace detail {

/// Concatenates the parameters, bounds and scales of several families, in order. The result has no
/// `adjust` function.
Parameterisation joined_families(const std::vector<Adjustment>& adjustments);

template <class Amount>
Amount& amount_of(PeriodTerms<Amount>& terms, PlanInput input) {
  using enum PlanInput;
  return input == wind            ? terms.wind
         : input == demand        ? terms.demand
         : input == capacity      ? terms.capacity
         : input == max_charge    ? terms.charge
         : input == max_discharge ? terms.discharge
                                  : terms.imports;
}

/// Raises each period's capacity to the lowest state of charge that the discharge limits can attain
/// by then, so that the plan stays feasible.
template <class Amount>
void keep_capacities_in_reach(Amount level, std::vector<PeriodTerms<Amount>>& periods) {
  for (PeriodTerms<Amount>& period : periods) {
    level -= period.discharge;
    period.capacity = std::max(period.capacity, level);
  }
}

}  // namespace detail

/// A policy for a RollingStorage that plans on adjusted inputs and applies the plan's first flows.
///
/// This is the parametric cost function approximation of Ghadimi and Powell (2022). With b(k) an
/// input of the plan k periods ahead, and f the family that adjusts it, the plan uses
///
///     b'(0) = b(0),    b'(k) = f(b(k), k, theta)  for k >= 1.
///
/// The parameter vector holds those of each adjustment in turn, and `save_parameters` saves it.
///
/// @code
/// const auto model = cistern::problems::rolling(2);
/// const cistern::Adjustment wind{cistern::PlanInput::wind, cistern::constant_parameterisation()};
/// const cistern::AdjustedLookahead policy(model, {wind}, cistern::Vector::Constant(1, 0.8));
/// const double cost = -cistern::simulate(model, policy).value.mean;
/// @endcode
class AdjustedLookahead {
 public:
  /// Builds the policy with the given parameters.
  /// @param model supplies the site, the demand and the prices.
  /// @param adjustments the inputs to change. Two adjustments of one input apply in sequence.
  /// @param theta the parameters of all the adjustments, concatenated.
  /// @param planner must respect the limits in each Period, as SlopePlanner and ClpPlanner do.
  /// @throws ArgumentError if `adjustments` is empty, a family's bounds or scales have the wrong
  /// size, `theta` has the wrong size or is not finite, or an import limit is to be adjusted on a
  /// site that has none.
  template <class Forecasts>
  AdjustedLookahead(const RollingStorage<Forecasts>& model, std::vector<Adjustment> adjustments,
                    const Vector& theta, FlowPlanner planner = SlopePlanner())
      : site_(model.site()),
        adjustments_(std::move(adjustments)),
        planner_(std::move(planner)),
        theta_(theta) {
    const auto size = detail::joined_families(adjustments_).neutral.size();
    detail::require(theta.size() == size && theta.allFinite(), "the size of theta", theta.size(),
                    fmt::format("{} finite numbers", size));
    Eigen::Index first = 0;
    for (const auto& [input, family] : adjustments_) {
      if (input == PlanInput::import_limit && site_.import_limit_mwh == unlimited) {
        throw ArgumentError("the site has no import limit to adjust");
      }
      thetas_.emplace_back(theta.segment(first, family.neutral.size()));
      first += family.neutral.size();
    }
    for (int t = 0; t < model.horizon(); ++t) {
      periods_.push_back(model.period(t, 0));
    }
  }

  /// Plans from `state` and returns the flows of the present period. Throws as the planner does.
  template <class State>
  Flows operator()(const State& state) const {
    const auto adjust = [&](int k, double given, int lead) {
      return adjustments_[k].family.adjust(given, lead, thetas_[k]);
    };
    std::vector<Period> ahead;
    ahead.reserve(state.forecast.values.size());
    for (const auto& p : inputs(state.level_mwh, state.forecast, adjust)) {
      ahead.push_back({p.wind, p.demand, p.price, p.capacity, p.charge, p.discharge, p.imports});
    }
    Flows first;
    planner_(site_, state.level_mwh, ahead, {&first, 1});
    return first;
  }

  /// The parameters of all the adjustments, concatenated.
  [[nodiscard]] const Vector& theta() const { return theta_; }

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
    using detail::Taped;
    std::vector<Forecast> forecasts;
    Taped level;
    const auto record = [&](int /*t*/, const auto& state, const auto&...) {
      forecasts.push_back(state.forecast);
      level = state.level_mwh;
    };
    run_path(
        model, [](const auto& /*state*/) { return Flows{}; }, path, 0, record);

    detail::Tape::current().reset(detail::count(theta_));
    const auto adjust = [&](int k, Taped given, int lead) { return taped(k, given, lead); };
    detail::SlopePlan<Taped> plan;
    Taped total;
    for (const Forecast& forecast : forecasts) {
      const auto periods = inputs(level, forecast, adjust);
      if (std::any_of(periods.begin(), periods.end(), detail::is_beyond_slopes<Taped>)) {
        throw ArgumentError(
            "a negative price where the import limit can bind has no pathwise gradient: tune by "
            "SANG instead");
      }
      plan.solve(site_, level, periods);
      total -= flow_cost(periods_[forecast.time], plan.follow(site_, 0, periods[0], level));
    }
    return detail::Tape::current().gradient(total.entry);
  }

 private:
  template <class Amount, class Adjust>
  [[nodiscard]] std::vector<detail::PeriodTerms<Amount>> inputs(Amount level,
                                                                const Forecast& forecast,
                                                                const Adjust& adjust) const {
    std::vector<detail::PeriodTerms<Amount>> periods(forecast.values.size());
    for (int lead = 0; lead < detail::count(periods); ++lead) {
      auto& terms = periods[lead];
      terms = detail::terms_of<Amount>(site_, periods_.at(forecast.time + lead));
      terms.wind = forecast.values[lead];
      for (int k = 0; k < detail::count(adjustments_) && lead > 0; ++k) {
        if (const PlanInput input = adjustments_[k].input; input != PlanInput::price) {
          Amount& amount = detail::amount_of(terms, input);
          amount = adjust(k, amount, lead);
        } else if constexpr (std::is_same_v<Amount, double>) {
          terms.price = adjust(k, terms.price, lead);
        } else {
          throw ArgumentError(
              "the pathwise gradient in a price is zero or undefined: tune by SANG");
        }
      }
    }
    detail::keep_capacities_in_reach(level, periods);
    return periods;
  }

  /// The tape's entry for the first parameter of adjustment `k`.
  [[nodiscard]] int first_variable(int k) const {
    int first = 1;
    std::for_each_n(thetas_.begin(), k,
                    [&](const Vector& theta) { first += detail::count(theta); });
    return first;
  }

  /// Applies adjustment `k` and records it on the tape. A family is a function of doubles, so its
  /// derivatives are found by finite differences.
  [[nodiscard]] detail::Taped taped(int k, detail::Taped given, int lead) const;

  /// The part of a period's cost that depends on the flows. It is linear in them.
  [[nodiscard]] detail::Taped flow_cost(const Period& period,
                                        const std::array<detail::Taped, 6>& flows) const {
    detail::Taped cost;
    for (std::size_t k = 0; k < flows.size(); ++k) {
      std::array<double, 6> unit{};
      unit[k] = 1;
      cost += flows[k] * site_.cost({.grid_price = period.grid_price}, detail::flows_of(unit));
    }
    return cost;
  }

  FlowSite site_;
  std::vector<Adjustment> adjustments_;
  FlowPlanner planner_;
  Vector theta_;
  std::vector<Vector> thetas_;  // The parameters, split by adjustment.
  std::vector<Period> periods_;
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
  const Parameterisation all = detail::joined_families(adjustments);
  const auto policy_at = [&](const Vector& theta) {
    return AdjustedLookahead(model, adjustments, theta, planner);
  };
  return PolicyTuning(policy_at, all.neutral, detail::within(all, settings)).train(model, observer);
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
  const Parameterisation all = detail::joined_families(adjustments);
  const auto policy_at = [&](const Vector& theta) {
    return AdjustedLookahead(model, adjustments, theta);
  };
  const auto gradient = [&](const Vector& theta, Random path) {
    return policy_at(theta).pathwise_gradient(model, path);
  };
  auto tuned = PolicyTuning(policy_at, all.neutral, detail::within(all, settings))
                   .train_by_gradient(gradient, observer);
  const auto total = [&](const Vector& theta, Random path) {
    return run_path(model, policy_at(theta), path);
  };
  detail::judge_tuning(total, all.neutral, tuned.theta, settings, tuned.summary);
  return tuned;
}

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/storage/impl/adjusted_lookahead.ipp"
#endif
