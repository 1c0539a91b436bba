#include "cistern/learn/lookahead.hpp"

#include "cistern/learn/lsmc.hpp"
#include "support/forecast_prices.hpp"
#include "support/testing.hpp"

namespace cistern::test {
namespace {

const Parameterisation by_time_of_day = cyclic_parameterisation(RevisedPrices::day);

TEST_CASE("Default tuning wins back what a bias by the time of day costs, in any units", "[slow]") {
  const auto [size, unit] = GENERATE(std::pair{1e-6, 1e9}, std::pair{1e6, 1e-6});
  const auto model = on_paths(Arbitrageur{size}, RevisedPrices{unit});
  const LookaheadPolicy honest{PathLookahead(model, honest_forecast)};
  const PathLookahead biased(model, biased_forecast);
  const auto tuned = tune_lookahead(model, biased, by_time_of_day);
  CHECK(tuned.summary.ok());
  CHECK(tuned.summary.warnings.empty());
  const double cost = compare(model, honest, LookaheadPolicy(biased)).difference.mean;
  CHECK(cost > 10 * size * unit);
  CHECK(compare(model, honest, tuned.policy).difference.mean < cost / 4);
}

TEST_CASE("Tuning does not spoil good forecasts", "[slow]") {
  const auto model = on_paths(Arbitrageur{}, RevisedPrices{});
  const PathLookahead planner(model, honest_forecast);
  const Estimate gain = compare(model, tune_lookahead(model, planner, by_time_of_day).policy,
                                LookaheadPolicy(planner))
                            .difference;
  CHECK(gain.mean + gain.ci95 >= 0);
}

TEST_CASE("A tuning that loses returns the neutral parameters, and one can be cancelled") {
  const auto model = on_paths(Arbitrageur{}, RevisedPrices{});
  const PathLookahead planner(model, honest_forecast);
  const auto wild = tune_lookahead(model, planner, by_time_of_day, {.iterations = 20, .step = 5});
  CHECK(wild.theta == by_time_of_day.neutral);
  CHECK(wild.policy.theta() == by_time_of_day.neutral);
  CHECK_THAT(wild.summary.warnings.at(0), Contains("left as they are"));
  const auto stop = [](const Progress& /*progress*/) { return false; };
  CHECK(tune_lookahead(model, planner, by_time_of_day, {}, stop).summary.status ==
        Status::cancelled);
  CHECK_REFUSES(ArgumentError, "batch",
                tune_lookahead(model, planner, by_time_of_day, {.batch = -1}));
}

TEST_CASE("Heavy plans get a shorter tuning, with a warning that names its remedy") {
  const detail::TuningBudget heavy = detail::tuning_budget({}, 24, 1e7);
  CHECK(heavy.sang.iterations * heavy.sang.batch == 150);
  CHECK_THAT(heavy.warnings.at(0), Contains("set `iterations` to 560"));
  CHECK(detail::tuning_budget({.iterations = 560}, 24, 1e7).warnings.empty());
}

TEST_CASE("On a history, tuning learns from all of it") {
  // Prices are flat for longer than a path from the start would last.
  constexpr int flat = 200;
  Vector prices = Vector::Constant(1000, 40);
  for (int t = flat; t < prices.size(); ++t) {
    prices[t] = t % 2 == 0 ? 34 : 46;
  }
  const auto model = on_history(Arbitrageur{}, RecordedPaths(prices, FeatureRule{}), 0.99);
  const auto too_low = [&](int t, const Point&) {
    return Vector::Constant(1, 0.75 * prices[(t + 1) % prices.size()]);
  };
  const auto tuned = tune_lookahead(model, PathLookahead(model, too_low),
                                    constant_parameterisation(), {.iterations = 200, .batch = 4});
  CHECK(run_path(model, tuned.policy, Random(0), 1000) > 100);
  CHECK(run_path(model, LookaheadPolicy(tuned.policy.planner()), Random(0), 1000) == 0);
}

TEST_CASE("A lookahead's values give a tight bound with little noise") {
  const auto model = on_paths(Arbitrageur{}, RevisedPrices{});
  const LookaheadPolicy policy{PathLookahead(model, honest_forecast)};
  static_assert(ValueFunction<decltype(policy.value()), decltype(model)>);
  const OptimalityGap found = optimality_gap(model, policy, {.paths = 60, .inner_draws = 32});
  const Estimate learned = simulate(model, Lsmc().train(model).policy, {.paths = 4000}).value;
  CHECK(found.bound.mean + found.bound.ci95 > learned.mean - learned.ci95);
  CHECK(found.gap.mean < 0.04 * found.value.mean);
  const auto nothing = [](const PathState&) { return 0.0; };
  CHECK(upper_bound(model, policy.value(), {.paths = 60}, 32).value.ci95 <
        upper_bound(model, nothing, {.paths = 60}, 32).value.ci95 / 2);
  CHECK(
      compare(model, greedy_policy(model, policy.value()), policy, {.paths = 50}).difference.mean ==
      near(0, 1e-9));
}

/// Learners see the price alone.
struct HiddenForecasts : RevisedPrices {
  static Point features(const Point& seen) { return seen.head(1); }
};

TEST_CASE("A plan's marginal values tell a learner what the forecasts say") {
  const auto model = on_paths(Arbitrageur{}, HiddenForecasts{});
  const auto from_the_end = [](int, const Point& seen) { return seen.tail(7); };
  const LookaheadPolicy lookahead{PathLookahead(model, from_the_end)};
  const auto informed = with_plan_features(model, lookahead, 3);
  CHECK(simulate(informed, lookahead, {.paths = 20}).totals ==
        simulate(model, lookahead, {.paths = 20}).totals);
  const Estimate gain =
      estimate_difference(simulate(informed, Lsmc().train(informed).policy).totals,
                          simulate(model, Lsmc().train(model).policy).totals);
  CHECK(gain.mean > 2 * gain.ci95);
}

struct ReadsTheEnd : Arbitrageur {
  static Quote quote(int /*t*/, const Point& seen) { return {seen[0], seen.tail(1)[0] / 2}; }
};

TEST_CASE("Recorded paths get a plan's features too, and a store must not read them") {
  const auto model = on_paths(Arbitrageur{}, RecordedPaths(RevisedPrices{}, 3, 30, Random(1)));
  const LookaheadPolicy lookahead{PathLookahead(model, honest_forecast)};
  const Point seen = with_plan_features(model, lookahead, 2).source().at(2, 5);
  CHECK(distance(seen.head(8), model.source().at(2, 5)) == 0);
  CHECK(distance(seen.tail(2),
                 lookahead.value().marginal_values({5, 2, 0, model.source().at(2, 5)}, 2)) == 0);
  CHECK_REFUSES(ArgumentError, "fewer `parts`", with_plan_features(model, lookahead, 9));
  const auto other = on_paths(ReadsTheEnd{}, RevisedPrices{});
  CHECK_REFUSES(ModelError, "places from the start",
                with_plan_features(other, LookaheadPolicy(PathLookahead(other, honest_forecast))));
}

}  // namespace
}  // namespace cistern::test
