#pragma once

#include <type_traits>
#include <utility>

#include "cistern/learn/settling.hpp"
#include "cistern/optimize/sang.hpp"

namespace cistern {
namespace detail {

/// Adapts a learner's observer, which takes a policy, to a search, which reports a point.
template <class Observer, class MakePolicy>
Sang::Observer observe_points(const Observer& observer, const MakePolicy& make_policy) {
  return [&observer, make_policy](const Progress& progress, const Vector& point) {
    return notify(observer, progress, make_policy(point));
  };
}

/// The total of one path under a policy's parameters. On a history the path begins anywhere, or
/// only the first steps would count.
template <class V, class MakePolicy>
NoisyFunction path_totals(const V& model, const MakePolicy& make_policy, int given_steps) {
  const int steps = steps_to_simulate(model, given_steps, 0.01);
  return [&model, &make_policy, steps](const Vector& theta, Random path) {
    if constexpr (HasRecording<typename V::Model> && !V::has_horizon) {
      return trial_total(model, make_policy(theta), steps, path);
    } else {
      return run_path(model, make_policy(theta), path, steps);
    }
  };
}

/// Fails a tuning that clearly ended below its start, on trial paths.
inline void judge_tuning(const NoisyFunction& total, const Vector& start, const Vector& end,
                         const SangSettings& settings, Summary& summary) {
  constexpr int paths = 50;
  if (!summary.ok()) {
    return;
  }
  const Random stream =
      training_stream(settings.seed, settings.replication).child(stream_id::trial_paths);
  const auto totals = [&](const Vector& theta) {
    std::vector<double> all(paths);
    for (int path = 0; path < paths; ++path) {
      all[path] = total(theta, stream.child(path));
    }
    return all;
  };
  record(summary, judge_loss(totals(start), totals(end), "that of the start",
                             "the steps are too long for these parameters: give their `scales`"));
}

}  // namespace detail

/// Tunes the parameters of any family of policies by simulation.
///
/// With the actions a[t] chosen by the policy `make_policy(theta)`, it solves
///
///     maximise over theta:  E sum over t of discount^t reward(s[t], a[t])
///
/// The search is Sang, the stochastic averaging numerical gradient method (SANG) of Ghadimi and
/// Powell (2022). `train` returns a PolicyTuning::Result.
/// @code
/// const auto rule = [](const Vector& theta) { return MyPolicy{theta[0], theta[1]}; };
/// const PolicyTuning tuning(rule, Vector{{0.5, 0.0}}, {.step = 0.3});
/// const Vector theta = tuning.train(model).theta;
/// @endcode
template <class MakePolicy>
class PolicyTuning {
 public:
  /// Keeps the family of policies and the settings.
  /// @param make_policy returns the policy for a Vector of parameters.
  /// @param start the parameters to start from.
  /// @param settings the settings of the search.
  /// @param steps the length of a path. 0 means the horizon, or until the discount has fallen to a
  /// hundredth.
  /// @throws ArgumentError if Sang refuses a setting.
  PolicyTuning(MakePolicy make_policy, Vector start, SangSettings settings = {}, int steps = 0)
      : make_policy_(std::move(make_policy)),
        start_(std::move(start)),
        settings_(std::move(settings)),
        sang_(settings_),
        steps_(steps) {}

  /// A learned policy with the parameters that made it.
  struct Result : Learned<std::invoke_result_t<MakePolicy, const Vector&>> {
    Vector theta;        ///< The tuned parameters.
    double certificate;  ///< The norm of the averaged gradient, as in SangResult.
  };

  /// Maximises the expected total from the model's start, or from any step of a history.
  /// @param model a Simulated model.
  /// @param observer is called as `observer(progress)` or `observer(progress, policy)`, and returns
  /// false to cancel.
  /// @return the last parameters, with their policy. The summary is not `ok()` if that clearly
  /// earns less than the start's.
  /// @throws ArgumentError if `steps` is out of range, or Sang refuses the start, bounds or scales.
  /// @throws ModelError if a policy's action is not feasible, or a reward is not finite.
  template <class M, class Observer = decltype(detail::unobserved)>
  Result train(const M& model, const Observer& observer = detail::unobserved) const {
    const auto viewed = view(model);
    Result found = search(viewed, observer);
    detail::judge_tuning(detail::path_totals(viewed, make_policy_, steps_), start_, found.theta,
                         settings_, found.summary);
    return found;
  }

  /// @cond
  /// Trains on a view, and leaves the result unjudged.
  template <class V, class Observer>
  Result search(const V& model, const Observer& observer) const {
    const Warnings warnings = detail::check_draws(model);
    SangResult found = sang_.maximise(detail::path_totals(model, make_policy_, steps_), start_,
                                      detail::observe_points(observer, make_policy_));
    detail::append(found.summary.warnings, warnings);
    return {{make_policy_(found.point), found.summary}, found.point, found.certificate};
  }
  /// @endcond

  /// Tunes as `train` does, but from pathwise gradients in place of finite differences.
  /// @param gradient returns the gradient of one path's total in the parameters.
  /// @param observer is called as `observer(progress)` or `observer(progress, policy)`, and returns
  /// false to cancel.
  /// @return the last parameters, with their policy.
  /// @throws ArgumentError if Sang refuses the start, bounds or scales, or `steps` was given.
  /// @throws NumericalError if a gradient is not finite, or has the wrong size.
  template <class Observer = decltype(detail::unobserved)>
  Result train_by_gradient(const NoisyGradient& gradient,
                           const Observer& observer = detail::unobserved) const {
    detail::require(steps_ == 0, "steps", steps_, "left out, as `gradient` runs its own paths");
    const SangResult found = sang_.maximise_by_gradient(
        gradient, start_, detail::observe_points(observer, make_policy_));
    return {{make_policy_(found.point), found.summary}, found.point, found.certificate};
  }

  /// Replaces the seed and the replication of its settings, as `experiment` does.
  void reseed(std::uint64_t seed, int replication) {
    settings_.seed = seed;
    settings_.replication = replication;
    sang_ = Sang(settings_);
  }

 private:
  MakePolicy make_policy_;
  Vector start_;
  SangSettings settings_;
  Sang sang_;
  int steps_;
};

}  // namespace cistern
