#pragma once

// A linear program as plain data, which any solver can be handed.

#include <algorithm>
#include <span>
#include <vector>

#include "cistern/core/types.hpp"
#include "cistern/kernel/usual_size.hpp"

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

  /// Restates the program with each column, each row and the costs counted in these units.
  void change_units(const Vector& of_columns, const Vector& of_rows, double money) {
    for (int j = 0; j < count(costs); ++j) {
      lows[j] /= of_columns[j];
      highs[j] /= of_columns[j];
      costs[j] = costs[j] * of_columns[j] / money;
    }
    for (int row = 0; row < count(row_lows); ++row) {
      row_lows[row] /= of_rows[row];
      row_highs[row] /= of_rows[row];
      for (int k = row_starts[row]; k < row_starts[row + 1]; ++k) {
        weights[k] = weights[k] * of_columns[columns[k]] / of_rows[row];
      }
    }
  }
};

}  // namespace cistern::detail
