#pragma once

#include <algorithm>
#include <set>
#include <utility>

#include "cistern/evaluate/replications.hpp"
#include "cistern/learn/experiment_driver.hpp"

namespace cistern::detail {

CISTERN_INLINE void validate(const ExperimentSettings& settings) {
  require_at_least("seeds", settings.seeds, 1);
  require(settings.paths == 0 || settings.paths >= 2, "paths", settings.paths, "0, or at least 2");
  require_between("curve_points", settings.curve_points, 0, 1000);
  require_finite("known_bound", settings.known_bound.value_or(0));
  require(settings.inner_draws >= 0 && settings.inner_draws % 2 == 0, "inner_draws",
          settings.inner_draws, "even, and 0 or more");
}

CISTERN_INLINE Warnings shared_paths(const Matrix& training, const Matrix& test) {
  const auto path_of = [](const Matrix& all, int k) { return to_std(all.col(k)); };
  std::set<std::vector<double>> seen;
  for (int k = 0; k < training.cols(); ++k) {
    seen.insert(path_of(training, k));
  }
  int shared = 0;
  for (int k = 0; k < test.cols(); ++k) {
    if (seen.contains(path_of(test, k))) {
      ++shared;
    }
  }
  if (shared == 0) {
    return {};
  }
  return {
      fmt::format("{} of the {} test paths are training paths too, which flatters the "
                  "learners: `split` the paths",
                  shared, test.cols())};
}

/// Scores one training at each of its checkpoints, of which the last is its end. For each it keeps
/// the seconds so far, and then every path's total.
class TrialRecorder {
 public:
  TrialRecorder(const Replication& run, SimulationSettings paths, int checkpoints)
      : run_(run), paths_(std::move(paths)), checkpoints_(checkpoints) {
    paths_.executor = run.executor;
  }

  bool observe(const Progress& progress, const Scoring& scoring) {
    const auto look = [&](const Progress& now) {
      if (scoring) {
        score_checkpoints(now, scoring);
      }
      return run_.monitor(now);
    };
    cancelled_ = cancelled_ || !watch_.report(look, progress.iterations, progress.share);
    return !cancelled_;
  }

  void finish(const Summary& training, const Scoring& scoring) {
    run_.outcome.seconds = watch_.seconds();
    run_.outcome.algorithm = training.algorithm;
    record(run_.outcome, {training.ok() ? Status::finished : training.status, training.warnings});
    if (cancelled_) {
      numbers_.clear();
      return;
    }
    const Simulation found = scoring(paths_);
    while (done_ < checkpoints_) {
      keep(run_.outcome.seconds, found);
    }
  }

  /// Empty if the monitor cancelled.
  [[nodiscard]] const std::vector<double>& numbers() const { return numbers_; }

 private:
  /// Checkpoints lie closer at first, where a policy changes most.
  [[nodiscard]] bool is_due(double share) const {
    return done_ + 1 < checkpoints_ && share < 1 && share >= square((done_ + 1.0) / checkpoints_);
  }

  /// A half-trained policy that cannot be scored does not cost the entry its row.
  void score_checkpoints(const Progress& now, const Scoring& scoring) {
    if (!is_due(now.share)) {
      return;
    }
    try {
      const Simulation found = scoring(paths_);
      while (is_due(now.share)) {
        keep(now.seconds, found);
      }
    } catch (const std::exception&) {
      append_new(run_.outcome.warnings,
                 {"a half-trained policy could not be scored, so its curve uses a later one"});
    }
  }

  void keep(double seconds, const Simulation& found) {
    numbers_.push_back(seconds);
    numbers_.insert(numbers_.end(), found.totals.begin(), found.totals.end());
    ++done_;
  }

  const Replication& run_;
  SimulationSettings paths_;
  int checkpoints_;
  int done_ = 0;
  bool cancelled_ = false;
  std::vector<double> numbers_;
  Stopwatch watch_;
};

/// One checkpoint of all the seeds.
struct Checkpoint {
  Checkpoint(const std::vector<std::vector<double>>& results, int paths, int number)
      : by_path(paths) {
    for (const std::vector<double>& numbers : results) {
      const auto part = std::span(numbers).subspan((paths + 1UL) * number, paths + 1);
      seconds += part[0] / count(results);
      by_seed.push_back(mean(part.subspan(1)));
      for (int path = 0; path < paths; ++path) {
        by_path[path] += part[path + 1] / count(results);
      }
    }
  }

  [[nodiscard]] Estimate value() const { return mean_over_seeds(by_seed, estimate_mean(by_path)); }

  double seconds = 0;
  std::vector<double> by_seed;
  std::vector<double> by_path;
};

class ExperimentRunner {
 public:
  ExperimentRunner(const ExperimentProblem& problem, const ExperimentSettings& settings)
      : problem_(problem), settings_(settings) {
    require_at_least("the number of entries", count(problem.contenders), 1);
    std::set<std::string> names;
    for (const Contender& entry : problem.contenders) {
      require(!entry.name.empty() && names.insert(entry.name).second, "an entry's name",
              "'" + entry.name + "'", "its own, and not empty");
    }
  }

  Experiment run() {
    found_.summary.warnings = problem_.warnings;
    find_bound();
    for (const Contender& entry : problem_.contenders) {
      found_.rows.push_back(row_of(entry));
      if (found_.rows.back().summary.status == Status::failed) {
        found_.summary.status = Status::failed;
      }
    }
    if (cancelled_) {
      found_.summary.status = Status::cancelled;
    } else {
      report(0);
    }
    found_.summary.iterations = problem_.paths.paths;
    found_.summary.seconds = watch_.seconds();
    return std::move(found_);
  }

 private:
  static bool varies(EntryKind kind) {
    return kind == EntryKind::learner || kind == EntryKind::function;
  }

  /// Tells the monitor of the work so far, given the share of the present entry.
  bool report(double share) {
    const int done = count(found_.rows);
    const Progress progress{done, (done + share) / count(problem_.contenders), watch_.seconds()};
    if (!cancelled_ && settings_.monitor && !settings_.monitor(progress)) {
      cancelled_ = true;
    }
    return !cancelled_;
  }

  void find_bound() {
    if (settings_.known_bound) {
      found_.bound = Estimate{*settings_.known_bound};
      bounds_.assign(problem_.paths.paths, *settings_.known_bound);
    } else if (problem_.find_bound) {
      try {
        const Simulation bound = problem_.find_bound([&](const Progress&) { return report(0); });
        if (!cancelled_) {
          found_.bound = bound.value;
          bounds_ = bound.totals;
          append_new(found_.summary.warnings, bound.summary.warnings);
        }
      } catch (const Error& error) {
        if (problem_.needs_bound) {
          throw;
        }
        found_.summary.warnings.push_back(fmt::format("the table has no gaps: {}", error.what()));
      }
    }
  }

  [[nodiscard]] Replicated train(const Contender& entry, int checkpoints) {
    const auto monitor = [&](const Progress& progress) { return report(progress.share); };
    const auto once = [&](const Replication& run) -> std::vector<double> {
      if (!run.monitor({})) {
        return {};
      }
      TrialRecorder recorder(run, problem_.paths, checkpoints);
      entry.run({settings_.seed, run.number, std::bind_front(&TrialRecorder::observe, &recorder),
                 std::bind_front(&TrialRecorder::finish, &recorder)});
      return recorder.numbers();
    };
    return replicate(varies(entry.kind) ? settings_.seeds : 1, settings_.executor, monitor, once);
  }

  ExperimentRow row_of(const Contender& entry) {
    const int points = entry.kind == EntryKind::rule ? 0 : settings_.curve_points;
    const int checkpoints = std::max(points, 1);
    const Replicated runs = train(entry, checkpoints);
    ExperimentRow row{.name = entry.name, .summary = runs.summary, .error = runs.error};
    std::erase_if(row.summary.warnings, [&](const std::string& warning) {
      return std::count(problem_.warnings.begin(), problem_.warnings.end(), warning) > 0;
    });
    if (row.summary.status == Status::failed) {
      return row;
    }
    if (std::any_of(runs.results.begin(), runs.results.end(), [](auto& r) { return r.empty(); })) {
      cancelled_ = true;  // Perhaps by the monitor of another rank.
      row.summary.status = Status::cancelled;
      return row;
    }
    for (int k = 0; k < points; ++k) {
      const Checkpoint point(runs.results, problem_.paths.paths, k);
      if (row.curve.empty() || point.seconds != row.curve.back().seconds) {
        row.curve.push_back({point.seconds, point.value()});
      }
    }
    Checkpoint end(runs.results, problem_.paths.paths, checkpoints - 1);
    row.value = end.value();
    row.by_seed = std::move(end.by_seed);
    row.by_path = std::move(end.by_path);
    append(row.summary.warnings, doubts_of_seeds(entry.kind, row.by_seed));
    if (found_.bound) {
      add_gap(row);
    }
    return row;
  }

  static Warnings doubts_of_seeds(EntryKind kind, const std::vector<double>& by_seed) {
    if (kind == EntryKind::unseeded_learner) {
      return {
          "it has no member `reseed(seed, replication)`, and so was trained once. If its "
          "training is random the interval is too narrow: add that member, or enter a "
          "function of the replication"};
    }
    if (varies(kind) && by_seed.size() == 1) {
      return {"with one seed, the interval leaves out the noise of training"};
    }
    if (kind == EntryKind::function && deviation(by_seed) == 0) {
      return {
          "every seed gave the same value. Unless they all found one policy, the function "
          "ignores its replication and the interval is too narrow"};
    }
    return {};
  }

  void add_gap(ExperimentRow& row) const {
    const Estimate& bound = *found_.bound;
    const Vector values = to_eigen(row.by_seed);
    row.gap = mean_over_seeds(to_std(bound.mean - values.array()),
                              estimate_difference(bounds_, row.by_path));
    if (bound.mean > bound.ci95) {
      const Estimate share =
          mean_over_seeds(to_std(values / bound.mean), estimate_ratio(row.by_path, bounds_));
      row.percent_of_bound = {100 * share.mean, 100 * share.standard_error, 100 * share.ci95};
    }
    constexpr double rounding = 1e-5;
    if (row.gap->mean + 3 * row.gap->ci95 < -rounding * std::abs(bound.mean)) {
      record(row.summary,
             {Status::assumption_failed,
              {fmt::format("it earns {:.3g} more than the bound: either it sees ahead, or that is "
                           "no bound on these paths",
                           -row.gap->mean)}});
    }
  }

  const ExperimentProblem& problem_;
  const ExperimentSettings& settings_;
  Stopwatch watch_;
  bool cancelled_ = false;
  std::vector<double> bounds_;  // On each path.
  Experiment found_;
};

CISTERN_INLINE Experiment run_experiment(const ExperimentProblem& problem,
                                         const ExperimentSettings& settings) {
  return ExperimentRunner(problem, settings).run();
}

}  // namespace cistern::detail
