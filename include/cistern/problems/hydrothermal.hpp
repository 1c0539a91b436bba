#pragma once

// Benchmark problems in which a linear program couples reservoirs. Costs are negative rewards.

#include <vector>

#include "cistern/linear/model.hpp"

namespace cistern::problems {

/// Builds the three-stage hydrothermal problem of SDDP.jl (Dowson and Kapelevich 2021). One
/// reservoir and a thermal plant, whose cost rises with each stage, meet a fixed demand.
LinearModel one_reservoir();

/// Builds the three-stage hydro valley of SDDP.jl (Dowson and Kapelevich 2021). Two dams in cascade
/// sell at a price that follows a Markov chain.
LinearModel two_dams();

/// Regions with hydro and thermal generation, joined by transmission links (Shapiro, Tekaya, da
/// Costa and Soares 2013). Amounts are energy in a month, in any one unit.
///
/// Each stage minimises the cost of thermal generation, unserved demand, transmission and spill,
/// subject in each region to
///
///     stored' = stored + inflow - hydro - spill,
///     hydro + thermal + unserved + imports - exports = demand.
struct HydrothermalSystem {
  /// A thermal unit, or a tier of unserved demand. For a tier, `high` is a fraction of the demand
  /// and `low` is ignored.
  struct Supply {
    double low = 0;   ///< The lowest output in a month.
    double high = 0;  ///< The highest output in a month.
    double cost = 0;  ///< The cost of one unit of energy.
  };

  /// One region, with its reservoirs aggregated into one.
  struct Region {
    LinearStore reservoir{};       ///< The reservoir, whose name is also the region's.
    double turbine = 0;            ///< The highest hydro generation in a month.
    double first_inflow = 0;       ///< The known inflow of the first stage.
    std::vector<double> demand{};  ///< The demand in each month, from January.
    /// The historical inflows, by year and month. Each later stage draws one year for all regions.
    std::vector<std::vector<double>> inflow{};
    std::vector<Supply> thermal{};  ///< The region's thermal units.
  };

  /// The regions, which are the network's first nodes. Any further nodes only pass power on.
  std::vector<Region> regions{};
  std::vector<Supply> deficit{};  ///< The tiers of unserved demand, which apply in every region.
  /// The capacity of the link from each node (outer index) to each other, or 0 for no link.
  std::vector<std::vector<double>> link_limit{};
  std::vector<std::vector<double>> link_cost{};  ///< The cost of sending one unit on each link.
  double spill_cost = 0;                         ///< The cost of spilling one unit.
  double discount = 1;                           ///< The discount factor for one month.

  /// Adds one month's variables, constraints and costs to `stage`. Stage 0 is January.
  /// @throws std::out_of_range if a table of demands or links is too short.
  void write(Stage& stage) const;
};

/// Builds the multistage linear model of a hydrothermal system.
/// @param system the regions and their network.
/// @param stages the number of months, starting from January.
/// @return the model, for Sddp.
/// @throws ArgumentError if `stages` is below 1, there is no region, or as the constructor of
/// LinearModel does.
/// @throws std::out_of_range if a table of inflows, demands or links is too short.
LinearModel hydrothermal(const HydrothermalSystem& system, int stages);

}  // namespace cistern::problems

#ifndef CISTERN_COMPILED
#include "cistern/problems/impl/hydrothermal.ipp"
#endif
