#include "cistern/io/saved_policy.hpp"
#include "cistern/linear/lookahead.hpp"
#include "support/files.hpp"
#include "support/forecast_prices.hpp"
#include "support/testing.hpp"

namespace cistern::test {
namespace {

TEST_CASE("The lookahead of a store on paths loads on other paths, but not with another plan") {
  const Scratch scratch;
  const auto model = on_paths(Arbitrageur{}, RevisedPrices{});
  const Parameterisation family = cyclic_parameterisation(8);
  const LookaheadPolicy policy(PathLookahead(model, biased_forecast), family,
                               Vector::LinSpaced(8, 0.8, 1.2));
  save_policy(scratch / "policy", policy);
  const auto load = [&](const auto& on, const auto& forecast, const Parameterisation& with) {
    return load_lookahead_policy(scratch / "policy", PathLookahead(on, forecast), with);
  };
  CHECK(run_path(model, load(model, biased_forecast, family), Random(1)) ==
        run_path(model, policy, Random(1)));
  CHECK(load(on_paths(Arbitrageur{}, RevisedPrices{2}), biased_forecast, family).theta() ==
        policy.theta());
  CHECK_REFUSES(DataError, "act differently", load(model, honest_forecast, family));
  CHECK_REFUSES(DataError, "act differently",
                load(on_paths(Arbitrageur{2}, RevisedPrices{}), biased_forecast, family));
  CHECK_REFUSES(DataError, "its family", load(model, biased_forecast, lookup_parameterisation(8)));
}

TEST_CASE("A linear lookahead with several adjustments can be saved and loaded") {
  const Scratch scratch;
  const auto write = [](Stage& stage) {
    const auto dam = stage.store("dam");
    const LinearExpression flow = stage.variable("flow");
    stage.require("balance", dam.after == dam.before + stage.noise() - flow);
    stage.earn(stage.chain_value() * flow);
  };
  const auto planner = [&](double capacity, int leads) {
    const LinearModel model({.stages = 4,
                             .stores = {{"dam", 0, capacity, 1}},
                             .noise = {equally_likely({{1.0}, {3.0}})},
                             .chain = {{"price", {5, 9}, Matrix{{0.5, 0.5}, {0.5, 0.5}}}}},
                            write);
    return LinearLookahead(model, write, {.leads = leads});
  };
  std::vector<Adjustment> both{{0, constant_parameterisation()}, {1, cyclic_parameterisation(2)}};
  const Vector theta = vector_of({0.5, 1.1, 0.9});
  const auto file = scratch / "policy";
  save_policy(file, LookaheadPolicy(planner(6, 2), both, theta));
  CHECK(load_lookahead_policy(file, planner(6, 2), both).theta() == theta);
  CHECK_REFUSES(DataError, "act differently", load_lookahead_policy(file, planner(7, 2), both));
  CHECK_REFUSES(DataError, "act differently", load_lookahead_policy(file, planner(6, 1), both));
  both[1].input = 0;
  CHECK_REFUSES(DataError, "its family", load_lookahead_policy(file, planner(6, 2), both));
}

}  // namespace
}  // namespace cistern::test
