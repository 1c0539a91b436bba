#pragma once

// An upper bound by information relaxation, and a control variate, from the values that Lsmc
// learns.

#include <vector>

#include "cistern/evaluate/relaxation.hpp"
#include "cistern/learn/lsmc.hpp"

namespace cistern {
namespace detail {

template <class V, class Fit>
void require_fits(const V& model, const LsmcValue<Fit>& value);

template <class V, class Fit>
double penalised_hindsight(const V& model, const LsmcValue<Fit>& value, const RevealedPath<V>& path,
                           int inner);

template <class V, class P, class Fit, class Visit>
double controlled_total(const V& model, const P& policy, const LsmcValue<Fit>& value,
                        const SimulationSettings& settings, int number, const Visit& visit);

}  // namespace detail

/// Estimates an upper bound on the optimal value from a model's start, by information relaxation
/// (Brown, Smith and Sun 2010).
///
/// Each path is solved with perfect foresight, less a penalty of mean zero:
///
///     bound = E max over actions of  sum over t of discount^t (reward[t] - penalty[t])
///     penalty[t] = discount (W(s[t+1]) - E[W(s[t+1]) | post[t]])
///
/// Here W is the greedy value of a state under `value`. Poor values or few draws give a loose
/// bound, never a wrong one. For a Factored model the penalty's expectation is exact. Recorded
/// paths have no other draws, so their bound is plain perfect foresight, with a warning that it is
/// loose. Between the levels of the grid, values are interpolated.
/// @param model a Factored model, or any model with a horizon that Lsmc accepts.
/// @param value the values that Lsmc learned, as in `learned.policy.value()`.
/// @param settings selects the paths, which are those of `simulate`.
/// @param inner_draws the draws of each next state that estimate the penalty's expectation. A
/// Factored model needs none.
/// @return a Simulation whose `value` estimates the bound.
/// @throws ArgumentError if `value` was learned for other levels or another horizon, `inner_draws`
/// is odd or below 2, or a setting is out of range.
/// @throws ModelError if a state has no feasible action, or a reward is not finite.
template <class M, class Fit>
Simulation upper_bound(const M& model, const LsmcValue<Fit>& value,
                       const SimulationSettings& settings = {.paths = 200}, int inner_draws = 100) {
  using V = ViewOf<M>;
  const V viewed = view(model);
  detail::require_fits(viewed, value);
  if constexpr (detail::DerivedFromFactored<typename V::Model>) {
    Vector values(viewed.states());
    for (int s = 0; s < viewed.states(); ++s) {
      values[s] =
          detail::best_action(viewed, viewed.state_at(s), value.after(viewed, viewed.state_at(s)))
              .value;
    }
    return upper_bound(viewed, values, settings);
  } else {
    static_assert(V::has_horizon, "cistern: this bound needs a horizon, or a Factored model");
    detail::require(inner_draws >= 2 && inner_draws % 2 == 0, "inner_draws", inner_draws,
                    "even, and at least 2");
    constexpr bool recorded = detail::HasRecording<typename V::Model>;
    Simulation bound =
        detail::relaxation_bound(viewed, detail::settled(viewed, settings), [&](const auto& path) {
          return detail::penalised_hindsight(viewed, value, path, recorded ? 0 : inner_draws);
        });
    detail::append(bound.summary.warnings, viewed.warnings());
    if (recorded) {
      bound.summary.warnings.emplace_back(
          "on recorded paths the bound is perfect foresight, which is loose: no policy can come "
          "near it unless prices are predictable");
    }
    return bound;
  }
}

/// Simulates any policy, with the penalty of `upper_bound` as a control variate.
///
/// The mean is that of `simulate`. With good values most of the noise goes, at four times the work
/// for a path. Recorded paths have no other draws, and so get no control.
/// @param model a model that Lsmc accepts.
/// @param policy the policy to evaluate.
/// @param value the values that Lsmc learned, as in `learned.policy.value()`.
/// @param settings selects the paths.
/// @return a Simulation whose `value` estimates the policy's expected total.
/// @throws ArgumentError if `value` was learned for other levels or another horizon, or a setting
/// is out of range.
/// @throws ModelError if the policy's action is not feasible, or a reward is not finite.
template <class M, class P, class Fit>
Simulation simulate_with_control(const M& model, const P& policy, const LsmcValue<Fit>& value,
                                 const SimulationSettings& settings = {}) {
  const auto viewed = view(model);
  detail::require_fits(viewed, value);
  const SimulationSettings paths = detail::settled(viewed, settings);
  Simulation run = detail::over_paths(paths, [&](int number) {
    return detail::controlled_total(viewed, policy, value, paths, number, detail::ignore_steps);
  });
  detail::append(run.summary.warnings, viewed.warnings());
  return run;
}

namespace detail {

/// The stream of inner draw `k` after step `t` of a path. Inner draws come in stratified antithetic
/// pairs, and are independent of the path's own next draw.
inline Random inner_stream(const Random& path, int t, int k) {
  const Random stream = path.child(t).child(stream_id::inner_draws).stratum(k / 2);
  return k % 2 == 0 ? stream : stream.antithetic();
}

template <class V, class Fit>
void require_fits(const V& model, const LsmcValue<Fit>& value) {
  const Grid levels = model.model().levels();
  if (count(value.fits) != model.phases() || value.levels.points != levels.points ||
      value.levels.low != levels.low || value.levels.high != levels.high) {
    throw ArgumentError(
        "the values were learned for other levels or another horizon than the model's");
  }
}

/// The best total on a path with perfect foresight, less a penalty at each step: the value of the
/// next state, less its mean over `inner` other draws. With no inner draws there is no penalty.
template <class V, class Fit>
double penalised_hindsight(const V& model, const LsmcValue<Fit>& value, const RevealedPath<V>& path,
                           int inner) {
  LevelSteps<V> steps(model, value.inputs, 1 + inner);
  using Rows = typename LevelSteps<V>::Rows;
  Rows best = Rows::Zero(1, value.levels.points);
  for (int t = count(path.posts) - 2; t >= 0; --t) {
    std::vector posts(1 + inner, path.posts[t]);
    std::vector draws{path.stream.child(t)};
    for (int k = 0; k < inner; ++k) {
      draws.push_back(inner_stream(path.stream, t, k));
    }
    steps.draw(0, posts, draws);
    steps.back_up(0, Rows(best), best, 0);
    if (inner > 0) {
      const Rows fit = value.predict(t + 1, steps.features());
      Rows backed_up = fit;
      steps.back_up(0, fit, backed_up, 0);
      best -= backed_up.row(0) - backed_up.bottomRows(inner).colwise().mean();
    }
  }
  const Matrix first = best.template cast<double>();
  const HeldGrid levels = levels_after(model, path.posts[0]);
  return best_action(
             model, path.states[0],
             [&](const auto& post) { return place_of(model, levels, post).blend(first.data()); })
      .value;
}

/// A policy's total on a numbered path, less the same penalty, from one antithetic pair.
template <class V, class P, class Fit, class Visit>
double controlled_total(const V& model, const P& policy, const LsmcValue<Fit>& value,
                        const SimulationSettings& settings, int number, const Visit& visit) {
  const Random path = path_stream(settings, number);
  const auto value_after = [&](const auto& post, Random draws) {
    const typename V::State state = model.next(post, draws);
    return best_action(model, state, value.after(model, state)).value;
  };
  double luck = 0;
  double weight = 1;
  const auto add_luck = [&](int t, const auto& state, const auto& action, double reward,
                            const auto& post) {
    visit(t, state, action, reward, post);
    weight *= model.discount();
    if (t + 1 < settings.steps && !HasRecording<typename V::Model>) {
      const double expected = (value_after(post, inner_stream(path, t, 0)) +
                               value_after(post, inner_stream(path, t, 1))) /
                              2;
      luck += weight * (value_after(post, path.child(t)) - expected);
    }
  };
  const double total = follow_path(model, policy, settings, number, add_luck);
  return total - luck;
}

}  // namespace detail
}  // namespace cistern
