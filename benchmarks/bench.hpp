#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "cistern/core/statistics.hpp"
#include "cistern/evaluate/replications.hpp"
#include "cistern/evaluate/score.hpp"
#include "cistern/evaluate/simulate.hpp"
#include "program.hpp"

namespace cistern::bench {

using cli::Json;

/// What one row of output is to run.
struct Case {
  int problem = 0;
  std::string method;
  /// One value of each of the suite's options that was given, by the option's name.
  Json options = Json::object();
  int replications = 1;
  std::uint64_t seed = 1;
  bool trace = false;
  Executor executor;

  template <class T>
  [[nodiscard]] T option(const char* name, const T& otherwise) const {
    return options.value(name, otherwise);
  }
};

/// One replication of a case.
struct Run {
  const Case& of;
  int replication = 0;
  Executor executor;  ///< For work inside it.
  Monitor monitor;
  /// What the summaries of its work say together.
  Summary& outcome;

  /// Passes a summary's status, algorithm and warnings on to the row. A policy that is not `ok()`
  /// is still scored, as how poor it is belongs to the comparison.
  void report(const Summary& summary) const;
};

/// A replication's figures: `value`, `seconds`, and any others. Lists and objects are allowed.
using Measure = std::function<Json(const Run&)>;

/// An option that takes several values, and gives a row for each.
struct Sweep {
  enum class Type { integer, real, text, flag };

  std::string name;
  Type type = Type::real;
  std::string description;
  std::vector<std::string> methods{};  ///< Those that it bears on. Empty means all.
  std::vector<std::string> words{};    ///< If not empty, the values allowed.
  int problem = 0;                     ///< The only problem that it bears on, or 0 for all.
};

struct Suite {
  std::string name;
  std::string description;
  int problems = 1;
  std::vector<std::string> methods;
  std::vector<Sweep> options;
  /// The keys to show in the table, after `value`. Those that begin with "percent" are
  /// shown with their intervals, and the report draws them.
  std::vector<std::string> columns;
  /// Does any work that all replications share, and returns how to measure one.
  std::function<Measure(const Case&)> prepare;
  std::vector<std::string> traced{};  ///< The methods that --trace bears on.
};

Suite steady_suite();
Suite finite_suite();
Suite continuous_suite();
Suite rolling_suite();
Suite hydro_suite();
Suite fleet_suite();
Suite hydrothermal_suite();
Suite varied_suite();
Suite contract_suite();
Suite large_suite();

/// What came of a case.
struct CaseResult {
  Json row;                   ///< Null if an option was refused before any method ran.
  std::string error{};        ///< Empty unless it failed.
  bool is_bad_input = false;  ///< Whether the failure calls for the exit status 2.
};

/// Runs a case's replications, and gives the row of their means. A method that throws gives a row
/// with its `error`.
CaseResult run_case(const Suite& suite, const Case& task, bool quiet);

/// The key of a figure's 95% interval.
inline std::string interval_key(const std::string& key) {
  return key == "value" ? "ci95" : key + "_ci95";
}

inline bool is_percentage(const std::string& key) {
  return key.starts_with("percent") && !key.ends_with("ci95");
}

void print_header(const Suite& suite);
void print_row(const Suite& suite, const Json& row);

/// A row's error and warnings, each after the name of the row.
Warnings warnings_of(const Suite& suite, const Json& row);

/// The papers' comparison charts: a bar for each problem and method, and any traces.
std::vector<Chart> comparison_charts(const Suite& suite, const std::vector<Json>& rows);

/// Throws unless the work finished.
void require_done(const Summary& summary, std::string_view work);

Json describe_score(const Score& score, double seconds);
Json describe_optimum(const Run& run, const Valuation& optimum);

/// A simulation beside an upper bound on the same paths.
Json describe_against_bound(const Simulation& found, const Simulation& bound, double seconds);

/// Trains a learner and scores its policy exactly, and with --trace a dozen policies on the way.
/// `describe(policy, figures)` may add more.
template <class V, class Train, class Describe = decltype(detail::ignore_steps)>
Json train_and_score(const Run& run, const Scorer<V>& scorer, const Train& train,
                     const Describe& describe = detail::ignore_steps) {
  Json trace = Json::array();
  double next_share = 0;
  const auto learned = train([&](const Progress& progress, const auto& policy) {
    if (run.of.trace && (progress.share >= next_share || progress.share == 1)) {
      next_share = 1.5 * progress.share;
      trace.push_back(describe_score(scorer(policy), progress.seconds));
      trace.back()["iteration"] = progress.iterations;
    }
    return run.monitor(progress);
  });
  run.report(learned.summary);
  Json figures = describe_score(scorer(learned.policy), learned.summary.seconds);
  if (run.of.trace) {
    figures["trace"] = trace;
  }
  describe(learned.policy, figures);
  return figures;
}

/// The settings that every learner has, filled in for a run.
template <class Settings>
Settings for_run(const Run& run, Settings settings = {}) {
  settings.seed = run.of.seed;
  settings.replication = run.replication;
  if constexpr (requires { settings.executor; }) {
    settings.executor = run.executor;
  }
  return settings;
}

}  // namespace cistern::bench
