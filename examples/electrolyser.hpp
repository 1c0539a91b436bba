#pragma once

#include <algorithm>
#include <array>
#include <cistern/core/model.hpp>
#include <cistern/process/lattices.hpp>

/// An electrolyser that fills a tank, over days of twelve steps. A unit of hydrogen takes 5 MWh.
/// The customer asks for one to three units a step, and says how many at midnight.
struct Electrolyser {
  static int levels() { return 31; }
  static int phases() { return 12; }
  static double discount() { return 0.99; }
  static cistern::FactoredState start() { return {.level = 10, .world = {4, 1}}; }

  [[nodiscard]] std::vector<cistern::Chain> world(int phase) const {
    const cistern::Matrix overnight{{0.5, 0.4, 0.1}, {0.25, 0.5, 0.25}, {0.1, 0.4, 0.5}};
    const cistern::Matrix by_day = cistern::Matrix::Identity(3, 3);
    return {transformed(factor_, [&](double x) { return usual_price.at(phase) * x; }),
            {"offtake", {1, 2, 3}, phase + 1 == phases() ? overnight : by_day}};
  }

  // An action is the output: nothing, or from the least stable load to the full one.
  static std::vector<int> actions(const cistern::FactoredState& state) {
    std::vector<int> outputs{0};
    for (int output = 2; output <= 5 && surplus(state, output) < levels(); ++output) {
      outputs.push_back(output);
    }
    return outputs;
  }
  static double landing(const cistern::FactoredState& state, int output) {
    return std::max(surplus(state, output), 0);
  }

  // The mode is whether it runs. A start costs theta[0], and a missing unit theta[1].
  static bool mode_after(const cistern::FactoredState& /*state*/, int output) { return output > 0; }

  template <class T>
  [[nodiscard]] T reward(const cistern::FactoredState& state, int output,
                         const std::vector<T>& theta) const {
    const double starts = output > 0 && state.mode == 0 ? 1 : 0;
    const double missing = std::max(-surplus(state, output), 0);
    const double price = usual_price.at(state.phase) * factor_.values[state.world[0]];
    return 400 * (offtake(state) - missing) - 5 * price * output - theta[0] * starts -
           theta[1] * missing;
  }
  static std::vector<cistern::Parameter> parameters() {
    return {{"startup", 300}, {"shortfall", 600}};
  }

 private:
  static int offtake(const cistern::FactoredState& state) { return state.world[1] + 1; }
  static int surplus(const cistern::FactoredState& state, int output) {
    return state.level + output - offtake(state);
  }

  static constexpr std::array usual_price{42, 38, 45, 70, 68, 50, 40, 48, 75, 95, 72, 55};
  cistern::Chain factor_ = transformed(cistern::rouwenhorst("price", {0.8, 0.2}, 9),
                                       [](double y) { return std::exp(y); });
};
