#include "cistern/core/openmp.hpp"
#include "cistern/learn/lsmc_bound.hpp"
#include "cistern/paths/chains.hpp"
#include "cistern/process/lattices.hpp"
#include "support/random_stores.hpp"
#include "support/stores.hpp"

namespace cistern::test {
namespace {

/// Values that jump about with the level and the price.
struct Noise {
  double size;

  double operator()(const PathState& post) const {
    return size * std::sin(1e3 * post.level + 7 * post.observed[0] + post.step);
  }
};

template <class Store>
void check_known_prices() {
  for (int seed = 0; seed < 25; ++seed) {
    CAPTURE(seed);
    Random random(seed, 1);
    const FewPrices prices(1, random);
    const Store store(random);
    const double optimum = BruteForce(store, prices, 1001).optimum();
    const double bound =
        upper_bound(on_paths(store, prices), Noise{1e6}, {.paths = 2}, 2).value.mean;
    CHECK(bound >= optimum - 1e-9);
    CHECK(bound < optimum + 0.003 * (std::abs(optimum) + 10));
  }
}

TEST_CASE(
    "Where prices are known, the bound lies just above the optimum, with no interval to hide in") {
  check_known_prices<OddQuotedStore>();
  check_known_prices<OddCurvedStore>();
}

/// Returns how many of the stores have a bound within 2% under the values of Lsmc.
template <class Store>
int check_random_prices(int first, int last) {
  int tight = 0;
  for (int seed = first; seed < last; ++seed) {
    CAPTURE(seed);
    Random random(seed, 2);
    const FewPrices prices(3, random);
    const Store store(random);
    const double optimum = BruteForce(store, prices, 401).optimum();
    const auto model = view(on_paths(store, prices));
    for (const double size : {0.0, 5.0}) {
      const Estimate bound = upper_bound(model, Noise{size}, {.paths = 150}, 2).value;
      CHECK(bound.mean + bound.ci95 >= optimum);
    }
    const OptimalityGap found =
        optimality_gap(model, Lsmc({.paths = 3000}).train(model).policy, {.paths = 150});
    CHECK(found.bound.mean + 1.5 * found.bound.ci95 >= optimum);
    CHECK(found.value.mean - 1.5 * found.value.ci95 <= optimum + 1e-3 * std::abs(optimum));
    tight += found.bound.mean < optimum + 0.02 * std::abs(optimum) ? 1 : 0;
  }
  return tight;
}

TEST_CASE("No values give a false bound on a store that misses its grid, and Lsmc's a tight one") {
  CHECK(check_random_prices<OddQuotedStore>(0, 25) + check_random_prices<OddCurvedStore>(25, 40) >=
        36);
}

/// Buys low and sells high for ever. Each action is a whole unit if `Listed`.
template <bool Listed>
struct Dealer {
  struct State {
    double level;
    double price;
  };
  double unit = 1;
  double impact = 0;  // Of a move on the next price.
  double bump = 0;    // A bonus for moves of a middling size.
  std::array<double, 4> kinks = Interval{}.kinks;

  [[nodiscard]] static double discount() { return 0.9; }
  [[nodiscard]] static State start() { return {0, 1}; }
  [[nodiscard]] auto actions(const State& state) const {
    if constexpr (Listed) {
      std::vector<double> moves{0, unit, -unit};
      std::erase_if(moves,
                    [&](double move) { return std::abs(state.level + move - 0.5) > 0.5 + 1e-9; });
      return moves;
    } else {
      return Interval{-state.level, 1 - state.level, kinks};
    }
  }
  [[nodiscard]] double reward(const State& state, double move) const {
    return -state.price * move + (move > 0.3 && move < 0.6 ? bump : 0);
  }
  [[nodiscard]] State post(const State& state, double move) const {
    return {state.level + move, impact * move};
  }
  [[nodiscard]] static State next(const State& post, Random& random) {
    return {post.level, post.price + random.uniform(0, 2)};
  }
  [[nodiscard]] static Grid levels() { return {0, 1, 2}; }
  [[nodiscard]] static double level(const State& post) { return post.level; }
  [[nodiscard]] static State with_level(const State& post, double level) {
    return {level, post.price};
  }
  [[nodiscard]] static int cells() { return 1; }
  [[nodiscard]] static int cell(const State& /*post*/) { return 0; }
};

// A unit in stock is worth the mean price, 1, a step later, so it is bought below 0.9. Each step
// then earns E max(0.9 - p, 0) = 0.81 / 4, but for the first, whose price is 1.
constexpr double dealers_optimum = 0.9 * 0.81 / 4 / (1 - 0.9);

TEST_CASE("Without a horizon the bound covers every later step, however few are asked for") {
  const auto stock = [](double price, double constant = 0) {
    return [=](const auto& post) { return price * post.level + constant; };
  };
  for (const int steps : {1, 0}) {
    const SimulationSettings paths{.paths = steps > 0 ? 2000 : 50, .steps = steps};
    const Estimate exact =
        upper_bound(Dealer<false>{}, stock(1, dealers_optimum / 0.9), paths, 20).value;
    CHECK(exact.mean == near(dealers_optimum, 1.5 * exact.ci95 + 0.002));
    CHECK(exact.ci95 < 0.04);
    const Estimate poor = upper_bound(Dealer<false>{}, stock(0, -3), paths, 2).value;
    CHECK(poor.mean + poor.ci95 > dealers_optimum);
  }
  const Estimate listed = upper_bound(Dealer<true>{}, stock(1), {.paths = 50}).value;
  CHECK(listed.mean == near(dealers_optimum, 1.5 * listed.ci95));
  // Units of 0.7 leave the grid, and only one fits.
  const Estimate odd = upper_bound(Dealer<true>{0.7}, stock(1), {.paths = 50}).value;
  CHECK(odd.mean + 1.5 * odd.ci95 > 0.7 * dealers_optimum);
  CHECK(odd.mean < 0.85 * dealers_optimum);
}

TEST_CASE("A model that can have no bound is told why") {
  const auto zero = [](const auto& /*post*/) { return 0.0; };
  CHECK_REFUSES(ModelError, "changed more of the state than its level",
                upper_bound(Dealer<false>{.impact = 0.1}, zero));
  CHECK_REFUSES(ModelError, "not concave", upper_bound(Dealer<false>{.bump = 1}, zero));
  // With its jumps stated, the bonus can be had in about two steps of three.
  const Dealer<false> stated{.bump = 10, .kinks = {0.3, 0.6, unlimited, unlimited}};
  const Estimate bound = upper_bound(stated, zero, {.paths = 10}, 2).value;
  CHECK(bound.mean > 65);
  CHECK(bound.mean < 90);
  CHECK_REFUSES(ModelError, "NaN or infinite",
                upper_bound(Dealer<false>{}, [](const auto&) { return NAN; }));
}

TEST_CASE("The gap is repeatable, says what would narrow it, and can be cancelled") {
  Random random(3);
  const FewPrices prices(3, random);
  const OddQuotedStore store(random);
  const auto model = on_paths(store, prices);
  const auto policy = Lsmc().train(model).policy;
  const OptimalityGap found = optimality_gap(model, policy);
  CHECK(found.summary.status == Status::converged);
  CHECK(found.summary.warnings.empty());
  CHECK(found.bound.ci95 <= 0.01 * found.value.mean);
  CHECK(found.gap.mean == near(found.bound.mean - found.value.mean, 1e-9));
  CHECK(found.gap.ci95 < found.value.ci95);
  CHECK(optimality_gap(model, policy, {.executor = openmp_executor(2)}).gap.mean == found.gap.mean);
  CHECK(warns(optimality_gap(model, policy, {.inner_draws = 2}).summary, "raise `inner_draws`"));
  CHECK(warns(optimality_gap(model, greedy_policy(model, Noise{0})).summary, "better values"));
  const Summary hurried =
      optimality_gap(model, policy, {.precision = 1e-9, .seconds = 0.01}).summary;
  CHECK(hurried.status == Status::iteration_limit);
  const Monitor stop = [](const Progress& /*progress*/) { return false; };
  CHECK(optimality_gap(model, policy, {.monitor = stop}).summary.status == Status::cancelled);

  const auto idle = [&](const PathState& state) { return detail::some_action(view(model), state); };
  const OptimalityGap of_rule = optimality_gap(model, idle, {.paths = 500});
  CHECK(of_rule.value.mean == near(simulate(model, idle).value.mean, 0.05));
  CHECK(of_rule.bound.mean == near(found.bound.mean, 2 * of_rule.bound.ci95 + found.bound.ci95));

  const auto recorded = on_paths(store, RecordedPaths(prices, 50, store.horizon(), Random(1)));
  const OptimalityGap foresight = optimality_gap(recorded, greedy_policy(recorded, Noise{0}));
  CHECK(foresight.summary.iterations == 50);
  CHECK(warns(foresight.summary, "perfect foresight"));
}

TEST_CASE("A Factored model's gap holds its exact optimum, and its policy's exact value") {
  const auto model = small_store();
  const auto policy =
      greedy_policy(model, [](const FactoredPost& post) { return 35 * post.level; });
  const OptimalityGap found = optimality_gap(model, policy);
  CHECK(found.value.mean ==
        near(value_from_start(model, policy_value(model, policy)), 1.5 * found.value.ci95));
  CHECK(found.bound.mean + found.bound.ci95 > value_from_start(model, value_iteration(model)));
}

TEST_CASE("A store on chains has the optimum that brute force finds") {
  for (int seed = 0; seed < 6; ++seed) {
    Random random(seed, 3);
    FewPrices prices(2, random);
    OddCurvedStore store(random);
    store.points = 201;
    // Chains start in their middle state, which here is the last.
    const Chain chain{
        "price", {prices.prices[1], prices.prices[0]}, prices.probabilities.reverse()};
    CHECK(backward_induction(on_chains(store, {chain})).value ==
          near(BruteForce(store, prices, 201).optimum(), 0.03));
  }
}

TEST_CASE("Intervals cover the true value nineteen times in twenty, with a control or without") {
  const ShortTrade model;
  const auto optimum = backward_induction(model);
  const auto viewed = view(model);
  const Vector after = post_decision_values(model);
  for (const double weight : {0.0, 1.0, -3.0}) {
    const auto value = [&](const FactoredPost& post) {
      return weight * after[viewed.index({post.phase, static_cast<int>(post.level), post.world})];
    };
    int plain_covers = 0;
    int controlled_covers = 0;
    for (std::uint64_t seed = 0; seed < 400; ++seed) {
      const SimulationSettings paths{.paths = 100, .seed = seed};
      const Estimate plain = simulate(viewed, optimum.policy, paths).value;
      const Estimate controlled = simulate_with_control(viewed, optimum.policy, value, paths).value;
      REQUIRE(controlled.ci95 <= plain.ci95);
      plain_covers += std::abs(plain.mean - optimum.value) <= plain.ci95 ? 1 : 0;
      controlled_covers += std::abs(controlled.mean - optimum.value) <= controlled.ci95 ? 1 : 0;
    }
    CAPTURE(weight);
    CHECK(plain_covers == near(380, 12));
    CHECK(controlled_covers == near(380, 12));
  }
}

TEST_CASE("Lsmc's policy, its value and its bound scale with the units of volume and of money") {
  const auto figures = []<class Store>(std::type_identity<Store>, double volume, double money) {
    Random random(5);
    const FewPrices prices(3, random, money / volume);
    const auto model = on_paths(Store(random, volume, money / volume), prices);
    const auto policy = Lsmc({.paths = 1000}).train(model).policy;
    const OptimalityGap found = optimality_gap(model, policy, {.paths = 10, .inner_draws = 10});
    return Vector{
        {found.value.mean / money, found.bound.mean / money, policy(model.start(random)) / volume}};
  };
  const auto check = [&](auto store) {
    const Vector plain = figures(store, 1, 1);
    for (const auto& [volume, money] :
         {std::pair{1e-6, 1e9}, {1e9, 1e-6}, {1e9, 1e9}, {1e-6, 1e-6}}) {
      CHECK(distance(figures(store, volume, money), plain) < 1e-4 * std::abs(plain[1]));
    }
  };
  check(std::type_identity<OddQuotedStore>{});
  check(std::type_identity<OddCurvedStore>{});
}

/// Any move costs 5, and the store must end where it began, between two of its levels.
struct Tolled {
  [[nodiscard]] static int horizon() { return 4; }
  [[nodiscard]] static Grid levels() { return {0, 100, 11}; }
  [[nodiscard]] static double start_level() { return 37; }
  [[nodiscard]] static Interval limits(int t) {
    return t == 3 ? Interval{37, 37} : Interval{0, 100};
  }
  [[nodiscard]] static Interval moves(int /*t*/, double /*level*/) { return {-45, 45}; }
  [[nodiscard]] static double reward(int /*t*/, double /*level*/, double move,
                                     const Point& observed) {
    return -move * observed[0] - (move != 0 ? 5 : 0);
  }
};

TEST_CASE("The bound sees a single level that needs no move, and so escapes a fixed cost") {
  Random random(1);
  CHECK(
      upper_bound(on_paths(Tolled{}, FewPrices(1, random)), Noise{0}, {.paths = 2}, 2).value.mean ==
      near(0.05, 0.05 + 1e-9));
}

}  // namespace
}  // namespace cistern::test
