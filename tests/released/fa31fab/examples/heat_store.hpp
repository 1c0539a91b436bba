#pragma once

#include <cistern/core/model.hpp>
#include <cistern/process/tauchen.hpp>

/// A hot-water tank with a heat pump, over days of six spells. Heat is counted in whole units.
struct HeatStore {
  double running_cost = 0.6;  // Grows with the square of the pump's output.

  // The state: a level, a phase of the day, and a world that moves whatever we do.
  static int levels() { return 13; }
  static int phases() { return 6; }
  static double discount() { return 0.97; }

  std::vector<std::vector<cistern::Chain>> chains = make_chains();
  [[nodiscard]] std::vector<cistern::Chain> world(int phase) const { return chains[phase]; }

  // An action moves the level. The pump makes up to four units, and must cover the demand.
  static int demand(const cistern::FactoredState& state) { return 1 + state.world[1]; }
  static cistern::IntRange actions(const cistern::FactoredState& state) {
    return {std::max(-demand(state), -state.level),
            std::min(4 - demand(state), levels() - 1 - state.level)};
  }

  // Comfort, less electricity and wear. T is a double, or a number that carries its derivative.
  template <class T>
  [[nodiscard]] T reward(const cistern::FactoredState& state, int move,
                         const std::vector<T>& theta) const {
    const double made = demand(state) + move;
    const double price = chains[state.phase][0].values[state.world[0]];
    return 30 - price * made - theta[0] * (made * made);
  }
  [[nodiscard]] std::vector<cistern::Parameter> parameters() const {
    return {{"running_cost", running_cost}};
  }

  // More heat in the tank is never worse. Only Monotone-ADP asks.
  static std::vector<std::string> monotone_in() { return {"level"}; }

  static std::vector<std::vector<cistern::Chain>> make_chains() {
    const cistern::Chain noise =
        cistern::tauchen("price", {.coefficient = 0.7, .deviation = 0.25}, 7, 2.5);
    const cistern::Chain cold{"cold", {0, 1}, cistern::Matrix{{0.9, 0.1}, {0.2, 0.8}}};
    std::vector<std::vector<cistern::Chain>> by_phase;
    for (const double usual : {4, 6, 9, 7, 13, 8}) {
      by_phase.push_back({transformed(noise, [&](double y) { return usual * std::exp(y); }), cold});
    }
    return by_phase;
  }
};
