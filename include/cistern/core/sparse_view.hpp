#pragma once

#include <array>
#include <cstddef>

#include "cistern/core/types.hpp"

namespace cistern::detail {

/// Rows of a sparse matrix whose memory belongs to someone else. Row r has the entries from
/// `first[r]` up to `last[r]`. A column may appear twice in a row; its weights add up.
struct SparseView {
  const std::size_t* first = nullptr;
  const std::size_t* last = nullptr;
  const int* column = nullptr;
  const double* weight = nullptr;

  /// Asks for a row that will soon be read.
  void prefetch(int row) const {
    detail::prefetch(column + first[row]);
    detail::prefetch(weight + first[row]);
    detail::prefetch(weight + last[row]);
  }

  /// The product of a row with `x`.
  template <class T>
  [[nodiscard, gnu::always_inline]] double dot(int row, const T* x) const {
    // Two running sums, because one would wait on each addition in turn.
    std::array<double, 2> sum{};
    std::size_t k = first[row];
    const std::size_t end = last[row];
    for (; k + 2 <= end; k += 2) {
      sum[0] += weight[k] * x[column[k]];
      sum[1] += weight[k + 1] * x[column[k + 1]];
    }
    if (k < end) {
      sum[0] += weight[k] * x[column[k]];
    }
    return sum[0] + sum[1];
  }
};

}  // namespace cistern::detail
