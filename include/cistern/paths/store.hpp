#pragma once

// A store on paths: a level, a time, and observations that no decision changes.

#include <algorithm>
#include <vector>

#include "cistern/core/concepts.hpp"

namespace cistern {
namespace detail {

template <class S>
concept HasQuote = requires {
  { some<S>().quote(0, Point{}) } -> std::same_as<Quote>;
};

template <class S>
concept HasFixedMoves = requires {
  { some<S>().moves(0, 0.0) } -> std::convertible_to<Interval>;
};

template <class S>
concept HasObservedMoves = requires {
  { some<S>().moves(0, 0.0, Point{}) } -> std::convertible_to<Interval>;
};

template <class S>
concept HasTerminalValue = requires { some<S>().terminal_value(0.0, Point{}); };

}  // namespace detail

/// A store whose rewards depend on an observation, of which the first entry is usually the price.
///
/// A move is the change of level. `on_paths` and `on_history` make a model of such a store. It has
/// these members:
///
///     int horizon() const;
///         The number of decisions. `on_history` does not need it.
///     Grid levels() const;
///         The range of the level, and the grid on which values are kept.
///     double start_level() const;
///         The level before the first decision.
///     Interval moves(int t, double level) const;
///         The rate limits at decision t. It may take `const Point& observed` as well.
///     double reward(int t, double level, double move, const Point& observed) const;
///         What the move earns.
///
/// These members are optional:
///
///     Quote quote(int t, const Point& observed) const;
///         Replaces `reward` with a price to buy and a price to sell. The reward is then
///         linear on each side of no move, which makes Lsmc many times faster.
///     double discount() const;
///         The discount factor for one step.
///     double kept(int t) const;
///         The share of the level that survives self-discharge until decision t.
///     Interval limits(int t) const;
///         The bounds on the level after decision t, such as a required end level.
///     std::vector<double> bends() const;
///         The levels at which the rate limits change abruptly.
///     double terminal_value(double level, const Point& observed) const;
///         The value of the level that the last decision leaves.
template <class S>
concept PathStore = requires(const S& store, const Point& observed) {
  { store.levels() } -> std::convertible_to<Grid>;
  { store.start_level() } -> std::convertible_to<double>;
  requires detail::HasFixedMoves<S> || detail::HasObservedMoves<S>;
  requires detail::HasQuote<S> || requires { store.reward(0, 0.0, 0.0, observed); };
};

/// A simulator of the exogenous state. Each observation must hold all that later ones depend on.
///
///     Point start(Random& random) const;
///         Draws the observation at step 0.
///     Point next(int t, const Point& observed, Random& random) const;
///         Draws the observation at step t + 1, given that at step t.
///
/// These members are optional:
///
///     Point features(const Point& observed) const;
///         What learners see. Without it they see the whole observation.
///     int steps() const;
///         The most steps that a path can have.
///     void next_many(int t, Matrix& observed, std::span<Random> streams) const;
///         Does `next` in place for a row of `observed` for each stream, for speed.
///         FactorPrices has one.
template <class S>
concept PathSimulator = requires(const S& simulator, Random& random) {
  { simulator.start(random) } -> std::convertible_to<Point>;
  { simulator.next(0, Point{}, random) } -> std::convertible_to<Point>;
};

namespace detail {

template <class S>
double kept_by(const S& store, int t) {
  if constexpr (requires { store.kept(t); }) {
    return store.kept(t);
  } else {
    return 1;
  }
}

/// The store's bends, as levels before the self-discharge that precedes decision `t`.
template <class S>
std::vector<double> bends_before([[maybe_unused]] const S& store, [[maybe_unused]] int t) {
  std::vector<double> levels;
  if constexpr (requires { store.bends(); }) {
    for (const double bend : store.bends()) {
      levels.push_back(bend / kept_by(store, t));
    }
  }
  return levels;
}

template <class S>
HeldGrid stated_limits([[maybe_unused]] const S& store, const Grid& grid, [[maybe_unused]] int t) {
  HeldGrid held{grid};
  if constexpr (requires { store.limits(t); }) {
    const Interval limits = store.limits(t);
    held = {held.grid, std::max(limits.low, held.low), std::min(limits.high, held.high)};
    if (!(limits.low <= limits.high && held.low <= held.high)) {
      fail<ArgumentError>(
          "after step {} the level must be from {} to {}, which no level from {} to {} is", t,
          limits.low, limits.high, held.grid.low, held.grid.high);
    }
  }
  return held;
}

/// The widest range of levels within `now` from which decision `t` can move into `next`. It is
/// found by search, as rate limits may be any function of the level.
template <class S>
HeldGrid reaching(const S& store, int t, const HeldGrid& now, const HeldGrid& next) {
  const double kept = kept_by(store, t);
  const double slack = 1e-14 * (std::abs(now.grid.low) + std::abs(now.grid.high));
  const auto reaches = [&](double level) {
    const Interval moves = store.moves(t, kept * level);
    return kept * level + moves.low <= next.high + slack &&
           kept * level + moves.high >= next.low - slack;
  };
  std::vector<double> tried = bends_before(store, t);
  tried.insert(tried.end(), {next.low / kept, next.high / kept});
  constexpr int parts = 128;
  for (int i = 0; i <= parts; ++i) {
    tried.push_back(std::lerp(now.low, now.high, 1.0 * i / parts));
  }
  std::erase_if(tried, [&](double level) { return level < now.low || level > now.high; });
  std::sort(tried.begin(), tried.end());
  const auto edge = [&](double inside, double outside) {
    for (int i = 0; i < 60; ++i) {
      const double middle = (inside + outside) / 2;
      if (reaches(middle)) {
        inside = middle;
      } else {
        outside = middle;
      }
    }
    return inside;
  };
  HeldGrid widest{now.grid, unlimited, -unlimited};
  for (auto first = tried.begin();
       (first = std::find_if(first, tried.end(), reaches)) != tried.end();) {
    const auto end = std::find_if_not(first, tried.end(), reaches);
    const double low = first == tried.begin() ? *first : edge(*first, *(first - 1));
    const double high = end == tried.end() ? *(end - 1) : edge(*(end - 1), *end);
    if (high - low > widest.high - widest.low) {
      widest = HeldGrid{now.grid, low, high};
    }
    first = end;
  }
  if (widest.low > widest.high) {
    fail<ArgumentError>(
        "the limits on the level cannot all be met: it must be from {:.6g} to {:.6g} after step "
        "{}, which cannot be reached from "
        "{:.6g} to {:.6g} after step {}",
        next.low, next.high, t, now.low, now.high, t - 1);
  }
  return widest;
}

/// The levels after each decision that keep to the store's limits, and from which all later limits
/// can be met. Throws an ArgumentError if they cannot be met from the start level.
template <class S>
std::vector<HeldGrid> feasible_levels(const S& store, const Grid& grid, int steps) {
  validate(grid, "levels");
  require_at_least("the number of levels", grid.points, 2);
  require(store.start_level() >= grid.low && store.start_level() <= grid.high, "start_level",
          store.start_level(), fmt::format("from {} to {}", grid.low, grid.high));
  std::vector<HeldGrid> ranges(steps);
  for (int t = steps - 1; t >= 0; --t) {
    ranges[t] = stated_limits(store, grid, t);
    require_positive_share("kept(t)", kept_by(store, t));
    if constexpr (HasFixedMoves<S>) {
      if (t + 1 < steps) {
        ranges[t] = reaching(store, t + 1, ranges[t], ranges[t + 1]);
      }
    }
  }
  if constexpr (HasFixedMoves<S>) {
    const double level = kept_by(store, 0) * store.start_level();
    const Interval moves = store.moves(0, level);
    const double slack = 1e-10 * (ranges[0].grid.high - ranges[0].grid.low);
    if (level + moves.low > ranges[0].high + slack || level + moves.high < ranges[0].low - slack) {
      fail<ArgumentError>(
          "the end level or a limit cannot be reached from the start level of {:.6g}: the level "
          "would have to be "
          "from {:.6g} to {:.6g} after the first step",
          store.start_level(), ranges[0].low, ranges[0].high);
    }
  }
  return ranges;
}

}  // namespace detail
}  // namespace cistern
