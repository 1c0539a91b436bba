#pragma once

// Optional component: link cistern::clp.

#include <ClpSimplex.hpp>
#include <ClpSolve.hpp>
#include <CoinPackedMatrix.hpp>

#include "cistern/linear/program.hpp"

namespace cistern::detail {

inline void load_program(const LinearProgram& program, ClpSimplex& solver) {
  const CoinPackedMatrix rows(false, count(program.costs), count(program.row_lows),
                              count(program.columns), program.weights.data(),
                              program.columns.data(), program.row_starts.data(), nullptr);
  solver.setLogLevel(0);
  solver.loadProblem(rows, program.lows.data(), program.highs.data(), program.costs.data(),
                     program.row_lows.data(), program.row_highs.data());
}

}  // namespace cistern::detail
