#pragma once

// The driver of every bound by information relaxation (Brown, Smith and Sun 2010).

#include <vector>

#include "cistern/evaluate/simulate.hpp"

namespace cistern::detail {

/// One path as an inner problem is shown it, with what some policy did on it.
template <class V>
struct RevealedPath {
  std::vector<typename V::State> states;
  std::vector<typename V::Post> posts;
  std::vector<double> rewards;
  Random stream;          ///< Its child `t` gave the random draws that followed `posts[t]`.
  double total = 0;       ///< The discounted sum of `rewards`.
  bool is_scored = true;  ///< If not, its luck is of no use, and may be left at 0.
};

/// The totals of one path.
struct Relaxed {
  double best = 0;    ///< At least the most that perfect foresight earns, less the penalty.
  double earned = 0;  ///< What the path's policy earned.
  double luck = 0;    ///< The penalty on that policy's states, whose mean is zero.
};

/// Any feasible action.
template <class V>
typename V::Action some_action(const V& model, const typename V::State& state) {
  if constexpr (HasInterval<typename V::Model>) {
    const Interval range = model.actions(state);
    const double stay = std::min(std::max(0.0, range.low), range.high);
    return model.allows(state, stay) ? stay : range.low;
  } else {
    const auto feasible = model.actions(state);
    if (feasible.begin() == feasible.end()) {
      throw ModelError("a state has no feasible action");
    }
    return *feasible.begin();
  }
}

/// The stream of inner draw `k` after step `t` of a path. Inner draws come in stratified antithetic
/// pairs, and are independent of the path's own next draw.
inline Random inner_stream(const Random& path, int t, int k) {
  const Random stream = path.child(t).child(stream_id::inner_draws).stratum(k / 2);
  return k % 2 == 0 ? stream : stream.antithetic();
}

/// Runs a policy for so many steps along the path that `simulate` draws under this number.
template <class V, class P>
RevealedPath<V> reveal(const V& model, const P& policy, const SimulationSettings& settings,
                       int number, int steps) {
  require_room("steps", steps, sizeof(typename V::State) + sizeof(typename V::Post));
  RevealedPath<V> path{{}, {}, {}, path_stream(settings, number)};
  Random stream = path.stream;
  path.total = follow(model, policy, start_of(model, number, stream), steps, path.stream,
                      [&](int, const auto& state, const auto&, double reward, const auto& post) {
                        path.states.push_back(state);
                        path.posts.push_back(post);
                        path.rewards.push_back(reward);
                      });
  return path;
}

/// The discounted sum of `surprise(t)`, the penalty on what followed decision `t` of a path.
template <class V, class Surprise>
double luck_on(const V& model, const RevealedPath<V>& path, const Surprise& surprise) {
  double luck = 0;
  for (int t = count(path.states) - 2; t >= 0 && path.is_scored; --t) {
    luck = model.discount() * (surprise(t) + luck);
  }
  return luck;
}

/// The inner problem of a model and a kind of values. A store that has a better one than the
/// general specialises this. Each has these members:
///
///     Relaxation(model, values, const SimulationSettings&, int inner_draws);
///     const SimulationSettings& settings() const;  // As `settled` completes them.
///     auto policy() const;                         // Any, to draw the paths with.
///     Relaxed solve(const RevealedPath<V>&) const;
///
/// It may have `steps_of(stream)`, if paths differ in length, and `warnings()`.
template <class V, class Values>
class Relaxation;

/// The penalty on one step of a policy, as `control(stream, t, post, next_state)`. Where its
/// expectation has a closed form, this is specialised too.
template <class V, class Values>
class Control;

template <class V, class P, class Inner>
Relaxed relax_path(const V& model, const P& policy, const Inner& inner, int number,
                   bool is_scored = true) {
  int steps = inner.settings().steps;
  if constexpr (requires { inner.steps_of(Random(0)); }) {
    steps = inner.steps_of(path_stream(inner.settings(), number));
  }
  RevealedPath<V> path = reveal(model, policy, inner.settings(), number, steps);
  path.is_scored = is_scored;
  return inner.solve(path);
}

template <class V, class Inner>
void add_warnings(Summary& summary, const V& model, const Inner& inner) {
  append(summary.warnings, model.warnings());
  if constexpr (requires { inner.warnings(); }) {
    append(summary.warnings, inner.warnings());
  }
}

/// The mean of an inner problem's best totals.
template <class V, class Inner>
Simulation relaxation_bound(const V& model, const Inner& inner) {
  const SimulationSettings& settings = inner.settings();
  require(!V::has_horizon || settings.steps == model.phases(), "steps", settings.steps,
          "0 or the horizon");
  const auto policy = inner.policy();
  Simulation bound = over_paths(
      settings, [&](int number) { return relax_path(model, policy, inner, number, false).best; });
  add_warnings(bound.summary, model, inner);
  return bound;
}

}  // namespace cistern::detail
