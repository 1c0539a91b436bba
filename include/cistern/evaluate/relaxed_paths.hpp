#pragma once

// The driver of every bound by information relaxation (Brown, Smith and Sun 2010).

#include <vector>

#include "cistern/evaluate/simulate.hpp"

namespace cistern::detail {

/// One path of the exogenous state, as an inner problem is shown it. Its levels mean nothing.
template <class V>
struct RevealedPath {
  std::vector<typename V::State> states;
  std::vector<typename V::Post> posts;
  Random stream;  ///< Its child `t` gave the random draws that followed `posts[t]`.
};

/// Any feasible action.
template <class V>
typename V::Action some_action(const V& model, const typename V::State& state) {
  if constexpr (HasInterval<typename V::Model>) {
    const Interval range = model.actions(state);
    return std::min(std::max(0.0, range.low), range.high);
  } else {
    const auto feasible = model.actions(state);
    if (feasible.begin() == feasible.end()) {
      throw ModelError("a state has no feasible action");
    }
    return *feasible.begin();
  }
}

/// The mean of `best_total(path)` over the paths that `simulate` draws under these settings, which
/// `settled` has completed. That total must be the most that perfect foresight earns on the path,
/// minus a penalty of mean zero. `idle` is any feasible policy.
template <class V, class P, class Inner>
Simulation relaxation_bound(const V& model, const P& idle, const SimulationSettings& settings,
                            const Inner& best_total) {
  require(!V::has_horizon || settings.steps == model.phases(), "steps", settings.steps,
          "0 or the horizon");
  return over_paths(settings, [&](int number) {
    RevealedPath<V> path{{}, {}, path_stream(settings, number)};
    follow_path(model, idle, settings, number,
                [&](int, const auto& state, const auto&, double, const auto& post) {
                  path.states.push_back(state);
                  path.posts.push_back(post);
                });
    return best_total(path);
  });
}

template <class V, class Inner>
Simulation relaxation_bound(const V& model, const SimulationSettings& settings,
                            const Inner& best_total) {
  const auto idle = [&](const auto& state) { return some_action(model, state); };
  return relaxation_bound(model, idle, settings, best_total);
}

}  // namespace cistern::detail
