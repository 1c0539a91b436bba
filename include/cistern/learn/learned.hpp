#pragma once

#include <algorithm>
#include <concepts>

#include "cistern/exact/check_draws.hpp"

namespace cistern {

/// The result of every learning method: a policy of type `P`, and a summary of its training.
template <class P>
struct [[nodiscard]] Learned {
  P policy;           ///< Maps a state to an action.
  Summary summary{};  ///< Why training stopped, the time taken, and any warnings.
};

/// Deduces the policy's type.
template <class P>
Learned(P, Summary) -> Learned<P>;

/// A method `L` that learns a policy for the model `M`. It has these members:
///
/// - `train(const M& model) const`: returns a Learned, or a type derived from one.
/// - `train(const M& model, observer) const`: the same, and calls `observer(progress)` as it goes,
///   with a share that never falls and ends at 1. If that returns false it stops, and returns its
///   policy so far with the status `cancelled`.
///
/// One that draws random numbers also has `reseed(std::uint64_t seed, int replication)`, by which
/// `experiment` varies them. One that draws none may say `static constexpr bool is_random = false`.
///
/// The summary is `ok()` only if no check of the result failed, and has every caveat, the model's
/// included, among its warnings.
template <class L, class M>
concept Learner = requires(const L& learner, const M& model, const Monitor& observer) {
  { learner.train(model).summary } -> std::convertible_to<Summary>;
  requires Policy<decltype(learner.train(model, observer).policy), M>;
};

namespace detail {

inline constexpr auto unobserved = [](const Progress& /*progress*/) { return true; };

/// An observer is called as `observer(progress)` or `observer(progress, policy)`, and returns
/// false to cancel.
template <class Observer, class P>
bool notify(const Observer& observer, const Progress& progress, const P& policy) {
  if constexpr (std::invocable<const Observer&, const Progress&, const P&>) {
    return observer(progress, policy);
  } else if constexpr (std::same_as<Observer, Monitor>) {
    return !observer || observer(progress);
  } else {
    return observer(progress);
  }
}

/// Counts a learner's iterations, and reports about a hundred of them to its observer.
template <class Observer>
class Training {
 public:
  Training(long iterations, const Observer& observer)
      : iterations_(iterations), observer_(observer) {
    require_at_least("iterations", iterations, 1);
  }

  [[nodiscard]] bool ok() const { return summary_.ok(); }
  [[nodiscard]] bool running() const { return done_ < iterations_ && ok(); }
  [[nodiscard]] long iterations() const { return iterations_; }
  [[nodiscard]] long done() const { return done_; }
  [[nodiscard]] double share() const {
    return static_cast<double>(done_) / static_cast<double>(iterations_);
  }

  template <class P>
  void completed_iteration(const P& policy) {
    ++done_;
    if (done_ % std::max(iterations_ / 100, 1L) != 0 && done_ < iterations_) {
      return;
    }
    const auto call = [&](const Progress& progress) { return notify(observer_, progress, policy); };
    if (!watch_.report(call, done_, share()) && done_ < iterations_) {
      summary_.status = Status::cancelled;
    }
  }

  void warn(const Warnings& more) { append(summary_.warnings, more); }
  void record(const Verdict& verdict) { detail::record(summary_, verdict); }
  void name_algorithm(std::string name) { summary_.algorithm = std::move(name); }

  template <class P>
  Learned<P> result(P policy) const {
    Summary summary = summary_;
    summary.iterations = done_;
    summary.seconds = watch_.seconds();
    return {std::move(policy), std::move(summary)};
  }

 private:
  long iterations_;
  const Observer& observer_;
  long done_ = 0;
  Summary summary_;
  Stopwatch watch_;
};

}  // namespace detail
}  // namespace cistern
