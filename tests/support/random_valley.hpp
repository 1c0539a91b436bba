#pragma once

// Small linear models, and their optimum from the whole tree written as one program.

#include "cistern/linear/model.hpp"
#include "support/linear_program.hpp"

namespace cistern::test {

/// Two dams whose noise moves an inflow, a limit, a price and a weight, beside a chain of prices.
/// Some have a rare drought, a demand that is dear to miss, or a required last level.
struct RandomValley {
  LinearParts parts{.stages = 3, .stores = {{"a", 0, 8, 5}, {"b", 1, 6, 2}}, .discount = 0.9};
  RiskMeasure risk;
  double demand;
  double last_level;

  explicit RandomValley(int seed, int stages = 3)
      : demand(seed % 5 < 3 ? 0 : 1.5), last_level(seed % 7 < 4 ? 0 : 4.5) {
    parts.stages = stages;
    Random random(seed);
    risk = {seed % 2 == 0 ? 0 : random.uniform(), random.uniform(0.1, 1)};
    for (int t = 0; t < parts.stages; ++t) {
      const auto outcome = [&](double chance) {
        return Outcome<std::vector<double>>{
            {chance < 0.05 ? 0 : random.uniform(0, 4), random.uniform(1, 5), random.uniform(-1, 3),
             seed % 3 == 0 ? 0.5 * random.below(3) : 1},
            chance};
      };
      const double p = demand > 0 ? 0.02 : random.uniform(0.2, 0.8);
      parts.noise.push_back({outcome(p), outcome(1 - p)});
      parts.chain.push_back({"price",
                             {random.uniform(0, 4), random.uniform(0, 9)},
                             Matrix{{p, 1 - p}, {0.25, 0.75}}});
    }
  }

  /// In units of which the valley's own are `volume` and `money`.
  [[nodiscard]] LinearModel model(double volume = 1, double money = 1) const {
    LinearParts scaled = parts;
    for (LinearStore& store : scaled.stores) {
      store = {store.name, volume * store.low, volume * store.high, volume * store.start};
    }
    return {scaled, [&](Stage& stage) {
              const auto a = stage.store("a");
              const auto b = stage.store("b");
              const auto first = stage.variable("first", 0, volume * stage.noise(1));
              const auto second = stage.variable("second", 0, volume * 3);
              const auto missed = stage.variable("missed");
              stage.require("a", a.after <= a.before + volume * stage.noise(0) - first);
              stage.require("b", b.after + second <= b.before + stage.noise(3) * first);
              stage.require("demand", first + missed >= volume * demand);
              if (stage.number() + 1 == parts.stages) {
                stage.require("end", a.after >= volume * last_level);
              }
              const double price = stage.chain_value();
              stage.earn(money / volume *
                             (price * first + (price + stage.noise(2)) * second - 500 * missed) +
                         money);
            }};
  }

  [[nodiscard]] double optimum() const {
    LinearProgram tree;
    const int a = tree.variable(5, 5, 0);
    add_tree(tree, 0, Vector::Unit(2, 0), a, tree.variable(2, 2, 0));
    return tree.maximum().value_or(NAN);
  }

 private:
  /// Adds what follows a node of the tree, and returns the variable that is its nested measure, in
  /// the form of Rockafellar and Uryasev (2000).
  int add_tree(LinearProgram& tree, int t, const Vector& chances, int a, int b) const {
    const int measure = tree.variable(-1e4, 1e4, t == 0 ? 1 : 0);
    const int threshold = tree.variable(-1e4, 1e4, 0);
    std::vector<std::pair<int, double>> terms{{measure, -1}, {threshold, risk.weight}};
    for (int state = 0; state < 2; ++state) {
      for (const auto& [noise, chance] : parts.noise[t]) {
        const int next_a = tree.variable(t + 1 == parts.stages ? last_level : 0, 8, 0);
        const int next_b = tree.variable(1, 6, 0);
        const int first = tree.variable(0, noise[1], 0);
        const int second = tree.variable(0, 3, 0);
        const int total = tree.variable(-1e4, 1e4, 0);
        const int shortfall = tree.variable(0, unlimited, 0);
        tree.constrain({{next_a, 1}, {a, -1}, {first, 1}}, -unlimited, noise[0]);
        tree.constrain({{next_b, 1}, {second, 1}, {b, -1}, {first, -noise[3]}}, -unlimited, 0);
        const int missed = tree.variable(0, unlimited, 0);
        tree.constrain({{first, 1}, {missed, 1}}, demand, unlimited);
        const double price = parts.chain[t].values[state];
        const int later =
            t + 1 == parts.stages
                ? tree.variable(0, 0, 0)
                : add_tree(tree, t + 1, parts.chain[t].chances.row(state), next_a, next_b);
        tree.constrain({{total, 1},
                        {first, -price},
                        {second, -price - noise[2]},
                        {missed, 500},
                        {later, -0.9}},
                       1, 1);
        tree.constrain({{shortfall, 1}, {threshold, -1}, {total, 1}}, 0, unlimited);
        terms.emplace_back(total, (1 - risk.weight) * chances[state] * chance);
        terms.emplace_back(shortfall, -risk.weight / risk.share * chances[state] * chance);
      }
    }
    tree.constrain(terms, 0, 0);
    return measure;
  }
};

}  // namespace cistern::test
