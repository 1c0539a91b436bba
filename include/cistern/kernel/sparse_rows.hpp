#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

#include "cistern/core/huge_pages.hpp"
#include "cistern/core/types.hpp"

namespace cistern::detail {

/// A sparse matrix built row by row. A column may appear twice in a row; its weights add up.
///
/// It counts its own entries, so that a whole row can be written after one check for room.
class SparseRows {
 public:
  LargeVector<std::size_t> first{0};
  LargeVector<int> column;  ///< Like `weight`, unset beyond `entries()`.
  LargeVector<double> weight;

  [[nodiscard]] int rows() const { return count(first) - 1; }
  [[nodiscard]] std::size_t entries() const { return entries_; }
  [[nodiscard]] std::size_t room() const { return column.size() - entries_; }

  void reserve(std::size_t all_rows, std::size_t all_entries) {
    first.reserve(all_rows + 1);
    if (all_entries > column.size()) {
      grow(column, all_entries);
      grow(weight, all_entries);
    }
  }

  void clear() {
    first.resize(1);
    entries_ = 0;
  }

  /// The caller has made sure of room.
  void put(int at, double value) {
    column[entries_] = at;
    weight[entries_++] = value;
  }

  void add(int at, double value) {
    make_room(1);
    put(at, value);
  }

  void add(const Split& split, double value) {
    add(split.lower, value * (1 - split.share));
    if (split.share > 0) {
      add(split.upper, value * split.share);
    }
  }

  [[gnu::always_inline]] void add_row_of(const SparseRows& other, int row, double factor) {
    const std::size_t end = other.first[row + 1];
    make_room(end - other.first[row]);
    for (std::size_t k = other.first[row]; k < end; ++k) {
      put(other.column[k], factor * other.weight[k]);
    }
  }

  void end_row() { first.emplace_back(entries_); }

  [[nodiscard, gnu::always_inline]] double dot(int row, const double* x) const {
    // Four running sums, because one would wait on each addition in turn.
    std::array<double, 4> sum{};
    std::size_t k = first[row];
    const std::size_t end = first[row + 1];
    for (; k + 4 <= end; k += 4) {
      sum[0] += weight[k] * x[column[k]];
      sum[1] += weight[k + 1] * x[column[k + 1]];
      sum[2] += weight[k + 2] * x[column[k + 2]];
      sum[3] += weight[k + 3] * x[column[k + 3]];
    }
    for (; k < end; ++k) {
      sum[0] += weight[k] * x[column[k]];
    }
    return (sum[0] + sum[1]) + (sum[2] + sum[3]);
  }

 private:
  void make_room(std::size_t more) {
    if (more > room()) {
      reserve(0, 2 * (entries_ + more));
    }
  }

  template <class T>
  void grow(LargeVector<T>& items, std::size_t size) const {
    items.resize(entries_);
    items.resize(size);
  }

  std::size_t entries_ = 0;
};

}  // namespace cistern::detail
