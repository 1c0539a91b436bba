#pragma once

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

#include "cistern/search/kgcp.hpp"

namespace cistern {
namespace detail {

/// A row for each point of the unit cube, with one point in each slice of each axis.
inline Matrix latin_hypercube(int points, Eigen::Index dimensions, Random& random) {
  Matrix design(points, dimensions);
  for (Eigen::Index d = 0; d < dimensions; ++d) {
    for (int i = 0; i < points; ++i) {
      design(i, d) = (i + random.uniform()) / points;
      std::swap(design(i, d), design(random.below(i + 1), d));
    }
  }
  return design;
}

/// Gradient ascent inside the unit cube, with a stride that grows on success and shrinks on
/// failure.
inline Iterate ascend_in_cube(const SmoothFunction& function, Iterate now) {
  double stride = 0.05;
  for (int trial = 0; trial < 60 && stride > 1e-4; ++trial) {
    Vector uphill = now.at.gradient;
    for (Eigen::Index d = 0; d < uphill.size(); ++d) {
      const bool has_room = uphill[d] > 0 ? now.point[d] < 1 : now.point[d] > 0;
      if (!has_room) {
        uphill[d] = 0;
      }
    }
    const Vector point = (now.point + stride * uphill.normalized()).cwiseMax(0).cwiseMin(1);
    Evaluation at = function(point);
    const bool better = at.value > now.at.value;
    stride *= better ? 1.5 : 0.3;
    if (better) {
      now = {point, std::move(at)};
    }
  }
  return now;
}

/// Ascends from the best `starts` of the candidates, which are rows.
inline Iterate maximise_in_cube(const SmoothFunction& function, const Matrix& candidates,
                                int starts) {
  std::vector<Iterate> tried;
  for (Eigen::Index i = 0; i < candidates.rows(); ++i) {
    const Vector point = candidates.row(i).transpose();
    tried.push_back({point, function(point)});
  }
  const auto higher = [](const Iterate& a, const Iterate& b) { return a.at.value > b.at.value; };
  std::stable_sort(tried.begin(), tried.end(), higher);
  tried.resize(std::min(starts, count(tried)));
  for (Iterate& start : tried) {
    start = ascend_in_cube(function, start);
  }
  return *std::min_element(tried.begin(), tried.end(), higher);
}

/// Raises penalties to just below the other values. A smooth mean cannot fall off such a cliff
/// without swinging far above it nearby. Penalties lie below a gap many times the spread of some
/// higher values, whose points are not merely a cluster around the best, or below a sheer one that
/// is much of the whole range.
inline Vector without_penalties(const Matrix& points, const std::vector<double>& values) {
  constexpr double cliff = 30;
  constexpr double sheer_cliff = 1e4;
  constexpr double wide_region = 0.25;
  std::vector<int> order(values.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return values[a] > values[b]; });
  double region = 0;
  for (int k = 1; k + 1 < count(order); ++k) {
    region = std::max(region, (points.row(order[k]) - points.row(order[0])).cwiseAbs().maxCoeff());
    const double lowest = values[order[k]];
    const double spread = values[order[0]] - lowest;
    const double gap = lowest - values[order[k + 1]];
    const bool is_sheer = gap > sheer_cliff * spread && 4 * gap > lowest - values[order.back()];
    if (spread > 0 && (is_sheer || (k >= 2 && region >= wide_region && gap > cliff * spread))) {
      return to_eigen(values).cwiseMax(lowest - spread / 4);
    }
  }
  return to_eigen(values);
}

}  // namespace detail

CISTERN_INLINE Maximum Kgcp::maximise(const NoisyFunction& function, const Box& box,
                                      const Observer& observer) const {
  const Eigen::Index size = box.low.size();
  detail::require_at_least("the number of variables", size, 1);
  detail::validate(box, size);
  detail::require_finite("the size of the box", (box.high - box.low).sum());
  detail::Stopwatch watch;
  Random random = detail::training_stream(settings_.seed, settings_.replication);
  const auto in_box = [&](const Vector& unit) {
    return box.clamp(box.low + unit.cwiseProduct(box.high - box.low));
  };
  const int initial = settings_.initial > 0 ? settings_.initial : 2 * static_cast<int>(size) + 2;
  Matrix points = detail::latin_hypercube(std::min(initial, settings_.budget), size, random);
  std::vector<double> values;
  while (true) {
    for (int n = detail::count(values); n < points.rows(); ++n) {
      values.push_back(detail::observe(function, in_box(points.row(n)), random.child(n)));
    }
    const int done = detail::count(values);
    const Vector targets = detail::without_penalties(points, values);
    const Posterior posterior = GaussianProcess{}.posterior(points, targets);
    const detail::Iterate best = highest_mean(posterior.mean());
    const auto tell = [&](const Progress& at) { return observer(at, in_box(best.point)); };
    const bool cancelled = observer && !watch.report(tell, done, 1.0 * done / settings_.budget);
    if (done == settings_.budget || cancelled) {
      const Status status = done == settings_.budget ? Status::finished : Status::cancelled;
      return {in_box(best.point), best.at.value, watch.summary(status, done)};
    }
    points.conservativeResize(done + 1, size);
    points.row(done) = next_point(posterior, best.point, random);
  }
}

CISTERN_INLINE detail::Iterate Kgcp::highest_mean(const KernelSum& mean) const {
  const auto function = [&](const Vector& x) {
    return Evaluation{mean(x), detail::KernelSlopes(mean, x).gradient_of(mean.weights)};
  };
  return detail::maximise_in_cube(function, mean.centres, settings_.starts);
}

CISTERN_INLINE Vector Kgcp::next_point(const Posterior& posterior, const Vector& best,
                                       Random& random) const {
  Matrix candidates = detail::latin_hypercube(40 * settings_.starts, best.size(), random);
  for (Eigen::Index i = 0; i < candidates.rows(); i += 2) {
    candidates.row(i) += random.uniform(0.6, 1) * (best.transpose() - candidates.row(i));
  }
  const KnowledgeGradient gain(posterior);
  return detail::maximise_in_cube(std::cref(gain), candidates, settings_.starts).point;
}

}  // namespace cistern
