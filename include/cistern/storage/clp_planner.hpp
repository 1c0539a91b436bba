#pragma once

// Optional component: link cistern::clp.

#include <ClpSimplex.hpp>
#include <array>
#include <memory>
#include <mutex>
#include <span>
#include <utility>
#include <vector>

#include "cistern/linear/clp.hpp"
#include "cistern/storage/flows.hpp"

namespace cistern {

/// An extra linear constraint on every period: the sum of the flows times `weights` is at most
/// `most`.
struct FlowConstraint {
  Flows weights{};  ///< The coefficient of each flow.
  double most = 0;  ///< The right-hand side.
};

/// A FlowPlanner that solves the linear program by CLP's dual simplex method.
///
/// It warm-starts from its last plan if that had the same length and efficiencies. Copies share one
/// solver, which threads use in turn.
class ClpPlanner {
 public:
  /// Plans under the constraints of FlowSite and these additional ones.
  explicit ClpPlanner(std::vector<FlowConstraint> constraints = {})
      : constraints_(std::move(constraints)) {}

  /// Finds the cheapest flows, as FlowPlanner describes.
  /// @param site the store and the grid connection.
  /// @param level_mwh the state of charge before the first period.
  /// @param periods the wind, demand, price and limits of each period.
  /// @param plan receives the flows of the first `plan.size()` periods.
  /// @throws ArgumentError if the site, the state of charge or a period is invalid, or `plan` is
  /// longer than `periods`.
  /// @throws NumericalError if the program is infeasible, or CLP does not prove a solution optimal.
  void operator()(const FlowSite& site, double level_mwh, std::span<const Period> periods,
                  std::span<Flows> plan) const;

 private:
  // A period's columns are its six flows in the order of Flows, then its initial state of charge.
  static constexpr int columns = 7;
  static constexpr int level_column = 6;
  enum Row { demand, wind, charge, discharge, imports, stock, balance, own };

  struct Shared {
    std::mutex mutex;
    std::unique_ptr<ClpSimplex> solver;
    std::array<double, 4> shape{};
  };

  [[nodiscard]] std::unique_ptr<ClpSimplex> build(const FlowSite& site, int periods,
                                                  double unit) const;

  void set_data(ClpSimplex& solver, const FlowSite& site, double level_mwh,
                std::span<const Period> periods, double unit) const;

  std::vector<FlowConstraint> constraints_;
  std::shared_ptr<Shared> shared_ = std::make_shared<Shared>();
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/storage/impl/clp_planner.ipp"
#endif
