#pragma once

// A store on paths: a level, a time, and observations that no decision changes.

#include <vector>

#include "cistern/core/concepts.hpp"
#include "cistern/core/wide.hpp"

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

/// Whether every member that is shown an observation takes one of any width.
template <class S>
concept TakesWide =
    (!HasQuote<S> || requires { some<S>().quote(0, some<Wide>()); }) &&
    (HasQuote<S> || requires { some<S>().reward(0, 0.0, 0.0, some<Wide>()); }) &&
    (!HasObservedMoves<S> || requires { some<S>().moves(0, 0.0, some<Wide>()); }) &&
    (!HasTerminalValue<S> || requires { some<S>().terminal_value(0.0, some<Wide>()); });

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
///
/// For more than 16 numbers in an observation, every member must take it as a `const Vector&`.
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
///
/// For more than 16 numbers, write Vector for Point.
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

}  // namespace detail
}  // namespace cistern
