#pragma once

#include "cistern/optimize/bhhh.hpp"

namespace cistern {

CISTERN_INLINE Maximum
Bhhh::maximise(const std::function<LikelihoodEvaluation(const Vector&)>& likelihood,
               const Vector& start, Vector max_steps) const {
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

CISTERN_INLINE Vector Bhhh::limited_step(Matrix information, Vector gradient,
                                         const Vector& max_steps) {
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

CISTERN_INLINE bool Bhhh::climb_bhhh(const SmoothFunction& function,
                                     const std::function<Matrix()>& information,
                                     const Vector& max_steps, detail::Iterate& now,
                                     detail::Stopwatch& watch, long& steps) const {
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

}  // namespace cistern
