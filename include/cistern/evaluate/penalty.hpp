#pragma once

// The penalty of information relaxation at every level of a store, from draws of the next state.

#include <optional>
#include <span>
#include <vector>

#include "cistern/evaluate/level_choice.hpp"
#include "cistern/kernel/trades.hpp"
#include "cistern/policy/greedy.hpp"

namespace cistern::detail {

/// What the next state is worth after each of some levels.
struct NextValues {
  Vector own;       ///< On the path's own draw.
  Vector surprise;  ///< That, less the mean over the inner draws.
};

/// Evaluates the greedy step on a value function, from each level, on many draws. Every draw is
/// treated alike, so the surprise has a mean of zero however rough the step is.
template <class V, class Value>
class Penalty {
 public:
  using Post = typename V::Post;

  /// The value function is read on `grid`. `tolerance` is that of the greedy step.
  Penalty(const V& model, const Value& value, const Grid& grid, int inner_draws, double tolerance)
      : model_(model),
        value_(value),
        grid_(grid),
        inner_draws_(inner_draws),
        tolerance_(tolerance) {}

  /// The values on `levels` after `post`, which is step `t` of the path with this stream.
  [[nodiscard]] NextValues after(const Post& post, const std::vector<double>& levels,
                                 const Random& path, int t) const {
    std::vector draws{path.child(t)};
    for (int k = 0; k < inner_draws_; ++k) {
      draws.push_back(inner_stream(path, t, k));
    }
    const auto values = greedy_values(post, levels, draws);
    NextValues found{Vector(count(levels)), Vector(count(levels))};
    for (int i = 0; i < count(levels); ++i) {
      found.own[i] = values(0, i);
      // Differences first, or rounding would leave a surprise in a huge constant.
      const auto others = values.col(i).segment(1, inner_draws_).array();
      found.surprise[i] = (values(0, i) - others).template cast<double>().mean();
    }
    if (!found.surprise.allFinite()) {
      fail<ModelError>("a value after phase {} is NaN or too large", model_.phase(post));
    }
    return found;
  }

 private:
  /// A row for each draw, and a column for each level.
  [[nodiscard]] Matrix greedy_values(const Post& post, const std::vector<double>& levels,
                                     const std::vector<Random>& draws) const {
    Matrix values(count(draws), count(levels));
    std::vector<Landing> edges;
    std::optional<Polyline> later;
    for (int k = 0; k < count(draws); ++k) {
      const NextStates<V> next(model_, post, draws[k]);
      const Post some = some_post(model_, next.own());
      const HeldGrid held = levels_after(model_, some, grid_);
      if (!later || later->levels().front() != held.low || later->levels().back() != held.high) {
        later.emplace(distinct_levels(held));
      }
      if (!model_.is_last(next.own())) {
        tabulate(next.own(), some, *later);
      }
      for (int i = 0; i < count(levels); ++i) {
        values(k, i) =
            search_moves(model_, next.from(levels[i]), *later, tolerance_, false, edges).attained();
      }
    }
    return values;
  }

  void tabulate(const typename V::State& state, const Post& some, Polyline& later) const {
    const auto value_of = values_after(model_, value_, state);
    for (int j = 0; j < count(later.levels()); ++j) {
      const double value = value_of(model_.model().with_level(some, later.levels()[j]));
      if (!std::isfinite(value)) {
        fail<ModelError>("a value in phase {} is {}, but must be finite", model_.phase(some),
                         value);
      }
      later.values()[j] = model_.discount() * value;
    }
  }

  /// The same for a Quoted model, with all draws at once.
  [[nodiscard]] Eigen::MatrixXf greedy_values(const Post& post, const std::vector<double>& levels,
                                              std::vector<Random>& draws) const
    requires Quoted<typename V::Model>
  {
    const NextStates<V> next(model_, post, draws[0]);
    std::vector posts(draws.size(), post);
    move_on(model_, std::span(posts), std::span(draws));
    // Whole vectors are quicker than a remainder, and give every draw the same rounding.
    const int rows = (count(posts) + TradeTable::width - 1) / TradeTable::width * TradeTable::width;
    Eigen::MatrixXf quotes = Eigen::MatrixXf::Zero(rows, 2);
    for (int k = 0; k < count(posts); ++k) {
      const Quote quote = finite_quote(model_, posts[k]);
      quotes.row(k) << static_cast<float>(quote.buy), static_cast<float>(quote.sell);
    }
    Grid grid = grid_;
    const Eigen::MatrixXf later = later_values(posts, rows, grid);
    TradeTable trades(levels_after(model_, posts[0], grid));
    for (const double level : levels) {
      const auto state = next.from(level);
      trades.add(model_.model().level(state), model_.actions(state));
    }
    Eigen::MatrixXf values = Eigen::MatrixXf::Zero(rows, std::max(grid.points, count(levels)));
    trades.back_up(rows, &quotes(0, 0), &quotes(0, 1), later.data(), values.data(), rows,
                   model_.discount(), 0);
    return values;
  }

  /// A row for each of `posts`, padded with zeros, and a column for each level. A value function
  /// that has all of its levels at once gives them on its own `grid`.
  [[nodiscard]] Eigen::MatrixXf later_values(const std::vector<Post>& posts, int rows,
                                             Grid& grid) const {
    constexpr bool in_bulk = requires { value_.at_levels(model_, std::span(posts)); };
    if constexpr (in_bulk) {
      grid = value_.levels;
    }
    Eigen::MatrixXf later = Eigen::MatrixXf::Zero(rows, grid.points);
    if (model_.is_last(posts[0])) {
      return later;
    }
    if constexpr (in_bulk) {
      later.topRows(count(posts)) = value_.at_levels(model_, std::span(posts));
    } else {
      for (int k = 0; k < count(posts); ++k) {
        const auto value_of = values_after(model_, value_, posts[k]);
        for (int j = 0; j < grid.points; ++j) {
          later(k, j) =
              static_cast<float>(value_of(model_.model().with_level(posts[k], grid.at(j))));
        }
      }
    }
    if (!std::isfinite(later.sum())) {
      fail<ModelError>("a value in phase {} is NaN or too large", model_.phase(posts[0]));
    }
    return later;
  }

  const V& model_;
  const Value& value_;
  Grid grid_;
  int inner_draws_;
  double tolerance_;
};

}  // namespace cistern::detail
