#pragma once

#include <utility>
#include <vector>

#include "cistern/kernel/moves.hpp"

namespace cistern::detail {

/// The backup of a MoveTable under a terminal value and a required last level.
///
/// A landing that cannot reach the required level is worth minus infinity to the row maximiser, so
/// it never wins. That value is never stored: a level with no other landing takes its forced move.
struct EndingMoves {
  MoveTable moves;
  double discount = 0;
  int exogenous_states = 1;
  Matrix terminal{};  ///< The expected terminal value, by post-decision level and exogenous state.
  Matrix barrier{};   ///< By post-decision level and phase: 0, or minus infinity.
  /// By phase, each level that cannot avoid the barrier, and its move.
  std::vector<std::vector<std::pair<int, int>>> forced{};

  void apply(int first, int last, const Vector& post, Vector& value) const;

  [[nodiscard]] std::vector<int> best_moves(const Vector& post) const;

  [[nodiscard]] double table_error() const { return moves.table_error(); }

 private:
  [[nodiscard]] int levels() const { return static_cast<int>(barrier.rows()); }

  /// Returns the row's post-decision values without the barrier.
  Vector load(RowMaximiser& maximiser, int row, const Vector& post) const {
    Vector later(levels());
    std::copy_n(&post[long{row} * levels()], levels(), later.data());
    if (row / exogenous_states + 1 == barrier.cols()) {
      add_scaled(later.data(), 1, &terminal(0, row % exogenous_states), levels());
    }
    // The discount comes first, as zero times an infinity is no number.
    Vector barred(levels());
    combine(barred.data(), discount, later.data(), 1, &barrier(0, row / exogenous_states), 0,
            levels());
    maximiser.load_row(barred.data(), 1);
    return later;
  }
};

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/kernel/impl/ending_moves.ipp"
#endif
