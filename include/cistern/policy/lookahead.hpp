#pragma once

// The parametric cost function approximation (Ghadimi and Powell 2022, section 4.2).

#include <cmath>
#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "cistern/core/types.hpp"

namespace cistern {

/// A parametric family of adjustments to a forecast, for a deterministic lookahead to plan on
/// (Ghadimi and Powell 2022, equation 7):
///
///     planned value = adjust(forecast, lead, theta)
///
/// Three families are ready-made. Fill in the fields to define another.
struct Parameterisation {
  std::string name{};  ///< The family's name, which appears in saved policies.
  /// The value to plan on, given a forecast `lead` steps ahead (1 or more).
  std::function<double(double forecast, int lead, const Vector& theta)> adjust{};
  Vector neutral{};  ///< The parameters that change nothing, where tuning starts.
  Box bounds{};      ///< The bounds within which tuning keeps the parameters.
  /// The size of each parameter's sensible range, for SangSettings::scales. Empty means 1.
  Vector scales{};
};

/// The family that multiplies every forecast by `theta[0]`, which is tuned from 0 to 2.
Parameterisation constant_parameterisation();

/// The family that multiplies each forecast by `theta[lead - 1]`, which is tuned from 0 to 2.
/// @param lookahead The longest lead, in steps, which is also the number of parameters.
/// @return A family whose `adjust` throws an ArgumentError for a lead outside 1 to `lookahead`.
/// @throws ArgumentError if `lookahead` is below 1.
Parameterisation lookup_parameterisation(int lookahead);

/// The family that multiplies each forecast by `theta[0] * exp(theta[1] * lead)`.
inline Parameterisation exponential_parameterisation() {
  const auto pair = [](double a, double b) { return detail::to_eigen({a, b}); };
  return {"exponential",
          [](double forecast, int lead, const Vector& theta) {
            return theta[0] * std::exp(theta[1] * lead) * forecast;
          },
          pair(1, 0),
          {pair(0, -1), pair(2, 0.1)},
          pair(1, 0.1)};
}

/// A deterministic lookahead policy, which plans on an adjusted forecast and takes the plan's first
/// action. This is the parametric cost function approximation of Ghadimi and Powell (2022).
/// @tparam Planner Anything callable as `planner(state, values)`, where `values` stands in for
///   `state.forecast.values`. The first of them is the present, and is never adjusted.
template <class Planner>
class LookaheadPolicy {
 public:
  /// The plain lookahead, which takes forecasts as they are.
  explicit LookaheadPolicy(Planner planner)
      : LookaheadPolicy(std::move(planner), constant_parameterisation(), Vector::Ones(1)) {}

  /// The lookahead that adjusts its forecasts by one member of a family.
  /// @param planner Solves the deterministic problem, and returns its first action.
  /// @param family The form of the adjustment.
  /// @param theta The parameters of the adjustment.
  /// @throws ArgumentError unless `theta` is finite and has the size of `family.neutral`.
  LookaheadPolicy(Planner planner, Parameterisation family, Vector theta)
      : planner_(std::move(planner)), family_(std::move(family)), theta_(std::move(theta)) {
    detail::require(theta_.size() == family_.neutral.size() && theta_.allFinite(),
                    "the size of theta", theta_.size(),
                    fmt::format("{} finite numbers", family_.neutral.size()));
  }

  /// The first action of the plan from this state. It throws whatever the family or the planner
  /// does.
  template <class State>
  auto operator()(const State& state) const {
    thread_local std::vector<double> values;
    values = state.forecast.values;
    for (int lead = 1; lead < detail::count(values); ++lead) {
      values[lead] = family_.adjust(values[lead], lead, theta_);
    }
    return planner_(state, values);
  }

  /// The planner.
  [[nodiscard]] const Planner& planner() const { return planner_; }
  /// The family of adjustments.
  [[nodiscard]] const Parameterisation& family() const { return family_; }
  /// The parameters of the adjustment.
  [[nodiscard]] const Vector& theta() const { return theta_; }

 private:
  Planner planner_;
  Parameterisation family_;
  Vector theta_;
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/policy/impl/lookahead.ipp"
#endif
