#pragma once

#include <algorithm>

#include "cistern/storage/continuous_bound.hpp"

namespace cistern::detail {

using GridControl = Control<View<ContinuousStorage>, GridValue>;
using GridRelaxation = Relaxation<View<ContinuousStorage>, GridValue>;

/// Computes E max(x - strike, 0) for a normal x, where `margin` is its mean less the strike.
inline double expected_excess(double margin, double deviation) {
  const double z = margin / deviation;
  return std::abs(z) > 9 ? std::max(margin, 0.0)
                         : deviation * normal_density(z) + margin * normal_cdf(z);
}

/// Computes the exact expected interpolation weight of each point of `grid` at the next value of
/// the noise, given that its present value is `y`.
inline void expected_weights(const Grid& grid, const std::optional<Autoregression>& noise, double y,
                             std::vector<double>& weights) {
  weights.assign(grid.points, 1);
  if (!noise || grid.points == 1) {
    return;
  }
  const double wide = noise->wide_deviation();
  const auto excess = [&](int i) {
    const double margin = noise->coefficient * y - grid.at(i);
    return (1 - noise->jump_chance) * expected_excess(margin, noise->deviation) +
           (noise->jump_chance > 0 ? noise->jump_chance * expected_excess(margin, wide) : 0);
  };
  // The interpolant is a sum of ramps, and a ramp is a difference of two expected excesses.
  double below = excess(0);
  for (int i = 1; i < grid.points; ++i) {
    const double above = excess(i);
    weights[i] = (std::exchange(below, above) - above) / grid.step();
    weights[i - 1] -= weights[i];
  }
}

CISTERN_INLINE GridControl::Control(const View<ContinuousStorage>& model, const GridValue& value)
    : model_(model.model()), value_(value) {
  require(value.states.size() == value.row(model.phases(), 0, 0, 0) && value.states.allFinite(),
          "the number of grid values", value.states.size(),
          "one finite number for each grid point");
  for (int k = 0; k < 3; ++k) {
    require(model_.noise(k) || value.noises[k].points == 1,
            "the points of a process that the site lacks", value.noises[k].points, "1");
  }
  if (value.levels.low != model_.levels().low || value.levels.high != model_.levels().high) {
    throw ArgumentError("the grid values are for another range of charge than the model's");
  }
}

CISTERN_INLINE const Vector& GridControl::on_levels(const State& before, const State& after,
                                                    int first, int levels) {
  for (int k = 0; k < 3; ++k) {
    expected_weights(value_.noises[k], model_.noise(k), before.noise[k], weights_[k]);
  }
  sum_.setZero(levels);
  const auto add = [&](long row, double weight) {
    sum_ += weight * value_.states.segment(row + first, levels);
  };
  value_.for_each_corner(after, add);
  for (int load = 0; load < count(weights_[2]); ++load) {
    for (int wind = 0; wind < count(weights_[1]); ++wind) {
      const double outer = weights_[2][load] * weights_[1][wind];
      for (int price = 0; price < count(weights_[0]) && std::abs(outer) > 1e-16; ++price) {
        add(value_.row(after.phase, price, wind, load), -outer * weights_[0][price]);
      }
    }
  }
  return sum_;
}

CISTERN_INLINE double GridControl::operator()(const Random& /*path*/, int /*t*/,
                                              const State& before, const State& after) {
  const Split level = value_.levels.split(after.level_mwh);
  const Vector& pair = on_levels(before, after, level.lower, level.upper - level.lower + 1);
  return std::lerp(pair[0], pair[pair.size() - 1], level.share);
}

/// An upper bound on the expected discounted reward after `steps`. No reward exceeds the absolute
/// price times the sum of the load and the largest trade, and both factors have bounded means.
inline double tail_bound(const ContinuousStorage& model, int steps) {
  const ContinuousStorageParts& parts = model.parts();
  const Autoregression& noise = parts.price.noise;
  double growth = 1;  // Bounds E exp(y) at any time, starting from y = 0.
  for (double a = 1; a > 1e-18 && std::isfinite(growth); a *= square(noise.coefficient)) {
    growth *= std::exp(a * square(noise.deviation) / 2) *
              (1 + noise.jump_chance * std::expm1(a * square(noise.jump_deviation) / 2));
  }
  const double price =
      std::exp(to_eigen(parts.price.season).maxCoeff()) * growth + std::abs(parts.price.shift);
  double power = std::max(parts.battery.charge_power_mw, parts.battery.discharge_power_mw);
  if (parts.load) {
    power += to_eigen(parts.load->season_mw).cwiseAbs().maxCoeff() +
             parts.load->noise.stationary_deviation();
  }
  return std::pow(model.discount(), steps) * price * power * model.step_hours() /
         (1 - model.discount());
}

/// Solves one path with perfect foresight, on a grid of states of charge that is several times
/// finer than that of the values.
///
/// The rate limits are rounded up to whole grid steps, and the reward is raised to a function whose
/// kinks are all at whole grid steps. Such a problem has its optimum on the grid, so discretising
/// it cannot lower the bound.
class InnerProblem {
 public:
  InnerProblem(const ContinuousStorage& model, const GridValue& value, GridControl& control)
      : model_(model), coarse_(value.levels), fine_(refined(model, coarse_)), control_(control) {
    const auto whole = [&](double mwh) {
      return static_cast<int>(std::min(covering_steps(mwh / fine_.step()), fine_.points - 1.0));
    };
    const Battery& battery = model.parts().battery;
    rate_limit_ = {-whole(battery.max_fall_mwh(model.step_hours())),
                   whole(battery.max_rise_mwh(model.step_hours()))};
  }

  double best_total(const std::vector<ContinuousStorage::State>& path) {
    Vector later = Vector::Zero(fine_.points);
    RowMaximiser maximiser(fine_.points, rate_limit_);
    for (int t = count(path) - 1; t >= 0; --t) {
      if (t + 1 < count(path)) {
        const Vector& penalty = control_.on_levels(path[t], path[t + 1], 0, coarse_.points);
        for (int i = 0; i < fine_.points; ++i) {
          later[i] -= coarse_.split_index(1.0 * i * (coarse_.points - 1) / (fine_.points - 1))
                          .blend(penalty.data());
        }
      }
      maximiser.load_row(later.data(), model_.discount());
      maximiser.maximise(dominating_reward(path[t]), later.data());
    }
    return fine_.split(path[0].level_mwh).blend(later.data());
  }

 private:
  /// Refines the grid eightfold, or further if rounding the rate limits up would otherwise loosen
  /// the bound.
  static Grid refined(const ContinuousStorage& model, const Grid& coarse) {
    const int steps = std::max(coarse.points - 1, 1);
    return {coarse.low, coarse.high,
            1 + steps_that_fit_power(model.parts().battery, model.step_hours(), steps, 8 * steps,
                                     std::max(8 * steps, 4096))};
  }

  const std::vector<MovePiece>& dominating_reward(const ContinuousStorage::State& state) {
    rewards_.clear();
    for (const int move : rate_limit_) {
      rewards_.push_back(model_.reward(state, move * fine_.step()));
    }
    const double kink = model_.actions(state).kinks[1];
    if (const double place = kink / fine_.step(); place > 0 && place < rate_limit_.high) {
      const int k = static_cast<int>(place) - rate_limit_.low;
      const double gap = model_.reward(state, kink) -
                         std::lerp(rewards_[k], rewards_[k + 1], place - std::floor(place));
      rewards_[k] += std::max(gap, 0.0);
      rewards_[k + 1] += std::max(gap, 0.0);
    }
    pieces_.clear();
    add_straight_pieces(rewards_, rate_limit_.low, pieces_);
    return pieces_;
  }

  const ContinuousStorage& model_;
  Grid coarse_;
  Grid fine_;
  GridControl& control_;
  IntRange rate_limit_;
  std::vector<double> rewards_;
  std::vector<MovePiece> pieces_;
};

CISTERN_INLINE GridRelaxation::Relaxation(const V& model, const GridValue& value,
                                          const SimulationSettings& given, int /*inner_draws*/)
    : model_(model),
      value_(value),
      settings_(settled(model, given)),
      tail_(tail_bound(model.model(), settings_.steps)) {}

CISTERN_INLINE Relaxed GridRelaxation::solve(const RevealedPath<V>& path) const {
  GridControl control(model_, value_);
  const auto surprise = [&](int t) {
    return control(path.stream, t, path.posts[t], path.states[t + 1]);
  };
  return {InnerProblem(model_.model(), value_, control).best_total(path.states) + tail_, path.total,
          luck_on(model_, path, surprise)};
}

}  // namespace cistern::detail
