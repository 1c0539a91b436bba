#pragma once

#include <cstdint>

#include "cistern/optimize/sang.hpp"
#include "cistern/search/knowledge_gradient.hpp"

namespace cistern {

/// Settings of Kgcp.
struct KgcpSettings {
  int budget = 50;  ///< The total number of observations. The paper takes 50.
  /// How many of those form the initial Latin hypercube design. 0 means 2 d + 2 in d dimensions.
  int initial = 0;
  int starts = 6;          ///< Ascents of the knowledge gradient for each observation.
  std::uint64_t seed = 1;  ///< With `replication`, selects the random stream.
  int replication = 0;     ///< Numbers independent runs of one seed.
};

/// The knowledge gradient for continuous parameters (KGCP): maximises the mean of a noisy function
/// on a box, in few observations.
///
/// After a Latin hypercube design, it fits a Gaussian process to the n observations so far, with
/// the posterior mean m[n]. It makes the next observation at the x that maximises
///
///     KG(x) = E[max over z of m[n+1](z) | x is observed next] - max over z of m[n](z)
///
/// where z ranges over the observed points and x (Scott, Frazier and Powell 2011). The Gaussian
/// process is refitted after every observation. A huge penalty, as for an infeasible point, counts
/// as a little less than the other observations. `maximise` returns a Maximum.
/// @code
/// const auto f = [](const Vector& x, Random random) { return random.normal() - x.squaredNorm(); };
/// const Box box{Vector::Constant(2, -3), Vector::Constant(2, 3)};
/// const Maximum best = Kgcp({.budget = 40}).maximise(f, box);
/// @endcode
class Kgcp {
 public:
  /// Sees the best point so far after each observation, and returns false to cancel.
  using Observer = Sang::Observer;

  /// Checks and keeps the settings.
  /// @throws ArgumentError if `budget` is below 2, `initial` is not from 0 to `budget`, or `starts`
  /// is below 1.
  explicit Kgcp(KgcpSettings settings = {}) : settings_(settings) {
    detail::require_at_least("budget", settings.budget, 2);
    detail::require_between("initial", settings.initial, 0, settings.budget);
    detail::require_at_least("starts", settings.starts, 1);
  }

  /// Spends the budget of observations on finding a maximum.
  /// @param function returns one noisy observation. Its exceptions pass through.
  /// @param box the region to search.
  /// @param observer sees the best point after the design and after each later observation, and
  /// returns false to cancel.
  /// @return the highest point of the final posterior mean, with that mean as its value.
  /// @throws ArgumentError if the box has a wrong size, is not finite, or has a lower bound above
  /// its upper one.
  /// @throws NumericalError if an observation is not finite.
  Maximum maximise(const NoisyFunction& function, const Box& box,
                   const Observer& observer = {}) const;

 private:
  [[nodiscard]] detail::Iterate highest_mean(const KernelSum& mean) const;

  /// Late in a search the knowledge gradient is flat but for a peak beside the best point, so half
  /// of the candidates are drawn toward that.
  Vector next_point(const Posterior& posterior, const Vector& best, Random& random) const;

  KgcpSettings settings_;
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/search/impl/kgcp.ipp"
#endif
