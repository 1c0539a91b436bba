#pragma once

// What samples show of a store: whether it can have a bound, and the sizes of its moves and
// rewards.

#include <algorithm>
#include <array>
#include <vector>

#include "cistern/evaluate/level_choice.hpp"
#include "cistern/exact/check_draws.hpp"

namespace cistern::detail {

struct StoreSurvey {
  double rate = 0;      ///< The usual change of level at full rate.
  double reward = 0;    ///< The usual difference between a state's rewards.
  bool on_grid = true;  ///< Whether every edge of the actions leads from a level to a level.
};

inline bool is_on(const HeldGrid& levels, double level) {
  const Split place = levels.split(level);
  const double apart = std::min(level - levels.at(place.lower), levels.at(place.upper) - level);
  return std::abs(apart) <= 1e-9 * levels.grid.step();
}

/// Throws unless the reward bends one way only between each two kinks.
template <class V>
void require_stated_kinks(const V& model, const typename V::State& state, Random& random) {
  constexpr int samples = 24;
  const MoveEdges ends(model.actions(state));
  for (int k = 0; k + 1 < ends.size; ++k) {
    const double shift = random.uniform(0.01, 0.99);
    Eigen::Array<double, samples, 1> rewards;
    for (int i = 0; i < samples; ++i) {
      rewards[i] =
          model.reward(state, std::lerp(ends.moves[k], ends.moves[k + 1], (i + shift) / samples));
    }
    const auto bends = rewards.head<samples - 2>() - 2 * rewards.segment<samples - 2>(1) +
                       rewards.tail<samples - 2>();
    // A reward may have passed through single precision.
    const double rounding = 1e-6 * rewards.abs().maxCoeff();
    const double width = ends.moves[k + 1] - ends.moves[k];
    if (bends.minCoeff() < -rounding && bends.maxCoeff() > rounding &&
        width > 1e-6 * (ends.moves[ends.size - 1] - ends.moves[0])) {
      fail<ModelError>(
          "no bound: in phase {} the reward is not concave in the moves from {:.6g} to {:.6g}, so "
          "give the moves at which it jumps or turns upward as the Interval's `kinks`",
          model.phase(state), ends.moves[k], ends.moves[k + 1]);
    }
  }
}

/// Throws unless a state that decisions led to is the `replayed` one, which took only their level.
template <class V>
void require_same_state(const V& model, const typename V::State& state,
                        const typename V::State& replayed, const typename V::Action& action) {
  const auto same = [](double a, double b, double size = 0) {
    return !(std::abs(a - b) > 1e-7 * (std::abs(a) + std::abs(b) + size));
  };
  const Grid grid = model.model().levels();
  bool agree = true;
  if constexpr (HasInterval<typename V::Model>) {
    const Interval a = model.actions(state);
    const Interval b = model.actions(replayed);
    agree = same(a.low, b.low, a.high - a.low) && same(a.high, b.high, a.high - a.low);
  } else {
    agree = count(model.actions(state)) == count(model.actions(replayed));
  }
  if (!agree || !same(model.reward(state, action), model.reward(replayed, action)) ||
      !same(model.model().level(model.post(state, action)),
            model.model().level(model.post(replayed, action)), grid.high - grid.low)) {
    fail<ModelError>(
        "no bound: by phase {} the decisions have changed more of the state than its level",
        model.phase(state));
  }
}

/// Walks some paths by random actions, and visits a random level of the grid at each step.
template <class V>
class Surveyor {
 public:
  explicit Surveyor(const V& model) : model_(model) {
    check_draws(model);
    constexpr int least_states = 512;
    const int steps = V::has_horizon ? model.phases() : std::max(model.phases(), least_states / 4);
    for (int path = 0; path < std::max(least_states / steps, 2); ++path) {
      walk(Random(0, path, stream_id::model_sample), steps);
    }
  }

  /// States in which the limits leave little room are not usual ones.
  [[nodiscard]] StoreSurvey found() const {
    const double highest = *std::max_element(rates_.begin(), rates_.end());
    const auto usual = [&](const std::vector<double>& all) {
      std::vector<double> roomy;
      for (int k = 0; k < count(all); ++k) {
        if (rates_[k] >= highest / 4) {
          roomy.push_back(all[k]);
        }
      }
      return quantile(sorted(roomy), 0.5);
    };
    return {usual(rates_), usual(rewards_), on_grid_};
  }

 private:
  void walk(const Random& path, int steps) {
    Random random = path;
    typename V::State state = model_.start(random);
    typename V::Post idle = some_post(model_, state);
    visit(state, random);
    typename V::Post post = model_.post(state, random_action(model_, state, random));
    for (int t = 0; t + 1 < steps; ++t) {
      const NextStates<V> next(model_, idle, path.child(t));
      Random draws = path.child(t);
      state = model_.next(post, draws);
      const typename V::Action action = random_action(model_, state, random);
      require_same_state(model_, state, next.from(model_.model().level(post)), action);
      const HeldGrid levels = levels_after(model_, idle);
      visit(next.from(levels.at(random.below(levels.grid.points))), random);
      post = model_.post(state, action);
      idle = some_post(model_, next.own());
    }
  }

  void visit(const typename V::State& state, Random& random) {
    const HeldGrid levels = levels_after(model_, some_post(model_, state));
    search_moves(model_, state, Polyline(distinct_levels({{levels.low, levels.high, 2}})),
                 unlimited, false, edges_);
    const auto spread = [&](double Landing::*part) {
      const auto [least, most] = std::minmax_element(
          edges_.begin(), edges_.end(), [&](auto& a, auto& b) { return a.*part < b.*part; });
      return (*most).*part - (*least).*part;
    };
    rates_.push_back(spread(&Landing::level) / 2);
    rewards_.push_back(spread(&Landing::reward));
    for (const Landing& edge : edges_) {
      on_grid_ = on_grid_ && is_on(levels, edge.level);
    }
    if constexpr (HasInterval<typename V::Model> && !Quoted<typename V::Model>) {
      require_stated_kinks(model_, state, random);
    }
  }

  const V& model_;
  std::vector<Landing> edges_;
  std::vector<double> rates_;
  std::vector<double> rewards_;
  bool on_grid_ = true;
};

}  // namespace cistern::detail
