#pragma once

#include <vector>

#include "cistern/storage/fleet_bound.hpp"

namespace cistern {
namespace detail {

/// One path solved with perfect foresight, less the penalty from the batteries' values. The grid
/// limit is again relaxed, now with a Lagrange multiplier for each step of this path. Any such
/// multipliers give an upper bound.
class FleetPath {
 public:
  /// `posts` are a policy's post-decision states along the path. The penalty's cross terms are
  /// linearised at them, which keeps its mean at zero because the policy is non-anticipative.
  FleetPath(const Fleet& fleet, const FleetValues& values, const FleetValue& last,
            const std::vector<Fleet::State>& posts)
      : fleet_(fleet),
        values_(values),
        last_(last),
        connection_(fleet.parts()),
        draws_(count(posts)),
        tilts_(Matrix::Zero(fleet.size(), count(posts))) {
    for (const Fleet::State& post : posts) {
      cells_.push_back(cell_of(fleet, post));
    }
    multipliers_ = values.relaxed.multipliers.reshaped()(cells_);
    double weight = 1;
    for (int t = 0; t + 1 < count(cells_); ++t) {
      const Point& levels = posts[t].levels_mwh;
      tilts_.col(t) =
          values.states.tilt(cells_[t + 1], levels) - values.posts.tilt(cells_[t], levels);
      weight *= fleet.discount();
      constant_ += weight * tilts_.col(t).dot(levels) / 2;
    }
  }

  double lowest_bound(int iterations) {
    double lowest = unlimited;
    for (int k = 0; k < iterations; ++k) {
      lowest = std::min(lowest, bound());
      const double step = 0.2 * std::pow(0.03, 1.0 * k / iterations);
      multipliers_ = multipliers_.binaryExpr(draws_, [&](double multiplier, double draw) {
        return connection_.adjusted(multiplier, draw, step);
      });
    }
    return lowest;
  }

 private:
  double bound() {
    double total = constant_;
    double weight = 1;
    const double discount = fleet_.discount();
    for (int t = 0; t < count(cells_); ++t, weight *= discount) {
      total += weight * connection_.income(multipliers_[t]);
    }
    draws_.setZero();
    for (int i = 0; i < fleet_.size(); ++i) {
      total += store_total(i);
    }
    return total;
  }

  [[nodiscard]] std::array<MovePiece, 2> reward_pieces(const Battery& battery,
                                                       const StoreValues& store, int t) const {
    const int prices = fleet_.parts().price[0].size();
    const LoadServing site{fleet_.parts().price[cells_[t] / prices].values[cells_[t] % prices] +
                           multipliers_[t]};
    const double selling = site.reward(battery, -store.levels.step());
    return {{{store.reach.low, -store.reach.low, -store.reach.low * selling, -selling},
             {0, store.reach.high + 1, 0, site.reward(battery, store.levels.step())}}};
  }

  /// The most that battery `i` earns with perfect foresight, less its penalty. It also adds the
  /// battery's net imports to `draws_`.
  double store_total(int i) {
    const Battery& battery = fleet_.parts().stores[i];
    const StoreValues& store = values_.relaxed.stores[i];
    const Matrix& states = values_.states.stores[i].values;
    const Matrix& posts = values_.posts.stores[i].values;
    const Vector levels =
        Vector::LinSpaced(store.levels.points, store.levels.low, store.levels.high);
    const double discount = fleet_.discount();
    RowMaximiser maximiser(store.levels.points, store.reach);
    later_.resize(store.levels.points, count(cells_));
    later_.rightCols(1) = last_.stores[i].values.col(cells_.back());
    Vector best(store.levels.points);
    for (int t = count(cells_) - 1; t >= 0; --t) {
      if (t + 1 < count(cells_)) {
        later_.col(t) =
            best - states.col(cells_[t + 1]) + posts.col(cells_[t]) - tilts_(i, t) * levels;
      }
      maximiser.load_row(&later_(0, t), discount);
      maximiser.maximise(reward_pieces(battery, store, t), best.data());
    }
    const Split start = store.levels.split(battery.start_mwh());
    for (int t = 0, level = start.lower; t < count(cells_); ++t) {
      const int move = best_move(reward_pieces(battery, store, t), level, t, discount);
      draws_[t] += draw_of(battery, move * store.levels.step());
      level += move;
    }
    return start.blend(best.data());
  }

  [[nodiscard]] int best_move(std::span<const MovePiece> pieces, int level, int t,
                              double discount) const {
    Best<int> best;
    for (const MovePiece& piece : pieces) {
      const int last = std::min(piece.first + piece.moves, static_cast<int>(later_.rows()) - level);
      for (int move = std::max(piece.first, -level); move < last; ++move) {
        const double candidate = piece.at(move - piece.first) + discount * later_(level + move, t);
        best = candidate > best.value ? Best<int>{move, candidate} : best;
      }
    }
    return best.action;
  }

  const Fleet& fleet_;
  const FleetValues& values_;
  const FleetValue& last_;  // Bounds the value after the path's last step.
  Connection connection_;
  std::vector<int> cells_;
  Vector multipliers_;
  Vector draws_;
  Matrix tilts_;  // The slopes of the linearised cross terms, by battery and step.
  double constant_ = 0;
  Matrix later_;  // The value of each state of charge after each step.
};

using FleetRelaxation = Relaxation<View<Fleet>, FleetValues>;

CISTERN_INLINE FleetRelaxation::Relaxation(const V& model, const FleetValues& values,
                                           const SimulationSettings& given, int iterations)
    : model_(model),
      values_(values),
      last_(separate_values(model.model(), values.relaxed).posts),
      settings_(settled(model, given, 1e-4)),
      iterations_(iterations) {
  require_at_least("iterations", iterations, 1);
}

CISTERN_INLINE FleetPolicy FleetRelaxation::policy() const {
  return {model_.model(), values_.posts.stores, values_.posts.cross};
}

CISTERN_INLINE Relaxed FleetRelaxation::solve(const RevealedPath<V>& path) const {
  const Control<V, FleetValues> control(model_, values_);
  const auto surprise = [&](int t) {
    return control(path.stream, t, path.posts[t], path.states[t + 1]);
  };
  return {FleetPath(model_.model(), values_, last_, path.posts).lowest_bound(iterations_),
          path.total, luck_on(model_, path, surprise)};
}

}  // namespace detail

CISTERN_INLINE Simulation upper_bound(const Fleet& fleet, const FleetValues& values,
                                      const SimulationSettings& settings, int iterations) {
  const auto viewed = view(fleet);
  // Stopping early only loosens the bound.
  const SimulationSettings paths = detail::settled(viewed, settings, 0.01);
  return detail::relaxation_bound(viewed,
                                  detail::FleetRelaxation(viewed, values, paths, iterations));
}

CISTERN_INLINE OptimalityGap optimality_gap(const Fleet& fleet, const FleetPolicy& policy,
                                            const GapSettings& settings) {
  detail::validate(settings);
  const CorrectedFleet corrected = FleetCorrection{{.executor = settings.executor}}.train(fleet);
  return optimality_gap(fleet, policy, corrected.values, settings);
}

}  // namespace cistern
