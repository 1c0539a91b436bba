#pragma once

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

Iterate first_iterate(const SmoothFunction& function, const Vector& start);

/// Finds a step that meets the weak Wolfe conditions, inside a bracket that only shrinks. Near the
/// maximum a gain is lost in rounding, so there a flatter slope is proof enough (Hager and Zhang
/// 2005).
std::optional<Iterate> line_search(const SmoothFunction& function, const Iterate& from,
                                   const Vector& direction, const Vector& max_steps);

/// Runs BFGS from `now`, which it leaves at the best point. `inverse` is the first guess at the
/// inverse of minus the Hessian.
Status climb_bfgs(const SmoothFunction& function, Iterate& now, Matrix inverse,
                  const AscentSettings& settings, const Vector& max_steps, Stopwatch& watch,
                  long& steps);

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
  Maximum maximise(const SmoothFunction& function, const Vector& start) const;

 private:
  AscentSettings settings_;
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/optimize/impl/bfgs.ipp"
#endif
