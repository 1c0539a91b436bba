#pragma once

#include <algorithm>
#include <cmath>

#include "cistern/optimize/bfgs.hpp"

namespace cistern {
namespace detail {

CISTERN_INLINE Iterate first_iterate(const SmoothFunction& function, const Vector& start) {
  Iterate first{start, function(start)};
  if (!std::isfinite(first.at.value) || !first.at.gradient.allFinite()) {
    fail<NumericalError>("the function is {} at the start, or its gradient is not finite there",
                         first.at.value);
  }
  require(first.at.gradient.size() == start.size(), "the gradient's size", first.at.gradient.size(),
          "that of the point");
  return first;
}

CISTERN_INLINE std::optional<Iterate> line_search(const SmoothFunction& function,
                                                  const Iterate& from, const Vector& direction,
                                                  const Vector& max_steps) {
  const double slope = from.at.gradient.dot(direction);
  const double noise = 1e-9 * (1 + std::abs(from.at.value));
  const double longest = 1 / direction.cwiseQuotient(max_steps).cwiseAbs().maxCoeff();
  std::optional<Iterate> best;
  double low = 0;
  double high = unlimited;
  double step = std::min(1.0, longest);
  for (int trial = 0; trial < 40 && slope > 0; ++trial) {
    Iterate next{from.point + step * direction, {}};
    next.at = function(next.point);
    const bool valid = std::isfinite(next.at.value) && next.at.gradient.allFinite();
    const double gain = valid ? next.at.value - from.at.value : -unlimited;
    const double new_slope = valid ? next.at.gradient.dot(direction) : 0;
    if (gain >= 1e-4 * step * slope || (gain > -noise && std::abs(new_slope) < 0.9 * slope)) {
      best = std::move(next);
      if (new_slope <= 0.9 * slope || step >= longest) {
        break;
      }
      low = step;
      step = high == unlimited ? std::min(3 * step, longest) : (low + high) / 2;
    } else {
      high = step;
      const double vertex = valid ? slope * step * step / (2 * (slope * step - gain)) : 0;
      step = std::clamp(vertex, low + 0.1 * (high - low), low + 0.5 * (high - low));
    }
  }
  return best;
}

CISTERN_INLINE Status climb_bfgs(const SmoothFunction& function, Iterate& now, Matrix inverse,
                                 const AscentSettings& settings, const Vector& max_steps,
                                 Stopwatch& watch, long& steps) {
  while (true) {
    const Vector direction = inverse.lazyProduct(now.at.gradient);
    if (now.at.gradient.dot(direction) <= settings.tolerance) {
      return Status::converged;
    }
    if (steps >= settings.iterations) {
      return Status::iteration_limit;
    }
    std::optional<Iterate> next = line_search(function, now, direction, max_steps);
    if (!next) {
      return Status::stalled;
    }
    const Vector moved = next->point - now.point;
    const Vector bent = now.at.gradient - next->at.gradient;
    if (const double curvature = moved.dot(bent); curvature > 0) {
      const Vector image = inverse.lazyProduct(bent);
      const Vector lead = (0.5 + 0.5 * bent.dot(image) / curvature) * moved - image;
      inverse += (lead * moved.transpose() + moved * lead.transpose()) / curvature;
    }
    now = std::move(*next);
    ++steps;
    if (!watch.report(settings.monitor, steps, static_cast<double>(steps) / settings.iterations)) {
      return Status::cancelled;
    }
  }
}

}  // namespace detail

CISTERN_INLINE Maximum Bfgs::maximise(const SmoothFunction& function, const Vector& start) const {
  detail::Stopwatch watch;
  detail::Iterate now = detail::first_iterate(function, start);
  long steps = 0;
  const Status status =
      detail::climb_bfgs(function, now, Matrix::Identity(start.size(), start.size()), settings_,
                         Vector::Constant(start.size(), settings_.max_step), watch, steps);
  return {now.point, now.at.value, watch.summary(status, steps)};
}

}  // namespace cistern
