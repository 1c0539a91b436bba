#pragma once

#include "cistern/kernel/moves.hpp"

namespace cistern::detail {

CISTERN_INLINE double ordinary_size(std::span<const double> rewards, double widest_ratio) {
  double least = unlimited;
  double highest = 0;
  for (const double reward : rewards) {
    least = reward != 0 ? std::min(least, std::abs(reward)) : least;
    highest = std::max(highest, reward);
  }
  const double limit = widest_ratio * std::max(least, highest);
  double largest = 0;
  for (const double reward : rewards) {
    largest = reward >= -limit ? std::max(largest, std::abs(reward)) : largest;
  }
  return largest;
}

CISTERN_INLINE double add_straight_pieces(std::span<const double> rewards, int first_move,
                                          std::vector<MovePiece>& pieces) {
  const double largest = ordinary_size(rewards, 1e5);
  // A line through a penalty would blur the other rewards on it, so only its equals join it.
  const auto goes_on = [&](int first, int k) {
    if (std::min(rewards[k], rewards[k + 1]) < -largest) {
      return rewards[k + 1] == rewards[k];
    }
    return k == first ||
           std::abs(rewards[k + 1] - 2 * rewards[k] + rewards[k - 1]) <= 16 * epsilon * largest;
  };
  double error = 0;
  for (int first = 0, last = 0; first < count(rewards); first = ++last) {
    while (last + 1 < count(rewards) && goes_on(first, last)) {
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

CISTERN_INLINE RowMaximiser::RowMaximiser(int levels, IntRange rate_limit)
    : levels_(levels), margin_(-rate_limit.low), length_(levels + rate_limit.size() + lane_width) {
  // One buffer a thread, kept between sweeps so that none of them allocates.
  thread_local std::vector<double> buffer;
  buffer.resize(std::max(buffer.size(), 6 * static_cast<std::size_t>(length_)));
  // A move that would leave the range of levels lands on minus infinity, and so never wins.
  std::fill_n(buffer.data(), 2 * length_, -unlimited);
  later_ = buffer.data();
  next_ = later_ + length_;
  best_ = next_ + length_;
  move_ = best_ + length_;
  window_ = move_ + length_;
  landing_ = window_ + length_;
}

CISTERN_INLINE void MoveTable::add_row(std::span<const double> rewards, int first_move,
                                       std::span<const ShortMove> ends) {
  if (!ends.empty()) {
    first_short_.resize(row_pieces_.size() + 1, count(short_moves_));
    short_moves_.insert(short_moves_.end(), ends.begin(), ends.end());
    first_short_.push_back(count(short_moves_));
  }
  const int first = count(pieces_);
  const double error = add_straight_pieces(rewards, first_move, pieces_);
  row_pieces_.emplace_back(first, count(pieces_));
  for (const MovePiece& piece : pieces(count(row_pieces_) - 1)) {
    error_ = std::max(error_, error + RowMaximiser::rounding(piece, levels_));
  }
}

CISTERN_INLINE void MoveTable::apply(int first, int last, const Vector& post, Vector& value) const {
  back_up<false>(first, last, post, value.data(), nullptr);
}

CISTERN_INLINE void MoveTable::choose(int first, int last, const Vector& post, Vector& value,
                                      int* chosen) const {
  back_up<true>(first, last, post, value.data(), chosen);
}

CISTERN_INLINE std::vector<int> MoveTable::best_moves(const Vector& post) const {
  std::vector<int> moves(post.size());
  back_up<true>(0, count(moves), post, nullptr, moves.data());
  return moves;
}

}  // namespace cistern::detail
