#pragma once

#include <algorithm>
#include <functional>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "cistern/core/memory.hpp"
#include "cistern/core/optional_members.hpp"
#include "cistern/core/random.hpp"
#include "cistern/core/wide.hpp"

namespace cistern {

/// One path up to now. It is all that a FeatureRule is shown, so a feature cannot see the future.
class Past {
 public:
  /// Views a path in memory. RecordedPaths makes these itself.
  /// @param now points at this step's values. Each step has its features after its values.
  /// @param step the number of this step, from 0.
  /// @param series the number of values in a step.
  /// @param stride the distance between steps in memory. Earlier steps lie before `now`.
  Past(const double* now, int step, int series, int stride)
      : now_(now), step_(step), series_(series), stride_(stride) {}

  /// The number of this step, from 0.
  [[nodiscard]] int step() const { return step_; }
  /// How many series are observed.
  [[nodiscard]] int series() const { return series_; }

  /// A present or past value of one series.
  /// @param ago the number of steps back. Before the path began, the value is its first.
  /// @param of_series the number of the series. The price is 0.
  /// @return the value.
  /// @throws ArgumentError if `ago` is negative, or there is no such series.
  [[nodiscard]] double value(int ago = 0, int of_series = 0) const {
    detail::require_at_least("ago", ago, 0);
    detail::require_between("the series", of_series, 0, series_ - 1);
    return now_[of_series - long{stride_} * std::min(ago, step_)];
  }

  /// The value that the rule gave for a feature one step back.
  /// @param feature the feature's index in what the rule returns.
  /// @param at_first what to return on the first step, which has none before it.
  /// @return the earlier value, or `at_first`.
  /// @throws ArgumentError if there is no such feature, except on the first step.
  [[nodiscard]] double previous(int feature, double at_first) const {
    if (step_ == 0) {
      return at_first;
    }
    detail::require_between("the feature", feature, 0, stride_ - series_ - 1);
    return now_[series_ + feature - stride_];
  }

 private:
  const double* now_;
  int step_;
  int series_;
  int stride_;
};

/// Computes features from a path's past. It must return the same number of them at every step.
using FeatureRule = std::function<Vector(const Past&)>;

/// Makes a rule whose features are exponential moving means of the first series.
/// @param half_lives the half-life of each mean, in steps.
/// @param period if above 1, adds the first two harmonics of a cycle of this many steps. A model on
/// one history needs them, and one with a horizon does not.
/// @return the rule, whose features are the means and then any harmonics.
/// @throws ArgumentError if a half-life is not a finite number above 0.
FeatureRule moving_means(const std::vector<double>& half_lives = {3, 24}, int period = 0);

/// Paths of equal length, from history or from any simulator. An observation is the value of each
/// series, the price first, and then the features. Copies and parts share the numbers.
class RecordedPaths {
 public:
  /// Records price paths, and computes their features.
  /// @param prices a row for each step and a column for each path.
  /// @param features the rule for the features. An empty rule adds none.
  /// @throws DataError if `prices` is empty, or a number is not finite. The message names its
  /// place.
  /// @throws ArgumentError if the rule gives a varying number of features, or the paths do not fit
  /// in memory.
  explicit RecordedPaths(const Matrix& prices, const FeatureRule& features = moving_means())
      : RecordedPaths(std::span(&prices, 1), features) {}

  /// Records paths of several series, such as prices and loads, and computes their features.
  /// @param series a matrix for each, the price first, with a row for each step and a column for
  /// each path.
  /// @param features the rule for the features. An empty rule adds none.
  /// @throws DataError if a matrix is empty, their sizes differ, or a number is not finite.
  /// @throws ArgumentError if there is no series, the number of features varies, or the paths do
  /// not fit in memory.
  RecordedPaths(std::span<const Matrix> series, const FeatureRule& features);

  /// Records paths of a simulator.
  /// @param simulator a PathSimulator.
  /// @param paths the number of paths to draw.
  /// @param steps the length of each.
  /// @param random the stream, of which each path takes its own child.
  /// @throws ArgumentError if `paths` or `steps` is below 1, `steps` is beyond the simulator's, the
  /// observations' size varies or is 0, or they do not fit in memory.
  /// @throws DataError if an observation is not finite.
  template <class Simulator>
  RecordedPaths(const Simulator& simulator, int paths, int steps, const Random& random)
      : steps_(steps) {
    detail::check_simulator_members<Simulator>();
    detail::require_at_least("paths", paths, 1);
    detail::require_at_least("steps", steps, 1);
    if constexpr (requires { simulator.steps(); }) {
      detail::require_between("steps", steps, 1, simulator.steps());
    }
    Matrix all;
    for (int path = 0; path < paths; ++path) {
      Random draws = random.child(path);
      Vector observed = simulator.start(draws);
      if (path == 0) {
        all = room(detail::count(observed), paths);
      }
      for (int t = 0; t < steps; ++t) {
        if (t > 0) {
          observed = detail::next_observation(simulator, t - 1, observed, draws);
        }
        detail::require_between("the size of an observation", observed.size(), all.rows(),
                                all.rows());
        require_finite(observed, path, t);
        all.col(firsts_[path] + t) = observed;
      }
    }
    observations_ = std::make_shared<const Matrix>(std::move(all));
  }

  /// The number of paths.
  [[nodiscard]] int paths() const { return detail::count(firsts_); }
  /// The length of each path.
  [[nodiscard]] int steps() const { return steps_; }
  /// The observation on a path at a step. Neither index is checked.
  /// @tparam Observation Vector, for more than 16 numbers.
  /// @throws ModelError if a Point cannot hold it.
  template <class Observation = Point>
  [[nodiscard]] Observation at(int path, int step) const {
    if (detail::FitsPoint<Observation> && observations_->rows() > max_coordinates) {
      detail::fail<ModelError>(
          "a Point cannot hold the {} numbers of an observation: call `at<Vector>`",
          observations_->rows());
    }
    return column(path, step);
  }

  /// @cond
  [[nodiscard]] Matrix::ConstColXpr column(int path, int step) const {
    return observations_->col(firsts_[path] + step);
  }
  /// @endcond

  /// Returns one entry of the observations, with a row for each step and a column for each path.
  /// @throws ArgumentError if there is no such entry.
  [[nodiscard]] Matrix series(int entry = 0) const;

  /// Returns the first `training` paths, and the rest for a test.
  /// @throws ArgumentError if either part would be empty.
  [[nodiscard]] std::pair<RecordedPaths, RecordedPaths> split(int training) const {
    detail::require_between("the number of training paths", training, 1, paths() - 1);
    std::pair parts{*this, *this};
    parts.first.firsts_.resize(training);
    parts.second.firsts_.assign(firsts_.begin() + training, firsts_.end());
    return parts;
  }

  /// Returns the steps before `step`, and the rest for a test. The test's features still reflect
  /// the earlier steps.
  /// @throws ArgumentError if either part would be empty.
  [[nodiscard]] std::pair<RecordedPaths, RecordedPaths> split_at(int step) const {
    detail::require_between("step", step, 1, steps_ - 1);
    std::pair parts{*this, *this};
    parts.first.steps_ = step;
    parts.second.steps_ -= step;
    for (long& first : parts.second.firsts_) {
      first += step;
    }
    return parts;
  }

  /// Cuts each path into consecutive paths of this length. A shorter remainder is left out.
  /// @throws ArgumentError unless `length` is from 1 to `steps()`.
  [[nodiscard]] RecordedPaths cut(int length) const;

 private:
  Matrix room(int width, long paths) {
    detail::require_at_least("the size of an observation", width, 1);
    detail::require_room("observations", static_cast<double>(paths) * steps_, 8.0 * width);
    for (long path = 0; path < paths; ++path) {
      firsts_.push_back(path * steps_);
    }
    Matrix all(width, paths * steps_);
    return all;
  }

  static void require_finite(const PointView& observed, int path, int t);

  std::shared_ptr<const Matrix> observations_;  // A column for each step of each path.
  std::vector<long> firsts_;
  int steps_;
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/paths/impl/recorded.ipp"
#endif
