#pragma once

// An upper bound by information relaxation (Brown, Smith and Sun 2010).

#include <vector>

#include "cistern/evaluate/relaxed_paths.hpp"
#include "cistern/exact/solve.hpp"

namespace cistern {
namespace detail {

template <class V>
class FactoredRelaxation;

}  // namespace detail

/// Estimates an upper bound on the optimal value from the start, by information relaxation (Brown,
/// Smith and Sun 2010). Each simulated path of the exogenous state is solved with perfect
/// foresight, minus a penalty that is built from an approximate value function V:
///
///     bound = E[ max over actions of sum over t of discount^t (r(s_t, a_t) - z_t) ]
///     z_t   = discount * (V(s_{t+1}) - E[V(s_{t+1}) | s_t, a_t])
///
/// The penalty has mean zero under any nonanticipative policy, so any V gives a bound. Zeros give
/// the plain perfect-foresight bound, and the optimal values give the optimum itself with no noise.
/// Without a horizon, the largest Bellman residual of V, divided by 1 - discount, accounts for the
/// steps after the last one simulated.
///
/// @code
/// const cistern::Valuation valued = cistern::policy_value(model, policy);
/// const cistern::Simulation bound = cistern::upper_bound(model, valued.values, {.paths = 200});
/// fmt::print("the optimum is at most {:.2f}\n", bound.value);
/// @endcode
///
/// @param model A Factored model.
/// @param values V, as one finite number for each state, by its number.
/// @param settings The paths, which are those that `simulate` draws. With a horizon, `steps` must
///   be 0 or the horizon. `record` must be 0.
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
  const detail::FactoredRelaxation relaxation(viewed, values);
  Simulation bound = detail::relaxation_bound(
      viewed, detail::settled(viewed, settings),
      [&](const auto& path) { return relaxation.best_total(path.states); });
  detail::append(bound.summary.warnings, viewed.warnings());
  return bound;
}

namespace detail {

/// The expectation of `values` after each post-decision state of a Factored model.
Vector expected_values(const FactoredTransitions& transitions, const Vector& values);

template <class V>
class FactoredRelaxation {
 public:
  FactoredRelaxation(const V& model, const Vector& values)
      : model_(model),
        tables_(fastest_tables(model)),
        values_(values),
        expected_(expected_values(tables_.transitions, values)),
        levels_(model.model().levels().points) {
    // The optimum lies at most this far above `values`, which accounts for the steps after the
    // last.
    Vector backed_up(values.size());
    tables_.choices.apply(0, model.states(), expected_, backed_up);
    tail_ = V::has_horizon ? 0 : (backed_up - values).maxCoeff() / (1 - model.discount());
  }

  /// The best total on one path of the exogenous state, minus the penalty. `excess` is what knowing
  /// the path adds to the given values of the next step's levels.
  [[nodiscard]] double best_total(const std::vector<FactoredState>& path) const {
    Vector post(values_.size());
    Vector best(values_.size());
    Vector excess = Vector::Constant(levels_, tail_);
    for (int t = count(path) - 1; t >= 0; --t) {
      const int row = model_.index({path[t].phase, 0, path[t].world});
      const auto& drift = tables_.transitions.drift;
      for (int level = 0; level < levels_; ++level) {
        post[row + level] =
            expected_[row + level] +
            (drift.empty() ? excess[level]
                           : drift[model_.state_at(row).phase].dot(level, excess.data()));
      }
      tables_.choices.apply(row, row + levels_, post, best);
      excess = best.segment(row, levels_) - values_.segment(row, levels_);
    }
    return best[model_.index(path[0])];
  }

 private:
  const V& model_;
  decltype(fastest_tables(some<V>())) tables_;
  const Vector& values_;
  Vector expected_;
  int levels_;
  double tail_ = 0;
};

}  // namespace detail
}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/evaluate/impl/relaxation.ipp"
#endif
