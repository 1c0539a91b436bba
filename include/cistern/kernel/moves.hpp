#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <vector>

#include "cistern/core/lanes.hpp"
#include "cistern/core/model.hpp"
#include "cistern/kernel/choices.hpp"

namespace cistern::detail {

/// A run of moves over which the reward is a straight line.
struct MovePiece {
  int first = 0;
  int moves = 1;
  double reward = 0;  ///< The reward of the first move.
  double slope = 0;

  [[nodiscard]] double at(int k) const { return reward + k * slope; }
};

/// The largest size among some rewards, but for penalties: losses more than `widest_ratio` times
/// both the highest gain and the least reward that is not zero.
double ordinary_size(std::span<const double> rewards, double widest_ratio);

/// Cuts the rewards of moves `first_move`, `first_move` + 1, ... into straight pieces. Returns the
/// most that a piece is off a reward, which is rounding or a curve too slight to see.
double add_straight_pieces(std::span<const double> rewards, int first_move,
                           std::vector<MovePiece>& pieces);

/// The best move from every level, for one row of levels at a time.
///
/// A narrow piece is tried move by move, for many levels at once. On a wide piece the best of
/// slope * j + post[j] over a sliding window of landings j comes from windows of half the width,
/// so the cost grows with the logarithm of the piece's width, concave or not.
class RowMaximiser {
 public:
  RowMaximiser(int levels, IntRange rate_limit);

  void load_next_row(const double* post, double discount) {
    double* row = next_ + margin_;
    const int levels = levels_;
    int level = 0;
    for (; level + lane_width <= levels; level += lane_width) {
      store(row + level, discount * load(post + level));
    }
    for (; level < levels; ++level) {
      row[level] = discount * post[level];
    }
  }

  /// A sliding window adds slope times the level and takes it off again, which rounds this much.
  static double rounding(const MovePiece& piece, int levels) {
    return piece.moves < wide ? 0 : 2 * epsilon * (levels + piece.moves) * std::abs(piece.slope);
  }

  void advance() { std::swap(later_, next_); }

  void load_row(const double* post, double discount) {
    load_next_row(post, discount);
    advance();
  }

  /// Writes each level's value. With `Choose` it writes the best move too; the lowest, if several
  /// tie.
  template <bool Choose = false>
  void maximise(std::span<const MovePiece> pieces, double* value, int* moves = nullptr) {
    // A row shorter than one vector goes through the buffer.
    double* out = levels_ >= lane_width ? value : best_;
    for (int start = 0; start < levels_; start += tall * lane_width) {
      try_moves<Choose>(pieces, start, out);
    }
    for (const MovePiece& piece : pieces) {
      if (piece.moves >= wide) {
        slide<Choose>(piece, out);
      }
    }
    if (out != value) {
      std::copy_n(out, levels_, value);
    }
    if constexpr (Choose) {
      std::transform(move_, move_ + levels_, moves, [](double x) { return static_cast<int>(x); });
    }
  }

 private:
  static constexpr int wide = 16;
  static constexpr int tall = 3;

  /// Tries the narrow pieces on `tall` vectors of levels. At the row's end they overlap.
  template <bool Choose>
  void try_moves(std::span<const MovePiece> pieces, int start, double* out) const {
    const int last = std::max(levels_ - lane_width, 0);
    const auto level = [&](int v) -> long { return std::min(start + v * lane_width, last); };
    std::array<Lanes, tall> best;
    std::array<Lanes, tall> chosen{};
    best.fill(Lanes{} + -unlimited);
    for (const MovePiece& piece : pieces) {
      const double* later = later_ + margin_ + piece.first;
      for (int k = 0; k < piece.moves && piece.moves < wide; ++k) {
        const Lanes move = Lanes{} + static_cast<double>(piece.first + k);
#pragma GCC unroll 3
        for (int v = 0; v < tall; ++v) {
          const Lanes candidate = load(later + k + level(v)) + piece.at(k);
          if constexpr (Choose) {
            chosen[v] = best[v] < candidate ? move : chosen[v];
          }
          best[v] = larger(best[v], candidate);
        }
      }
    }
#pragma GCC unroll 3
    for (int v = 0; v < tall; ++v) {
      store(out + level(v), best[v]);
      if constexpr (Choose) {
        store(move_ + level(v), chosen[v]);
      }
    }
  }

  /// Leaves in `window_[j]` the most of slope * i + later[i] over the piece's landings i from j on,
  /// and with `Choose` that i in `landing_[j]`.
  template <bool Choose>
  void widen_windows(const MovePiece& piece) const {
    const double* later = later_ + margin_ + piece.first;
    double* window = window_;
    double* landing = landing_;
    const long landings = levels_ + piece.moves - 1;
    Lanes place = counting();
    for (long j = 0; j < landings; j += lane_width, place += static_cast<double>(lane_width)) {
      store(window + j, load(later + j) + place * piece.slope);
      if constexpr (Choose) {
        store(landing + j, place);
      }
    }
    for (long covered = 1; covered < piece.moves;) {
      const long step = std::min(covered, piece.moves - covered);
      covered += step;
      for (long j = 0; j <= landings - covered; j += lane_width) {
        const Lanes lower = load(window + j);
        const Lanes upper = load(window + j + step);
        if constexpr (Choose) {
          store(landing + j, lower < upper ? load(landing + j + step) : load(landing + j));
        }
        store(window + j, larger(lower, upper));
      }
    }
  }

  template <bool Choose>
  void slide(const MovePiece& piece, double* out) const {
    widen_windows<Choose>(piece);
    for (int start = 0; start < levels_; start += lane_width) {
      const int level = std::min(start, std::max(levels_ - lane_width, 0));
      const Lanes place = counting() + static_cast<double>(level);
      const Lanes candidate = load(window_ + level) + (piece.reward - place * piece.slope);
      const Lanes best = load(out + level);
      if constexpr (Choose) {
        const Lanes move = load(landing_ + level) - place + static_cast<double>(piece.first);
        const Lanes kept = load(move_ + level);
        store(move_ + level, candidate == best  ? smaller(move, kept)
                             : best < candidate ? move
                                                : kept);
      }
      store(out + level, larger(best, candidate));
    }
  }

  int levels_;
  int margin_;
  int length_;
  double* later_;
  double* next_;
  double* best_;
  double* move_;
  double* window_;
  double* landing_;
};

/// A move that a rate limit stops between two levels, and so is a lottery over them.
struct ShortMove {
  int move = 0;  ///< The move as the model numbers it, which is the one just beyond the limit.
  double length = 0;
  double reward = 0;

  [[nodiscard]] Split landing(int from) const {
    const int lower = move > 0 ? move - 1 : move;
    return {from + lower, from + lower + 1, length - lower};
  }
};

/// The max backup where the reward does not depend on the level. It keeps a few straight pieces for
/// each phase and exogenous state, in place of a reward for every state and action.
class MoveTable {
 public:
  double discount;

  /// `rate_limit` must include the move 0.
  MoveTable(int levels, IntRange rate_limit, double discount_factor)
      : discount(discount_factor), levels_(levels), rate_limit_(rate_limit) {}

  /// Adds the next row, given the reward of each of its moves from `first_move` on. They must lie
  /// within the rate limits, and include 0. `ends` are any short moves just outside them.
  void add_row(std::span<const double> rewards, int first_move,
               std::span<const ShortMove> ends = {});

  void apply(int first, int last, const Vector& post, Vector& value) const;

  void choose(int first, int last, const Vector& post, Vector& value, int* chosen) const;

  [[nodiscard]] bool has_lotteries() const { return !short_moves_.empty(); }

  [[nodiscard]] Split landing(int state, int move) const {
    if (has_lotteries()) {
      for (const ShortMove& end : short_moves(state / levels_)) {
        if (end.move == move) {
          return end.landing(state);
        }
      }
    }
    return {state + move, state + move, 0};
  }

  [[nodiscard]] std::vector<int> best_moves(const Vector& post) const;

  [[nodiscard]] PolicyBackup linearise(const Vector& post) const {
    const std::vector<int> moves = best_moves(post);
    PolicyBackup policy{Vector(post.size()), {}, discount};
    policy.mix.reserve(moves.size(), moves.size());
    for (int s = 0; s < count(moves); ++s) {
      policy.reward[s] = reward(s / levels_, moves[s]);
      policy.mix.add(landing(s, moves[s]), 1);
      policy.mix.end_row();
    }
    return policy;
  }

  /// The most that a piece is off the model's reward. It enters the certified bound.
  [[nodiscard]] double table_error() const { return error_; }

  [[nodiscard]] IntRange rate_limit() const { return rate_limit_; }

  [[nodiscard]] std::span<const MovePiece> pieces(int row) const {
    return {pieces_.data() + row_pieces_[row].first, pieces_.data() + row_pieces_[row].second};
  }

  [[nodiscard]] double reward(int row, int move) const {
    for (const ShortMove& end : short_moves(row)) {
      if (end.move == move) {
        return end.reward;
      }
    }
    const MovePiece* piece = pieces(row).data();
    while (move >= piece->first + piece->moves) {
      ++piece;
    }
    return piece->at(move - piece->first);
  }

 private:
  [[nodiscard]] std::span<const ShortMove> short_moves(int row) const {
    if (row + 1 >= count(first_short_)) {
      return {};
    }
    return {short_moves_.data() + first_short_[row], short_moves_.data() + first_short_[row + 1]};
  }

  /// Takes a short move from each level of a row where it is better. The lowest move wins a tie.
  template <bool Choose>
  void try_short(const ShortMove& end, const double* post, double* value, int* moves) const {
    const Split to = end.landing(0);
    for (int level = std::max(-to.lower, 0); level < std::min(levels_ - to.upper, levels_);
         ++level) {
      const double candidate = end.reward + discount * to.blend(post + level);
      if constexpr (Choose) {
        if (candidate > value[level] || (candidate == value[level] && end.move < 0)) {
          moves[level] = end.move;
        }
      }
      value[level] = std::max(value[level], candidate);
    }
  }

  /// Without `value` it finds the moves alone.
  template <bool Choose>
  void back_up(int first, int last, const Vector& post, double* value, int* moves) const {
    RowMaximiser maximiser(levels_, rate_limit_);
    std::vector<double> unwanted(value == nullptr ? levels_ : 0);
    // Each row is loaded a turn ahead, as reading across stores that are still in flight stalls.
    maximiser.load_next_row(post.data() + first, discount);
    for (int start = first, row = first / levels_; start < last; start += levels_, ++row) {
      maximiser.advance();
      if (start + levels_ < last) {
        maximiser.load_next_row(post.data() + start + levels_, discount);
      }
      double* best = value == nullptr ? unwanted.data() : value + start;
      int* chosen = Choose ? moves + start : nullptr;
      maximiser.maximise<Choose>(pieces(row), best, chosen);
      for (const ShortMove& end : short_moves(row)) {
        try_short<Choose>(end, post.data() + start, best, chosen);
      }
    }
  }

  int levels_;
  IntRange rate_limit_;
  std::vector<MovePiece> pieces_;
  std::vector<std::pair<int, int>> row_pieces_;  // Where each row's pieces begin and end.
  std::vector<ShortMove> short_moves_;
  std::vector<int> first_short_;  // By row, as far as the last row that has any.
  double error_ = 0;
};

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/kernel/impl/moves.ipp"
#endif
