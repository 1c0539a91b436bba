#pragma once

#include <optional>

#include "cistern/learn/search_space.hpp"
#include "cistern/learn/settling.hpp"

namespace cistern {

/// The result of a policy search. The two values are on the same trial paths, which the search did
/// not see.
template <class P>
struct [[nodiscard]] Searched : Learned<P> {
  Estimate
      start_value{};  ///< That of the policy that the search began with, or of its box's centre.
  Estimate value{};   ///< That of the policy that it returns.
};

namespace detail {

/// An observer for the fit that comes before a search, which can cancel but shows no progress.
template <class Observer>
auto before_search(const Observer& observer) {
  return [&observer](const Progress& at, const auto& policy) {
    return notify(observer, {0, 0, at.seconds}, policy);
  };
}

/// Simulates the greedy policies of a search space.
template <class V>
class PolicyTrials {
 public:
  using Greedy = GreedyPolicy<V, LinearValue>;

  /// Without a `start` the space has an axis for each term, if the terms are few.
  PolicyTrials(const V& model, const Basis& basis, const Vector& start, int steps,
               const Random& random)
      : model_(model),
        basis_(basis),
        steps_(steps_to_simulate(model, steps, 0.1)),
        pairs_(draw_pairs(model, basis_, random)) {
    if (start.size() > 0) {
      centre_on(start);
    } else if (!has_many_terms(basis)) {
      space_.emplace(basis_, pairs_);
    }
  }

  /// Whether there are too many terms for the knowledge gradient to search them all.
  [[nodiscard]] bool needs_start() const {
    constexpr int most_axes = 16;
    return !space_ || space_->size() > most_axes;
  }

  void centre_on(const Vector& start) {
    space_.emplace(basis_, pairs_, start);
    around_start_ = true;
  }

  [[nodiscard]] bool is_around_start() const { return around_start_; }
  [[nodiscard]] const SearchSpace& space() const { return *space_; }
  [[nodiscard]] int steps() const { return steps_; }

  [[nodiscard]] Greedy policy(const Vector& point) const {
    return {model_, {space().basis(), space().weights(point)}};
  }

  [[nodiscard]] double total(const Vector& point, const Random& path) const {
    return trial_total(model_, policy(point), steps_, path);
  }

  /// Judges a search from `origin` to `end`. One around a start keeps that, unless it did better.
  [[nodiscard]] Searched<Greedy> result(const Vector& origin, const Vector& end, Summary summary,
                                        const Random& training) const {
    constexpr double usual_work = 1e6;
    Greedy myopic = policy(end);
    myopic.value().weights.setZero();
    const SettlingCheck check(model_, myopic, usual_work, training);
    const std::vector<double> first = check.totals(policy(origin));
    std::vector<double> last = check.totals(policy(end));
    const bool stays = around_start_ && mean(last) <= mean(first);
    if (stays) {
      last = first;
    }
    append(summary.warnings, check_draws(model_));
    if (summary.ok()) {
      record(summary, check.judge_quality(last));
    }
    return {{policy(stays ? origin : end), std::move(summary)},
            estimate_mean(first),
            estimate_mean(last)};
  }

 private:
  V model_;
  ArrangedBasis basis_;
  int steps_;
  ActionPairs pairs_;
  std::optional<SearchSpace> space_;
  bool around_start_ = false;
};

}  // namespace detail
}  // namespace cistern
