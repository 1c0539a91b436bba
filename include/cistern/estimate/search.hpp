#pragma once

// The outer loop: three routes to the maximum of a likelihood, and the handling of bounds.

#include <optional>
#include <utility>
#include <vector>

#include "cistern/estimate/inference.hpp"
#include "cistern/estimate/likelihood.hpp"
#include "cistern/optimize/bhhh.hpp"
#include "cistern/optimize/bounds.hpp"

namespace cistern::detail {

enum class Route { nfxp, npl, mpec };

/// Where a search ended.
struct Top {
  Theta point;
  Status status = Status::converged;
  double value = 0;
  double gain = 0;    ///< The gain in log-likelihood since the search began.
  bool flat = false;  ///< Whether the scores leave some parameter undetermined there.
};

class LikelihoodSearch {
 public:
  LikelihoodSearch(Objective& objective, std::vector<Parameter> parameters, AscentSettings settings)
      : objective_(objective), parameters_(std::move(parameters)), settings_(std::move(settings)) {}

  [[nodiscard]] long iterations() const { return iterations_; }

  /// Maximises over `free`, and takes out of that list the parameters that end at a bound.
  Top maximise(Route route, const Parts& parts, const Theta& start, std::vector<int>& free);

 private:
  [[nodiscard]] OpenInterval range(int k) const {
    return {parameters_[k].low, parameters_[k].high};
  }

  [[nodiscard]] Vector unbounded(const Theta& point, const std::vector<int>& free) const;

  [[nodiscard]] Theta moved(Theta point, const std::vector<int>& free, const Vector& to) const {
    for (int i = 0; i < count(free); ++i) {
      point[free[i]] = range(free[i]).value(to[i]);
    }
    return point;
  }

  /// A long step in a bounded parameter lands where the likelihood is flat, with no way back.
  [[nodiscard]] Vector max_steps(const std::vector<int>& free) const;

  /// The likelihood in unbounded variables, which is what keeps a discount inside (0, 1).
  LikelihoodEvaluation evaluate(const Parts& parts, const Theta& point,
                                const std::vector<int>& free, bool is_start);

  Top climb_once(const Parts& parts, const Theta& start, const std::vector<int>& free);

  /// Log-likelihoods that differ by less than this count as equal.
  static constexpr double likelihood_noise = 1e-6;

  /// From far away a search can end on a ridge that runs to a bound. A second one, from the middle
  /// of the bounds, tells that from a likelihood that really has no unique maximum.
  Top climb(const Parts& parts, const Theta& start, const std::vector<int>& free);

  /// Where every score in a parameter is zero, only a step to the side shows that it is no maximum.
  Top leave_saddles(const Parts& parts, Top top, const std::vector<int>& free);

  /// A parameter with only a lower bound, such as a scale, may diverge. This returns the maximum
  /// with it held a thousand times as far from that bound as it began, if that fits as well.
  std::optional<Top> top_far_out(const Parts& parts, Theta start, const Top& top,
                                 std::vector<int>& free);

  /// The maximum with parameter `k` held beside its bound, if the likelihood rises all the way
  /// there.
  std::optional<Top> top_at_bound(const Parts& parts, const Top& top, int k,
                                  const std::vector<int>& others);

  [[nodiscard]] bool has_settled(const Top& top, double change) const {
    return top.status == Status::cancelled ||
           (change < 1e-7 && top.gain < 100 * settings_.tolerance);
  }

  /// Nested pseudo-likelihood: estimates given beliefs about future choices, updates those, and
  /// repeats. Crude beliefs can put the maximum on a bound. Better ones may not, so that is no
  /// reason to stop.
  Top iterate_beliefs(Parts parts, const Theta& start, const std::vector<int>& free);

  /// Maximises over parameters and values together, subject to Bellman's equation, by a sequence of
  /// problems in which that constraint is linearised. It holds only at the end.
  Top solve_constrained(Parts parts, const Theta& start, const std::vector<int>& free);

  Objective& objective_;
  std::vector<Parameter> parameters_;
  AscentSettings settings_;
  long iterations_ = 0;
};

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/estimate/impl/search.ipp"
#endif
