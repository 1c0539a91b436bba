#pragma once

// Optional component: link cistern::clp. Says why a stage's program has no solution.

#include <string>

#include "cistern/linear/clp.hpp"
#include "cistern/linear/node.hpp"

namespace cistern::detail {

/// The constraints that are violated when the total violation is minimised. Empty if none is.
inline std::string missed_constraints(const StageNode& node, const LinearProgram& program) {
  ClpSimplex solver;
  LinearProgram costless = program;
  std::fill(costless.costs.begin(), costless.costs.end(), 0);
  load_program(costless, solver);
  for (int row = 0; row < count(node.rows()); ++row) {
    for (const double sign : {1.0, -1.0}) {
      solver.addColumn(1, &row, &sign, 0, COIN_DBL_MAX, 1);
    }
  }
  solver.primal();
  std::vector<std::string> missed;
  const double* slack = solver.primalColumnSolution() + program.costs.size();
  for (std::size_t row = 0; row < node.rows().size(); ++row) {
    if (const double by = slack[2 * row] + slack[2 * row + 1]; by > 1e-7) {
      missed.push_back(fmt::format("'{}' by {:.6g}", node.rows()[row], by));
    }
  }
  return joined(missed);
}

/// The variables that move along a ray on which the objective improves for ever.
inline std::string runaway_variables(const StageNode& node, LinearProgram program) {
  const auto directions = [](std::vector<double>& ends, double open) {
    std::transform(ends.begin(), ends.end(), ends.begin(),
                   [&](double end) { return std::isfinite(end) ? 0 : open; });
  };
  directions(program.lows, -1);
  directions(program.highs, 1);
  directions(program.row_lows, -unlimited);
  directions(program.row_highs, unlimited);
  ClpSimplex solver;
  load_program(program, solver);
  solver.primal();
  std::vector<std::string> moving;
  for (int j = 0; j < count(node.columns()) && solver.objectiveValue() < -1e-9; ++j) {
    if (std::abs(solver.primalColumnSolution()[j]) > 1e-9) {
      moving.push_back(fmt::format("'{}'", node.columns()[j]));
    }
  }
  return joined(moving);
}

/// Throws the error that explains why a stage has no solution. `program` is the node's with any
/// cuts, and `place` names the stage and the state.
[[noreturn]] inline void refuse_stage(const StageNode& node, const LinearProgram& program,
                                      std::string_view place) {
  if (const std::string missed = missed_constraints(node, program); !missed.empty()) {
    fail<ModelError>(
        "{} is infeasible: the nearest decision misses {}. Every stage must be feasible from any "
        "levels that the one before can leave, so add a slack variable with a cost",
        place, missed);
  }
  if (const std::string moving = runaway_variables(node, program); !moving.empty()) {
    fail<ModelError>(
        "{} is unbounded: no limit or constraint stops {}. A store needs finite limits even if "
        "later "
        "stages would not use more, as early cuts cannot see that",
        place, moving);
  }
  const auto weights = program.weights.begin();
  const auto heaviest =
      std::max_element(weights, weights + program.row_starts[node.rows().size()],
                       [](double a, double b) { return std::abs(a) < std::abs(b); });
  const auto row =
      std::upper_bound(program.row_starts.begin(), program.row_starts.end(), heaviest - weights) -
      program.row_starts.begin() - 1;
  fail<NumericalError>(
      "{} is too poorly scaled for CLP. Change its units, first those of constraint '{}'", place,
      row < count(node.rows()) ? node.rows()[row] : "");
}

}  // namespace cistern::detail
