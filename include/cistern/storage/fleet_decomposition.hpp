#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "cistern/evaluate/relaxation.hpp"
#include "cistern/storage/discrete_storage.hpp"
#include "cistern/storage/fleet_policy.hpp"

namespace cistern {

/// Settings of FleetDecomposition.
struct FleetSettings {
  int iterations = 150;  ///< The number of subgradient steps on the Lagrange multipliers.
  /// The number of states of charge in each battery's grid. The bound is tightest when each rate
  /// limit is a whole number of grid steps.
  int levels = 41;
};

/// One battery's value functions under the Lagrange multipliers. Each matrix has a row for each
/// state of charge, and the column phase * prices + price for each phase and price state.
struct StoreValues {
  Grid levels{};     ///< The grid of states of charge, in MWh.
  IntRange reach{};  ///< The rate limits in grid steps, rounded up.
  Matrix states{};   ///< The pre-decision values.
  Matrix posts{};    ///< The post-decision values.
};

/// The solution of a fleet's Lagrangian relaxation, in which multipliers replace the grid limit.
struct LagrangianFleet {
  /// The Lagrange multipliers, per MWh of net import, with a row for each price state and a column
  /// for each phase.
  Matrix multipliers{};
  std::vector<StoreValues> stores{};  ///< Each battery's values under those multipliers.
  /// The dual bound: the batteries' values plus the multipliers' income on the connection, from the
  /// initial state. No policy has a higher expected total.
  double bound = 0;
  std::vector<double> fingerprint{};  ///< Identifies the fleet, since the bound holds for no other.
};

/// The result of FleetDecomposition: a policy, and an upper bound on what any policy earns.
struct [[nodiscard]] FleetResult : Learned<FleetPolicy> {
  /// The relaxation. Its bound has no sampling error, and `upper_bound` tightens it.
  LagrangianFleet relaxed{};
};

namespace detail {

std::vector<double> fingerprint(const FleetParts& parts);

/// One battery solved by itself, at prices that include the Lagrange multipliers.
class LagrangianStore {
 public:
  /// The rate limits are rounded up to whole grid steps, so that discretising can only overstate
  /// the value.
  LagrangianStore(const FleetParts& fleet, Battery store, int levels, const Matrix& multipliers);

  [[nodiscard]] double most_from(double level_mwh, int price) const {
    const double* row = optimum_.values.data() + model_.index({0, 0, {price}});
    return levels().split(level_mwh).blend(row) + optimum_.summary.error_bound.value_or(0);
  }

  [[nodiscard]] StoreValues values() const;

  /// The mean net import given the price state (row) and phase (column), some cycles after a start
  /// from the uniform distribution.
  [[nodiscard]] Matrix mean_draws() const;

 private:
  [[nodiscard]] Grid levels() const { return model_.model().levels(); }

  static DiscreteStorageParts parts(const FleetParts& fleet, Battery store, int levels,
                                    const Matrix& multipliers);

  ViewOf<DiscreteStorage> model_;
  Optimum<ViewOf<DiscreteStorage>> optimum_;
};

FleetPolicy greedy_on(const Fleet& fleet, const LagrangianFleet& relaxed);

/// The grid limit in MWh a step, with the income and the update of its Lagrange multipliers.
struct Connection {
  double most_in;
  double most_out;
  double stride;  ///< The scale of a multiplier's change for each MWh of violation.

  explicit Connection(const FleetParts& parts);

  /// The constant term of the Lagrangian: the multiplier times the limit that it prices.
  [[nodiscard]] double income(double multiplier) const {
    return std::max(most_in * multiplier, -most_out * multiplier);
  }

  /// Takes a projected subgradient step. A multiplier grows in size while the batteries exceed the
  /// limit, and otherwise decays to zero.
  [[nodiscard]] double adjusted(double multiplier, double draw, double step) const {
    return std::max(multiplier + step * stride * (draw - most_in), 0.0) +
           std::min(multiplier + step * stride * (draw + most_out), 0.0);
  }
};

/// The connection's expected discounted income from the next step on, for each price state (row)
/// and phase (column).
Matrix later_income(const Fleet& fleet, const Matrix& multipliers);

inline void validate(const LagrangianFleet& relaxed, const Fleet& fleet) {
  if (relaxed.fingerprint != fingerprint(fleet.parts())) {
    throw ArgumentError("the multipliers and values are those of another fleet");
  }
}

}  // namespace detail

/// Splits a Fleet into single batteries by Lagrangian relaxation of its grid limit, as for a weakly
/// coupled dynamic program.
///
/// A multiplier m for each phase and price state is added to the price, and each battery is solved
/// alone by value iteration. With V_i its value, and I and X the import and export limits in MWh a
/// step, every m gives the bound
///
///     optimum <= sum_i V_i(m) + E sum_t discount^t max(I m(t), -X m(t)).
///
/// Subgradient steps on m lower the bound. The policy is greedy on the batteries' values under the
/// best multipliers, and respects the grid limit.
///
/// @code
/// const cistern::Fleet fleet = cistern::problems::fleet();
/// const cistern::FleetResult found = cistern::FleetDecomposition{}.train(fleet);
/// const double earned = cistern::simulate(fleet, found.policy, {.paths = 20}).value.mean;
/// const double gap = found.relaxed.bound - earned;
/// @endcode
struct FleetDecomposition {
  static constexpr bool is_random = false;  ///< So `experiment` trains it once.

  FleetSettings settings{};  ///< The number of iterations and the size of the grids.

  /// Optimises the multipliers.
  /// @param fleet the fleet to control.
  /// @param observer is called with the progress, and returns false to cancel.
  /// @return the policy, and the relaxation that had the lowest bound.
  /// @throws ArgumentError if `settings.iterations` is below 1 or `settings.levels` is below 2.
  /// @throws NumericalError if value iteration does not converge for a battery.
  template <class Observer = decltype(detail::unobserved)>
  FleetResult train(const Fleet& fleet, const Observer& observer = detail::unobserved) const {
    detail::require_at_least("levels", settings.levels, 2);
    detail::Training training(settings.iterations, observer);
    const FleetParts& parts = fleet.parts();
    const detail::Connection connection(parts);
    Matrix multipliers = Matrix::Zero(parts.price[0].size(), fleet.phases());
    LagrangianFleet best{.bound = unlimited};
    std::optional<FleetPolicy> policy;
    while (training.running()) {
      const int start = fleet.start().price;
      LagrangianFleet tried{
          multipliers,
          {},
          connection.income(multipliers(start, 0)) +
              fleet.discount() * detail::later_income(fleet, multipliers)(start, 0)};
      Matrix draws = Matrix::Zero(multipliers.rows(), multipliers.cols());
      for (const Battery& battery : parts.stores) {
        const detail::LagrangianStore store(parts, battery, settings.levels, multipliers);
        tried.bound += store.most_from(battery.start_mwh(), start);
        tried.stores.push_back(store.values());
        draws += store.mean_draws();
      }
      if (tried.bound < best.bound) {
        best = std::move(tried);
        policy = detail::greedy_on(fleet, best);
      }
      const double step = 5 / (5 + static_cast<double>(training.done()));
      multipliers = multipliers.binaryExpr(draws, [&](double multiplier, double draw) {
        return connection.adjusted(multiplier, draw, step);
      });
      training.completed_iteration(policy.value());
    }
    best.fingerprint = detail::fingerprint(parts);
    return {training.result(std::move(policy.value())), std::move(best)};
  }
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/storage/impl/fleet_decomposition.ipp"
#endif
