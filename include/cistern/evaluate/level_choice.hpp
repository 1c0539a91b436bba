#pragma once

// The best decision of a Leveled model in one state, against a polyline of later values.

#include <algorithm>
#include <array>

#include "cistern/evaluate/levels.hpp"
#include "cistern/kernel/majorant.hpp"

namespace cistern::detail {

/// The ends of a range of moves, no move, and the kinks, clamped to the range and in order.
struct MoveEdges {
  std::array<double, 7> moves{};
  int size = 0;

  explicit MoveEdges(const Interval& range) {
    if (!(range.low <= range.high && std::isfinite(range.high - range.low))) {
      fail<ModelError>("a state's actions run from {} to {}, but must be finite and not fall",
                       range.low, range.high);
    }
    moves[size++] = range.low;
    moves[size++] = std::clamp(0.0, range.low, range.high);
    for (const double kink : range.kinks) {
      if (std::isfinite(kink)) {
        moves[size++] = std::clamp(kink, range.low, range.high);
        for (int k = size - 1; moves[k] < moves[k - 1]; --k) {
          std::swap(moves[k], moves[k - 1]);
        }
      }
    }
    moves[size++] = range.high;
  }
};

/// Returns a function from an action in `state` to its Landing on `later`.
template <class V>
auto landings(const V& model, const typename V::State& state, const Polyline& later) {
  const double low = later.levels().front();
  const double high = later.levels().back();
  const double slack = 1e-8 * (model.model().levels().high - model.model().levels().low);
  return [&, low, high, slack](const typename V::Action& action) {
    const double reward = model.reward(state, action);
    double level = 0;
    if constexpr (HoldsLevels<typename V::Model>) {
      level = state.level + action;  // Its `post` would carry a move out of a hole for nothing.
    } else {
      level = model.model().level(model.post(state, action));
    }
    if (!std::isfinite(reward)) {
      fail<ModelError>("a reward in phase {} is {}, but must be finite", model.phase(state),
                       reward);
    }
    if (!(level >= low - slack && level <= high + slack)) {
      fail<ModelError>("no bound: an action leads to the level {}, but levels() run from {} to {}",
                       level, low, high);
    }
    return later.land(reward, level);
  };
}

/// Searches an Interval, piece by piece. A reward may jump at a kink, as a fixed cost does at no
/// move, so with `open` each piece is entered a little way from its ends.
template <class Land>
void search_pieces(const Interval& range, const Land& land, bool open, MoveSearch& search,
                   std::vector<Landing>& edges) {
  const MoveEdges ends(range);
  for (int k = 0; k < ends.size; ++k) {
    const bool repeated = k > 0 && ends.moves[k] == ends.moves[k - 1];
    edges.push_back(repeated ? Landing(edges.back()) : land(ends.moves[k]));
    search.add(edges.back().total());
  }
  for (int k = 0; k + 1 < ends.size; ++k) {
    const double inset = open ? 1e-7 * (ends.moves[k + 1] - ends.moves[k]) : 0;
    const double low = ends.moves[k] + inset;
    const double high = ends.moves[k + 1] - inset;
    const Landing a = inset > 0 ? land(low) : edges[k];
    const Landing b = inset > 0 ? land(high) : edges[k + 1];
    if (low < high) {
      search.search(land, low, a, high, b);
    }
    if (open) {
      edges.push_back(a);
      edges.push_back(b);
    }
  }
}

/// Finds the best total in a state to within `tolerance`, and lists the edges of its actions.
template <class V>
[[gnu::flatten]] MoveSearch search_moves(const V& model, const typename V::State& state,
                                         const Polyline& later, double tolerance, bool open,
                                         std::vector<Landing>& edges) {
  MoveSearch search(later, tolerance);
  edges.clear();
  if constexpr (Quoted<typename V::Model>) {
    const Interval range = model.actions(state);
    const Quote quote = finite_quote(model, state);
    const double level = model.model().level(state);
    for (const double move : {range.low, std::clamp(0.0, range.low, range.high), range.high}) {
      edges.push_back(later.land(quote.reward(move), level + move));
    }
    search.add(std::max(later.highest(edges[0], edges[1]), later.highest(edges[1], edges[2])));
  } else if constexpr (HasInterval<typename V::Model>) {
    search_pieces(model.actions(state), landings(model, state, later), open, search, edges);
  } else {
    const auto land = landings(model, state, later);
    for (const auto& action : model.actions(state)) {
      search.add(edges.emplace_back(land(action)).total());
    }
    if (edges.empty()) {
      throw ModelError("a state has no feasible action");
    }
  }
  return search;
}

}  // namespace cistern::detail
