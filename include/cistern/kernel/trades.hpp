#pragma once

// The best trade from every level, on many paths at once, when buying and selling each have one
// price. It takes the same time however many moves there are, and needs no concavity. It works in
// single precision, whose error is far below the noise of any sample of paths.

#include <algorithm>
#include <cstring>
#include <vector>

#include "cistern/core/held_grid.hpp"
#include "cistern/core/lanes.hpp"
#include "cistern/core/model.hpp"

namespace cistern::detail {

/// Two vectors that go through the same branches, and hide each other's latency.
struct TwoVectors {
  FloatLanes a;
  FloatLanes b;

  friend TwoVectors operator+(TwoVectors x, TwoVectors y) { return {x.a + y.a, x.b + y.b}; }
  friend TwoVectors operator-(TwoVectors x, TwoVectors y) { return {x.a - y.a, x.b - y.b}; }
  friend TwoVectors operator-(TwoVectors x, float y) { return {x.a - y, x.b - y}; }
  friend TwoVectors operator*(float x, TwoVectors y) { return {x * y.a, x * y.b}; }
};

/// `yes` where x is above y, and elsewhere `no`.
inline float if_above(float x, float y, float yes, float no) { return x > y ? yes : no; }

inline TwoVectors if_above(TwoVectors x, TwoVectors y, TwoVectors yes, TwoVectors no) {
  return {x.a > y.a ? yes.a : no.a, x.b > y.b ? yes.b : no.b};
}

/// The moves of one step from each of some levels. Between two points of the grid both the reward
/// and the value are straight, so the best move is to a point, to an end of the range, or none.
class TradeTable {
 public:
  /// The number of paths that go through the kernel together.
  static constexpr int width = sizeof(TwoVectors) / sizeof(float);

  /// Prices are for a `unit` of the level.
  explicit TradeTable(const HeldGrid& after = {}, double unit = 1)
      : after_(after), unit_(unit), points_(after.grid.points) {
    for (int j = 0; j < count(points_); ++j) {
      points_[j] = after.at(j);
      heights_.push_back(single(points_[j] - after.grid.low));
    }
  }

  /// Adds the next level from which to move.
  void add(double level, const Interval& moves);

  /// Takes `paths` rows of `fit` and `realised`, with a column for each point after the move, those
  /// of `realised` lying `stride` apart. Each path moves as its `fit` advises. `realised` becomes
  /// the reward plus `discount` times the fit, plus `carried` times what was realised beyond the
  /// fit.
  void back_up(int paths, const float* buy, const float* sell, const float* fit, float* realised,
               long stride, double discount, double carried) const;

 private:
  struct Row {
    float level;  // Above the grid's lowest, like `heights_`.
    IntRange selling;
    IntRange buying;
    int end_of_others;
  };

  struct OffGrid {
    float move;
    int lower;
    int upper;
    float share;
  };

  /// What a choice is worth by the fit, and what it realised beyond that.
  template <class T>
  struct Choice {
    T value;
    T excess;

    /// Ties go to this one.
    [[nodiscard]] Choice or_better(const Choice& other) const {
      return {if_above(value, other.value, value, other.value),
              if_above(other.value, value, other.excess, excess)};
    }
  };

  template <class T>
  class Pass {
   public:
    Pass(const TradeTable& table, long paths, long stride, double discount, double carried)
        : table_(table),
          paths_(paths),
          stride_(stride),
          discount_(static_cast<float>(discount)),
          carried_(static_cast<float>(carried * discount)),
          after_(table.points_.size()),
          suffixes_(after_.size()),
          best_(table.rows_.size()) {}

    [[gnu::flatten]] void run(const float* buy_at, const float* sell_at, const float* fit,
                              float* realised) {
      for (int j = 0; j < count(after_); ++j) {
        const T value = read(fit + j * paths_);
        after_[j] = {discount_ * value, read(realised + j * stride_) - value};
      }
      const T buy = read(buy_at);
      const T sell = read(sell_at);
      try_off_grid(buy, sell);
      try_points(&Row::selling, sell);
      try_points(&Row::buying, buy);
      for (int i = 0; i < count(best_); ++i) {
        write(realised + i * stride_, best_[i].value + carried_ * best_[i].excess);
      }
    }

   private:
    static T read(const float* from) {
      T values;
      if constexpr (std::is_same_v<T, float>) {
        values = *from;
      } else {
        std::memcpy(&values.a, from, sizeof values.a);
        std::memcpy(&values.b, from + width / 2, sizeof values.b);
      }
      return values;
    }

    static void write(float* to, T values) {
      if constexpr (std::is_same_v<T, float>) {
        *to = values;
      } else {
        std::memcpy(to, &values.a, sizeof values.a);
        std::memcpy(to + width / 2, &values.b, sizeof values.b);
      }
    }

    void try_off_grid(const T& buy, const T& sell) {
      for (int i = 0, k = 0; i < count(best_); ++i) {
        Choice<T> best{T{} - std::numeric_limits<float>::infinity(), T{}};
        for (; k < table_.rows_[i].end_of_others; ++k) {
          const auto& [move, lower, upper, share] = table_.off_grid_[k];
          const Choice<T>& a = after_[lower];
          const Choice<T>& b = after_[upper];
          best = best.or_better(
              {a.value + share * (b.value - a.value) - move * (move > 0 ? buy : sell),
               a.excess + share * (b.excess - a.excess)});
        }
        best_[i] = best;
      }
    }

    /// The maximum over a sliding window, as the better of a suffix that ends at `middle` and a
    /// prefix that begins after it (van Herk 1992). The suffixes are made again when the window
    /// leaves them.
    void try_points(IntRange Row::*side, const T price) {
      const float* points = table_.heights_.data();
      const Choice<T>* after = after_.data();
      Choice<T>* suffixes = suffixes_.data();
      const auto net = [&](int j) -> Choice<T> {
        return {after[j].value - points[j] * price, after[j].excess};
      };
      int first = 0;
      int middle = -1;
      int last = -1;
      Choice<T> prefix{};
      Choice<T>* best = best_.data();
      for (const Row& row : table_.rows_) {
        const auto [low, high] = row.*side;
        if (low <= high) {
          if (low < first || low > middle || high < last) {
            first = low;
            middle = last = high;
            prefix = net(high);
            Choice<T> suffix = prefix;
            for (int j = high; j >= low; --j) {
              suffixes[j] = suffix = suffix.or_better(net(j));
            }
          }
          while (last < high) {
            prefix = prefix.or_better(net(++last));
          }
          const Choice<T> found = suffixes[low].or_better(prefix);
          *best = best->or_better({found.value + row.level * price, found.excess});
        }
        ++best;
      }
    }

    const TradeTable& table_;
    long paths_;
    long stride_;
    float discount_;
    float carried_;
    std::vector<Choice<T>> after_;
    std::vector<Choice<T>> suffixes_;
    std::vector<Choice<T>> best_;
  };

  [[nodiscard]] float single(double amount) const { return static_cast<float>(amount / unit_); }
  [[nodiscard]] double slack() const { return 1e-9 * after_.grid.step(); }

  [[nodiscard]] IntRange points_between(double low, double high) const {
    const auto place = [&](double level) {
      return static_cast<int>(std::lower_bound(points_.begin(), points_.end(), level) -
                              points_.begin());
    };
    return {place(low - slack()), place(high + slack()) - 1};
  }

  HeldGrid after_;
  double unit_;
  std::vector<double> points_;
  std::vector<float> heights_;
  std::vector<Row> rows_;
  std::vector<OffGrid> off_grid_;
};

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/kernel/impl/trades.ipp"
#endif
