#pragma once

// A linear program as plain data, which any solver can be handed.

#include <span>
#include <vector>

#include "cistern/core/types.hpp"

namespace cistern::detail {

struct LinearTerm {
  int column;
  double weight;
};

/// Minimises costs' x, with bounds on x and on each row's sum.
struct LinearProgram {
  std::vector<double> lows, highs, costs;
  std::vector<double> row_lows, row_highs;
  std::vector<int> row_starts{0};
  std::vector<int> columns;
  std::vector<double> weights;

  int add_column(double low, double high, double cost) {
    lows.push_back(low);
    highs.push_back(high);
    costs.push_back(cost);
    return count(costs) - 1;
  }

  /// Terms with a negative column or no weight are left out.
  int add_row(std::span<const LinearTerm> terms, double low, double high) {
    for (const auto& [column, weight] : terms) {
      if (column >= 0 && weight != 0) {
        columns.push_back(column);
        weights.push_back(weight);
      }
    }
    row_starts.push_back(count(columns));
    row_lows.push_back(low);
    row_highs.push_back(high);
    return count(row_lows) - 1;
  }

  int add_row(std::initializer_list<LinearTerm> terms, double low, double high) {
    return add_row(std::span(terms.begin(), terms.size()), low, high);
  }
};

}  // namespace cistern::detail
