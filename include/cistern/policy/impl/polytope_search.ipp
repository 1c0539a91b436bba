#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

#include "cistern/policy/polytope_search.hpp"

namespace cistern::detail {
namespace polytope {

/// For a program whose numbers are all near 1 already.
inline Simplex in_unit_sizes(const DenseProgram& program) {
  return {program, {Vector::Ones(program.gains.size()), Vector::Ones(program.weights.rows())}};
}

inline double finite(double total) {
  if (!std::isfinite(total)) {
    throw ModelError("a reward, or the value that follows it, is NaN or infinite");
  }
  return total;
}

inline double sum_of_sizes(const Vector& x) {
  return std::accumulate(x.begin(), x.end(), 0.0,
                         [](double sum, double entry) { return sum + std::abs(entry); });
}

inline double inner(const Vector& x, const Vector& y) {
  return std::inner_product(x.begin(), x.end(), y.begin(), 0.0);
}

/// Moves `point` a share of the way to `target`.
inline void move_toward(Vector& point, const Vector& target, double share) {
  for (Eigen::Index j = 0; j < point.size(); ++j) {
    point[j] += share * (target[j] - point[j]);
  }
}

}  // namespace polytope

CISTERN_INLINE PolytopeSearch::PolytopeSearch(Polytope actions)
    : actions_(tightened(std::move(actions))) {
  // From here on the limits are those of the unit box, and their weights' sizes sum to 1.
  for (int i = 0; i < count(actions_.limits); ++i) {
    auto& [weights, low, high] = actions_.limits[i];
    double at_zero = 0;
    for (int j = 0; j < size(); ++j) {
      at_zero += weights[j] * actions_.low[j];
      weights[j] *= actions_.high[j] - actions_.low[j];
    }
    const double unit = polytope::sum_of_sizes(weights);
    double least = 0;
    for (double& weight : weights) {
      weight /= unit;
      least += std::min(weight, 0.0);
    }
    // The box is known to meet each limit, whatever rounding says.
    low = std::min((low - at_zero) / unit, least + 1);
    high = std::max((high - at_zero) / unit, least);
    actions_.limit_rounding[i] /= unit;
  }
  if (find_centre()) {
    return;
  }
  // Limits that leave one action between them, as in an empty cascade, may cross by rounding.
  for (int i = 0; i < count(actions_.limits); ++i) {
    actions_.limits[i].low -= actions_.limit_rounding[i];
    actions_.limits[i].high += actions_.limit_rounding[i];
  }
  if (!find_centre()) {
    throw ModelError("a state has no feasible action: its limits cannot all be met");
  }
}

CISTERN_INLINE void PolytopeSearch::place(const Vector& point, Vector& action) const {
  for (int j = 0; j < size(); ++j) {
    const double low = actions_.low[j];
    const double high = actions_.high[j];
    action[j] = point[j] >= 1 ? high : std::clamp(low + point[j] * (high - low), low, high);
  }
}

CISTERN_INLINE Vector PolytopeSearch::action_at(const Vector& point) const {
  Vector action(size());
  place(point, action);
  return action;
}

CISTERN_INLINE double PolytopeSearch::room(const Vector& point, int entry, double direction) const {
  double most = direction > 0 ? 1 - point[entry] : point[entry];
  for (const auto& [weights, low, high] : actions_.limits) {
    if (const double rate = direction * weights[entry]; rate != 0 && most > 0) {
      const double sum = polytope::inner(weights, point);
      most = std::min(most, ((rate > 0 ? high : low) - sum) / rate);
    }
  }
  return most;
}

CISTERN_INLINE DenseProgram PolytopeSearch::program(int more_columns, int more_rows) const {
  const int columns = size() + more_columns;
  const int rows = count(actions_.limits) + more_rows;
  DenseProgram all{Vector::Zero(columns),
                   {Vector::Zero(columns), Vector::Zero(columns)},
                   Matrix::Zero(rows, columns),
                   {Vector::Zero(rows), Vector::Zero(rows)}};
  std::fill_n(all.columns.high.data(), size(), 1.0);
  for (int i = 0; i < count(actions_.limits); ++i) {
    for (int j = 0; j < size(); ++j) {
      all.weights(i, j) = actions_.limits[i].weights[j];
    }
    all.rows.low[i] = actions_.limits[i].low;
    all.rows.high[i] = actions_.limits[i].high;
  }
  return all;
}

CISTERN_INLINE void PolytopeSearch::solve(Simplex& simplex, Vector& point) const {
  if (simplex.solve() != SimplexStatus::optimal) {
    throw NumericalError("the greedy step has lost its way among limits that are nearly parallel");
  }
  for (int j = 0; j < size(); ++j) {
    point[j] = std::clamp(simplex.value(j), 0.0, 1.0);
  }
  // Planes that are nearly parallel cost digits, and a store must not be overdrawn by them.
  constexpr double rounding = 1e-14;
  constexpr double longest_pull = 1e-4;
  for (const auto& [weights, low, high] : actions_.limits) {
    const double sum = polytope::inner(weights, point);
    if (const double excess = std::max(low - sum, sum - high); excess > rounding) {
      const double share = excess / std::abs(sum - polytope::inner(weights, centre_));
      if (share < longest_pull) {
        polytope::move_toward(point, centre_, share);
      }
    }
  }
}

/// The middle of the box mostly serves. Otherwise it is the centre of the largest cube that fits.
CISTERN_INLINE bool PolytopeSearch::find_centre() {
  constexpr double enough_room = 0.02;
  centre_.setConstant(size(), 0.5);
  radius_ = 0.5;
  for (const auto& [weights, low, high] : actions_.limits) {
    const double sum = std::accumulate(weights.begin(), weights.end(), 0.0) / 2;
    radius_ = std::min({radius_, sum - low, high - sum});
  }
  if (radius_ >= enough_room) {
    return true;
  }
  DenseProgram cube = program(1, 0);
  cube.gains[size()] = 1;
  cube.columns.high[size()] = 0.5;
  Simplex simplex = polytope::in_unit_sizes(cube);
  Vector row(size() + 1);
  const auto keep_clear = [&](double low, double high) {
    for (const double side : {-1.0, 1.0}) {
      row[size()] = side;
      simplex.add_row(row, side < 0 ? low : -unlimited, side > 0 ? high : unlimited, 1);
    }
  };
  for (const auto& [weights, low, high] : actions_.limits) {
    if (low < high) {
      std::copy(weights.begin(), weights.end(), row.data());
      keep_clear(low, high);
    }
  }
  for (int j = 0; j < size(); ++j) {
    row.setZero();
    row[j] = 1;
    keep_clear(0, 1);
  }
  if (simplex.solve() != SimplexStatus::optimal) {
    return false;
  }
  for (int j = 0; j < size(); ++j) {
    centre_[j] = std::clamp(simplex.value(j), 0.0, 1.0);
  }
  radius_ = simplex.value(size());
  // The centre may miss a limit by the solver's tolerance, and later solves must not disagree.
  for (auto& [weights, low, high] : actions_.limits) {
    const double sum = polytope::inner(weights, centre_);
    low = std::min(low, sum);
    high = std::max(high, sum);
  }
  return true;
}

CISTERN_INLINE Vector PolytopeSearch::draw(Random& random) const {
  Simplex simplex = polytope::in_unit_sizes(program(0, 0));
  const auto vertex = [&] {
    Vector point(size());
    for (int j = 0; j < size(); ++j) {
      simplex.set_gain(j, random.uniform(-1, 1));
    }
    solve(simplex, point);
    return point;
  };
  Vector point = vertex();
  const Vector other = vertex();
  polytope::move_toward(point, other, random.uniform());
  return action_at(point);
}

/// Maximises the least of some tangent planes, and adds a plane where that was too high.
///
/// A finite difference across a kink gives no tangent, and the solutions lie on kinks. So each
/// plane is taken a little way off, toward a random point inside.
class PolytopeSearch::CuttingPlanes {
 public:
  CuttingPlanes(const PolytopeSearch& region, const ActionFunction& objective)
      : region_(region),
        objective_(objective),
        size_(region.size()),
        simplex_(master_program(region)),
        action_(size_),
        probe_(size_),
        row_(Vector::Ones(size_ + 1)),
        point_(region.centre_),
        best_(region.centre_) {}

  Vector run() {
    origin_ = value_at(point_);
    measure_objective();
    add_plane(1);
    climb();
    constexpr int most_restarts = 3;
    for (int restart = 0; restart < most_restarts; ++restart) {
      const double before = best_value_;
      try_along_each_entry();
      if (!bends_up_) {
        break;
      }
      start_again();
      climb();
      if (best_value_ - before <= notable) {
        break;
      }
    }
    return region_.action_at(best_);
  }

 private:
  /// Rounds in a row that may gain nothing, which happens only if the objective is not concave.
  static constexpr int most_idle = 4;
  /// The share of the variation that is worth another climb, if the objective is not concave.
  static constexpr double notable = 1e-3;
  /// The share of the way to the inside at which a plane is usually taken.
  static constexpr double farthest = 1e-3;

  void climb() {
    constexpr int rounds_per_entry = 100;
    for (int round = 0, idle = 0; round < rounds_per_entry * size_ && idle < most_idle; ++round) {
      region_.solve(simplex_, point_);
      const double ceiling = simplex_.value(size_);
      const bool was_refuted = consider(point_);
      if (!was_refuted && ceiling - best_value_ <= tolerance()) {
        return;
      }
      const double before = best_value_;
      const double lowered = cut(round, idle);
      const double progress = std::max(ceiling - lowered, best_value_ - before);
      idle = was_refuted || progress > tolerance() / 2 ? 0 : idle + 1;
    }
  }

  /// Moves each entry alone as far as it can go. That never gains if the objective is concave, and
  /// otherwise it crosses a dip at which the planes stop.
  void try_along_each_entry() {
    constexpr double shortest = 0.01;
    for (int j = 0; j < size_; ++j) {
      for (const double direction : {-1.0, 1.0}) {
        const double room = region_.room(best_, j, direction);
        if (region_.is_free(j) && room > shortest) {
          point_ = best_;
          point_[j] += direction * room;
          consider(point_);
        }
      }
    }
  }

  /// Keeps only a plane beside the best point, as the others may hide a way up from it.
  void start_again() {
    for (int k = 0; k < planes(); ++k) {
      lift_away(k);
    }
    point_ = best_;
    add_plane(farthest);
  }

  void lift_away(int k) {
    plane(k)[size_] = unlimited;
    simplex_.set_row_bounds(first_plane() + k, -unlimited, unlimited);
  }

  static Simplex master_program(const PolytopeSearch& region) {
    // Far above any plane, whose slopes sum to about 1. A finite bound spares the first phase.
    constexpr double highest = 1e3;
    DenseProgram program = region.program(1, 0);
    program.gains[region.size()] = 1;
    program.columns.low[region.size()] = -unlimited;
    program.columns.high[region.size()] = highest;
    return polytope::in_unit_sizes(program);
  }

  /// In units of the objective's variation, from its value at the centre.
  double value_at(const Vector& point) {
    region_.place(point, action_);
    return (polytope::finite(objective_(action_)) - origin_) / unit_;
  }

  /// A steep penalty makes the variation huge, and the best value is then the better yardstick.
  [[nodiscard]] double tolerance() const {
    const double size = std::abs(origin_ / unit_ + best_value_);
    return std::max(1e-6 * std::clamp(size, 1e-3, 1.0), noise_);
  }

  /// Limits that leave no room, as when they meet in one point, have to be crossed.
  [[nodiscard]] double radius() const { return std::max(region_.radius_, 1e-3); }

  /// Sets `probe_` to a share of the way from `point` to a random point inside.
  void probe_near(const Vector& point, double share) {
    for (int j = 0; j < size_; ++j) {
      const double inside =
          std::clamp(region_.centre_[j] + radius() * random_.uniform(-0.9, 0.9), 0.0, 1.0);
      probe_[j] = point[j] + share * (inside - point[j]);
    }
  }

  /// Finds the objective's variation and its rounding error, which is large for a network in single
  /// precision. The step of the finite differences follows from them.
  void measure_objective() {
    double variation = 0;
    double value = 0;
    for (int n = 0; n < 2; ++n) {
      probe_near(point_, 1);
      value = value_at(probe_);
      variation += std::abs(value) / radius();
    }
    const double noise = rounding_at_probe(value) + 4 * epsilon * std::abs(origin_);
    unit_ = std::max(variation, noise) > 0 ? std::max(variation, noise) : 1;
    step_ = std::clamp(std::sqrt(noise / unit_), 1e-8, 1e-3);
    noise_ = std::min(noise / unit_, 1e-6);
  }

  /// Second differences, over the shortest steps that change the objective at all.
  double rounding_at_probe(double value) {
    const auto change = [&](double share) {
      solution_ = probe_;
      polytope::move_toward(solution_, point_, share);
      return value_at(solution_) - value;
    };
    for (const double length : {3e-7, 3e-6, 3e-5, 3e-4}) {
      const double share = length / radius();
      if (const double first = change(share); first != 0) {
        // One alone may vanish by chance.
        const auto miss = [&](double ratio) {
          return std::abs(change(ratio * share) - ratio * first);
        };
        return std::max(miss(std::numbers::sqrt2), miss(std::numbers::e));
      }
    }
    return 0;
  }

  /// Keeps the best point, and drops the planes that pass below it. Says whether there were any.
  bool consider(const Vector& point) {
    const double value = value_at(point);
    const bool is_best = value >= best_value_;
    if (is_best) {
      best_ = point;
      best_value_ = value;
    }
    bool refuted = false;
    for (int k = 0; k < planes(); ++k) {
      if (height(k, point) < value - tolerance()) {
        bends_up_ = bends_up_ || height(k, point) < value - notable;
        if (is_best) {
          lift_away(k);
          refuted = true;
        }
      }
    }
    return refuted;
  }

  /// Adds a plane, and returns its height at the solution. Kelley's solutions jump about where the
  /// objective is curved, so most later planes are taken on the way from the best point to them.
  double cut(int round, int idle) {
    constexpr int plain_rounds = 3;
    constexpr double share_of_best = 0.6;
    drop_slackest_plane();
    solution_ = point_;
    if (round >= plain_rounds && idle % 2 == 0) {
      polytope::move_toward(point_, best_, share_of_best);
      consider(point_);
    }
    constexpr double least_steps = 100;
    add_plane(std::max(idle < 2 ? farthest : 0, std::min(least_steps * step_, 10 * farthest)));
    return height(planes() - 1, solution_);
  }

  /// Takes the plane at `offset` of the way from `point_` to the inside.
  void add_plane(double offset) {
    probe_near(point_, offset);
    double intercept = value_at(probe_);
    const double base = intercept;
    for (int j = 0; j < size_; ++j) {
      double slope = 0;
      if (region_.is_free(j)) {
        const double at = probe_[j];
        const double step = at < std::clamp(region_.centre_[j], step_, 1 - step_) ? step_ : -step_;
        probe_[j] += step;
        slope = (value_at(probe_) - base) / step;
        probe_[j] = at;
      }
      row_[j] = -slope;
      intercept -= slope * probe_[j];
      planes_.push_back(slope);
    }
    planes_.push_back(intercept);
    // A plane below the best point is no tangent of a concave function, and is mirrored above it.
    const double below = std::max(best_value_ - height(planes() - 1, best_), 0.0);
    bends_up_ = bends_up_ || below > notable;
    planes_.back() += 2 * below;
    simplex_.add_row(row_, -unlimited, planes_.back(), polytope::sum_of_sizes(row_));
  }

  void drop_slackest_plane() {
    if (planes() < 4 * (size_ + 2)) {
      return;
    }
    int slackest = 0;
    for (int k = 1; k < planes(); ++k) {
      if (height(k, point_) > height(slackest, point_)) {
        slackest = k;
      }
    }
    if (simplex_.remove_row_if_slack(first_plane() + slackest)) {
      std::copy_n(plane(planes() - 1), slackest + 1 < planes() ? size_ + 1 : 0, plane(slackest));
      planes_.resize(planes_.size() - size_ - 1);
    }
  }

  [[nodiscard]] int first_plane() const { return count(region_.actions_.limits); }
  [[nodiscard]] int planes() const { return count(planes_) / (size_ + 1); }
  [[nodiscard]] double* plane(int k) { return planes_.data() + long{k} * (size_ + 1); }
  [[nodiscard]] double height(int k, const Vector& point) {
    return std::inner_product(point.begin(), point.end(), plane(k), plane(k)[size_]);
  }

  const PolytopeSearch& region_;
  const ActionFunction& objective_;
  int size_;
  Simplex simplex_;
  Random random_{0};
  std::vector<double> planes_;  // The slopes of each, and then its intercept.
  Vector action_;
  Vector probe_;
  Vector row_;
  Vector point_;
  Vector solution_;
  Vector best_;
  double best_value_ = 0;
  double origin_ = 0;
  double unit_ = 1;
  double step_ = 0;
  double noise_ = 0;
  bool bends_up_ = false;  // Whether a plane has been seen to pass below the objective.
};

CISTERN_INLINE Vector PolytopeSearch::maximise(const ActionFunction& objective) const {
  return CuttingPlanes(*this, objective).run();
}

/// The tangents of the reward and the levels at the centre, with a column for each segment of a
/// curve that an action can reach. A tangent lies above a concave reward, so a solution that earns
/// what the program says is optimal.
class PolytopeSearch::SegmentProgram {
 public:
  SegmentProgram(const PolytopeSearch& region, const SeparableObjective& objective)
      : region_(region),
        objective_(objective),
        size_(region.size()),
        curves_(count(objective.curves)),
        action_(size_),
        tangents_(Matrix::Zero(curves_ + 1, size_ + 1)) {}

  std::optional<Vector> run() {
    take_tangents();
    std::vector<Reach> reaches;
    int segments = 0;
    for (int k = 0; k < curves_; ++k) {
      reaches.push_back(reach_of(k));
      segments += reaches[k].end - reaches[k].first;
    }
    DenseProgram program = region_.program(segments, curves_);
    double constant = tangents_(curves_, size_);
    for (int j = 0; j < size_; ++j) {
      program.gains[j] = tangents_(curves_, j);
    }
    for (int k = 0, column = size_; k < curves_; ++k) {
      constant += objective_.discount * objective_.curves[k].values[reaches[k].first];
      column = add_curve(program, k, reaches[k], column);
    }
    const double variation = polytope::sum_of_sizes(program.gains);
    Simplex simplex(program, {Vector::Ones(program.gains.size()),
                              Vector::Ones(program.weights.rows()), variation > 0 ? variation : 1});
    if (simplex.solve() != SimplexStatus::optimal) {
      return std::nullopt;
    }
    Vector point(size_);
    for (int j = 0; j < size_; ++j) {
      point[j] = simplex.value(j);
    }
    const double tolerance = 1e-7 * variation + 1e-10 * std::abs(constant);
    if (!(std::abs(total_at(point) - constant - simplex.objective()) <= tolerance)) {
      return std::nullopt;
    }
    return action_;
  }

 private:
  /// The segments of a curve from `first` up to `end`.
  struct Reach {
    int first;
    int end;
  };

  /// Writes the levels as fractional numbers of their grids' points, and then the reward.
  void outcome_at(const Vector& point, double* outcome) {
    region_.place(point, action_);
    outcome[curves_] = polytope::finite(objective_.outcome(action_, outcome));
    for (int k = 0; k < curves_; ++k) {
      outcome[k] = objective_.curves[k].levels.index(polytope::finite(outcome[k]));
    }
  }

  void take_tangents() {
    constexpr double step = 1e-4;
    // The middle is where a kink is likeliest, as between charging and discharging.
    Vector point = region_.centre_;
    Random random(0);
    for (double& entry : point) {
      entry += region_.radius_ * random.uniform(-0.5, 0.5);
    }
    Vector base(curves_ + 1);
    outcome_at(point, base.data());
    std::copy(base.begin(), base.end(), &tangents_(0, size_));
    for (int j = 0; j < size_; ++j) {
      if (region_.is_free(j)) {
        const double at = point[j];
        point[j] += at < 0.5 ? step : -step;
        outcome_at(point, &tangents_(0, j));
        for (int k = 0; k <= curves_; ++k) {
          tangents_(k, j) = (tangents_(k, j) - base[k]) / (point[j] - at);
          tangents_(k, size_) -= tangents_(k, j) * at;
        }
        point[j] = at;
      }
    }
  }

  [[nodiscard]] Reach reach_of(int curve) const {
    double least = tangents_(curve, size_);
    double most = least;
    for (int j = 0; j < size_; ++j) {
      (tangents_(curve, j) < 0 ? least : most) += tangents_(curve, j);
    }
    const Grid& levels = objective_.curves[curve].levels;
    const int first = std::min(levels.split_index(least).lower, levels.points - 2);
    return {first, std::max(levels.split_index(most).upper, first + 1)};
  }

  /// The row says that the segments, each filled from 0 to 1, add up to the level.
  int add_curve(DenseProgram& program, int curve, const Reach& reach, int column) const {
    const int row = count(region_.actions_.limits) + curve;
    const double* values = objective_.curves[curve].values;
    for (int j = 0; j < size_; ++j) {
      program.weights(row, j) = -tangents_(curve, j);
    }
    program.rows.low[row] = program.rows.high[row] = tangents_(curve, size_) - reach.first;
    for (int i = reach.first; i < reach.end; ++i, ++column) {
      program.weights(row, column) = 1;
      program.columns.high[column] = 1;
      program.gains[column] = objective_.discount * (values[i + 1] - values[i]);
    }
    return column;
  }

  double total_at(const Vector& point) {
    Vector outcome(curves_ + 1);
    outcome_at(point, outcome.data());
    double total = outcome[curves_];
    for (int k = 0; k < curves_; ++k) {
      const auto& [levels, values] = objective_.curves[k];
      total += objective_.discount * levels.split_index(outcome[k]).blend(values);
    }
    return total;
  }

  const PolytopeSearch& region_;
  const SeparableObjective& objective_;
  int size_;
  int curves_;
  Vector action_;
  Matrix tangents_;  // A row for each level and for the reward: its slopes, then its intercept.
};

CISTERN_INLINE std::optional<Vector> PolytopeSearch::maximise(
    const SeparableObjective& objective) const {
  return SegmentProgram(*this, objective).run();
}

}  // namespace cistern::detail
