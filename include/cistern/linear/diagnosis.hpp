#pragma once

// Optional component: link cistern::clp. Checks the solution of a stage's program, or says why it
// has none.

#include <string>
#include <vector>

#include "cistern/linear/clp.hpp"

namespace cistern::detail {

/// Whether a solution and its multipliers meet the conditions for an optimum, worked out afresh
/// from the program. On poorly scaled numbers CLP can call a point optimal that is far from it.
inline bool is_optimum(const ClpSimplex& solver) {
  constexpr double absolute = 1e-4;
  constexpr double relative = 1e-9;
  const auto holds = [&](double value, double low, double high, double size, double multiplier,
                         double weight) {
    const double slack = absolute + relative * size;
    const double idle = absolute + relative * weight;
    return value >= low - slack && value <= high + slack &&
           (multiplier <= idle || value <= low + slack) &&
           (multiplier >= -idle || value >= high - slack);
  };
  const CoinPackedMatrix& matrix = *solver.matrix();
  const double* x = solver.getColSolution();
  const Eigen::Map<const Vector> prices(solver.getRowPrice(), solver.numberRows());
  Matrix sums = Matrix::Zero(2, solver.numberRows());  // Each row's terms, and their sizes.
  for (int j = 0; j < solver.numberColumns(); ++j) {
    double reduced = solver.getObjCoefficients()[j];
    double weight = std::abs(reduced);
    for (auto k = matrix.getVectorFirst(j); k < matrix.getVectorLast(j); ++k) {
      const int row = matrix.getIndices()[k];
      const double entry = matrix.getElements()[k];
      reduced -= entry * prices[row];
      weight += std::abs(entry * prices[row]);
      sums(0, row) += entry * x[j];
      sums(1, row) += std::abs(entry * x[j]);
    }
    if (!holds(x[j], solver.getColLower()[j], solver.getColUpper()[j], std::abs(x[j]), reduced,
               weight)) {
      return false;
    }
  }
  for (int row = 0; row < solver.numberRows(); ++row) {
    if (!holds(sums(0, row), solver.getRowLower()[row], solver.getRowUpper()[row], sums(1, row),
               prices[row], 0)) {
      return false;
    }
  }
  return true;
}

/// How near a program comes to being feasible.
struct Shortfall {
  Vector by_row;  ///< How far each row is missed, when their weighted sum is the least.
  double total = 0;
  Vector slopes;  ///< The gradient of `total` in the value of each fixed column.
};

inline Shortfall least_shortfall(LinearProgram program, const Vector& weights) {
  const int columns = count(program.costs);
  const int rows = count(program.row_lows);
  std::fill(program.costs.begin(), program.costs.end(), 0);
  ClpSimplex solver;
  load_program(program, solver);
  solver.scaling(0);
  for (int row = 0; row < rows; ++row) {
    for (const double sign : {1.0, -1.0}) {
      solver.addColumn(1, &row, &sign, 0, COIN_DBL_MAX, weights[row]);
    }
  }
  solver.primal();
  if (!solver.isProvenOptimal()) {
    return {Vector::Zero(rows), 0, Vector::Zero(columns)};
  }
  const Eigen::Map<const Matrix> slacks(solver.getColSolution() + columns, 2, rows);
  return {slacks.colwise().sum().transpose(), solver.objectiveValue(),
          Eigen::Map<const Vector>(solver.getReducedCost(), columns)};
}

/// The columns that move along a ray on which the objective improves for ever.
inline std::vector<int> runaway_columns(LinearProgram program) {
  const auto directions = [](std::vector<double>& ends, double open) {
    std::transform(ends.begin(), ends.end(), ends.begin(),
                   [&](double end) { return std::abs(end) < largest_for_clp ? 0 : open; });
  };
  directions(program.lows, -1);
  directions(program.highs, 1);
  directions(program.row_lows, -unlimited);
  directions(program.row_highs, unlimited);
  ClpSimplex solver;
  load_program(program, solver);
  solver.primal();
  std::vector<int> moving;
  for (int j = 0; j < count(program.costs) && solver.objectiveValue() < -1e-9; ++j) {
    if (std::abs(solver.getColSolution()[j]) > 1e-9) {
      moving.push_back(j);
    }
  }
  return moving;
}

/// The row among the first `rows` whose weights differ most in size.
inline int widest_row(const LinearProgram& program, int rows) {
  int widest = 0;
  double least = unlimited;
  for (int row = 0; row < rows; ++row) {
    for (int k = program.row_starts[row]; k < program.row_starts[row + 1]; ++k) {
      if (const double size = std::abs(program.weights[k]); size > 0 && size < least) {
        least = size;
        widest = row;
      }
    }
  }
  return widest;
}

}  // namespace cistern::detail
