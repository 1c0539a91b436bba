#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <vector>

#include "cistern/core/model.hpp"
#include "cistern/kernel/choices.hpp"
#include "cistern/kernel/lanes.hpp"

namespace cistern::detail {

/// A run of moves over which the reward is a straight line.
struct MovePiece {
  int first = 0;
  int moves = 1;
  double reward = 0;  ///< Of the first move.
  double slope = 0;

  [[nodiscard]] double at(int k) const { return reward + k * slope; }
};

/// Cuts the rewards of moves `first_move`, `first_move` + 1, ... into straight pieces. Returns the
/// most that a piece is off a reward, which is rounding or a curve too slight to see.
inline double add_straight_pieces(std::span<const double> rewards, int first_move,
                                  std::vector<MovePiece>& pieces) {
  double largest = 0;
  for (const double reward : rewards) {
    largest = std::max(largest, std::abs(reward));
  }
  const auto bends_at = [&](int k) {
    return std::abs(rewards[k + 1] - 2 * rewards[k] + rewards[k - 1]) > 16 * epsilon * largest;
  };
  double error = 0;
  for (int first = 0, last = 0; first < count(rewards); first = ++last) {
    while (last + 1 < count(rewards) && (last == first || !bends_at(last))) {
      ++last;
    }
    const double slope = (rewards[last] - rewards[first]) / std::max(last - first, 1);
    const MovePiece piece{first_move + first, last - first + 1, rewards[first], slope};
    for (int k = 0; k < piece.moves; ++k) {
      error = std::max(error, std::abs(piece.at(k) - rewards[first + k]));
    }
    pieces.push_back(piece);
  }
  return error;
}

/// The best move from every level, for one row of levels at a time.
///
/// A narrow piece is tried move by move, for many levels at once. On a wide piece the best of
/// slope * j + post[j] over a sliding window of landings j comes from running maxima inside blocks
/// of the window's width (van Herk 1992): three comparisons a level, concave or not.
class RowMaximiser {
 public:
  RowMaximiser(int levels, IntRange reach)
      : levels_(levels), margin_(-reach.low), length_(levels + reach.size() + lanes) {
    // One buffer a thread, kept between sweeps so that none of them allocates.
    thread_local std::vector<double> buffer;
    buffer.resize(std::max(buffer.size(), 5 * static_cast<std::size_t>(length_)));
    // A move that would leave the range of levels lands on minus infinity, and so never wins.
    std::fill_n(buffer.data(), 2 * length_, -unlimited);
    later_ = buffer.data();
    next_ = later_ + length_;
    best_ = next_ + length_;
    rising_ = best_ + length_;
    falling_ = rising_ + length_;
  }

  void load_next_row(const double* post, double discount) {
    Eigen::Map<Vector>(next_ + margin_, levels_) =
        discount * Eigen::Map<const Vector>(post, levels_);
  }

  void advance() { std::swap(later_, next_); }

  void load_row(const double* post, double discount) {
    load_next_row(post, discount);
    advance();
  }

  void maximise(std::span<const MovePiece> pieces, double* value) {
    // A row shorter than one vector goes through the buffer.
    double* out = levels_ >= lanes ? value : best_;
    int start = 0;
    for (; levels_ - start > 2 * lanes; start += 3 * lanes) {
      try_moves<3>(pieces, start, out);
    }
    if (start < levels_) {
      try_moves<2>(pieces, start, out);
    }
    if (out != value) {
      std::copy_n(out, levels_, value);
    }
    for (const MovePiece& piece : pieces) {
      if (piece.moves >= wide) {
        slide(piece, value);
      }
    }
  }

  /// The best move from each level; the lowest, if several tie.
  void choose(std::span<const MovePiece> pieces, int* moves) {
    std::fill_n(best_, levels_, -unlimited);
    for (const MovePiece& piece : pieces) {
      if (piece.moves < 8 * lanes) {
        choose_by_trial(piece, moves);
      } else {
        choose_by_queue(piece, moves);
      }
    }
  }

 private:
  static constexpr int wide = 6 * lanes;

  /// Tries the narrow pieces on `Tall` vectors of levels. At the row's end they overlap.
  template <int Tall>
  void try_moves(std::span<const MovePiece> pieces, int start, double* out) const {
    const int last = std::max(levels_ - lanes, 0);
    const auto level = [&](int v) -> long { return std::min(start + v * lanes, last); };
    std::array<Lanes, Tall> best;
    best.fill(Lanes{} + -unlimited);
    for (const MovePiece& piece : pieces) {
      const double* later = later_ + margin_ + piece.first;
      for (int k = 0; k < piece.moves && piece.moves < wide; ++k) {
#pragma GCC unroll 3
        for (int v = 0; v < Tall; ++v) {
          best[v] = larger(best[v], load(later + k + level(v)) + piece.at(k));
        }
      }
    }
#pragma GCC unroll 3
    for (int v = 0; v < Tall; ++v) {
      store(out + level(v), best[v]);
    }
  }

  void slide(const MovePiece& piece, double* value) {
    const double* later = later_ + margin_ + piece.first;
    const int landings = levels_ + piece.moves - 1;
    for (int j = 0; j < landings; ++j) {
      rising_[j] = falling_[j] = later[j] + j * piece.slope;
    }
    for (int start = 0; start < landings; start += piece.moves) {
      const int size = std::min(piece.moves, landings - start);
      double* up = rising_ + start;
      double* down = falling_ + start + size - 1;
      double from_start = -unlimited;
      double to_end = -unlimited;
      for (int k = 0; k < size; ++k) {
        up[k] = from_start = std::max(from_start, up[k]);
        down[-k] = to_end = std::max(to_end, down[-k]);
      }
    }
    for (int level = 0; level < levels_; ++level) {
      const double window = std::max(falling_[level], rising_[level + piece.moves - 1]);
      value[level] = std::max(value[level], window + piece.at(-level));
    }
  }

  void choose_by_trial(const MovePiece& piece, int* moves) {
    const int levels = levels_;
    double* best = best_;
    for (int k = 0; k < piece.moves; ++k) {
      const int move = piece.first + k;
      const double reward = piece.at(k);
      const double* later = later_ + margin_ + move;
      for (int level = 0; level < levels; ++level) {
        const double worth = later[level] + reward;
        moves[level] = worth > best[level] ? move : moves[level];
        best[level] = std::max(best[level], worth);
      }
    }
  }

  /// The queue holds the landings in the window that no later one beats, best first.
  void choose_by_queue(const MovePiece& piece, int* moves) {
    const double* later = later_ + margin_ + piece.first;
    queue_.resize(length_);
    int head = 0;
    int tail = 0;
    for (int j = 0; j < levels_ + piece.moves - 1; ++j) {
      rising_[j] = later[j] + j * piece.slope;
      while (tail > head && rising_[queue_[tail - 1]] < rising_[j]) {
        --tail;
      }
      queue_[tail++] = j;
      if (const int level = j - piece.moves + 1; level >= 0) {
        head += queue_[head] < level ? 1 : 0;
        const int k = queue_[head] - level;
        if (const double worth = later[level + k] + piece.at(k); worth > best_[level]) {
          best_[level] = worth;
          moves[level] = piece.first + k;
        }
      }
    }
  }

  int levels_;
  int margin_;
  int length_;
  double* later_;
  double* next_;
  double* best_;
  double* rising_;
  double* falling_;
  std::vector<int> queue_;
};

/// The max backup where the reward does not depend on the level. It keeps a few straight pieces
/// for each phase and world, in place of a reward for every state and action.
class MoveTable {
 public:
  double discount;

  /// `reach` must include the move 0.
  MoveTable(int levels, IntRange reach, double discount_factor)
      : discount(discount_factor), levels_(levels), reach_(reach) {}

  /// Adds the next row, given the reward of each of its moves from `first_move` on. They must lie
  /// in the reach, and include 0.
  void add_row(std::span<const double> rewards, int first_move) {
    const int first = count(pieces_);
    error_ = std::max(error_, add_straight_pieces(rewards, first_move, pieces_));
    row_pieces_.emplace_back(first, count(pieces_));
  }

  void apply(int first, int last, const Vector& post, Vector& value) const {
    RowMaximiser maximiser(levels_, reach_);
    // Each row is loaded a turn ahead, as reading across stores that are still in flight stalls.
    maximiser.load_next_row(post.data() + first, discount);
    for (int start = first, row = first / levels_; start < last; start += levels_, ++row) {
      maximiser.advance();
      if (start + levels_ < last) {
        maximiser.load_next_row(post.data() + start + levels_, discount);
      }
      maximiser.maximise(pieces(row), value.data() + start);
    }
  }

  [[nodiscard]] std::vector<int> best_moves(const Vector& post) const {
    std::vector<int> moves(post.size());
    RowMaximiser maximiser(levels_, reach_);
    for (int start = 0; start < count(moves); start += levels_) {
      maximiser.load_row(post.data() + start, discount);
      maximiser.choose(pieces(start / levels_), moves.data() + start);
    }
    return moves;
  }

  [[nodiscard]] PolicyBackup linearise(const Vector& post) const {
    const std::vector<int> moves = best_moves(post);
    PolicyBackup policy{Vector(post.size()), {}, discount};
    policy.mix.reserve(moves.size(), moves.size());
    for (int s = 0; s < count(moves); ++s) {
      policy.reward[s] = reward(s / levels_, moves[s]);
      policy.mix.add(s + moves[s], 1);
      policy.mix.end_row();
    }
    return policy;
  }

  /// The most that a piece is off the model's reward. It enters the certified bound.
  [[nodiscard]] double table_error() const { return error_; }

  [[nodiscard]] IntRange reach() const { return reach_; }

  [[nodiscard]] std::span<const MovePiece> pieces(int row) const {
    return {pieces_.data() + row_pieces_[row].first, pieces_.data() + row_pieces_[row].second};
  }

  [[nodiscard]] double reward(int row, int move) const {
    const MovePiece* piece = pieces(row).data();
    while (move >= piece->first + piece->moves) {
      ++piece;
    }
    return piece->at(move - piece->first);
  }

 private:
  int levels_;
  IntRange reach_;
  std::vector<MovePiece> pieces_;
  std::vector<std::pair<int, int>> row_pieces_;  // Where each row's pieces begin and end.
  double error_ = 0;
};

}  // namespace cistern::detail
