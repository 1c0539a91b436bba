#pragma once

// The levels of a store on paths from which all of its later limits can be met.

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "cistern/core/held_grid.hpp"
#include "cistern/paths/store.hpp"

namespace cistern::detail {

/// Levels are searched on this many even parts.
inline constexpr int level_parts = 128;

/// Adds the levels on both sides of each place where `rate(level)` steps.
template <class Rate>
void add_steps(const Rate& rate, const Grid& grid, std::vector<double>& bends) {
  const Grid comb{grid.low, grid.high, level_parts + 1};
  std::array<double, level_parts + 2> changes{};
  double before = rate(comb.low);
  for (int i = 1; i <= level_parts; ++i) {
    const double here = rate(std::min(comb.at(i), comb.high));
    changes[i] = std::abs(here - std::exchange(before, here));
  }
  const double negligible = 1e-7 * (grid.high - grid.low);
  for (int i = 1; i <= level_parts; ++i) {
    if (!(changes[i] > 1.5 * std::min(changes[i - 1], changes[i + 1]) + negligible)) {
      continue;
    }
    double low = comb.at(i - 1);
    double high = std::min(comb.at(i), comb.high);
    for (int k = 0; k < 24; ++k) {
      const double middle = (low + high) / 2;
      (std::abs(rate(middle) - rate(low)) > std::abs(rate(high) - rate(middle)) ? high : low) =
          middle;
    }
    if (std::abs(rate(high) - rate(low)) > changes[i] / 2) {
      bends.insert(bends.end(), {low, high});
    }
  }
}

/// The levels before decision `t`, and before its self-discharge, at which the rate limits bend as
/// the store states, or are found to step.
template <class S>
std::vector<double> rate_bends(const S& store, const Grid& grid, int t) {
  const double kept = kept_by(store, t);
  std::vector<double> bends;
  if constexpr (requires { store.bends(); }) {
    for (const double bend : store.bends()) {
      bends.push_back(bend / kept);
    }
  }
  if constexpr (HasFixedMoves<S>) {
    add_steps([&](double level) { return store.moves(t, kept * level).low; }, grid, bends);
    add_steps([&](double level) { return store.moves(t, kept * level).high; }, grid, bends);
  }
  return bends;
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

/// Whether some move takes `level` to within `slack` of the levels `next`.
inline bool can_reach(double level, const Interval& moves, const HeldGrid& next, double slack) {
  const double low = level + moves.low - slack;
  const double high = level + moves.high + slack;
  const HeldGrid::Hole* hole = next.hole_at(low);
  return low <= next.high && high >= next.low && (hole == nullptr || high >= hole->high);
}

/// The levels at which to try whether decision `t` can reach `next`: an even comb, both sides of
/// each step, the edges of `next`, and the level whose moves lie deepest in each of its holes.
template <class S>
std::vector<double> levels_to_try(const S& store, int t, const HeldGrid& now,
                                  const HeldGrid& next) {
  const double kept = kept_by(store, t);
  std::vector<double> tried = rate_bends(store, now.grid, t);
  for (const double edge : next.edges()) {
    tried.push_back(edge / kept);
  }
  for (int k = 0; next.holes && k < count(*next.holes); ++k) {
    const double middle = ((*next.holes)[k].low + (*next.holes)[k].high) / 2;
    const Interval moves = store.moves(t, middle);
    tried.push_back((middle - (moves.low + moves.high) / 2) / kept);
  }
  for (int i = 0; i <= level_parts; ++i) {
    tried.push_back(std::lerp(now.low, now.high, 1.0 * i / level_parts));
  }
  std::erase_if(tried, [&](double level) { return level < now.low || level > now.high; });
  std::sort(tried.begin(), tried.end());
  return tried;
}

/// The levels within `now` from which decision `t` can move into `next`. They are found by search,
/// as rate limits may be any function of the level. A ratchet that steps can leave holes among
/// them.
template <class S>
HeldGrid reaching(const S& store, int t, const HeldGrid& now, const HeldGrid& next) {
  const double kept = kept_by(store, t);
  const double slack = 1e-14 * (std::abs(now.grid.low) + std::abs(now.grid.high));
  const auto reaches = [&](double level) {
    return can_reach(kept * level, store.moves(t, kept * level), next, slack);
  };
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
  const std::vector<double> tried = levels_to_try(store, t, now, next);
  std::vector<double> edges;
  for (auto first = tried.begin();
       (first = std::find_if(first, tried.end(), reaches)) != tried.end();) {
    const auto end = std::find_if_not(first, tried.end(), reaches);
    edges.push_back(first == tried.begin() ? *first : edge(*first, *(first - 1)));
    edges.push_back(end == tried.end() ? *(end - 1) : edge(*(end - 1), *end));
    first = end;
  }
  if (edges.empty()) {
    fail<ArgumentError>(
        "the limits on the level cannot all be met: it must be from {:.6g} to {:.6g} after step "
        "{}, which cannot be reached from {:.6g} to {:.6g} after step {}",
        next.low, next.high, t, now.low, now.high, t - 1);
  }
  return HeldGrid::between(now.grid, edges);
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
    if (!can_reach(level, store.moves(0, level), ranges[0], 1e-10 * (grid.high - grid.low))) {
      fail<ArgumentError>(
          "the end level or a limit cannot be reached from the start level of {:.6g}: the level "
          "would have to be {} {:.6g} to {:.6g} after the first step",
          store.start_level(), ranges[0].holes ? "in certain parts of" : "from", ranges[0].low,
          ranges[0].high);
    }
  }
  return ranges;
}

/// The coarsest division of a grid on which a store's full rates land near levels, or the best that
/// has at most so many points. Rates that follow the level fit no grid, and leave it as it is.
template <class Store>
Grid divided_for_rates(const Store& store, const Grid& grid, int times, int most_points) {
  constexpr double small_misfit = 2e-3;
  constexpr int samples = 7;
  std::vector<double> rates;
  for (int k = 0; k < samples; ++k) {
    const int t = k * times / samples;
    const Interval lower = store.moves(t, std::lerp(grid.low, grid.high, 0.45));
    const Interval upper = store.moves(t, std::lerp(grid.low, grid.high, 0.55));
    if (lower.low == upper.low && lower.high == upper.high) {
      rates.insert(rates.end(), {std::abs(lower.low), std::abs(lower.high)});
    }
  }
  Grid best = grid;
  double least = unlimited;
  for (Grid finer = grid; finer.points <= most_points && least > small_misfit && grid.points > 1;
       finer.points += grid.points - 1) {
    double misfit = 0;
    for (const double rate : rates) {
      misfit = std::max(misfit, rate > 0 ? rounding_variance(finer, rate) / square(rate) : 0);
    }
    if (misfit < least) {
      best = finer;
      least = misfit;
    }
  }
  return best;
}

}  // namespace cistern::detail
