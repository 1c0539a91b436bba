#pragma once

#include <cstddef>
#include <vector>

#include "cistern/core/huge_pages.hpp"
#include "cistern/core/sparse_view.hpp"
#include "cistern/core/types.hpp"

namespace cistern::detail {

/// A sparse matrix built row by row. A column may appear twice in a row; its weights add up.
struct SparseRows {
  std::vector<std::size_t> first{0};
  std::vector<int> column{};
  std::vector<double> weight{};

  [[nodiscard]] int rows() const { return count(first) - 1; }
  [[nodiscard]] std::size_t entries() const { return column.size(); }

  /// Valid until the next change.
  [[nodiscard]] SparseView view() const {
    return {first.data(), first.data() + 1, column.data(), weight.data()};
  }

  void reserve(std::size_t all_rows, std::size_t all_entries) {
    reserve_large(first, all_rows + 1);
    reserve_large(column, all_entries);
    reserve_large(weight, all_entries);
  }

  void add(int at, double value) {
    column.push_back(at);
    weight.push_back(value);
  }

  void add(const Split& split, double value) {
    add(split.lower, value * (1 - split.share));
    if (split.share > 0) {
      add(split.upper, value * split.share);
    }
  }

  void end_row() { first.push_back(entries()); }

  [[nodiscard]] double dot(int row, const double* x) const { return view().dot(row, x); }
};

}  // namespace cistern::detail
