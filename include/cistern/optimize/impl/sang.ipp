#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "cistern/optimize/sang.hpp"

namespace cistern {
namespace detail {

CISTERN_INLINE double observe(const NoisyFunction& function, const Vector& point,
                              const Random& random) {
  const double value = function(point, random);
  if (!std::isfinite(value)) {
    fail<NumericalError>("the objective is {} at [{}], but must be finite", value, joined(point));
  }
  return value;
}

}  // namespace detail

CISTERN_INLINE Sang::Sang(SangSettings settings) : settings_(std::move(settings)) {
  detail::require_at_least("iterations", settings_.iterations, 1);
  detail::require_at_least("batch", settings_.batch, 1);
  detail::require_positive("averaging", settings_.averaging);
  detail::require_positive("accuracy", settings_.accuracy);
  detail::require_positive("step", settings_.step);
  detail::require_positive("smoothing", settings_.smoothing);
  detail::require_positive_share("rms_weight", settings_.rms_weight);
  detail::require_positive("lipschitz", settings_.lipschitz);
  detail::require_share("smoothing_decay", settings_.smoothing_decay);
  require_own_schedule();
}

CISTERN_INLINE SangResult Sang::minimise(const NoisyFunction& function, const Vector& start,
                                         const Observer& observer) const {
  return descend(differences(function), 1, start, observer);
}

CISTERN_INLINE SangResult Sang::maximise(const NoisyFunction& function, const Vector& start,
                                         const Observer& observer) const {
  return descend(differences(function), -1, start, observer);
}

CISTERN_INLINE void Sang::require_own_schedule() const {
  const SangSettings& s = settings_;
  const SangSettings usual;
  if (s.schedule == SangSchedule::rmsprop) {
    detail::require(s.lipschitz == usual.lipschitz, "lipschitz", s.lipschitz,
                    "left out, unless `schedule` is `SangSchedule::fixed`");
    return;
  }
  const char* rule = "left out under the fixed schedule, which takes `accuracy` and `lipschitz`";
  detail::require(s.step == usual.step, "step", s.step, rule);
  detail::require(s.smoothing == usual.smoothing, "smoothing", s.smoothing, rule);
  detail::require(s.rms_weight == usual.rms_weight, "rms_weight", s.rms_weight, rule);
}

CISTERN_INLINE SangResult Sang::descend(const Sample& sample, double sign, Vector point,
                                        const Observer& observer) const {
  check_start(point);
  const Vector scales = scales_of(point);
  detail::Stopwatch watch;
  const SangSettings& s = settings_;
  const auto d = static_cast<double>(point.size());
  const bool fixed = s.schedule == SangSchedule::fixed;
  const double alpha = std::min(1.0, s.averaging / std::sqrt(s.accuracy * (d + 4) * s.iterations));
  const double eta = fixed ? s.accuracy / (s.lipschitz * std::sqrt(d)) : s.smoothing;
  Random stream = detail::training_stream(s.seed, s.replication);
  // The proof's law of the output iteration is uniform under the fixed schedule. RMSProp's steps
  // are not known in advance, so the same law is used for it.
  const int last = s.random_output ? 1 + stream.below(s.iterations) : s.iterations;

  Vector average = Vector::Zero(point.size());
  double mean_square = 0;
  for (int k = 1;; ++k) {
    // Where a function turns flat, the mean square would fade faster than the averaged gradient,
    // and steps would grow without end. So it never counts as less, and passes over zeros.
    const double rms = std::max(std::sqrt(mean_square), average.norm());
    const double rms_step = rms > 0 ? s.step / rms : 0;
    const double beta = fixed ? s.accuracy / (s.lipschitz * s.lipschitz * d) : rms_step;
    point = held(point + alpha * (held(point - beta * scales.cwiseProduct(average)) - point));
    const Vector gradient =
        sign * batch_mean(sample, point, eta / std::pow(k, s.smoothing_decay), stream.child(k));
    average += alpha * (gradient - average);
    if (const double square = gradient.squaredNorm(); square > 0) {
      mean_square += (mean_square > 0 ? s.rms_weight : 1) * (square - mean_square);
    }

    const auto tell = [&](const Progress& progress) { return observer(progress, point); };
    const bool due = observer && (k % std::max(last / 100, 1) == 0 || k == last);
    const bool cancelled = due && !watch.report(tell, k, 1.0 * k / last);
    if (k == last || cancelled) {
      return {point, certificate(point, average),
              watch.summary(k == last ? Status::finished : Status::cancelled, k)};
    }
  }
}

CISTERN_INLINE void Sang::check_start(const Vector& start) const {
  detail::require_at_least("the number of variables", start.size(), 1);
  if (settings_.bounds) {
    detail::validate(*settings_.bounds, start.size());
  }
  const Vector& scales = settings_.scales;
  detail::require(scales.size() == 0 || (scales.size() == start.size() && scales.minCoeff() > 0),
                  "the number of scales", scales.size(), "one above 0 for each variable");
  if (!start.allFinite() || held(start) != start) {
    detail::fail<ArgumentError>("the start is [{}], but must be finite and within the bounds",
                                detail::joined(start));
  }
}

CISTERN_INLINE double Sang::certificate(const Vector& point, Vector average) const {
  for (Eigen::Index i = 0; settings_.bounds && i < point.size(); ++i) {
    // Iterates close in on a bound without reaching it, so near is as good as on.
    const Box& box = *settings_.bounds;
    const double room = average[i] > 0 ? point[i] - box.low[i] : box.high[i] - point[i];
    if (!(room > 1e-3 * settings_.smoothing * scales_of(point)[i])) {
      average[i] = 0;
    }
  }
  return average.norm();
}

CISTERN_INLINE Sang::Sample Sang::differences(const NoisyFunction& function) const {
  return [this, &function](const Vector& point, double eta, Random random, const Random& path) {
    Vector direction(point.size());
    std::generate(direction.begin(), direction.end(), [&] { return random.normal(); });
    const double here = detail::observe(function, point, path);
    const double there = detail::observe(
        function, held(point + eta * scales_of(point).cwiseProduct(direction)), path);
    return Vector((there - here) / eta * direction);
  };
}

CISTERN_INLINE Sang::Sample Sang::scaled(const NoisyGradient& gradient) const {
  const char* rule = "left out, as observed gradients are not smoothed";
  detail::require(settings_.smoothing == SangSettings{}.smoothing, "smoothing", settings_.smoothing,
                  rule);
  detail::require(settings_.smoothing_decay == 0, "smoothing_decay", settings_.smoothing_decay,
                  rule);
  return [this, &gradient](const Vector& point, double, const Random&, const Random& path) {
    const Vector found = gradient(point, path);
    if (found.size() != point.size() || !found.allFinite()) {
      detail::fail<NumericalError>("the gradient is [{}] at [{}], but must be {} finite numbers",
                                   detail::joined(found), detail::joined(point), point.size());
    }
    return Vector(scales_of(point).cwiseProduct(found));
  };
}

CISTERN_INLINE Vector Sang::batch_mean(const Sample& sample, const Vector& point, double eta,
                                       const Random& stream) const {
  const auto one = [&](int i) {
    return detail::to_std(sample(point, eta, stream.child(2L * i), stream.child(2L * i + 1)));
  };
  Vector sum = Vector::Zero(point.size());
  for (const auto& gradient : settings_.executor.gather(settings_.batch, one)) {
    sum += detail::to_eigen(gradient);
  }
  return sum / settings_.batch;
}

}  // namespace cistern
