#pragma once

// The part of `experiment` that does not depend on the model's type.

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "cistern/evaluate/experiment_table.hpp"
#include "cistern/evaluate/simulate.hpp"

namespace cistern {

/// Settings of `experiment`.
struct ExperimentSettings {
  int seeds = 5;  ///< How often each learner is trained.
  /// The paths to score on. 0 means 400, and down to 32 where they are long. A model on recorded
  /// paths runs each of its own once instead.
  int paths = 0;
  int steps = 0;  ///< The decisions on each path, as in SimulationSettings.
  /// The most points of a learning curve, each of which costs one scoring. 0 leaves curves out.
  int curve_points = 6;
  /// Whether to look for a bound, where the model can have one and no values are given.
  bool find_bound = true;
  /// A bound to use instead, such as the exact optimum or the bound of Sddp.
  std::optional<double> known_bound{};
  int inner_draws = 0;     ///< As in GapSettings.
  std::uint64_t seed = 1;  ///< Selects the paths, which are those of `simulate`, and the training.
  Executor executor{};     ///< Shares out the seeds, or the paths of an entry that runs once.
  /// Receives progress reports, and may cancel. The rows that had finished are kept.
  Monitor monitor{};
};

namespace detail {

/// Simulates a policy that it refers to.
using Scoring = std::function<Simulation(const SimulationSettings&)>;

/// One training of an entry.
struct Trial {
  std::uint64_t seed = 1;
  int replication = 0;
  /// Takes each report of a learner. The scoring is empty if it shows no policy.
  std::function<bool(const Progress&, const Scoring&)> observe;
  std::function<void(const Summary&, const Scoring&)> finish;
};

enum class EntryKind { rule, learner, fixed_learner, unseeded_learner, function };

struct Contender {
  std::string name;
  EntryKind kind = EntryKind::rule;
  std::function<void(const Trial&)> run;
};

struct ExperimentProblem {
  SimulationSettings paths;  ///< As `settled` completes them.
  Warnings warnings{};
  std::vector<Contender> contenders{};
  /// Empty if there is to be none. It is called before any contender runs.
  std::function<Simulation(const Monitor&)> find_bound{};
  bool needs_bound = false;  ///< If not, a failure to find it is only a warning.
};

void validate(const ExperimentSettings& settings);

/// Warns of test paths that are training paths too. Each path is a column.
Warnings shared_paths(const Matrix& training, const Matrix& test);

Experiment run_experiment(const ExperimentProblem& problem, const ExperimentSettings& settings);

}  // namespace detail
}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/learn/impl/experiment_driver.ipp"
#endif
