#pragma once

#include <ClpSimplex.hpp>
#include <optional>

#include "support/testing.hpp"

namespace cistern::test {

/// A maximum by CLP, to check the library's own solvers against.
class LinearProgram {
 public:
  LinearProgram() { solver_.setLogLevel(0); }

  int variable(double low, double high, double gain) {
    solver_.addColumn(0, nullptr, nullptr, low, std::min(high, COIN_DBL_MAX), -gain);
    return solver_.numberColumns() - 1;
  }

  void constrain(const std::vector<std::pair<int, double>>& terms, double low, double high) {
    std::vector<int> columns;
    std::vector<double> weights;
    for (const auto& [column, weight] : terms) {
      columns.push_back(column);
      weights.push_back(weight);
    }
    solver_.addRow(detail::count(terms), columns.data(), weights.data(),
                   std::max(low, -COIN_DBL_MAX), std::min(high, COIN_DBL_MAX));
  }

  /// Nothing if the constraints cannot be met.
  std::optional<double> maximum() {
    solver_.setPrimalTolerance(1e-9);
    solver_.setDualTolerance(1e-9);
    solver_.primal();
    return solver_.isProvenOptimal() ? std::optional(-solver_.objectiveValue()) : std::nullopt;
  }

 private:
  ClpSimplex solver_;
};

}  // namespace cistern::test
