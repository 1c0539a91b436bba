#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "cistern/evaluate/simulate.hpp"
#include "cistern/learn/learned.hpp"

namespace cistern::detail {

/// A policy's total on one path. Without a horizon a policy should be good everywhere, so the path
/// begins at a random state if the model can draw one.
template <class V, class P>
double trial_total(const V& model, const P& policy, int steps, Random path) {
  if constexpr (!V::has_horizon && (Sampled<typename V::Model> || Indexed<typename V::Model>)) {
    const auto first = model.next(model.random_post(path), path);
    return follow(model, policy, first, steps, path, ignore_steps);
  } else {
    const auto first = model.start(path);
    return follow(model, policy, first, steps, path, ignore_steps);
  }
}

/// Tells whether a learner has settled, by running its first, halfway and last policies on the same
/// paths. Those belong to training, and no score is ever taken on them.
template <class V>
class SettlingCheck {
 public:
  /// `work` is about how many decisions training makes. If that is large, the check adds a tenth.
  template <class P>
  SettlingCheck(const V& model, const P& first, double work, const Random& training)
      : model_(model), stream_(training.child(~2ULL)) {
    const double budget = std::clamp(work / 30, 4e3, 1e5);
    steps_ = steps_to_simulate(model, 0, 0.02);
    if constexpr (!V::has_horizon) {
      steps_ = std::min(steps_, std::max(static_cast<int>(budget / 16), 2 * model.phases()));
    }
    paths_ = std::max(static_cast<int>(budget / steps_), 8);
    first_ = halfway_ = totals(first);
  }

  template <class P>
  [[nodiscard]] std::vector<double> totals(const P& policy) const {
    std::vector<double> all(paths_);
    for (int i = 0; i < paths_; ++i) {
      all[i] = trial_total(model_, policy, steps_, stream_.child(i));
    }
    return all;
  }

  /// Calls `improve()` for each iteration of `training`, which then holds the model's warnings and
  /// any of this check's. `improve` changes `policy`, and returns the policy to show the observer.
  template <class Observer, class P, class Improve>
  void train(Training<Observer>& training, const P& policy, const Improve& improve) {
    training.warn(model_.warnings());
    while (training.running()) {
      training.completed_iteration(improve());
      if (training.done() == training.iterations() / 2) {
        halfway_ = totals(policy);
      }
    }
    if (training.done() == training.iterations()) {
      training.warn(warnings(policy));
    }
  }

 private:
  template <class P>
  [[nodiscard]] Warnings warnings(const P& policy) const {
    const std::vector<double> last = totals(policy);
    const Estimate gain = estimate_difference(last, first_);
    const Estimate change = estimate_difference(last, halfway_);
    const double rounding = 1e-9 * std::abs(mean(last));
    if (gain.mean < -gain.ci95 - rounding) {
      return {fmt::format(
          "the policy earns {:.3g} less on trial paths than one that looks no further than the "
          "next reward: the learner has not settled, or cannot represent this value",
          -gain.mean)};
    }
    if (std::abs(change.mean) - change.ci95 > 0.03 * std::abs(gain.mean) + rounding) {
      return {fmt::format(
          "the learner has not settled: in the second half of training its value on trial paths "
          "moved by {:+.3g}, against {:+.3g} in all. Give it more iterations or samples",
          change.mean, gain.mean)};
    }
    return {};
  }

  const V& model_;
  Random stream_;
  int steps_;
  int paths_;
  std::vector<double> first_;
  std::vector<double> halfway_;
};

}  // namespace cistern::detail
