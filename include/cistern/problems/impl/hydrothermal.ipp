#pragma once

#include <string>
#include <utility>

#include "cistern/problems/hydrothermal.hpp"

namespace cistern::problems {

CISTERN_INLINE LinearModel one_reservoir() {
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

CISTERN_INLINE LinearModel two_dams() {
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

CISTERN_INLINE void HydrothermalSystem::write(Stage& stage) const {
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

CISTERN_INLINE LinearModel hydrothermal(const HydrothermalSystem& system, int stages) {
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
