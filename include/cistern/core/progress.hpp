#pragma once

#include <chrono>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "cistern/core/error.hpp"

namespace cistern {

/// How far a long computation has come.
struct Progress {
  long iterations = 0;  ///< Iterations done so far.
  double share = 0;     ///< The share of the work done, from 0 to 1. A solver estimates it.
  double seconds = 0;   ///< Time spent, without the time spent in the callback.
};

/// A callback that receives progress reports, and returns false to cancel. A cancelled computation
/// returns its result so far.
using Monitor = std::function<bool(const Progress&)>;

/// Why a computation stopped.
enum class Status {
  converged,          ///< It met its tolerance.
  finished,           ///< It has no tolerance, and spent its budget.
  iteration_limit,    ///< It spent its budget before it met its tolerance, or had settled.
  stalled,            ///< It could come no nearer to its tolerance.
  cancelled,          ///< The callback stopped it.
  diverged,           ///< It moved away from a solution, or ended worse than it began.
  assumption_failed,  ///< The model lacks a property on which the method rests.
  failed,             ///< It threw an exception, which an experiment caught.
};

/// Describes a status in words, such as "reached its iteration limit".
constexpr std::string_view to_string(Status status) {
  switch (status) {
    case Status::converged:
      return "converged";
    case Status::finished:
      return "finished";
    case Status::iteration_limit:
      return "reached its iteration limit";
    case Status::stalled:
      return "stalled short of its tolerance";
    case Status::diverged:
      return "diverged";
    case Status::assumption_failed:
      return "found its assumption false";
    case Status::failed:
      return "failed";
    case Status::cancelled:
      break;
  }
  return "was cancelled";
}

/// Reasons to doubt a result, each in a sentence.
using Warnings = std::vector<std::string>;

/// How a computation went. Every result carries one.
struct [[nodiscard]] Summary {
  Status status = Status::finished;  ///< Why it stopped.
  long iterations = 0;               ///< Iterations, or sweeps for a solver.
  /// For exact methods, a bound on the absolute error of every value.
  std::optional<double> error_bound{};
  double seconds = 0;  ///< Time spent.
  /// Every caveat of the result. If it is not `ok()`, these say why and what to change.
  Warnings warnings{};
  /// Which algorithm ran, for a method that has both its paper's form and a variant.
  std::string algorithm{};
  /// Which stopping rule was met, for a method that has several.
  std::string rule{};

  /// Whether it did all that was asked.
  [[nodiscard]] bool ok() const {
    return status == Status::converged || status == Status::finished;
  }

  /// Checks that the computation did all that was asked.
  /// @param work What was being computed, for the message.
  /// @throws NumericalError unless `ok()`.
  void require_ok(std::string_view work) const;
};

namespace detail {

inline void append(Warnings& warnings, const Warnings& more) {
  for (const std::string& warning : more) {
    warnings.push_back(warning);
  }
}

/// The outcome of a check on a result. The default is that it passed.
struct Verdict {
  Status status = Status::finished;
  Warnings warnings{};
};

/// Adds a verdict to a summary. Of several failures, the first names the status.
inline void record(Summary& summary, const Verdict& verdict) {
  append(summary.warnings, verdict.warnings);
  if (summary.ok() && verdict.status != Status::finished) {
    summary.status = verdict.status;
  }
}

/// A monitor for the last touches to a computation that seemed done.
inline Monitor continued(const Monitor& monitor, const Summary& so_far) {
  return [&monitor, iterations = so_far.iterations, seconds = so_far.seconds](const Progress& at) {
    return !monitor || monitor({iterations + at.iterations, 1, seconds + at.seconds});
  };
}

/// Times a computation and reports its progress. The clock stands still during a report.
class Stopwatch {
 public:
  [[nodiscard]] double seconds() const {
    return std::chrono::duration<double>(Clock::now() - start_).count();
  }

  template <class Callback>
  bool report(const Callback& callback, long iterations, double share) {
    const auto paused = Clock::now();
    const bool go_on = callback(Progress{iterations, share, seconds()});
    start_ += Clock::now() - paused;
    return go_on;
  }

  bool report(const Monitor& monitor, long iterations, double share) {
    return !monitor || report<Monitor>(monitor, iterations, share);
  }

  [[nodiscard]] Summary summary(Status status, long iterations) const {
    return {.status = status, .iterations = iterations, .seconds = seconds()};
  }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

}  // namespace detail
}  // namespace cistern

/// Prints a summary as one line, and a line for each warning.
template <>
struct fmt::formatter<cistern::Summary> : fmt::formatter<std::string_view> {
  /// Writes the text.
  fmt::format_context::iterator format(const cistern::Summary& summary,
                                       fmt::format_context& context) const;
};

#ifndef CISTERN_COMPILED
#include "cistern/core/impl/progress.ipp"
#endif
