#pragma once

#include <optional>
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

  void apply(int first, int last, const Vector& post, Vector& value) const {
    RowMaximiser maximiser(levels(), moves.rate_limit());
    for (int row = first / levels(); row < last / levels(); ++row) {
      const Vector later = load(maximiser, row, post);
      double* out = value.data() + long{row} * levels();
      maximiser.maximise(moves.pieces(row), out);
      for (const auto& [level, move] : forced[row / exogenous_states]) {
        out[level] = moves.reward(row, move) + discount * later[level + move];
      }
    }
  }

  [[nodiscard]] std::vector<int> best_moves(const Vector& post) const {
    std::vector<int> best(post.size());
    RowMaximiser maximiser(levels(), moves.rate_limit());
    for (int row = 0; row < count(best) / levels(); ++row) {
      Vector unwanted = load(maximiser, row, post);
      int* out = best.data() + long{row} * levels();
      maximiser.maximise<true>(moves.pieces(row), unwanted.data(), out);
      for (const auto& [level, move] : forced[row / exogenous_states]) {
        out[level] = move;
      }
    }
    return best;
  }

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
