#pragma once

#include <algorithm>
#include <cstring>
#include <span>
#include <vector>

#include "cistern/core/types.hpp"

namespace cistern::detail {

/// A stretch of a piecewise-linear function.
template <class Amount>
struct BasicSegment {
  double slope = 0;
  Amount length = 0;
};

using Segment = BasicSegment<double>;

/// The slopes of a concave piecewise-linear function of the level, from steepest to flattest.
///
/// With a concave reward, stepping such a value back one period merges the reward's slopes into
/// this list and trims both ends. No allocation happens once the list has reached its longest.
/// Amounts are doubles, or numbers that carry their derivatives.
template <class Amount>
class BasicSlopes {
 public:
  using Segment = BasicSegment<Amount>;

  /// A function with one slope from `low` to `high`.
  void reset(Amount low, Amount high, double slope = 0) {
    low_ = low;
    high_ = high;
    first_ = last_ = room_.size() / 2;
    if (high > low) {
      room_[last_++] = {slope, high - low};
    }
  }

  [[nodiscard]] std::span<const Segment> segments() const {
    return {room_.data() + first_, last_ - first_};
  }

  /// The highest level at which the function is defined.
  [[nodiscard]] Amount high() const { return high_; }

  /// Adds the option to buy up to `amount` at `price` a unit, which serves levels that much lower.
  /// Returns the level up to which buying pays.
  [[gnu::always_inline]] Amount allow_buying(double price, Amount amount) {
    make_room();
    Amount level = low_;
    std::size_t at = --first_;
    for (; at + 1 < last_ && room_[at + 1].slope > price; ++at) {
      room_[at] = room_[at + 1];
      level += room_[at].length;
    }
    room_[at] = {price, amount};
    low_ -= amount;
    join_if_equal(at);
    return level;
  }

  /// Adds the option to sell up to `amount` at `price` a unit. Returns the level down to which
  /// selling pays.
  [[gnu::always_inline]] Amount allow_selling(double price, Amount amount) {
    make_room();
    Amount level = high_;
    std::size_t at = last_++;
    for (; at > first_ && room_[at - 1].slope < price; --at) {
      room_[at] = room_[at - 1];
      level -= room_[at].length;
    }
    room_[at] = {price, amount};
    high_ += amount;
    join_if_equal(at - 1);
    return level;
  }

  /// Cuts the function down to the levels from `low` to `high`.
  void restrict(Amount low, Amount high) {
    Amount cut = low - low_;
    for (; first_ < last_ && room_[first_].length <= cut; ++first_) {
      cut -= room_[first_].length;
    }
    room_[first_].length -= std::max<Amount>(cut, 0);
    for (cut = high_ - high; first_ < last_ && room_[last_ - 1].length <= cut; --last_) {
      cut -= room_[last_ - 1].length;
    }
    room_[last_ - 1].length -= std::max<Amount>(cut, 0);
    low_ = std::max(low_, low);
    high_ = std::min(high_, high);
  }

  /// Turns f(x) into f(kept * x), for a store that keeps only this share of its level.
  void decay(double kept) {
    // The top is summed afresh: any rounding between it and the lengths would compound.
    high_ = low_ /= kept;
    for (std::size_t k = first_; k < last_; ++k) {
      room_[k] = {room_[k].slope * kept, room_[k].length / kept};
      high_ += room_[k].length;
    }
  }

  /// Multiplies the function by a factor that is not negative, such as a discount.
  void scale(double factor) {
    for (std::size_t k = first_; k < last_; ++k) {
      room_[k].slope *= factor;
    }
  }

 private:
  /// Keeps two free places at each end.
  void make_room() {
    if (first_ < 2 || last_ + 2 > room_.size()) {
      recentre();
    }
  }

  [[gnu::noinline]] void recentre() {
    const std::size_t size = last_ - first_;
    room_.resize(std::max(room_.size(), 4 * size));
    const std::size_t first = (room_.size() - size) / 2;
    std::memmove(&room_[first], &room_[first_], size * sizeof(Segment));
    first_ = first;
    last_ = first + size;
  }

  /// Joins a segment to the next, so that a repeated price cannot lengthen the list.
  void join_if_equal(std::size_t at) {
    if (at >= first_ && at + 1 < last_ && room_[at].slope == room_[at + 1].slope) {
      room_[at].length += room_[at + 1].length;
      std::copy(&room_[at + 2], &room_[last_--], &room_[at + 1]);
    }
  }

  // A price to buy at belongs near the front and one to sell at near the back, so the list floats
  // in the middle of its room, and grows at whichever end is nearer.
  std::vector<Segment> room_ = std::vector<Segment>(256);
  std::size_t first_ = 128;
  std::size_t last_ = 128;
  Amount low_ = 0;
  Amount high_ = 0;
};

using Slopes = BasicSlopes<double>;

}  // namespace cistern::detail
