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
                   const Vector& start, Vector max_steps = {}) const;

 private:
  /// The BHHH step, with each variable that would go too far held at its limit while the others
  /// are solved for again. Shortening the whole step would let one wild variable stop them all.
  static Vector limited_step(Matrix information, Vector gradient, const Vector& max_steps);

  /// Takes BHHH steps until the maximum is within about a standard error, or the steps no longer
  /// close in. Returns false if it was cancelled.
  bool climb_bhhh(const SmoothFunction& function, const std::function<Matrix()>& information,
                  const Vector& max_steps, detail::Iterate& now, detail::Stopwatch& watch,
                  long& steps) const;

  AscentSettings settings_;
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/optimize/impl/bhhh.ipp"
#endif
