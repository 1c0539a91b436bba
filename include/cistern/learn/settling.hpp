#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "cistern/evaluate/simulate.hpp"
#include "cistern/learn/quick_rival.hpp"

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

/// The least by which the totals `first` exceed `second` on the same paths, at 95% confidence.
inline double sure_lead(const std::vector<double>& first, const std::vector<double>& second) {
  const Estimate lead = estimate_difference(first, second);
  return lead.mean - lead.ci95;
}

/// Fails a policy that clearly earns less than the one that training began with, which is called
/// `start`. Both are given by their totals on the same paths.
Verdict judge_loss(const std::vector<double>& first, const std::vector<double>& last,
                   std::string_view start, std::string_view advice);

/// The verdicts of a SettlingCheck, which need only the policies' totals.
class SettlingJudge {
 public:
  /// For a learner whose every iteration is a whole backward induction, so that one may be enough.
  void accept_one_pass() { one_pass_is_enough_ = true; }

  /// Replaces the advice to raise `iterations`, for a learner that more of them do not settle.
  void advise(std::string advice) { advice_ = std::move(advice); }

 protected:
  /// Fails a policy that clearly earns less than the myopic one.
  [[nodiscard]] Verdict judge_against_myopic(const std::vector<double>& last) const {
    return judge_loss(first_, last, "the myopic one",
                      "the learner cannot represent this value, or has not found it");
  }

  /// Warns of a policy that clearly earns much less than a regression's does.
  [[nodiscard]] Verdict judge_against_regression(const std::vector<double>& last,
                                                 const std::vector<double>& rival) const;

  [[nodiscard]] Verdict judge_movement(const std::vector<double>& halfway, long iterations) const;

  [[nodiscard]] bool is_clearly_better(const std::vector<double>& totals) const {
    return sure_lead(totals, last_) > notable_share * gain(totals) + rounding();
  }

  std::vector<double> first_;
  std::vector<double> last_;

 private:
  /// Shares of the gain over myopic. A change of the first deserves a word, and one of the second
  /// shows that the policy is not to be relied on.
  static constexpr double notable_share = 0.03;
  static constexpr double unsettled_share = 0.1;

  [[nodiscard]] double gain(const std::vector<double>& other) const {
    return std::max(mean(other), mean(last_)) - mean(first_);
  }

  [[nodiscard]] double rounding() const { return 1e-9 * std::abs(mean(last_)); }

  bool one_pass_is_enough_ = false;
  std::string advice_;
};

/// Judges a learner by running its first, halfway and last policies on the same paths. Those belong
/// to training, and no score is ever taken on them.
template <class V>
class SettlingCheck : public SettlingJudge {
 public:
  /// `first` is the myopic policy. `work` is about how many decisions training makes. If that is
  /// large, the check adds a tenth.
  template <class P>
  SettlingCheck(const V& model, const P& first, double work, const Random& training)
      : model_(model), stream_(training.child(stream_id::trial_paths)), work_(work) {
    const double budget = std::clamp(work / 30, 4e3, 1e5);
    steps_ = steps_to_simulate(model, 0, 0.02);
    if constexpr (!V::has_horizon) {
      steps_ = std::min(steps_, std::max(static_cast<int>(budget / 16), 2 * model.phases()));
    }
    paths_ = std::max(static_cast<int>(budget / steps_), 8);
    first_ = totals(first);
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
  /// this check's verdict. `improve` changes `policy`. The verdict of `assumption()` comes first,
  /// as more iterations would not mend that.
  template <class Observer, class P, class Improve, class Assumption = Verdict (*)()>
  void train(
      Training<Observer>& training, const P& policy, const Improve& improve,
      const Assumption& assumption = [] { return Verdict{}; }) {
    training.warn(check_draws(model_));
    std::vector<double> halfway;
    while (training.running()) {
      if (training.done() == training.iterations() / 2) {
        halfway = totals(policy);
      }
      improve();
      training.completed_iteration(policy);
    }
    if (training.done() < training.iterations()) {
      return;
    }
    last_ = totals(policy);
    training.record(assumption());
    if (training.ok()) {
      training.record(judge_movement(halfway, training.iterations()));
    }
    if (training.ok()) {
      training.record(judge_quality(last_));
    }
  }

  /// Sets a policy, by its totals, against the myopic one and then against a plain regression's.
  [[nodiscard]] Verdict judge_quality(const std::vector<double>& last) const {
    Verdict verdict = judge_against_myopic(last);
    if constexpr (Sampled<typename V::Model> && HasActions<typename V::Model>) {
      if (const auto rival = verdict.warnings.empty() ? quick_rival(model_, work_) : std::nullopt) {
        verdict = judge_against_regression(last, totals(*rival));
      }
    }
    return verdict;
  }

  /// Whether `rival` clearly beats the trained policy, by a share of the gain that matters.
  template <class P>
  [[nodiscard]] bool is_beaten_by(const P& rival) const {
    return is_clearly_better(totals(rival));
  }

 private:
  const V& model_;
  Random stream_;
  double work_;
  int steps_;
  int paths_;
};

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/learn/impl/settling.ipp"
#endif
