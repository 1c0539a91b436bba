#pragma once

// Benchmark problems in which a linear program couples reservoirs. Costs are negative rewards.

#include <string>
#include <utility>
#include <vector>

#include "cistern/linear/model.hpp"

namespace cistern::problems {

/// Builds the three-stage hydrothermal problem of SDDP.jl (Dowson and Kapelevich 2021). One
/// reservoir and a thermal plant, whose cost rises with each stage, meet a fixed demand.
inline LinearModel one_reservoir() {
  const auto write = [](Stage& stage) {
    const auto [before, after] = stage.store("water");
    const LinearExpression hydro = stage.variable("hydro");
    const LinearExpression thermal = stage.variable("thermal");
    stage.require("balance", after == before + stage.noise() - hydro - stage.variable("spill"));
    stage.require("demand", hydro + thermal == 150);
    stage.pay(50 * (stage.number() + 1) * thermal);
  };
  return {{3, {{"water", 0, 200, 200}}, {equally_likely({{0}, {50}, {100}})}}, write};
}

/// Builds the three-stage hydro valley of SDDP.jl (Dowson and Kapelevich 2021). Two dams in cascade
/// sell at a price that follows a Markov chain.
inline LinearModel two_dams() {
  const StageNoise rain = equally_likely({{0, 0}, {20, 0}, {50, 20}});
  const Matrix moves{{0.6, 0.4}, {0.3, 0.7}};
  const auto write = [](Stage& stage) {
    LinearExpression from_above;
    int dam = 0;
    for (const std::string name : {"upper", "lower"}) {
      LinearExpression released = stage.variable(name + " spill");
      for (const auto& [most, yield] : {std::pair{50, 1.1}, {10, 1.0}, {10, 0.5}}) {
        const LinearExpression flow =
            stage.variable(fmt::format("{} flow at {}", name, yield), 0, most);
        stage.earn(stage.chain_value() * yield * flow);
        released += flow;
      }
      const auto [before, after] = stage.store(name);
      stage.require(name + " balance",
                    after == before + stage.noise(dam++) + from_above - released);
      from_above = released;
    }
  };
  return {{3,
           {{"upper", 0, 200, 200}, {"lower", 0, 200, 200}},
           {equally_likely({{0, 0}}), rain, rain},
           {{"price", {1, 2}, moves}, {"price", {2, 1}, moves}, {"price", {3, 4}, moves}}},
          write};
}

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
  void write(Stage& stage) const {
    std::vector<LinearExpression> supplied(link_limit.size());
    const auto buy = [&](std::string name, const Supply& supply) {
      LinearExpression amount = stage.variable(std::move(name), supply.low, supply.high);
      stage.pay(supply.cost * amount);
      return amount;
    };
    for (std::size_t from = 0; from < supplied.size(); ++from) {
      for (std::size_t to = 0; to < supplied.size(); ++to) {
        if (const double limit = link_limit[from].at(to); limit > 0) {
          const LinearExpression flow =
              buy(fmt::format("link {} to {}", from, to), {0, limit, link_cost.at(from).at(to)});
          supplied[from] -= flow;
          supplied[to] += flow;
        }
      }
    }
    for (int r = 0; r < detail::count(regions); ++r) {
      const Region& region = regions[r];
      const std::string& name = region.reservoir.name;
      const double demand = region.demand.at(stage.number() % 12);
      const LinearExpression hydro = stage.variable(name + " hydro", 0, region.turbine);
      const LinearExpression spill = buy(name + " spill", {0, unlimited, spill_cost});
      const auto [before, after] = stage.store(name);
      stage.require(name + " balance", after == before + stage.noise(r) - hydro - spill);
      supplied.at(r) += hydro - demand;
      for (std::size_t k = 0; k < region.thermal.size(); ++k) {
        supplied[r] += buy(fmt::format("{} thermal {}", name, k), region.thermal[k]);
      }
      for (std::size_t k = 0; k < deficit.size(); ++k) {
        supplied[r] += buy(fmt::format("{} deficit {}", name, k),
                           {0, deficit[k].high * demand, deficit[k].cost});
      }
    }
    for (std::size_t node = 0; node < supplied.size(); ++node) {
      stage.require(fmt::format("demand at node {}", node), supplied[node] == 0);
    }
  }
};

/// Builds the multistage linear model of a hydrothermal system.
/// @param system the regions and their network.
/// @param stages the number of months, starting from January.
/// @return the model, for Sddp.
/// @throws ArgumentError if `stages` is below 1, there is no region, or as the constructor of
/// LinearModel does.
/// @throws std::out_of_range if a table of inflows, demands or links is too short.
inline LinearModel hydrothermal(const HydrothermalSystem& system, int stages) {
  detail::require_at_least("stages", stages, 1);
  detail::require_at_least("the number of regions", detail::count(system.regions), 1);
  LinearParts parts{.stages = stages, .discount = system.discount};
  for (int t = 0; t < stages; ++t) {
    std::vector<std::vector<double>> years(t == 0 ? 1 : system.regions[0].inflow.size());
    for (const HydrothermalSystem::Region& region : system.regions) {
      for (std::size_t year = 0; year < years.size(); ++year) {
        years[year].push_back(t == 0 ? region.first_inflow : region.inflow.at(year).at(t % 12));
      }
    }
    parts.noise.push_back(equally_likely(years));
  }
  for (const HydrothermalSystem::Region& region : system.regions) {
    parts.stores.push_back(region.reservoir);
  }
  return {std::move(parts), [&](Stage& stage) { system.write(stage); }};
}

}  // namespace cistern::problems
