#include "cistern/evaluate/score.hpp"
#include "cistern/learn/concave.hpp"
#include "cistern/learn/fitted.hpp"
#include "cistern/process/lattices.hpp"
#include "support/testing.hpp"
#include "support/valley.hpp"

namespace cistern::test {
namespace {

TEST_CASE("A concave part finds the slopes beneath a group's noise, and never bends up") {
  constexpr int size = 4000;
  Random random(1);
  const double convex = GENERATE(0, 20);
  const auto value = [&](const Vector& x) {
    const double scale = std::exp(0.6 * x[2] - 0.3 * x[3]);
    return scale * (5 * (x[0] + x[1]) - detail::square(x[0] + x[1])) + convex * x[0] * x[0];
  };
  detail::GroupedSamples samples{random_matrix(4, size, random), Vector(size), 8, {0, 1}};
  for (int n = 0; n < size; ++n) {
    samples.inputs.col(n).tail(2) = Vector(samples.inputs.col(n - n % 8).tail(2));
    samples.targets[n] = value(samples.inputs.col(n)) + 1000 * Random(2, n / 8).normal();
  }
  const detail::ConcavePart part = detail::fit_concave_part(samples);
  double worst = 0;
  for (int trial = 0; trial < 200; ++trial) {
    const Vector x = 0.9 * random_matrix(4, 1, random);
    Vector y = x;
    y.head(2) = 0.9 * random_matrix(2, 1, random);
    const Vector middle = (x + y) / 2;
    CHECK(2 * part(middle.data()) >= part(x.data()) + part(y.data()) - 1e-9);
    worst = std::max(worst, std::abs(part(x.data()) - part(y.data()) - value(x) + value(y)));
  }
  CHECK((worst < 0.6) == (convex == 0));
}

/// Two stores that share a link for ever, in whole units, as a simulator.
struct Pair {
  struct State {
    int first = 0;
    int second = 0;
    int price = 0;
  };
  using Action = std::array<int, 2>;

  static constexpr int first_levels = 4;
  static constexpr int second_levels = 13;
  Chain noise = rouwenhorst("price", {0.7, 0.3}, 7);

  static State start() { return {0, 0, 3}; }
  static double discount() { return 0.98; }
  static std::vector<Action> actions(const State& s) {
    std::vector<Action> all;
    for (const int a : IntRange{std::max(-s.first, -2), std::min(first_levels - 1 - s.first, 2)}) {
      for (const int b : IntRange{s.second > 0 ? -1 : 0, s.second + 1 < second_levels ? 1 : 0}) {
        if (std::abs(a + b) <= 2) {
          all.push_back({a, b});
        }
      }
    }
    return all;
  }
  [[nodiscard]] double reward(const State& s, const Action& a) const {
    const double flow = a[0] + a[1] + 0.03 * std::abs(a[0]) + 0.12 * std::abs(a[1]);
    return -40 * std::exp(noise.values[s.price]) * flow;
  }
  static State post(const State& s, const Action& a) {
    return {s.first + a[0], s.second + a[1], s.price};
  }
  [[nodiscard]] auto outcomes(const State& s) const {
    std::array<Outcome<State>, 7> all;
    for (int to = 0; to < 7; ++to) {
      all[to] = {{s.first, s.second, to}, noise.chances(s.price, to)};
    }
    return all;
  }
  static std::vector<Coordinate> coordinates() {
    return {{"first", 0, first_levels - 1}, {"second", 0, second_levels - 1}, {"price", 0, 6}};
  }
  static std::array<double, 3> locate(const State& s) {
    return {1.0 * s.first, 1.0 * s.second, 1.0 * s.price};
  }
  static State random_post(Random& random) {
    return {random.below(first_levels), random.below(second_levels), random.below(7)};
  }

  static std::vector<Grid> levels() {
    return {{0, first_levels - 1, first_levels}, {0, second_levels - 1, second_levels}};
  }
  static double level(const State& s, int store) { return store == 0 ? s.first : s.second; }
  static State with_level(State s, int store, double level) {
    (store == 0 ? s.first : s.second) = static_cast<int>(std::lround(level));
    return s;
  }
  static int cells() { return 7; }
  static int cell(const State& s) { return s.price; }
};

/// The same with numbered states, which can be solved exactly.
struct NumberedPair : Pair {
  static int states() { return first_levels * second_levels * 7; }
  static int index(const State& s) { return (s.first * second_levels + s.second) * 7 + s.price; }
  static State state_at(int i) { return {i / 7 / second_levels, i / 7 % second_levels, i % 7}; }
  static int posts() { return states(); }
  static int post_index(const State& s) { return index(s); }
  static State post_at(int i) { return state_at(i); }
};

TEST_CASE("Both learners come near the optimum of two stores that have no horizon") {
  const double best = value_iteration(NumberedPair{}).value;
  const auto share = [&](const auto& learned) {
    CHECK(learned.summary.ok());
    return policy_value(NumberedPair{}, learned.policy).value / best;
  };
  CHECK(share(FittedIteration(LinearRegression{}, {.samples = 400}).train(Pair{})) > 0.98);
  CHECK(share(ConcaveAdp({.iterations = 200, .samples = 100}).train(Pair{})) > 0.98);
}

/// A regressor of the user's own.
struct OwnQuadratic {
  [[nodiscard]] static auto fit(const Matrix& inputs, const Vector& targets) {
    return [fit = LinearRegression{}.fit(inputs, targets)](const Point& x) { return fit(x); };
  }
};

TEST_CASE(
    "With several stores, the values are true ones, and a user's regressor fits all of them") {
  const auto model = view(Valley{});
  const auto check_value = [&](const auto& policy) {
    const auto action = policy(Valley{}.start());
    const double expected = model.reward(Valley{}.start(), action) +
                            policy.value()(model, model.post(Valley{}.start(), action));
    CHECK(expected == relative(simulate(model, policy, {.paths = 1000}).value.mean, 0.05));
  };
  const FittedSettings settings{.samples = 200, .iterations = 4};
  const auto own = FittedIteration(OwnQuadratic{}, settings).train(model);
  CHECK(own.policy.value().concave_parts.empty());
  check_value(own.policy);
  check_value(FittedIteration(LinearRegression{}, settings).train(model).policy);
}

struct ShortGrid : Valley {
  static std::vector<Grid> levels() { return {{0, 5, 3}, {0, 20, 3}}; }
};

TEST_CASE("Concave ADP refuses a grid that a store's level leaves") {
  CHECK_REFUSES(ModelError, "store 0 reaches the level",
                ConcaveAdp({.samples = 200}).train(ShortGrid{}));
}

}  // namespace
}  // namespace cistern::test
