#pragma once

#include "cistern/kernel/ending_moves.hpp"

namespace cistern::detail {

CISTERN_INLINE void EndingMoves::apply(int first, int last, const Vector& post,
                                       Vector& value) const {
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

CISTERN_INLINE std::vector<int> EndingMoves::best_moves(const Vector& post) const {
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

}  // namespace cistern::detail
