#pragma once

// The lookahead of a store on paths: its tuning, its bound, and its plans as features for a
// learner.

#include <cmath>
#include <utility>
#include <vector>

#include "cistern/evaluate/gap.hpp"
#include "cistern/learn/tune_lookahead.hpp"
#include "cistern/policy/path_lookahead.hpp"

namespace cistern {

/// Estimates a lookahead's value, a bound on the optimum from its plans' values, and the gap
/// between them. It takes, returns and throws what `optimality_gap` of a GreedyPolicy does.
template <class M, class Model>
OptimalityGap optimality_gap(const M& model, const LookaheadPolicy<PathLookahead<Model>>& policy,
                             const GapSettings& settings = {}) {
  return optimality_gap(model, policy, policy.value(), settings);
}

namespace detail {

/// One vector after another.
template <class Result, class Head, class Tail>
Result concatenated(const Head& head, const Tail& tail) {
  const Eigen::Index size = head.size() + tail.size();
  if constexpr (std::same_as<Result, Point>) {
    require(size <= max_coordinates, "the size of an observation with the plan's features", size,
            fmt::format("at most {} in a Point: ask for fewer `parts`, or let the store and the "
                        "simulator take a Vector",
                        max_coordinates));
  }
  Result all(size);
  std::copy_n(tail.data(), tail.size(), std::copy_n(head.data(), head.size(), all.data()));
  return all;
}

/// A simulator whose observations end with a plan's marginal values. It draws what `Simulator`
/// does.
template <class Simulator, class Planner>
class WithPlanFeatures {
 public:
  using Observation = typename Planner::Observation;

  WithPlanFeatures(Simulator simulator, LookaheadValue<Planner> value, int parts)
      : simulator_(std::move(simulator)), value_(std::move(value)), parts_(parts) {}

  [[nodiscard]] Observation start(Random& random) const {
    return widened(0, simulator_.start(random));
  }

  [[nodiscard]] Observation next(int t, const Observation& observed, Random& random) const {
    return widened(t + 1, next_observation(simulator_, t, own(observed), random));
  }

  [[nodiscard]] auto features(const Observation& observed) const {
    if constexpr (requires { simulator_.features(observed); }) {
      constexpr bool wide = requires(const Wide& any) { simulator_.features(any); };
      const Vector seen =
          simulator_.features(passed<wide>(own(observed), "the simulator's `features`"));
      return concatenated<Observation>(seen, observed.tail(parts_));
    } else {
      return observed;
    }
  }

 private:
  [[nodiscard]] Observation own(const Observation& observed) const {
    return observed.head(observed.size() - parts_);
  }

  [[nodiscard]] Observation widened(int t, const Observation& observed) const {
    return concatenated<Observation>(observed, value_.marginal_values({t, 0, 0, observed}, parts_));
  }

  Simulator simulator_;
  LookaheadValue<Planner> value_;
  int parts_;
};

/// The first `steps` of each path, with a plan's marginal values as further series.
template <class Planner>
RecordedPaths with_plan_series(const RecordedPaths& paths, int steps,
                               const LookaheadValue<Planner>& value, int parts) {
  const int width = count(paths.column(0, 0));
  std::vector<Matrix> series(width + parts, Matrix(steps, paths.paths()));
  for (int path = 0; path < paths.paths(); ++path) {
    for (int t = 0; t < steps; ++t) {
      const typename Planner::State state{t, path, 0, paths.column(path, t)};
      const auto all = concatenated<typename Planner::Observation>(
          state.observed, value.marginal_values(state, parts));
      for (int k = 0; k < width + parts; ++k) {
        series[k](t, path) = all[k];
      }
    }
  }
  return {series, FeatureRule{}};
}

/// Refuses a store that reads its observation from the end, or whole, and so would see the
/// features.
template <class Model, class Wider>
void require_same_store(const Model& model, const Wider& wider, int parts) {
  constexpr int endless_steps = 24;
  const int steps = View<Model>::has_horizon ? view(model).phases() : endless_steps;
  Random random(0);
  auto state = wider.start(random);
  for (int t = 0; t < steps; ++t) {
    const typename Model::State plain{state.step, state.path, state.level,
                                      state.observed.head(state.observed.size() - parts)};
    const Interval range = model.actions(plain);
    const Interval other = wider.actions(state);
    const double move = t % 2 == 0 ? range.high : range.low;
    const auto differ = [](double a, double b) { return std::abs(a - b) > 1e-9 * std::abs(a); };
    if (differ(range.low, other.low) || differ(range.high, other.high) ||
        differ(model.reward(plain, move), wider.reward(state, move))) {
      fail<ModelError>(
          "at step {} the store acts differently once features follow its observation: let it read "
          "the entries by their places from the start",
          t);
    }
    if (t + 1 < steps) {
      state = wider.next(wider.post(state, move), random);
    }
  }
}

}  // namespace detail

/// Makes a model whose learners also see a lookahead's plan. Its observations end with the plan's
/// marginal values, as `LookaheadValue::marginal_values` gives them. They hold much of what a long
/// forecast says, in a few numbers.
///
/// The new model has the same paths and rewards, so its totals pair with those of `model`. A policy
/// that was learned on it runs on it, and not on `model`.
///
/// @code
/// const auto informed = cistern::with_plan_features(model, lookahead);
/// const auto learned = cistern::Lsmc().train(informed);
/// @endcode
///
/// @param model a model from `on_paths` or `on_history`.
/// @param policy a lookahead for its store.
/// @param parts the number of features: one for each equal part of the store.
/// @return a model of the same kind.
/// @throws ArgumentError if `parts` is below 1, or the longer observation does not fit in a Point.
/// @throws ModelError if the longer observation changes the store's rewards or moves.
template <class Store, class Source, bool Endless, class Planner>
auto with_plan_features(const PathModel<Store, Source, Endless>& model,
                        const LookaheadPolicy<Planner>& policy, int parts = 4) {
  detail::require_at_least("parts", parts, 1);
  const auto source = [&] {
    if constexpr (std::same_as<Source, RecordedPaths>) {
      return detail::with_plan_series(model.source(), model.recording().steps, policy.value(),
                                      parts);
    } else {
      return detail::WithPlanFeatures(model.source(), policy.value(), parts);
    }
  };
  using Wider = PathModel<Store, decltype(source()), Endless>;
  Wider wider = Wider(model.store(), source(), model.discount()).on_levels(model.levels());
  detail::require_same_store(model, wider, parts);
  return wider;
}

}  // namespace cistern
