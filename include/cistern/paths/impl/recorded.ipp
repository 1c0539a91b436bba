#pragma once

#include <cmath>
#include <numbers>

#include "cistern/paths/recorded.hpp"

namespace cistern {

CISTERN_INLINE FeatureRule moving_means(const std::vector<double>& half_lives, int period) {
  std::vector<double> weights;
  for (const double half_life : half_lives) {
    detail::require_positive("a half-life", half_life);
    weights.push_back(1 - std::exp2(-1 / half_life));
  }
  return [weights, period](const Past& past) {
    Vector features(detail::count(weights) + (period > 1 ? 4 : 0));
    for (int k = 0; k < detail::count(weights); ++k) {
      features[k] = std::lerp(past.previous(k, past.value()), past.value(), weights[k]);
    }
    if (period > 1) {
      const double angle = 2 * std::numbers::pi * (past.step() % period) / period;
      features.tail(4) << std::cos(angle), std::sin(angle), std::cos(2 * angle),
          std::sin(2 * angle);
    }
    return features;
  };
}

CISTERN_INLINE RecordedPaths::RecordedPaths(std::span<const Matrix> series,
                                            const FeatureRule& features)
    : steps_(series.empty() ? 0 : static_cast<int>(series[0].rows())) {
  const int given = detail::count(series);
  detail::require_at_least("the number of series", given, 1);
  for (const Matrix& one : series) {
    if (one.size() == 0 || one.rows() != steps_ || one.cols() != series[0].cols()) {
      detail::fail<DataError>(
          "a series has {} steps and {} paths, but each needs some, and as many as the first",
          one.rows(), one.cols());
    }
  }
  Vector first(given);
  std::transform(series.begin(), series.end(), first.begin(), [](auto& one) { return one(0, 0); });
  const int added = features ? detail::count(features(Past(first.data(), 0, given, given))) : 0;
  Matrix all = room(given + added, series[0].cols());
  for (int path = 0; path < paths(); ++path) {
    for (int t = 0; t < steps_; ++t) {
      auto observed = all.col(firsts_[path] + t);
      std::transform(series.begin(), series.end(), observed.begin(),
                     [&](auto& one) { return one(t, path); });
      const Vector more =
          added > 0 ? features(Past(observed.data(), t, given, given + added)) : Vector();
      detail::require_between("the number of features", more.size(), added, added);
      observed.tail(added) = more;
      require_finite(observed, path, t);
    }
  }
  observations_ = std::make_shared<const Matrix>(std::move(all));
}

CISTERN_INLINE Matrix RecordedPaths::series(int entry) const {
  detail::require_between("entry", entry, 0, observations_->rows() - 1);
  Matrix found(steps_, paths());
  for (int path = 0; path < paths(); ++path) {
    found.col(path) = observations_->row(entry).segment(firsts_[path], steps_);
  }
  return found;
}

CISTERN_INLINE RecordedPaths RecordedPaths::cut(int length) const {
  detail::require_between("length", length, 1, steps_);
  RecordedPaths pieces = *this;
  pieces.steps_ = length;
  pieces.firsts_.clear();
  for (const long first : firsts_) {
    for (int step = 0; step + length <= steps_; step += length) {
      pieces.firsts_.push_back(first + step);
    }
  }
  return pieces;
}

CISTERN_INLINE void RecordedPaths::require_finite(const PointView& observed, int path, int t) {
  if (!observed.allFinite()) {
    detail::fail<DataError>("path {} has [{}] at step {}, but every number must be finite", path,
                            detail::joined(observed), t);
  }
}

}  // namespace cistern
