#pragma once

// The stochastic averaging numerical gradient method (Ghadimi and Powell 2022, Algorithm 1).

#include <cstdint>
#include <functional>
#include <optional>

#include "cistern/core/executor.hpp"
#include "cistern/core/progress.hpp"
#include "cistern/core/random.hpp"
#include "cistern/core/types.hpp"

namespace cistern {

/// One noisy observation of a function. It must take all of its randomness from the stream, and be
/// safe to call from several threads.
using NoisyFunction = std::function<double(const Vector& point, Random random)>;

/// One noisy observation of a function's gradient, under the same rules as a NoisyFunction.
using NoisyGradient = std::function<Vector(const Vector& point, Random random)>;

/// How Sang chooses its step size beta and its smoothing eta, after Ghadimi and Powell (2022).
enum class SangSchedule {
  /// Root mean square propagation (RMSProp): beta is `step` divided by the running root mean square
  /// of the gradient's norm, and eta is `smoothing` (their equation 42).
  rmsprop,
  /// In d dimensions, `beta = accuracy / (lipschitz^2 d)` and
  /// `eta = accuracy / (lipschitz sqrt(d))` (their equation 36).
  fixed,
};

/// Settings of Sang. The defaults suit variables whose sensible range is about 1 wide. The symbols
/// are those of Ghadimi and Powell (2022).
struct SangSettings {
  int iterations = 500;                           ///< The number of iterations, N.
  int batch = 10;                                 ///< Pairs of observations in one gradient.
  SangSchedule schedule = SangSchedule::rmsprop;  ///< How steps are sized.
  /// The factor a in the averaging weight `alpha = a / sqrt(delta (d + 4) N)`, for d variables. The
  /// weight is at most 1.
  double averaging = 2;
  double accuracy = 1;      ///< The target accuracy, delta.
  double step = 1;          ///< The step scale b, for RMSProp.
  double smoothing = 0.05;  ///< The size eta of a perturbation, for RMSProp.
  double rms_weight = 0.1;  ///< The newest norm's weight gamma, for RMSProp.
  double lipschitz = 1;     ///< The function's Lipschitz constant L0, for the fixed schedule.
  /// The size of each variable's sensible range, if not 1. Steps and perturbations grow with it.
  Vector scales{};
  std::optional<Box> bounds{};  ///< No point outside them is ever observed.
  /// Whether to stop at a uniformly random iteration instead of the last, as the convergence proof
  /// of Ghadimi and Powell needs (their equation 39).
  bool random_output = false;
  std::uint64_t seed = 1;  ///< With `replication`, selects the random stream.
  int replication = 0;     ///< Numbers independent runs of one seed.
  Executor executor{};     ///< Threads, which share out each batch. They change no result.
  /// From 0 to 1. Iteration k perturbs by `eta / k^smoothing_decay`. Above 0, early steps see the
  /// function's broad shape, and the bias of smoothing fades in later ones.
  double smoothing_decay = 0;
};

/// The result of Sang.
struct [[nodiscard]] SangResult {
  Vector point{};  ///< The last iterate.
  /// The norm of the averaged gradient, without parts that point out of the bounds. It tends to
  /// zero at a stationary point of the smoothed function.
  double certificate = 0;
  Summary summary{};  ///< Why it stopped.
};

namespace detail {

double observe(const NoisyFunction& function, const Vector& point, const Random& random);

}  // namespace detail

/// The stochastic averaging numerical gradient method (SANG): optimises the mean of any noisy
/// function F from its values alone, smooth or not.
///
/// To minimise, each iteration steps along the averaged gradient G, and then updates it:
///
///     x = x + alpha (project(x - beta G) - x)
///     g = the batch's mean of  u (F(x + eta u) - F(x)) / eta,  for standard normal vectors u
///     G = (1 - alpha) G + alpha g
///
/// The two observations of a pair use common random numbers. This is Algorithm 1 of Ghadimi and
/// Powell (2022), with bounds and scales added. Every search returns a SangResult.
/// @code
/// const auto f = [](const Vector& x, Random random) { return x.squaredNorm() + random.normal(); };
/// const SangResult found = Sang({.iterations = 200}).minimise(f, Vector::Ones(3));
/// @endcode
class Sang {
 public:
  /// Sees about a hundred of the iterates, and returns false to cancel.
  using Observer = std::function<bool(const Progress&, const Vector& point)>;

  /// Checks and keeps the settings.
  /// @throws ArgumentError if `iterations`, `batch`, `averaging`, `accuracy`, `step`, `smoothing`,
  /// `rms_weight` or `lipschitz` is not above 0, `rms_weight` is above 1, `smoothing_decay` is
  /// outside 0 to 1, or a setting belongs to the other schedule.
  explicit Sang(SangSettings settings = {});

  /// Seeks a minimum of the function's mean.
  /// @param function returns one noisy observation. Its exceptions pass through.
  /// @param start the point to start from.
  /// @param observer sees about a hundred of the iterates, and returns false to cancel.
  /// @return the last iterate, and the norm of the averaged gradient there.
  /// @throws ArgumentError if `start` is empty, not finite or out of bounds, or `bounds` or
  /// `scales` is invalid for its size.
  /// @throws NumericalError if an observation is not finite.
  SangResult minimise(const NoisyFunction& function, const Vector& start,
                      const Observer& observer = {}) const;

  /// Seeks a maximum of the function's mean. It takes and returns what `minimise` does.
  /// @throws ArgumentError as `minimise` does.
  /// @throws NumericalError as `minimise` does.
  SangResult maximise(const NoisyFunction& function, const Vector& start,
                      const Observer& observer = {}) const;

  /// Seeks a minimum by the same steps, from `batch` observed gradients in each. Nothing is
  /// smoothed.
  /// @param gradient returns one noisy observation of the gradient. Its exceptions pass through.
  /// @param start the point to start from.
  /// @param observer sees about a hundred of the iterates, and returns false to cancel.
  /// @return the last iterate, and the norm of the averaged gradient there.
  /// @throws ArgumentError if `smoothing` or its decay is set, or as `minimise` does.
  /// @throws NumericalError if a gradient is not finite, or has the wrong size.
  SangResult minimise_by_gradient(const NoisyGradient& gradient, const Vector& start,
                                  const Observer& observer = {}) const {
    return descend(scaled(gradient), 1, start, observer);
  }

  /// Seeks a maximum from observed gradients. It takes and returns what `minimise_by_gradient`
  /// does.
  /// @throws ArgumentError as `minimise_by_gradient` does.
  /// @throws NumericalError as `minimise_by_gradient` does.
  SangResult maximise_by_gradient(const NoisyGradient& gradient, const Vector& start,
                                  const Observer& observer = {}) const {
    return descend(scaled(gradient), -1, start, observer);
  }

 private:
  /// One estimate of the gradient in scaled variables, from a stream for its direction and one for
  /// the noise.
  using Sample = std::function<Vector(const Vector& point, double eta, Random, const Random&)>;

  void require_own_schedule() const;

  [[nodiscard]] Vector scales_of(const Vector& point) const {
    return settings_.scales.size() > 0 ? settings_.scales : Vector::Ones(point.size());
  }

  SangResult descend(const Sample& sample, double sign, Vector point,
                     const Observer& observer) const;

  void check_start(const Vector& start) const;

  [[nodiscard]] Vector held(const Vector& point) const {
    return settings_.bounds ? settings_.bounds->clamp(point) : point;
  }

  [[nodiscard]] double certificate(const Vector& point, Vector average) const;

  /// Estimates the gradient by Gaussian smoothing, as u (F(x + eta u) - F(x)) / eta (equations 18
  /// and 41 of Ghadimi and Powell 2022). Both observations of a pair get the same stream.
  [[nodiscard]] Sample differences(const NoisyFunction& function) const;

  [[nodiscard]] Sample scaled(const NoisyGradient& gradient) const;

  [[nodiscard]] Vector batch_mean(const Sample& sample, const Vector& point, double eta,
                                  const Random& stream) const;

  SangSettings settings_;
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/optimize/impl/sang.ipp"
#endif
