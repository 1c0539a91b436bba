#pragma once

#include <type_traits>
#include <utility>

#include "cistern/evaluate/simulate.hpp"
#include "cistern/learn/learned.hpp"
#include "cistern/optimize/sang.hpp"

namespace cistern {
namespace detail {

/// Turns a learner's observer into a search's.
template <class Observer, class MakePolicy>
Sang::Observer observe_points(const Observer& observer, const MakePolicy& make_policy) {
  return [&observer, make_policy](const Progress& progress, const Vector& point) {
    return notify(observer, progress, make_policy(point));
  };
}

}  // namespace detail

/// Tunes any family of policies on a Simulated model by SANG. `make_policy(theta)` returns one.
template <class MakePolicy>
class PolicyTuning {
 public:
  /// Tunes from `start`. `steps` is the length of a path, as in SimulationSettings.
  PolicyTuning(MakePolicy make_policy, Vector start, SangSettings settings = {}, int steps = 0)
      : make_policy_(std::move(make_policy)),
        start_(std::move(start)),
        sang_(std::move(settings)),
        steps_(steps) {}

  /// A learned policy with the parameters that made it.
  struct Result : Learned<std::invoke_result_t<MakePolicy, const Vector&>> {
    Vector theta;        ///< The tuned parameters.
    double certificate;  ///< As in SangResult.
  };

  /// Maximises the expected total from the model's start.
  template <class M, class Observer = decltype(detail::unobserved)>
  Result train(const M& model, const Observer& observer = detail::unobserved) const {
    const auto viewed = view(model);
    const int steps = detail::steps_to_simulate(viewed, steps_, 0.01);
    const auto total = [&](const Vector& theta, Random path) {
      return run_path(viewed, make_policy_(theta), path, steps);
    };
    SangResult found =
        sang_.maximise(total, start_, detail::observe_points(observer, make_policy_));
    detail::append(found.summary.warnings, viewed.warnings());
    return {{make_policy_(found.point), found.summary}, found.point, found.certificate};
  }

  /// The same from the gradient of a path's total, in place of differences between totals.
  template <class Observer = decltype(detail::unobserved)>
  Result train_by_gradient(const NoisyGradient& gradient,
                           const Observer& observer = detail::unobserved) const {
    const SangResult found = sang_.maximise_by_gradient(
        gradient, start_, detail::observe_points(observer, make_policy_));
    return {{make_policy_(found.point), found.summary}, found.point, found.certificate};
  }

 private:
  MakePolicy make_policy_;
  Vector start_;
  Sang sang_;
  int steps_;
};

}  // namespace cistern
