#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <utility>

#include "cistern/core/progress.hpp"
#include "cistern/core/types.hpp"

namespace cistern {

/// A smooth function's value and gradient at a point.
struct Evaluation {
  double value = 0;   ///< Minus infinity marks a point outside the function's domain.
  Vector gradient{};  ///< Unused at such a point.
};

/// Settings of Bfgs and Bhhh.
struct AscentSettings {
  /// The search stops once a full step promises to gain less than half of this. For a
  /// log-likelihood, its square root is the remaining distance in standard errors.
  double tolerance = 1e-10;
  int iterations = 200;         ///< The most steps.
  double max_step = unlimited;  ///< The most that one step may change any variable.
  Monitor monitor{};            ///< Is told of progress, and may cancel.
};

/// The best point that a search found.
struct [[nodiscard]] Maximum {
  Vector point{};     ///< The point itself.
  double value = 0;   ///< The function's value there, or an estimate if it is noisy.
  Summary summary{};  ///< Why the search stopped.
};

/// A function that gives its value and gradient.
using SmoothFunction = std::function<Evaluation(const Vector&)>;

namespace detail {

struct Iterate {
  Vector point;
  Evaluation at;
};

inline void validate(const AscentSettings& settings) {
  require_positive("tolerance", settings.tolerance);
  require_at_least("iterations", settings.iterations, 1);
  require(settings.max_step > 0, "max_step", settings.max_step, "above 0");
}

inline Iterate first_iterate(const SmoothFunction& function, const Vector& start) {
  Iterate first{start, function(start)};
  if (!std::isfinite(first.at.value) || !first.at.gradient.allFinite()) {
    fail<NumericalError>("the function is {} at the start, or its gradient is not finite there",
                         first.at.value);
  }
  require(first.at.gradient.size() == start.size(), "the gradient's size", first.at.gradient.size(),
          "that of the point");
  return first;
}

/// Finds a step that meets the weak Wolfe conditions, inside a bracket that only shrinks. Near the
/// maximum a gain is lost in rounding, so there a flatter slope is proof enough (Hager and Zhang
/// 2005).
inline std::optional<Iterate> line_search(const SmoothFunction& function, const Iterate& from,
                                          const Vector& direction, const Vector& max_steps) {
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

/// Runs BFGS from `now`, which it leaves at the best point. `inverse` is the first guess at the
/// inverse of minus the Hessian.
inline Status climb_bfgs(const SmoothFunction& function, Iterate& now, Matrix inverse,
                         const AscentSettings& settings, const Vector& max_steps, Stopwatch& watch,
                         long& steps) {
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

/// Maximises a smooth function by the quasi-Newton method of Broyden, Fletcher, Goldfarb and Shanno
/// (BFGS).
///
/// With the gradient g, and an estimate H of the inverse of minus the Hessian, each iteration sets
///
///     x = x + t H g
///     H = (I - s y' / (y' s)) H (I - y s' / (y' s)) + s s' / (y' s)
///
/// Here s is the step and y the fall in the gradient. A safeguarded line search finds a t that
/// meets the weak Wolfe conditions. `maximise` returns a Maximum.
/// @code
/// const auto f = [](const Vector& x) { return Evaluation{-x.squaredNorm(), -2 * x}; };
/// const Maximum best = Bfgs().maximise(f, Vector::Ones(3));
/// @endcode
class Bfgs {
 public:
  /// Checks and keeps the settings.
  /// @throws ArgumentError unless `tolerance`, `iterations` and `max_step` are above 0.
  explicit Bfgs(AscentSettings settings = {}) : settings_(std::move(settings)) {
    detail::validate(settings_);
  }

  /// Finds a local maximum.
  /// @param function returns the value and the gradient at a point.
  /// @param start the point to start from.
  /// @return the best point. Its summary says whether the search converged.
  /// @throws NumericalError if the value or the gradient is not finite at `start`.
  /// @throws ArgumentError if the gradient there is not the size of `start`.
  Maximum maximise(const SmoothFunction& function, const Vector& start) const {
    detail::Stopwatch watch;
    detail::Iterate now = detail::first_iterate(function, start);
    long steps = 0;
    const Status status =
        detail::climb_bfgs(function, now, Matrix::Identity(start.size(), start.size()), settings_,
                           Vector::Constant(start.size(), settings_.max_step), watch, steps);
    return {now.point, now.at.value, watch.summary(status, steps)};
  }

 private:
  AscentSettings settings_;
};

}  // namespace cistern
