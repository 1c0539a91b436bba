#pragma once

// Optional component: link cistern::clp. The forward passes of stochastic dual dynamic programming,
// which choose where cuts are made.

#include <optional>
#include <vector>

#include "cistern/linear/backward.hpp"

namespace cistern::detail {

/// How a forward pass draws its outcomes. Cuts hold wherever they are made, so any way is sound.
enum class PathKind {
  plain,     ///< By their probabilities.
  averse,    ///< By the weights that the risk measure gives them under the present cuts.
  stressed,  ///< As `averse`, but some steps or all take an unlikely outcome, often the same one.
};

/// Most paths are plain, or under risk averse, and a few stressed.
PathKind usual_path(int iteration, const RiskMeasure& risk);

/// Follows one path forward, and adds a cut at each of its steps on the way back. Returns how far
/// those lowered the estimates, each weighted by the most that it can count in the value.
double run_passes(const LinearStages& model, Cuts& cuts, BackwardStep& backward, PathKind kind,
                  Random random);

/// What following the policy along every path showed.
enum class TreeCheck { optimal, improved, too_large };

/// Values the policy exactly on the whole tree of a horizon, and adds a cut wherever the estimate
/// is more than `slack` above that. It solves no more than `budget` programs to find out.
TreeCheck check_whole_tree(const LinearStages& model, const Cuts& cuts, BackwardStep& backward,
                           double slack, double budget);

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/linear/impl/passes.ipp"
#endif
