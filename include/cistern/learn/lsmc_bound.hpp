#pragma once

// An upper bound by information relaxation, and a control variate, from the values that Lsmc
// learns.

#include <vector>

#include "cistern/evaluate/relaxation.hpp"
#include "cistern/learn/lsmc.hpp"

namespace cistern {
namespace detail {

/// Inner draw `k` after step `t` of a path. They come in antithetic pairs that spread out evenly,
/// and none depends on what really followed.
inline Random inner_stream(const Random& path, int t, int k) {
  const Random stream = path.child(t).child(~std::uint64_t{0}).stratum(k / 2);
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

/// The most that hindsight earns on a path, less at each step what the next state turned out to be
/// worth beyond its mean over `inner` other draws. Without any, it is perfect foresight.
template <class V, class Fit>
double penalised_hindsight(const V& model, const LsmcValue<Fit>& value, const RevealedPath<V>& path,
                           int inner) {
  LevelSteps<V> steps(model, value.inputs, 1 + inner);
  using Rows = typename LevelSteps<V>::Rows;
  Rows best = Rows::Zero(1, value.levels.points);
  for (int t = count(path.posts) - 2; t >= 0; --t) {
    std::vector posts(1 + inner, path.posts[t]);
    std::vector news{path.stream.child(t)};
    for (int k = 0; k < inner; ++k) {
      news.push_back(inner_stream(path.stream, t, k));
    }
    steps.draw(0, posts, news);
    steps.back_up(0, Rows(best), best, 0);
    if (inner > 0) {
      const Rows fit = value.predict(t + 1, steps.features());
      Rows worth = fit;
      steps.back_up(0, fit, worth, 0);
      best -= worth.row(0) - worth.bottomRows(inner).colwise().mean();
    }
  }
  const Matrix first = best.template cast<double>();
  const HeldGrid levels = levels_after(model, path.posts[0]);
  return best_action(
             model, path.states[0],
             [&](const auto& post) { return place_of(model, levels, post).blend(first.data()); })
      .worth;
}

/// A policy's total on a numbered path, less the same penalty, from one antithetic pair.
template <class V, class P, class Fit, class Visit>
double controlled_total(const V& model, const P& policy, const LsmcValue<Fit>& value,
                        const SimulationSettings& settings, int number, const Visit& visit) {
  const Random path = path_stream(settings, number);
  const auto worth = [&](const auto& post, Random news) {
    const typename V::State state = model.next(post, news);
    return best_action(model, state, value.after(model, state)).worth;
  };
  double luck = 0;
  double weight = 1;
  const auto add_luck = [&](int t, const auto& state, const auto& action, double reward,
                            const auto& post) {
    visit(t, state, action, reward, post);
    weight *= model.discount();
    if (t + 1 < settings.steps && !HasRecording<typename V::Model>) {
      const double expected =
          (worth(post, inner_stream(path, t, 0)) + worth(post, inner_stream(path, t, 1))) / 2;
      luck += weight * (worth(post, path.child(t)) - expected);
    }
  };
  const double total = follow_path(model, policy, settings, number, add_luck);
  return total - luck;
}

}  // namespace detail

/// Estimates an upper bound on the optimal value from a model's start, on the paths of `simulate`.
///
/// Each path is solved with hindsight, less a penalty of mean zero that is built from `value`. Poor
/// values or few draws give a loose bound, never a wrong one. For a Factored model the penalty's
/// expectation is exact. Any other needs a horizon, and takes `inner_draws` of each next state, an
/// even number. Recorded paths have no other draws, so their bound is perfect foresight, with a
/// warning that it is loose. Between the levels of the grid, values are interpolated.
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
              .worth;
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
    if (recorded) {
      bound.summary.warnings.emplace_back(
          "on recorded paths the bound is perfect foresight, which is loose: no policy can come "
          "near it unless prices are predictable");
    }
    return bound;
  }
}

/// `simulate` for any policy, with the bound's penalty as a control variate. The mean is the same,
/// and with good values most of the noise goes, at four times the work for a path.
template <class M, class P, class Fit>
Simulation simulate_with_control(const M& model, const P& policy, const LsmcValue<Fit>& value,
                                 const SimulationSettings& settings = {}) {
  const auto viewed = view(model);
  detail::require_fits(viewed, value);
  const SimulationSettings paths = detail::settled(viewed, settings);
  return detail::over_paths(paths, [&](int number) {
    return detail::controlled_total(viewed, policy, value, paths, number, detail::ignore_steps);
  });
}

}  // namespace cistern
