#pragma once

// The gap of a policy that has no values of its own, for which Lsmc learns them.

#include "cistern/evaluate/gap.hpp"
#include "cistern/learn/lsmc.hpp"

namespace cistern {

/// Estimates the distance from the optimum of a rule that has no value function. The bound's
/// penalty comes from Lsmc on its defaults, whose time is not counted in `settings.seconds`.
/// @param model A model that Lsmc accepts.
/// @param policy Any Policy for it.
/// @param settings The precision to aim at, and the time to allow.
/// @return The value, the bound and the gap.
/// @throws ArgumentError, ModelError as `Lsmc::train`, `upper_bound` and `simulate` do.
template <class M, class P>
OptimalityGap optimality_gap(const M& model, const P& policy, const GapSettings& settings = {}) {
  detail::validate(settings);
  const auto viewed = view(model);
  const auto learned = Lsmc({.seed = settings.seed, .executor = settings.executor}).train(viewed);
  OptimalityGap found = optimality_gap(viewed, policy, learned.policy.value(), settings);
  found.summary.seconds += learned.summary.seconds;
  return found;
}

}  // namespace cistern
