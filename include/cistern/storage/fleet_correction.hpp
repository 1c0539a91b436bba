#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

#include "cistern/storage/fleet_decomposition.hpp"

namespace cistern {

/// A pair of approximate value functions for a fleet, in which the post-decision value is exactly
/// the conditional expectation of the next pre-decision value. Any such pair gives `upper_bound` a
/// valid penalty, and an accurate pair makes the bound tight.
struct FleetValues {
  FleetValue states{};        ///< The pre-decision value function.
  FleetValue posts{};         ///< The post-decision value function.
  LagrangianFleet relaxed{};  ///< The decomposition that the values were built on.
};

/// Settings of FleetCorrection.
struct FleetCorrectionSettings {
  int sweeps = 6;  ///< The number of backward passes through the cycle.
  /// The number of sampled states of charge of the fleet in each phase. 0 means ten for each
  /// coefficient of the quadratic, and at least 200.
  int samples = 0;
  std::uint64_t seed = 1;  ///< With `replication`, selects the random stream.
  int replication = 0;     ///< Numbers independent runs of one seed.
  Executor executor{};     ///< Spreads the price states over threads, without changing the result.
};

/// The result of FleetCorrection: a policy, and the value functions behind it.
struct [[nodiscard]] CorrectedFleet : Learned<FleetPolicy> {
  FleetValues values{};  ///< The value functions, for `upper_bound` and `simulate_with_control`.
};

namespace detail {

/// The decomposition's values as FleetValues. The multipliers' income on the connection is added to
/// the first battery's value.
FleetValues separate_values(const Fleet& fleet, const LagrangianFleet& relaxed);

/// Fitted value iteration on a quadratic in the states of charge, which is added to the
/// decomposition's values.
class QuadraticCorrection {
 public:
  QuadraticCorrection(const Fleet& fleet, const LagrangianFleet& relaxed,
                      const FleetCorrectionSettings& settings);

  [[nodiscard]] const FleetValues& values() const { return values_; }

  /// The number of samples in each phase.
  [[nodiscard]] int samples() const {
    return settings_.samples > 0 ? settings_.samples : std::max(10 * terms_, 200);
  }

  /// Makes one backward pass through the cycle, and returns the mean squared residual of its fits.
  double sweep(const Random& random) {
    const std::vector<std::vector<Point>> samples = sample_levels(random);
    double error = 0;
    for (int phase = fleet_.phases() - 1; phase >= 0; --phase) {
      error += fit(phase, samples[phase]) / fleet_.phases();
      expect(phase);
    }
    return error;
  }

 private:
  /// Samples the states of charge that the policy visits, with normal noise whose standard
  /// deviation is a fifth of each operating range. Uniform samples would spend the fit on states
  /// that never occur.
  [[nodiscard]] std::vector<std::vector<Point>> sample_levels(const Random& stream) const;

  /// The factor that scales a state of charge to a fraction of its highest value, so that all terms
  /// have a similar size.
  [[nodiscard]] double unit(int i) const { return 1 / separate_.stores[i].levels.high; }

  /// The basis functions: 1, then for each battery its state of charge and the products of that
  /// with itself and with those of the batteries before it.
  [[nodiscard]] Vector terms_at(const Point& levels) const;

  double fit(int phase, const std::vector<Point>& samples);

  void set_correction(int cell, const Vector& weights);

  /// Sets the previous phase's post-decision values to the expectation of this phase's values.
  void expect(int phase);

  const Fleet& fleet_;
  const FleetCorrectionSettings& settings_;
  int size_;
  int prices_;
  int terms_;
  FleetValues values_;
  FleetValue separate_;
};

}  // namespace detail

/// Improves a FleetDecomposition by fitting the interactions between batteries that it leaves out.
///
/// For each phase and price state, fitted value iteration adds a quadratic in the states of charge
/// s to the separable values V_i of the decomposition:
///
///     V(s) = sum_i V_i(s_i) + a + b's + s'Qs.
///
/// That improves the policy and tightens `upper_bound`.
///
/// @code
/// const cistern::Fleet fleet = cistern::problems::fleet();
/// const auto separate = cistern::FleetDecomposition{}.train(fleet);
/// const auto found = cistern::FleetCorrection{}.train(fleet, separate.relaxed);
/// const auto bound = cistern::upper_bound(fleet, found.values, {.paths = 20}).value;
/// @endcode
struct FleetCorrection {
  FleetCorrectionSettings settings{};  ///< The number of sweeps and samples, and the seed.

  /// Fits the correction to a FleetDecomposition on its defaults, which is not observed.
  /// @param fleet the fleet to control.
  /// @param observer is called with the progress after each sweep, and returns false to cancel.
  /// @return the greedy policy and the corrected value functions.
  /// @throws ArgumentError as the other form does.
  [[nodiscard]] CorrectedFleet train(const Fleet& fleet, const Monitor& observer = {}) const;

  /// Fits the correction. If the fit begins to diverge, it keeps the last sound sweep, and the
  /// summary is not `ok()`.
  /// @param fleet the fleet to control.
  /// @param relaxed the result of FleetDecomposition on that fleet.
  /// @param observer is called with the progress after each sweep, and returns false to cancel.
  /// @return the greedy policy and the corrected value functions.
  /// @throws ArgumentError if `relaxed` belongs to another fleet, `sweeps` is below 1, or `samples`
  /// is negative.
  template <class Observer = decltype(detail::unobserved)>
  CorrectedFleet train(const Fleet& fleet, const LagrangianFleet& relaxed,
                       const Observer& observer = detail::unobserved) const {
    detail::require_at_least("sweeps", settings.sweeps, 1);
    detail::require_at_least("samples", settings.samples, 0);
    detail::Training training(settings.sweeps, observer);
    detail::QuadraticCorrection correction(fleet, relaxed, settings);
    const Random stream = detail::training_stream(settings.seed, settings.replication);
    FleetValues kept = correction.values();
    const auto policy = [&] { return FleetPolicy(fleet, kept.posts.stores, kept.posts.cross); };
    double least = unlimited;
    while (training.running()) {
      const double error = correction.sweep(stream.child(training.done()));
      if (!(error <= 10 * least + 1e-12 * detail::square(relaxed.bound))) {
        training.record(
            {Status::diverged,
             {fmt::format("the fit began to diverge, and the last sound sweep is kept: raise "
                          "`samples` from {} to {}",
                          correction.samples(), 4 * correction.samples())}});
        break;
      }
      least = std::min(least, error);
      kept = correction.values();
      training.completed_iteration(policy());
    }
    return {training.result(policy()), std::move(kept)};
  }

  /// Replaces the seed and the replication of its settings, as `experiment` does.
  void reseed(std::uint64_t seed, int replication) {
    settings.seed = seed;
    settings.replication = replication;
  }
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/storage/impl/fleet_correction.ipp"
#endif
