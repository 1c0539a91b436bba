#pragma once

#include "cistern/kernel/forced_penalties.hpp"

namespace cistern::detail {

CISTERN_INLINE void settle_each_state(Callback<> sweep_once, const Stages& stages, double discount,
                                      Values& values, const SolverSettings& settings,
                                      Summary& summary) {
  const double bound = summary.error_bound.value_or(0);
  const Monitor monitor = continued(settings.monitor, summary);
  auto head = values.state.head(stages.states_in(0)).array();
  // A value within the error of zero may be nothing but the largest one's rounding.
  head = (head.abs() > bound).select(head, 0);
  const double share = settings.tolerance * (1 - std::pow(discount, stages.phases()));
  Stopwatch watch;
  for (long sweeps = 1; summary.ok(); ++sweeps) {
    const Eigen::ArrayXd before = head;
    sweep_once();
    ++summary.iterations;
    const double highest = std::abs(head.maxCoeff());
    if (((head - before).abs() <= std::max(share, 8 * epsilon) * head.abs().max(highest)).all()) {
      break;
    }
    if (summary.iterations >= settings.max_sweeps) {
      summary.status = Status::iteration_limit;
      summary.warnings.emplace_back(
          "some states cannot escape a penalty that dwarfs the other rewards, so the others' "
          "values settle slowly: raise `max_sweeps`, or lower the penalty");
    } else if (!watch.report(monitor, sweeps, 1)) {
      summary.status = Status::cancelled;
    }
  }
  // Zeroing at most doubled the error. Sweeps then shrank it, and added their own rounding.
  summary.error_bound = 3 * bound;
}

}  // namespace cistern::detail
