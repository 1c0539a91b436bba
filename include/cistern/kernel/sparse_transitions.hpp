#pragma once

#include "cistern/kernel/sparse_rows.hpp"
#include "cistern/kernel/stages.hpp"

namespace cistern::detail {

/// Expectations by a sparse matrix with a row for each post-decision state.
struct SparseTransitions {
  static constexpr bool is_sparse = true;

  Stages stages;
  SparseRows chances;
  double probability_error = 0;  ///< The most that any row's sum is off one.
  int terms = 0;                 ///< The additions in the longest row.
  SparseView borrowed{};         ///< The model's own matrix, if that stands in for `chances`.

  [[nodiscard]] SparseView rows() const {
    return borrowed.first != nullptr ? borrowed : chances.view();
  }

  /// Fills the phase's part of `post` with the expectation of `value`.
  void expect(int phase, const Vector& value, Vector& post, Vector& /*scratch*/,
              const Executor& executor) const;
};

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/kernel/impl/sparse_transitions.ipp"
#endif
