#pragma once

// The deterministic plan of a store on paths: what each level is worth after the present decision,
// if the observations that follow are as forecast.

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "cistern/kernel/polyline.hpp"
#include "cistern/kernel/slopes.hpp"
#include "cistern/paths/feasible_levels.hpp"

namespace cistern::detail {

/// What a plan makes of each level that the present decision may leave.
struct PlanValues {
  Polyline later;   ///< On the levels from which the plan can meet its limits.
  double work = 0;  ///< What it took, in evaluations of a simple reward.

  [[nodiscard]] double at(double level) const { return later.land(0, level).later; }
};

/// Values on the points of a held grid.
struct GridValues {
  HeldGrid held;
  std::vector<double> levels;
  std::vector<double> values;

  /// Zeros.
  explicit GridValues(HeldGrid grid);

  [[nodiscard]] double at(double level) const { return held.split(level).blend(values.data()); }
  [[nodiscard]] Polyline polyline() const;
};

/// A concave piecewise-linear value of the level, which steps back exactly over a quoted trade.
class ConcavePlan {
 public:
  /// Begins with a value of zero on these levels.
  void reset(const HeldGrid& held) {
    slopes_.reset(held.low, held.high);
    low_ = held.low;
    height_ = 0;
  }

  /// Begins with these values. False if they are not concave.
  bool reset(const GridValues& end);

  /// Steps back over a decision and the self-discharge before it, to the levels `before`.
  void step_back(const Quote& quote, const Interval& rates, double discount, double kept,
                 const HeldGrid& before) {
    if (discount != 1) {
      slopes_.scale(discount);
      height_ *= discount;
    }
    if (rates.high > 0) {
      slopes_.allow_buying(quote.buy, rates.high);
      low_ -= rates.high;
      height_ -= quote.buy * rates.high;
    }
    if (rates.low < 0) {
      slopes_.allow_selling(quote.sell, -rates.low);
    }
    if (kept != 1) {
      slopes_.decay(kept);
      low_ /= kept;
    }
    double cut = before.low - low_;
    for (auto at = slopes_.segments().begin(); cut > 0 && at != slopes_.segments().end(); ++at) {
      height_ += at->slope * std::min(at->length, cut);
      cut -= at->length;
    }
    slopes_.restrict(before.low, before.high);
    low_ = std::max(low_, before.low);
  }

  [[nodiscard]] Polyline polyline() const;

 private:
  Slopes slopes_;
  double low_ = 0;
  double height_ = 0;  // The value at `low_`.
};

/// The rate limits of decision `t`, if they allow standing still, and depend on the level only to
/// keep it within `after`.
template <class Store>
std::optional<Interval> constant_rates(const Store& store, int t, const HeldGrid& before,
                                       const HeldGrid& after) {
  const double kept = kept_by(store, t);
  std::vector<double> levels = rate_bends(store, before.grid, t);
  for (int i = 0; i <= level_parts; ++i) {
    levels.push_back(std::lerp(before.low, before.high, 1.0 * i / level_parts));
  }
  std::vector<Interval> open;
  Interval widest;
  for (double& level : levels) {
    level = kept * std::clamp(level, before.low, before.high);
    const Interval moves = store.moves(t, level);
    open.push_back(
        {std::max(moves.low, after.low - level), std::min(moves.high, after.high - level)});
    widest = {std::min(widest.low, open.back().low), std::max(widest.high, open.back().high)};
  }
  const double slack = 1e-10 * (after.grid.high - after.grid.low);
  for (int i = 0; i < count(levels); ++i) {
    if (open[i].low > std::max(widest.low, after.low - levels[i]) + slack ||
        open[i].high < std::min(widest.high, after.high - levels[i]) - slack) {
      return std::nullopt;
    }
  }
  return before.holes || after.holes ? std::nullopt : std::optional(widest);
}

/// The levels within `before` from which `reaches(level)`, or all of them if there are none. They
/// are taken to be one stretch.
template <class Reaches>
HeldGrid levels_reaching(HeldGrid before, const Reaches& reaches) {
  constexpr int halvings = 40;
  int first = 0;
  int last = before.grid.points - 1;
  while (first <= last && !reaches(before.at(first))) {
    ++first;
  }
  while (last > first && !reaches(before.at(last))) {
    --last;
  }
  const auto edge = [&](double inside, double outside) {
    for (int i = 0; i < halvings && inside != outside; ++i) {
      const double middle = (inside + outside) / 2;
      (reaches(middle) ? inside : outside) = middle;
    }
    return inside;
  };
  if (first <= last) {
    const double low = edge(before.at(first), before.at(first - 1));
    before.high = edge(before.at(last), before.at(last + 1));
    before.low = low;
  }
  return before;
}

/// The most of `reward(move) + discount * later(level + move)` over the moves that a greedy step
/// tries: none, the ends of the range, its kinks, and those to the grid. If no move within `rates`
/// reaches the levels of `later`, the nearest is taken. It adds the moves tried to `work`.
template <class Reward>
double best_total(double level, const Interval& rates, const Reward& reward, double discount,
                  const GridValues& later, double& work) {
  constexpr int work_of_the_ends = 10;
  const HeldGrid& held = later.held;
  const double low = std::min(std::max(held.low - level, rates.low), rates.high);
  const double high = std::max(std::min(held.high - level, rates.high), low);
  const double slack = 1e-9 * (held.grid.high - held.grid.low);
  const auto total = [&](double move) { return reward(move) + discount * later.at(level + move); };
  double most = -unlimited;
  const auto consider = [&](double move) {
    if (move >= low && move <= high && held.hole_at(level + move, slack) == nullptr) {
      most = std::max(total(move), most);
    }
  };
  consider(low);
  consider(high);
  consider(0);
  std::for_each(rates.kinks.begin(), rates.kinks.end(), consider);
  for (int k = 0; held.holes && k < count(*held.holes); ++k) {
    consider((*held.holes)[k].low - level);
    consider((*held.holes)[k].high - level);
  }
  const int first = held.grid.split(level + low).upper;
  const int last = held.grid.split(level + high).lower;
  for (int j = first; j <= last; ++j) {
    if (const double move = later.levels[j] - level; move > low && move < high) {
      most = std::max(most, reward(move) + discount * later.values[j]);
    }
  }
  work += work_of_the_ends + last - first;
  return most == -unlimited ? total(low) : most;
}

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/policy/impl/level_plan.ipp"
#endif
