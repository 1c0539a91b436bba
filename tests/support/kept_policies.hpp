#pragma once

// The models of the files in tests/io/version-N, and what those files do on them. Each folder's
// actions.json is `kept_actions` as built against the release that saved the files.

#include "cistern/evaluate/simulate.hpp"
#include "cistern/exact/logit.hpp"
#include "cistern/io/plant_file.hpp"
#include "cistern/io/saved_cuts.hpp"
#include "cistern/io/saved_policy.hpp"
#include "cistern/linear/sddp.hpp"
#include "cistern/problems/continuous.hpp"
#include "cistern/problems/rolling.hpp"
#include "cistern/problems/steady.hpp"
#include "cistern/process/factor_prices.hpp"
#include "cistern/storage/adjusted_lookahead.hpp"
#include "cistern/storage/contract_value.hpp"
#include "cistern/storage/reservoir.hpp"

namespace cistern::test {

inline auto kept_store() {
  const Chain price =
      transformed(tauchen("price", {0.6, 1}, 5, 2), [](double y) { return 40 + 12 * y; });
  const Chain wind =
      transformed(tauchen("wind", {0.5, 1}, 2, 1), [](double y) { return y > 0 ? 0.5 : 0; });
  return view(DiscreteStorage({{8, 2, 2, 1, 1, 4}, 9, 1, 0.97, {price}, {wind}}));
}

/// It has the default levels, of which its rates are not whole numbers.
inline auto kept_default_store() {
  return view(DiscreteStorage({.battery = {4, 1, 1},
                               .discount_per_hour = 0.97,
                               .price = {independent_chain("price", {25, 55}, {0.5, 0.5})}}));
}

inline Fleet kept_fleet(double limit_mw = 1) {
  const Battery battery{2, 1, 1, 0.9, 0.9, 10, 0, {}, 1.5};
  return Fleet(
      {{battery, battery}, limit_mw, limit_mw, 1, 0.9, problems::steady(1, {33, 3}).parts().price});
}

inline auto kept_contract(double injection_cost = 0.1) {
  const Contract contract({.steps = 5,
                           .capacity = 100,
                           .end_level = 0,
                           .ratchets = {{0, 50, 25}, {100, 25, 50}},
                           .injection_cost = injection_cost},
                          5);
  return on_paths(contract, FactorPrices({.forward = {20, 19, 21, 20, 22},
                                          .factors = {{.volatility = 2, .reversion = 60}}}));
}

/// Its rates are not whole numbers of 101 levels.
inline auto kept_default_contract() {
  return on_paths(
      Contract({.steps = 3,
                .capacity = 3e5,
                .end_level = 0,
                .ratchets = {{0, 7000, 7000}},
                .injection_cost = 0.1}),
      FactorPrices({.forward = {20, 21, 22}, .factors = {{.volatility = 2, .reversion = 60}}}));
}

inline LinearModel kept_dam(double capacity = 30) {
  const auto write = [](Stage& stage) {
    const auto dam = stage.store("dam");
    const LinearExpression flow = stage.variable("flow", 0, 12);
    stage.require("balance",
                  dam.after == dam.before + stage.noise() - flow - stage.variable("spill"));
    stage.earn((20.0 + 7 * (stage.number() % 3)) * flow);
  };
  return {
      {.stages = 5, .stores = {{"dam", 0, capacity, 10}}, .noise = {equally_likely({{1}, {9}})}},
      write};
}

template <class V, class P>
std::vector<double> every_action(const V& model, const P& policy) {
  std::vector<double> actions;
  for (int s = 0; s < model.states(); ++s) {
    actions.push_back(policy(model.state_at(s)));
  }
  return actions;
}

template <class M, class P>
std::vector<double> two_totals(const M& model, const P& policy, int steps = 60) {
  const Simulation found = simulate(model, policy, {.paths = 2, .steps = steps});
  return {found.totals[0], found.totals[1]};
}

inline std::vector<double> fleet_moves(const FleetPolicy& policy) {
  std::vector<double> moves;
  for (const int price : {0, 1, 2}) {
    for (const double level : {0.2, 0.9, 1.7}) {
      const Point both = policy({.price = price, .levels_mwh = Vector{{level, 1.1}}});
      moves.insert(moves.end(), both.begin(), both.end());
    }
  }
  return moves;
}

/// What the kept file of this name does: its action in every state, or what it earns on two paths.
inline std::vector<double> kept_actions(const std::filesystem::path& file) {
  const std::string name = file.stem().string();
  const auto store = name == "tabular-default-levels" ? kept_default_store() : kept_store();
  std::vector<double> found;
  const auto greedy = [&]<class Value>(const std::string& kind, Value blank) {
    if (name.starts_with(kind)) {
      found = every_action(store, load_greedy_policy(file, store, std::move(blank)));
    }
  };
  greedy("linear", LinearValue{linear_basis(store)});
  greedy("lookup", LookupValue{});
  greedy("concave", ConcaveValue{});
  greedy("fitted-polynomial", FittedValue<Polynomial>{});
  greedy("fitted-kernel-sum", FittedValue<KernelSum>{});
  greedy("fitted-loess", FittedValue<LoessFit>{});
  greedy("fitted-cloud", FittedValue<CloudFit>{});
  greedy("fitted-network", FittedValue<NetworkFit>{});
  greedy("lsmc-piecewise-polynomial", LsmcValue<>{});
  greedy("lsmc-network", LsmcValue<NetworkFit>{});
  greedy("lsmc-polynomial", LsmcValue<SeparateFits<Polynomial>>{});
  if (name.starts_with("tabular")) {
    found = every_action(store, load_tabular_policy(file, store));
  } else if (name == "grid") {
    const ContinuousStorage real = problems::continuous(8);
    found = two_totals(real, load_greedy_policy<GridValue>(file, real));
  } else if (name.starts_with("contract")) {
    const auto contract = name == "contract" ? kept_contract() : kept_default_contract();
    found = two_totals(contract, load_greedy_policy<LsmcValue<>>(file, contract), 0);
  } else if (name == "lookahead") {
    const auto rolling = problems::rolling(1);
    found = two_totals(rolling, load_lookahead_policy(file, FlowLookahead(rolling),
                                                      exponential_parameterisation()));
  } else if (name.starts_with("fleet-")) {
    found = fleet_moves(load_fleet_policy(file, kept_fleet()));
  } else if (name == "fleet") {
    found = two_totals(kept_fleet(), load_fleet_policy(file, kept_fleet()));
  } else if (name == "cuts") {
    found = two_totals(kept_dam(), SddpPolicy(kept_dam(), load_cuts(file, kept_dam())), 0);
  } else if (name == "parameters") {
    found = {load_parameters(file)[0]};
  } else if (name == "plant") {
    Warnings warnings;
    found = {solve_logit(Reservoir(load_plant(file, warnings))).value};
  }
  return found;
}

}  // namespace cistern::test
