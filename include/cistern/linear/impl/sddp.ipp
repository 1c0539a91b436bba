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

CISTERN_INLINE SddpResult Sddp::run(const LinearStages& model, Cuts& cuts, const Monitor& monitor,
                                    const Simulate& simulated) const {
  detail::validate(cuts, model);
  if (cuts.risk != settings_.risk && !(cuts.risk.is_neutral() && settings_.risk.is_neutral())) {
    throw ArgumentError("the cuts were made under another measure of risk");
  }
  detail::Stopwatch watch;
  detail::SddpPasses passes(model, cuts, settings_.executor);
  const Random stream = detail::training_stream(settings_.seed, settings_.replication);
  std::vector<double> bounds;
  std::optional<Status> status;
  while (!status) {
    passes.iterate(stream.child(cuts.iterations));
    bounds.push_back(std::min(passes.bound(), bounds.empty() ? unlimited : bounds.back()));
    const double share = share_spent(detail::count(bounds), watch);
    if (has_converged(bounds, [&] { return simulated({model, cuts}).value; })) {
      status = Status::converged;
    } else if (share >= 1) {
      status = has_stopping_rule() ? Status::iteration_limit : Status::finished;
    }
    if (!watch.report(monitor, detail::count(bounds), status ? 1 : share) && !status) {
      status = Status::cancelled;
    }
  }
  SddpResult result{{{model, std::move(cuts)}, watch.summary(*status, detail::count(bounds))},
                    bounds.back(),
                    bounds};
  if (status == Status::finished || status == Status::iteration_limit) {
    result.summary.warnings = doubts(bounds);
  }
  if (status == Status::iteration_limit) {
    result.summary.warnings.push_back(
        fmt::format("the budget ran out before a stopping rule was met: raise `{}`",
                    detail::count(bounds) < settings_.iterations ? "seconds" : "iterations"));
  }
  if (settings_.paths > 0 && status != Status::cancelled) {
    result.simulation = simulated(result.policy);
    detail::append(result.summary.warnings, result.simulation.summary.warnings);
  }
  return result;
}

CISTERN_INLINE Warnings Sddp::doubts(const std::vector<double>& bounds) {
  if (bounds.size() < 4) {
    return {"there were too few iterations to tell whether the bound has settled"};
  }
  const double fall = bounds[bounds.size() * 3 / 4 - 1] - bounds.back();
  constexpr double settled_share = 1e-3;
  if (fall <= settled_share * std::abs(bounds.back())) {
    return {};
  }
  return {fmt::format(
      "the bound has not settled: it moved by {:.3g} in the last quarter of the iterations", fall)};
}

CISTERN_INLINE double Sddp::share_spent(int iterations, const detail::Stopwatch& watch) const {
  const auto read_clock = [&](int /*job*/) { return std::vector<double>{watch.seconds()}; };
  const double seconds =
      settings_.seconds < unlimited ? settings_.executor.gather(1, read_clock)[0][0] : 0;
  return std::max(1.0 * iterations / settings_.iterations, seconds / settings_.seconds);
}

CISTERN_INLINE bool Sddp::has_converged(const std::vector<double>& bounds,
                                        const std::function<Estimate()>& value) const {
  const int done = detail::count(bounds);
  const double bound = bounds.back();
  if (bound <= settings_.target.value_or(-unlimited) ||
      (settings_.tolerance > 0 && done > settings_.patience &&
       bounds[done - 1 - settings_.patience] - bound <= settings_.tolerance * std::abs(bound))) {
    return true;
  }
  if (!settings_.gap || done % settings_.patience != 0) {
    return false;
  }
  const Estimate earned = value();
  // Paths that beat the bound have missed a rare loss, and prove nothing.
  return std::abs(bound - (earned.mean - earned.ci95)) <= *settings_.gap * std::abs(bound);
}

}  // namespace cistern
