#pragma once

#include <functional>
#include <utility>

#include "cistern/optimize/bfgs.hpp"
#include "cistern/optimize/symmetric.hpp"

namespace cistern {

/// A log-likelihood's value, gradient and information matrix at a point.
struct LikelihoodEvaluation : Evaluation {
  /// The sum over observations of each one's score times its transpose. (The outer product of the
  /// summed gradient, which Foss and Høst (2011) print, has rank one.)
  Matrix information{};
};

/// Maximises a log-likelihood by the method of Berndt, Hall, Hall and Hausman (BHHH, 1974).
///
/// The outer products of the observations' scores g[i] stand in for minus the Hessian:
///
///     x = x + t (sum of g[i] g[i]')^-1 (sum of g[i])
///
/// That is steady far from the maximum. Within about a standard error of it, the search turns to
/// Bfgs from this matrix, which is faster there. `maximise` returns a Maximum.
/// @code
/// const auto likelihood = [&](const Vector& x) {  // `scores` has a row for each observation.
///   const Matrix g = scores(x);
///   return LikelihoodEvaluation{{log_likelihood(x), g.colwise().sum()}, g.transpose() * g};
/// };
/// const Maximum best = Bhhh().maximise(likelihood, start);
/// @endcode
class Bhhh {
 public:
  /// Checks and keeps the settings.
  /// @throws ArgumentError unless `tolerance`, `iterations` and `max_step` are above 0.
  explicit Bhhh(AscentSettings settings = {}) : settings_(std::move(settings)) {
    detail::validate(settings_);
  }

  /// Finds a local maximum.
  /// @param likelihood returns the log-likelihood, its gradient and the information at a point.
  /// @param start the point to start from.
  /// @param max_steps limits one step in each variable. Empty means the settings' `max_step` for
  /// all.
  /// @return the best point. It counts as converged only if the information matrix there agrees.
  /// @throws ArgumentError if `max_steps` is given without an entry above 0 for each variable, or
  /// the gradient has the wrong size.
  /// @throws NumericalError if the value or the gradient is not finite at `start`.
  Maximum maximise(const std::function<LikelihoodEvaluation(const Vector&)>& likelihood,
                   const Vector& start, Vector max_steps = {}) const {
    if (max_steps.size() == 0) {
      max_steps.setConstant(start.size(), settings_.max_step);
    }
    detail::require(max_steps.size() == start.size() && (max_steps.array() > 0).all(),
                    "the number of max_steps", max_steps.size(), "one above 0 for each variable");
    detail::Stopwatch watch;
    Vector last_point;
    Matrix last_information;
    const SmoothFunction function = [&](const Vector& point) -> Evaluation {
      LikelihoodEvaluation at = likelihood(point);
      last_point = point;
      last_information = std::move(at.information);
      return {at.value, std::move(at.gradient)};
    };
    detail::Iterate now = detail::first_iterate(function, start);
    const auto information = [&] {
      if (last_point != now.point) {
        function(now.point);
      }
      return last_information;
    };
    const auto inverse_information = [&] {
      return detail::invert_information(information()).inverse;
    };
    long steps = 0;
    Status status = Status::stalled;
    for (int round = 0; round < 5 && status == Status::stalled; ++round) {
      if (!climb_bhhh(function, information, max_steps, now, watch, steps)) {
        return {now.point, now.at.value, watch.summary(Status::cancelled, steps)};
      }
      status = detail::climb_bfgs(function, now, inverse_information(), settings_, max_steps, watch,
                                  steps);
      // BFGS judges by its own matrix, which can have shrunk too far.
      const double left = now.at.gradient.dot(inverse_information().lazyProduct(now.at.gradient));
      if (status == Status::converged || status == Status::stalled) {
        status = left <= 100 * settings_.tolerance ? Status::converged : Status::stalled;
      }
    }
    return {now.point, now.at.value, watch.summary(status, steps)};
  }

 private:
  /// The BHHH step, with each variable that would go too far held at its limit while the others
  /// are solved for again. Shortening the whole step would let one wild variable stop them all.
  static Vector limited_step(Matrix information, Vector gradient, const Vector& max_steps) {
    Vector held = Vector::Zero(gradient.size());
    while (true) {
      const Vector step = detail::invert_information(information).inverse.lazyProduct(gradient);
      Eigen::Index worst = 0;
      if (!(step.cwiseQuotient(max_steps).cwiseAbs().maxCoeff(&worst) > 1)) {
        return held + step;
      }
      held[worst] = std::copysign(max_steps[worst], step[worst]);
      gradient -= held[worst] * information.col(worst);
      information.row(worst).setZero();
      information.col(worst).setZero();
    }
  }

  /// Takes BHHH steps until the maximum is within about a standard error, or the steps no longer
  /// close in. Returns false if it was cancelled.
  bool climb_bhhh(const SmoothFunction& function, const std::function<Matrix()>& information,
                  const Vector& max_steps, detail::Iterate& now, detail::Stopwatch& watch,
                  long& steps) const {
    for (int taken = 0; taken < 20 && steps < settings_.iterations; ++taken, ++steps) {
      const Vector direction = limited_step(information(), now.at.gradient, max_steps);
      if (now.at.gradient.dot(direction) < 1) {
        break;
      }
      auto next = detail::line_search(function, now, direction, max_steps);
      if (!next) {
        break;
      }
      now = std::move(*next);
      if (!watch.report(settings_.monitor, steps + 1,
                        static_cast<double>(steps + 1) / settings_.iterations)) {
        return false;
      }
    }
    return true;
  }

  AscentSettings settings_;
};

}  // namespace cistern
