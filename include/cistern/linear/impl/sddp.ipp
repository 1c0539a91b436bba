#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "cistern/linear/sddp.hpp"

namespace cistern {

CISTERN_INLINE SddpPolicy::SddpPolicy(LinearStages model, Cuts cuts)
    : model_(std::move(model)), cuts_(std::make_shared<const Cuts>(std::move(cuts))) {
  detail::validate(*cuts_, model_);
}

CISTERN_INLINE double SddpPolicy::future_value(int stage, int chain_state,
                                               const Vector& levels) const {
  const Vector plane = lowest_cut(stage, chain_state, levels);
  return plane[0] + plane.tail(levels.size()).dot(levels);
}

CISTERN_INLINE Vector SddpPolicy::lowest_cut(int stage, int chain_state,
                                             const Vector& levels) const {
  detail::require_between("stage", stage, 0, model_.parts().stages - 1);
  detail::require_between("chain_state", chain_state, 0, model_.chain_states() - 1);
  detail::require_between("the number of levels", levels.size(), model_.stores(), model_.stores());
  const Matrix& planes = detail::planes_of(model_, *cuts_, stage, chain_state);
  if (planes.rows() == 0) {
    return Vector::Zero(planes.cols());
  }
  int lowest = 0;
  detail::heights(planes, levels).minCoeff(&lowest);
  return model_.discount() * planes.row(lowest).transpose();
}

CISTERN_INLINE Sddp::Sddp(SddpSettings settings) : settings_(std::move(settings)) {
  detail::require_at_least("iterations", settings_.iterations, 1);
  detail::require_limit("seconds", settings_.seconds);
  detail::require_non_negative("tolerance", settings_.tolerance);
  detail::require_at_least("patience", settings_.patience, 1);
  detail::require(settings_.paths >= 2 || (settings_.paths == 0 && !settings_.gap), "paths",
                  settings_.paths, "at least 2, or 0 if there is no gap to check");
  detail::require(settings_.steps == 0 || settings_.paths > 0, "steps", settings_.steps,
                  "left out if no `paths` are simulated");
  detail::require_positive("gap", settings_.gap.value_or(1));
  detail::validate(settings_.risk);
  if (settings_.gap && !settings_.risk.is_neutral()) {
    throw ArgumentError(
        "under risk the simulated mean bounds nothing, so `gap` cannot stop training");
  }
}

namespace detail {

/// One run of iterations, and its stopping rules.
class SddpRun {
 public:
  using Simulate = std::function<Simulation(const SddpPolicy&)>;

  SddpRun(const LinearStages& model, Cuts& cuts, const SddpSettings& settings,
          const Simulate& simulated)
      : model_(model),
        cuts_(cuts),
        settings_(settings),
        simulated_(simulated),
        backward_(model, cuts, settings.executor) {}

  SddpResult train(const Monitor& monitor) {
    std::optional<Status> status;
    while (!status) {
      status = iterate_or_fail();
      const double share = share_spent();
      if (!status && share >= 1) {
        status = spend_budget();
      }
      if (!watch_.report(monitor, done(), status ? 1 : share) && !status) {
        status = Status::cancelled;
      }
    }
    Summary summary = watch_.summary(*status, done());
    summary.warnings = warnings_;
    summary.rule = rule_;
    if (model_.chain_states() > 1) {
      const int first = model_.parts().first_chain_state;
      summary.algorithm =
          fmt::format("SDDP, starting in chain state {} of {}, whose value is {:.6g}", first,
                      model_.chain_states(), model_.parts().chain[0].values[first]);
    }
    SddpResult result{{{model_, std::move(cuts_)}, summary}, bounds_.back(), bounds_};
    if (settings_.paths > 0 && status != Status::cancelled) {
      record(result.summary, simulate_into(result));
    }
    return result;
  }

 private:
  /// Cuts may still be this share of the bound too high, on average, when it is called stalled.
  static constexpr double small_fall = 1e-4;

  [[nodiscard]] int done() const { return count(bounds_); }

  /// The size against which a change counts as small. It is above 0 where the bound is not.
  [[nodiscard]] double scale() const {
    return std::max(std::abs(bounds_.back()), 1e-2 * model_.money_unit());
  }

  [[nodiscard]] bool has_stalled(int iterations) const {
    return settings_.tolerance > 0 && done() > iterations &&
           bounds_[done() - 1 - iterations] - bounds_.back() <= settings_.tolerance * scale();
  }

  /// How far the latest paths found the cuts too high, on average. Unlike a simulation's mean, it
  /// counts a rare loss that a stressed path has met, by its probability.
  [[nodiscard]] double recent_fall() const {
    return mean(std::span(falls_).last(std::min(done(), (settings_.patience + 1) / 2)));
  }

  std::optional<Status> iterate_or_fail() {
    try {
      return iterate() ? std::optional(Status::converged) : std::nullopt;
    } catch (const NumericalError& error) {
      if (bounds_.empty()) {
        throw;
      }
      warnings_.push_back(fmt::format("training stopped, and has kept its cuts: {}", error.what()));
      return Status::stalled;
    }
  }

  /// Returns whether a stopping rule is met.
  bool iterate() {
    const bool doubts = has_stalled((settings_.patience + 1) / 2) && done() % 4 != 0;
    const PathKind kind = doubts ? PathKind::stressed : usual_path(cuts_.iterations, cuts_.risk);
    const Random stream = training_stream(settings_.seed, settings_.replication);
    const double fall = run_passes(model_, cuts_, backward_, kind, stream.child(cuts_.iterations));
    bounds_.push_back(std::min(backward_.bound(), bounds_.empty() ? unlimited : bounds_.back()));
    falls_.push_back(fall);
    rule_ = rule_met();
    return !rule_.empty();
  }

  std::string rule_met() {
    if (bounds_.back() <= settings_.target.value_or(-unlimited)) {
      return "the bound came down to its `target`";
    }
    const bool stalled = has_stalled(settings_.patience) &&
                         recent_fall() <= std::max(settings_.tolerance, small_fall) * scale();
    const bool is_due = done() % settings_.patience == 0;
    if (settings_.tolerance > 0 &&
        (stalled || tree_ == TreeCheck::improved || (is_due && !tree_))) {
      constexpr double least_budget = 5000;
      const bool is_early = !stalled && !tree_;
      tree_ =
          check_whole_tree(model_, cuts_, backward_, std::max(settings_.tolerance, 1e-7) * scale(),
                           is_early ? least_budget : std::max(backward_.solves(), least_budget));
      if (tree_ == TreeCheck::optimal) {
        return "the policy earns the bound on the whole tree";
      }
      if (stalled && tree_ == TreeCheck::too_large) {
        return "the bound stalled within its `tolerance`, on stressed paths too";
      }
    }
    return is_due && is_within_gap() ? "the simulated value came within its `gap` of the bound"
                                     : "";
  }

  [[nodiscard]] bool is_within_gap() const {
    if (!settings_.gap || recent_fall() > *settings_.gap * scale()) {
      return false;
    }
    try {
      const Estimate earned = simulated_({model_, cuts_}).value;
      // Paths that beat the bound have missed a rare loss, and prove nothing.
      return std::abs(bounds_.back() - (earned.mean - earned.ci95)) <= *settings_.gap * scale();
    } catch (const ModelError&) {
      return false;  // The policy is not feasible yet.
    }
  }

  /// One process's clock is used for all, so that they stop together.
  [[nodiscard]] double share_spent() const {
    const auto read_clock = [&](int /*job*/) { return std::vector<double>{watch_.seconds()}; };
    const double seconds =
        settings_.seconds < unlimited ? settings_.executor.gather(1, read_clock)[0][0] : 0;
    return std::max(1.0 * done() / settings_.iterations, seconds / settings_.seconds);
  }

  Status spend_budget() {
    constexpr double settled_share = 1e-3;
    if (done() < 4) {
      warnings_.emplace_back("there were too few iterations to tell whether the bound has settled");
    } else if (const double fall = bounds_[done() * 3 / 4 - 1] - bounds_.back();
               fall > settled_share * scale()) {
      warnings_.push_back(fmt::format(
          "the bound has not settled: it moved by {:.3g} in the last quarter of the iterations",
          fall));
    }
    if (settings_.tolerance == 0 && !settings_.target && !settings_.gap) {
      return Status::finished;
    }
    warnings_.push_back(fmt::format("the budget ran out before a stopping rule was met: raise `{}`",
                                    done() < settings_.iterations ? "seconds" : "iterations"));
    return Status::iteration_limit;
  }

  [[nodiscard]] Verdict simulate_into(SddpResult& result) const {
    const auto failed = [](const Error& error) -> Verdict {
      return {
          Status::stalled,
          {fmt::format("the closing simulation failed, and the cuts are kept: {}", error.what())}};
    };
    try {
      result.simulation = simulated_(result.policy);
    } catch (const ModelError& error) {
      return failed(error);
    } catch (const NumericalError& error) {
      return failed(error);
    }
    Verdict verdict{Status::finished, result.simulation.summary.warnings};
    constexpr int fewest_to_judge = 30;
    const Estimate& earned = result.simulation.value;
    if (settings_.risk.is_neutral() && settings_.steps == 0 && settings_.paths >= fewest_to_judge &&
        earned.mean - 2 * earned.ci95 > result.bound + small_fall * scale()) {
      verdict.warnings.push_back(fmt::format(
          "the simulated value of {:.6g} is above the bound. {}", earned,
          tree_ == TreeCheck::optimal
              ? "Its paths have missed a rare loss: on the whole tree the policy earns the bound"
              : "Its paths have probably missed a rare loss, so raise `paths`. If that does not "
                "help, it is a fault in cistern: please report it"));
    }
    return verdict;
  }

  const LinearStages& model_;
  Cuts& cuts_;
  const SddpSettings& settings_;
  const Simulate& simulated_;
  Stopwatch watch_;
  BackwardStep backward_;
  std::vector<double> bounds_;
  std::vector<double> falls_;
  std::optional<TreeCheck> tree_;
  std::string rule_;
  Warnings warnings_;
};

}  // namespace detail

CISTERN_INLINE SddpResult Sddp::run(const LinearStages& model, Cuts& cuts, const Monitor& monitor,
                                    const Simulate& simulated) const {
  detail::validate(cuts, model);
  if (cuts.risk != settings_.risk && !(cuts.risk.is_neutral() && settings_.risk.is_neutral())) {
    throw ArgumentError("the cuts were made under another measure of risk");
  }
  // Before the work, which a bad `steps` would lose.
  detail::require_between(
      "steps", settings_.steps, 0,
      model.is_cyclic() ? std::numeric_limits<int>::max() : model.parts().stages);
  return detail::SddpRun(model, cuts, settings_, simulated).train(monitor);
}

}  // namespace cistern
