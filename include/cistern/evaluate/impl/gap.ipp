#pragma once

#include <algorithm>

#include "cistern/evaluate/gap.hpp"

namespace cistern::detail {

CISTERN_INLINE void validate(const GapSettings& settings) {
  require(settings.paths == 0 || settings.paths >= 2, "paths", settings.paths, "0, or at least 2");
  require_positive("precision", settings.precision);
  require(settings.seconds > 0, "seconds", settings.seconds, "above 0");
}

class GapEstimator {
 public:
  GapEstimator(const GapProblem& problem, const GapSettings& settings, Stopwatch watch)
      : problem_(problem),
        settings_(settings),
        fixed_(problem.recorded_paths > 0 ? problem.recorded_paths : settings.paths),
        watch_(watch) {}

  OptimalityGap run() {
    std::optional<Status> status;
    while (!status) {
      add_paths(next_batch());
      status = reason_to_stop();
    }
    Summary summary = watch_.summary(*status, paths());
    if (status == Status::iteration_limit) {
      summary.warnings.push_back(fmt::format(
          "after {} paths the interval is still {:.3g}, on a value of {:.3g}: allow more "
          "`seconds`, or more threads",
          paths(), interval(), found_.value.mean));
    }
    if (status != Status::cancelled) {
      record(summary, judge_gap());
    }
    summary.seconds = watch_.seconds();
    found_.summary = std::move(summary);
    return found_;
  }

 private:
  static constexpr int most_paths = 1 << 21;
  /// A gap of more than this share of the bound comes with advice.
  static constexpr double wide_gap = 0.03;

  [[nodiscard]] int paths() const { return count(gaps_); }
  [[nodiscard]] double interval() const { return std::max(found_.value.ci95, found_.bound.ci95); }

  /// Fewer paths would misjudge their own spread. A long path is a sum, and so nearer to normal.
  /// Where nothing has been earned yet, what can be is rare.
  [[nodiscard]] int fewest_paths() const {
    return found_.bound.mean == 0 ? 4096 : std::clamp(20'000 / problem_.steps, 32, 256);
  }

  /// The sizes depend on the clock only as the time runs out, so a precise result is repeatable.
  [[nodiscard]] int next_batch() const {
    const int wanted = std::max(paths() / 4, 4);
    if (fixed_ > 0) {
      return std::min(wanted, fixed_ - paths());
    }
    const double affordable = paths() * (settings_.seconds / watch_.seconds() - 1);
    return paths() == 0 ? wanted : static_cast<int>(std::clamp(affordable, 1.0, 1.0 * wanted));
  }

  [[nodiscard]] std::vector<Relaxed> solve(int first, int size, bool fewer_draws) const {
    std::vector<Relaxed> all(size);
    settings_.executor.for_each(size,
                                [&](int i) { all[i] = problem_.solve(first + i, fewer_draws); });
    return all;
  }

  /// The bound is the value plus the gap, so it gains from the value's control too.
  void add_paths(int size) {
    for (const Relaxed& path : solve(paths(), size, false)) {
      earned_.push_back(path.earned);
      lucks_.push_back(path.luck);
      gaps_.push_back(gap_on(path));
    }
    const std::vector<double> values = controlled_totals(earned_, lucks_, false);
    found_.value = estimate_mean(values);
    found_.bound = estimate_mean(to_std(to_eigen(values) + to_eigen(gaps_)));
    found_.gap = estimate_mean(gaps_);
  }

  static double gap_on(const Relaxed& path) { return path.best - (path.earned - path.luck); }

  std::optional<Status> reason_to_stop() {
    // A policy that earns next to nothing is known well enough beside the bound.
    const double aim = settings_.precision *
                       std::max(std::abs(found_.value.mean), std::abs(found_.bound.mean) / 2);
    const double needed =
        std::max(1.0 * fewest_paths(), paths() * square(interval() / (aim + 1e-300)));
    const double share = fixed_ > 0
                             ? 1.0 * paths() / fixed_
                             : std::max(paths() / needed, watch_.seconds() / settings_.seconds);
    share_ = std::clamp(share, share_, 1.0);
    const bool go_on = watch_.report(settings_.monitor, paths(), share_);
    if (fixed_ > 0 && paths() == fixed_) {
      return Status::finished;
    }
    const bool spent =
        fixed_ == 0 && (watch_.seconds() >= settings_.seconds || paths() >= most_paths);
    if (fixed_ == 0 && interval() <= aim && (paths() >= fewest_paths() || spent)) {
      return Status::converged;
    }
    if (spent) {
      return Status::iteration_limit;
    }
    return go_on ? std::nullopt : std::optional(Status::cancelled);
  }

  [[nodiscard]] Verdict judge_gap() const {
    const Estimate& gap = found_.gap;
    const double size = std::max(std::abs(found_.bound.mean), std::abs(found_.value.mean));
    if (gap.mean + 3 * gap.ci95 < -1e-5 * size) {
      return {
          Status::assumption_failed,
          {fmt::format("the bound is {:.3g} below the policy's value, so it is no bound. Either "
                       "the policy sees ahead, or this is a fault in cistern: please report it",
                       -gap.mean)}};
    }
    if (gap.mean - gap.ci95 <= wide_gap * size || problem_.recorded_paths > 0) {
      return {};
    }
    const double noise = from_inner_draws();
    const std::string advice =
        noise > gap.mean / 3
            ? fmt::format(
                  "about {:.3g} of it is noise in the penalty, so raise `inner_draws` from {}",
                  std::min(noise, gap.mean), problem_.inner_draws)
            : "better values would narrow it, from more levels, paths or features. To tell a weak "
              "policy from a loose bound, pass those of Lsmc as the third argument";
    return {Status::finished,
            {fmt::format("the gap is {:.1f}% of the bound: {}", 100 * gap.mean / size, advice)}};
  }

  /// The inner draws' part of the gap. It about doubles with a quarter as many.
  [[nodiscard]] double from_inner_draws() const {
    if (problem_.inner_draws < 8) {
      return problem_.inner_draws > 0 ? unlimited : 0;
    }
    const int size = std::min(paths(), std::clamp(paths() / 6, 4, 64));
    const std::vector<Relaxed> rough = solve(0, size, true);
    double rise = 0;
    for (int i = 0; i < size; ++i) {
      rise += (gap_on(rough[i]) - gaps_[i]) / size;
    }
    return rise;
  }

  const GapProblem& problem_;
  const GapSettings& settings_;
  int fixed_;
  Stopwatch watch_;
  double share_ = 0;
  std::vector<double> earned_;
  std::vector<double> lucks_;
  std::vector<double> gaps_;
  OptimalityGap found_;
};

CISTERN_INLINE OptimalityGap estimate_gap(const GapProblem& problem, const GapSettings& settings,
                                          Stopwatch watch) {
  return GapEstimator(problem, settings, watch).run();
}

}  // namespace cistern::detail
