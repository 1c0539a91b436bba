// A dam supplies a town, and plans six weeks ahead. Running dry costs twice what water sells for.

#include <cistern/linear/lookahead.hpp>

void write_week(cistern::Stage& week) {
  const auto dam = week.store("dam");
  const cistern::LinearExpression sold = week.variable("sold", 0, 10);
  const cistern::LinearExpression supplied = week.variable("supplied", 0, 5);
  const cistern::LinearExpression out = sold + supplied + week.variable("spill");
  week.require("balance", dam.after == dam.before + week.noise() - out);
  week.earn(sold);
  week.pay(2 * (5 - supplied));
}

int main() {
  const cistern::LinearParts parts{.stages = 12,
                                   .stores = {{"dam", 0, 30, 10}},
                                   .noise = {cistern::equally_likely({{0.0}, {4.0}, {20.0}})},
                                   .discount = 0.99};
  const cistern::LinearModel model(parts, write_week);
  const cistern::LinearLookahead planner(model, write_week, {.leads = 6});
  const auto tuned = cistern::tune_lookahead(model, planner, cistern::constant_parameterisation(),
                                             {.iterations = 500, .batch = 2});
  const auto paired = cistern::compare(model, tuned.policy, cistern::LookaheadPolicy(planner));
  fmt::print("planning on {:.2f} times the mean inflow gains {:.1f}\n", tuned.theta[0],
             paired.difference);
}
