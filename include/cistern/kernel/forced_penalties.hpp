#pragma once

// A solver's tolerance is relative to the mean value. Where some states cannot escape a huge
// penalty, that mean is huge, and would leave all of the other states' values to chance.

#include "cistern/kernel/fixed_point.hpp"

namespace cistern::detail {

/// Whether the lowest value dwarfs the highest.
inline bool has_forced_penalties(const Vector& values) {
  const Extent extent = extent_of(values);
  return -extent.low > 1e3 * std::abs(extent.high);
}

/// Plain sweeps, which mix no state's rounding into another's that never leads to it, until each
/// value has settled against its own size.
void settle_each_state(Callback<> sweep_once, const Stages& stages, double discount, Values& values,
                       const SolverSettings& settings, Summary& summary);

/// Solves as `fixed_point` does, and then again for each state if that calls for it.
template <class Transitions, class Backup>
Summary solve_each_state(const Transitions& transitions, const Backup& backup, Values& values,
                         const SolverSettings& settings,
                         FirstMethod method = FirstMethod::contraction) {
  Summary summary = fixed_point(transitions, backup, values, settings, method);
  if (!transitions.stages.cyclic || !summary.ok() || !has_forced_penalties(values.state)) {
    return summary;
  }
  // The quick solver does what it can first, which is all but the last few digits of the largest.
  const SolverSettings sharp{epsilon, std::max(settings.max_sweeps / 2, 1L), settings.executor,
                             continued(settings.monitor, summary)};
  Values sharper = values;
  const Summary second = fixed_point(transitions, backup, sharper, sharp, method);
  summary.iterations += second.iterations;
  if (second.error_bound < summary.error_bound) {
    values = std::move(sharper);
    summary.error_bound = second.error_bound;
  }
  if (second.status == Status::cancelled) {
    summary.status = second.status;
    return summary;
  }
  settle_each_state([&] { sweep(transitions, backup, values, settings.executor); },
                    transitions.stages, backup.discount, values, settings, summary);
  return summary;
}

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/kernel/impl/forced_penalties.ipp"
#endif
