#include "cistern/learn/lsmc.hpp"

#include "cistern/core/openmp.hpp"
#include "cistern/io/saved_policy.hpp"
#include "cistern/learn/least_squares.hpp"
#include "cistern/learn/lsmc_bound.hpp"
#include "cistern/paths/model.hpp"
#include "cistern/process/factor_prices.hpp"
#include "cistern/process/lattices.hpp"
#include "support/files.hpp"
#include "support/stores.hpp"

namespace cistern::test {
namespace {

/// One store as a Factored model, which can be solved, and on paths of the same chain.
struct Depot {
  Chain price =
      transformed(rouwenhorst("price", {0.7, 0.25}, 7), [](double y) { return 30 * std::exp(y); });

  [[nodiscard]] static Quote quote_at(double price) { return {price + 1, price - 1}; }
  [[nodiscard]] static int horizon() { return 20; }
  [[nodiscard]] static int levels() { return 9; }
  [[nodiscard]] static IntRange reach() { return {-3, 2}; }
  [[nodiscard]] std::vector<Chain> world() const { return {price}; }
  [[nodiscard]] double move_reward(int /*t*/, const World& world, int move) const {
    return quote_at(price.values[world[0]]).reward(move);
  }
};

struct DepotLimits {
  [[nodiscard]] static int horizon() { return 20; }
  [[nodiscard]] static Grid levels() { return {0, 8, 9}; }
  [[nodiscard]] static double start_level() { return 0; }
  [[nodiscard]] static Interval moves(int /*t*/, double /*level*/) { return {-3, 2}; }
};

struct QuotedDepot : DepotLimits {
  [[nodiscard]] static Quote quote(int /*t*/, const Point& observed) {
    return Depot::quote_at(observed[0]);
  }
};

struct GeneralDepot : DepotLimits {
  [[nodiscard]] static double reward(int /*t*/, double /*level*/, double move,
                                     const Point& observed) {
    return Depot::quote_at(observed[0]).reward(move);
  }
};

struct ChainPrices {
  Chain price = Depot{}.price;

  [[nodiscard]] Point start(Random& /*random*/) const { return Point{{price.values[3], 3.0}}; }
  [[nodiscard]] Point next(int /*t*/, const Point& observed, Random& random) const {
    int state = 0;
    for (double left = random.uniform();
         (left -= price.chances(static_cast<int>(observed[1]), state)) > 0 && state < 6;) {
      ++state;
    }
    return Point{{price.values[state], 1.0 * state}};
  }
  [[nodiscard]] static Point features(const Point& observed) { return observed.head(1); }
};

TEST_CASE("The trade kernel equals trying a fine comb of moves, whatever the values and limits") {
  Random random(1);
  for (int trial = 0; trial < 60; ++trial) {
    const detail::HeldGrid after{{2, 12, 11}, random.uniform(1, 5), random.uniform(8, 13)};
    const detail::HeldGrid held{after.grid, std::max(after.low, 2.0), std::min(after.high, 12.0)};
    detail::TradeTable table(held);
    std::vector<std::pair<double, Interval>> rows;
    for (int i = 0; i < 11; ++i) {
      const double level = i % 2 == 0 ? 2.0 + i : random.uniform(2, 12);
      const auto [low, high] =
          std::minmax({random.uniform(held.low, held.high), random.uniform(held.low, held.high)});
      rows.emplace_back(level, Interval{low - level, high - level});
      table.add(level, rows.back().second);
    }
    constexpr int paths = 37;
    const auto draw = [&](int columns) {
      return Eigen::MatrixXf::NullaryExpr(paths, columns,
                                          [&] { return static_cast<float>(random.uniform(-3, 3)); })
          .eval();
    };
    const Eigen::MatrixXf quotes = draw(2);
    const Eigen::MatrixXf fit = draw(11);
    Eigen::MatrixXf realised = fit.array() + 5;
    table.back_up(paths, &quotes(0, 0), &quotes(0, 1), fit.data(), realised.data(), paths, 0.9,
                  0.5);
    for (const int path : {0, 9, paths - 1}) {
      const Vector values = fit.row(path).cast<double>();
      for (int i = 0; i < 11; ++i) {
        const auto& [level, range] = rows[i];
        double best = -unlimited;
        for (int k = 0; k <= 4000; ++k) {
          const double move = std::lerp(range.low, range.high, k / 4000.0);
          best = std::max(best, Quote{quotes(path, 0), quotes(path, 1)}.reward(move) +
                                    0.9 * held.split(level + move).blend(values.data()));
        }
        const double found = realised(path, i) - 0.9 * 0.5 * 5;
        REQUIRE(found > best - 1e-4);
        REQUIRE(found < best + 0.1);
      }
    }
  }
}

TEST_CASE("Regression on paths comes near the exact optimum, and its bound lies just above") {
  const double optimum = backward_induction(Depot{}).value;
  const auto check = [&](const auto& model) {
    const auto policy = Lsmc({.paths = 3000}).train(model).policy;
    const Estimate value =
        simulate_with_control(model, policy, policy.value(), {.paths = 2000}).value;
    const Estimate bound = upper_bound(model, policy.value(), {.paths = 200}, 40).value;
    CHECK(value.mean == Approx(optimum).epsilon(0.02));
    CHECK(value.mean - 2 * value.ci95 < optimum);
    CHECK(bound.mean + 2 * bound.ci95 > optimum);
    CHECK(bound.mean < 1.03 * optimum);
    // With no values there is hardly a penalty, and the bound is still one.
    auto blank = policy.value();
    blank.fits.assign(20, std::nullopt);
    CHECK(upper_bound(model, blank, {.paths = 200}, 2).value.mean > 1.1 * optimum);
  };
  check(Depot{});
  check(on_paths(QuotedDepot{}, ChainPrices{}));
  check(on_paths(GeneralDepot{}, ChainPrices{}));
}

TEST_CASE("Lsmc takes any regressor, and each policy can be saved") {
  const Scratch folder;
  const auto model = view(Depot{});
  const Scorer scorer(model, backward_induction(model));
  const auto check = [&](const auto& regressor) {
    const auto policy = Lsmc(regressor, {.paths = 1500}).train(model).policy;
    CHECK(scorer(policy).percent_of_gain > 97);
    save_policy(folder / "policy.json", policy);
    using Value = detail::Plain<decltype(policy.value())>;
    CHECK(scorer(load_greedy_policy<Value>(folder / "policy.json", model)).value ==
          scorer(policy).value);
  };
  check(PolynomialRegression{1, {3}});
  check(LinearRegression{});
  check(NeuralNetwork{.hidden = {8}, .steps = 300});
  const FittedIteration fitted(NeuralNetwork{.hidden = {16}, .steps = 300}, {.iterations = 2});
  CHECK(scorer(fitted.train(model).policy).percent_of_gain > 85);
}

TEST_CASE("Threads give Lsmc the same bits, on paths too long to keep whole", "[slow]") {
  struct Long : QuotedDepot {
    [[nodiscard]] static int horizon() { return 150; }
  };
  const FactorPrices prices({std::vector<double>(150, 30), {{2, 50}}});
  const auto model = on_paths(Long{}, prices);
  const auto weights = [&](int threads) {
    return Lsmc({.paths = 40'000, .executor = openmp_executor(threads)})
        .train(model)
        .policy.value()
        .fits[5]
        ->weights[0];
  };
  const Matrix whole = Lsmc({.paths = 4000}).train(model).policy.value().fits[5]->weights[0];
  const Matrix parts = weights(1);
  CHECK(parts == weights(2));
  CHECK(parts(1, 8) - parts(1, 0) == Approx(whole(1, 8) - whole(1, 0)).epsilon(0.1));
}

TEST_CASE("Lsmc uses or refuses each of its settings on recorded paths") {
  const RecordedPaths all(RecordedPaths(ChainPrices{}, 300, 20, Random(2)).series());
  const auto model = on_paths(QuotedDepot{}, all);
  const auto weights = [](const auto& learned) {
    return learned.policy.value().fits[5]->weights[0];
  };
  CHECK(weights(Lsmc({.paths = 200}).train(model)) ==
        weights(Lsmc().train(on_paths(QuotedDepot{}, all.split(200).first))));
  CHECK_REFUSES(ArgumentError, "the 300 that were recorded", Lsmc({.paths = 301}).train(model));
  CHECK_REFUSES(ArgumentError, "rounds is 2", Lsmc({.rounds = 2}).train(model));
}

TEST_CASE("Changing a recorded path after a time changes no decision up to it") {
  Matrix prices = RecordedPaths(ChainPrices{}, 600, 20, Random(2)).series();
  const auto [training, test] = RecordedPaths(prices).split(500);
  const auto policy = Lsmc().train(on_paths(QuotedDepot{}, training)).policy;
  const Simulation before = simulate(on_paths(QuotedDepot{}, test), policy, {.record = 100});
  prices.bottomRows(8) = 100 - prices.bottomRows(8).array();
  const Simulation after = simulate(
      on_paths(QuotedDepot{}, RecordedPaths(prices).split(500).second), policy, {.record = 100});
  REQUIRE(before.totals.size() == 100);
  for (int path = 0; path < 100; ++path) {
    REQUIRE(before.trajectories[path].values.topRows(12) ==
            after.trajectories[path].values.topRows(12));
  }
  CHECK(before.totals != after.totals);
  CHECK_THROWS_WITH(
      RecordedPaths(prices, [](const Past& past) { return Point::Constant(1, past.value(-1)); }),
      Contains("ago is -1"));
  prices(4, 7) = NAN;
  CHECK_THROWS_WITH(RecordedPaths(prices), Contains("path 7") && Contains("step 4"));
}

TEST_CASE("Recorded paths open the other learners, and their bound says that it is loose") {
  const auto [training, test] =
      RecordedPaths(RecordedPaths(ChainPrices{}, 3000, 20, Random(3)).series(), {}).split(1500);
  const auto model = on_paths(QuotedDepot{}, training);
  const auto tested = on_paths(QuotedDepot{}, test);
  const auto lsmc = Lsmc().train(model).policy;
  const auto shortfall = [&](const auto& policy) {
    const Comparison both = compare(tested, lsmc, policy);
    return both.difference.mean / both.first.mean;
  };
  CHECK(shortfall(ConcaveAdp({.samples = 20'000}).train(model).policy) < 0.05);
  CHECK(shortfall(FittedIteration(LinearRegression{}, {.samples = 400, .iterations = 3})
                      .train(model)
                      .policy) < 0.1);
  const Simulation bound = upper_bound(tested, lsmc.value());
  const Simulation run = simulate(tested, lsmc);
  CHECK(std::equal(run.totals.begin(), run.totals.end(), bound.totals.begin(),
                   [](double a, double b) { return a <= b + 1e-3; }));
  CHECK_THAT(bound.summary.warnings.at(0), Contains("loose"));
}

TEST_CASE("On one history Lsmc earns what the exact policy does on the same later prices") {
  struct Endless {
    Depot depot;
    [[nodiscard]] static double discount() { return 0.999; }
    [[nodiscard]] static int levels() { return 9; }
    [[nodiscard]] static IntRange reach() { return {-3, 2}; }
    [[nodiscard]] std::vector<Chain> world() const { return depot.world(); }
    [[nodiscard]] double move_reward(int t, const World& world, int move) const {
      return depot.move_reward(t, world, move);
    }
  };
  const auto exact = value_iteration(Endless{}).policy;
  const std::vector<double> values = Depot{}.price.values;
  const auto best = [&](const PathState& state) -> double {
    const auto price = std::find(values.begin(), values.end(), state.observed[0]) - values.begin();
    return exact({0, static_cast<int>(std::lround(state.level)), {static_cast<int>(price)}});
  };
  const auto [past, future] =
      RecordedPaths(RecordedPaths(ChainPrices{}, 1, 20'000, Random(4)).series()).split_at(10'000);
  const auto learned = Lsmc().train(on_history(QuotedDepot{}, past, 0.999));
  const Comparison both =
      compare(on_history(QuotedDepot{}, future.cut(1000), 0.999), learned.policy, best);
  CHECK(both.first.mean > 0.98 * both.second.mean);
  CHECK_THROWS_WITH(simulate(on_history(QuotedDepot{}, future, 0.999), best), Contains("cut"));
}

TEST_CASE("Antithetic pairs cancel what is linear, and the interval allows for them") {
  const auto model = on_paths(QuotedDepot{}, FactorPrices({std::vector<double>(20, 30), {{0.1}}}));
  const auto buy_and_hold = [](const PathState& state) {
    return state.step == 0 ? 2.0 : state.step == 19 ? -2.0 : 0.0;
  };
  const Estimate paired = simulate(model, buy_and_hold, {.antithetic = true}).value;
  CHECK(paired.ci95 < 0.05 * simulate(model, buy_and_hold).value.ci95);
  CHECK(paired.mean == Approx(-4).margin(2 * paired.ci95));
}

/// A log price with a slow part and rare jumps that fade. The observation is the price and both.
struct SpikyPrices {
  bool shows_price = true;

  [[nodiscard]] static Point start(Random& /*random*/) { return Point{{30.0, 0.0, 0.0}}; }
  [[nodiscard]] static Point next(int /*t*/, const Point& observed, Random& random) {
    const double slow = 0.9 * observed[1] + 0.3 * random.normal();
    const double jump = -0.5 * std::log(random.uniform());
    const double spike = 0.6 * observed[2] - (random.uniform() < 0.08 ? jump : 0);
    return Point{{30 * std::exp(slow + spike), slow, spike}};
  }
  [[nodiscard]] Point features(const Point& observed) const {
    return observed.tail(shows_price ? 3 : 2);
  }
};

TEST_CASE("A price with heavy tails among the features costs Lsmc little") {
  const auto earned = [](bool shows_price) {
    const auto model = on_paths(QuotedDepot{}, SpikyPrices{shows_price});
    return simulate(model, Lsmc().train(model).policy, {.paths = 5000}).value.mean;
  };
  CHECK(earned(true) > 0.99 * earned(false));
}

TEST_CASE("Lsmc trains where one step of its paths fills the memory that it allows itself",
          "[slow]") {
  struct Short : GeneralDepot {
    [[nodiscard]] static int horizon() { return 2; }
    [[nodiscard]] static Grid levels() { return {0, 8, 2}; }
  };
  CHECK(Lsmc({.paths = 400'000}).train(on_paths(Short{}, ChainPrices{})).summary.ok());
}

}  // namespace
}  // namespace cistern::test
