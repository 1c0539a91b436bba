#include "cistern/policy/path_lookahead.hpp"

#include <map>

#include "cistern/evaluate/simulate.hpp"
#include "cistern/problems/large.hpp"
#include "support/forecast_prices.hpp"
#include "support/testing.hpp"

namespace cistern::test {
namespace {

constexpr int planned_steps = 9;

/// Whole levels from 2 to 8, with a discount, a limit on the way and a terminal value.
struct Tank {
  double bend = 0;  // Of the terminal value, which is convex if this is above 0.
  bool has_ratchet = false;

  static int horizon() { return planned_steps; }
  static Grid levels() { return {2, 8, 7}; }
  static double start_level() { return 3; }
  static double discount() { return 0.95; }
  static Interval limits(int t) { return t == 5 ? Interval{6, 7} : Interval{2, 8}; }
  [[nodiscard]] double terminal_value(double level, const Point& seen) const {
    return seen[0] * level + bend * std::max(level - 5, 0.0);
  }
  [[nodiscard]] Interval rates(int t, double level) const {
    return {has_ratchet && level < 4.5 ? -1.0 : -3.0, 1.0 + t % 2};
  }
};

struct QuotedTank : Tank {
  [[nodiscard]] Interval moves(int t, double level) const { return rates(t, level); }
  static Quote quote(int /*t*/, const Point& seen) { return {seen[0] / 0.8, seen[0] * 0.8}; }
};

/// Its reward depends on the level, and every move has a fixed cost.
struct GeneralTank : Tank {
  [[nodiscard]] Interval moves(int t, double level) const { return rates(t, level); }
  static double reward(int /*t*/, double level, double move, const Point& seen) {
    return -seen[0] * move - (std::abs(move) > 1e-9 ? 2 : 0) + 0.1 * seen[1] * level;
  }
};

/// It can fill only while the second entry is 1, so a plan must see its limit coming.
struct SuppliedTank : Tank {
  static Interval moves(int /*t*/, double /*level*/, const Point& seen) {
    return {-3, 2 * seen[1]};
  }
  static Quote quote(int t, const Point& seen) { return QuotedTank::quote(t, seen); }
};

/// A price, and a supply that fails at steps 4 and 5.
Matrix known_future(int seed, double lowest_price) {
  Random random(seed);
  Matrix future(planned_steps, 2);
  for (int t = 0; t < planned_steps; ++t) {
    future.row(t) << random.uniform(lowest_price, 30), t == 4 || t == 5 ? 0 : 1;
  }
  return future;
}

RecordedPaths path_of(const Matrix& future) {
  return {std::vector<Matrix>{future.col(0), future.col(1)}, FeatureRule{}};
}

/// The best total from before decision `t`, by trying every whole move.
template <class Store>
double best_from(const Store& store, const Matrix& future, int t, int level,
                 std::map<std::pair<int, int>, double>& known) {
  if (t == planned_steps) {
    return store.terminal_value(level, future.row(t - 1).transpose());
  }
  const auto [place, is_new] = known.try_emplace({t, level}, -unlimited);
  const Point seen = future.row(t).transpose();
  Interval rates = store.rates(t, level);
  if constexpr (std::same_as<Store, SuppliedTank>) {
    rates = store.moves(t, level, seen);
  }
  for (int to = 2; to <= 8 && is_new; ++to) {
    const int move = to - level;
    if (move < rates.low || move > rates.high || to < store.limits(t).low ||
        to > store.limits(t).high) {
      continue;
    }
    double reward = QuotedTank::quote(t, seen).reward(move);
    if constexpr (std::same_as<Store, GeneralTank>) {
      reward = store.reward(t, level, move, seen);
    }
    place->second =
        std::max(place->second, reward + 0.95 * best_from(store, future, t + 1, to, known));
  }
  return place->second;
}

template <class Store>
void check_against_search(const Store& store, const Matrix& future) {
  const auto model = on_paths(store, path_of(future));
  const auto foresight = [&](int t, const Point&) {
    return future.bottomRows(planned_steps - 1 - t);
  };
  const LookaheadPolicy policy{PathLookahead(model, foresight)};
  std::map<std::pair<int, int>, double> known;
  CHECK(run_path(model, policy, Random(0)) == near(best_from(store, future, 0, 3, known), 1e-6));
  for (int level = 2; level <= 8; ++level) {
    const PathState post{6, 0, 1.0 * level, future.row(6).transpose()};
    CHECK(policy.value()(post) == near(best_from(store, future, 7, level, known), 1e-6));
  }
}

TEST_CASE("On a true forecast, the lookahead of any store earns what a full search finds") {
  for (int seed = 0; seed < 40; ++seed) {
    CAPTURE(seed);
    const Matrix future = known_future(seed, seed % 2 == 0 ? 5 : -20);
    const Tank tank{seed % 3 == 0 ? 9.0 : -9.0, seed % 5 == 0};
    check_against_search(QuotedTank{tank}, future);
    check_against_search(GeneralTank{tank}, future);
    check_against_search(SuppliedTank{tank}, future);
  }
}

/// No move of it ends on its grid.
struct Leaking {
  int points = 2;

  static int horizon() { return planned_steps; }
  [[nodiscard]] Grid levels() const { return {0, 5, points}; }
  static double start_level() { return 1; }
  static double kept(int t) { return 0.97 - 0.01 * t; }
  static Interval limits(int t) { return t + 1 == planned_steps ? Interval{2, 2} : Interval{0, 5}; }
  static Interval moves(int /*t*/, double level) { return {-std::min(level, 1.7), 1.3}; }
};

struct QuotedLeaking : Leaking {
  static Quote quote(int t, const Point& seen) { return QuotedTank::quote(t, seen); }
};

struct GeneralLeaking : Leaking {
  static double reward(int t, double /*level*/, double move, const Point& seen) {
    return QuotedTank::quote(t, seen).reward(move);
  }
};

TEST_CASE("A quoted plan is exact on any grid, and a fine grid comes near it") {
  for (int seed = 0; seed < 5; ++seed) {
    const Matrix future = known_future(seed, 5);
    const auto total = [&](const auto& store) {
      const auto model = on_paths(store, path_of(future));
      const auto foresight = [&](int t, const Point&) {
        return future.bottomRows(planned_steps - 1 - t);
      };
      const LookaheadPolicy policy{PathLookahead(model, foresight)};
      const PathState first = model.start_on(0);
      const double move = policy(first);
      const double earned = run_path(model, policy, Random(0));
      CHECK(model.reward(first, move) + policy.value()(model.post(first, move)) ==
            near(earned, store.points == 2 ? 1e-9 : 0.2));
      return earned;
    };
    const double exact = total(QuotedLeaking{});
    const double on_grid = total(GeneralLeaking{{401}});
    CHECK(exact >= on_grid - 1e-9);
    CHECK(exact == near(on_grid, 0.2));
  }
}

TEST_CASE("A plan ends with its forecast, where a level has its end value") {
  const auto model = on_paths(Arbitrageur{}, RevisedPrices{});
  const auto one_step = [](int, const Point&) { return Vector::Constant(1, 100); };
  const PathState state{0, 0, 0, Point::Constant(8, 10)};
  const LookaheadPolicy plain{PathLookahead(model, one_step)};
  CHECK(distance(plain.value().marginal_values(state, 3), vector_of({95, 0, 0})) < 1e-9);
  const LookaheadPolicy valued{
      PathLookahead(model, one_step, [](int t, double level) { return 30.0 * t * level; })};
  CHECK(distance(valued.value().marginal_values(state, 3), vector_of({95, 30, 30})) < 1e-9);
}

TEST_CASE("A cyclic family follows the time that is forecast, on any entry") {
  const auto model = on_paths(Arbitrageur{}, RevisedPrices{});
  const PathLookahead planner(model, [](int, const Point&) { return Matrix::Ones(3, 2); });
  const LookaheadPolicy policy(planner,
                               {{1, cyclic_parameterisation(3)}, {0, constant_parameterisation()}},
                               vector_of({0.1, 0.2, 0.3, 2}));
  const Point seen = Point::Constant(8, 7);
  CHECK(distance(policy.inputs(PathState{4, 0, 0, seen}),
                 Matrix{{7, 7}, {2, 0.3}, {2, 0.1}, {2, 0.2}}) == 0);
  CHECK(policy.inputs(PathState{22, 0, 0, seen}).rows() == 2);
}

TEST_CASE("A day of forecasts can be planned on, but not through a Point") {
  const auto model = problems::rolling_forecasts();
  const PathLookahead planner(model, [](int, const Vector& seen) { return seen.tail(23); });
  // The reference is from an independent program, with an interval of 1.1.
  const Estimate earned = simulate(model, LookaheadPolicy(planner), {.paths = 2000}).value;
  CHECK(earned.mean == near(360.4, 1.1 + earned.ci95));
  const PathLookahead narrow(model, honest_forecast);
  CHECK_REFUSES(ModelError, "forecast takes a Point",
                run_path(model, LookaheadPolicy(narrow), Random(0)));
}

TEST_CASE("A forecast that cannot be planned on is refused") {
  const auto model = on_paths(Arbitrageur{}, RevisedPrices{});
  const auto run = [&](const Matrix& forecast, int input = 0) {
    const PathLookahead planner(model, [&](int, const Point&) { return forecast; });
    return run_path(
        model, LookaheadPolicy(planner, {{input, constant_parameterisation()}}, Vector::Ones(1)),
        Random(0));
  };
  CHECK_REFUSES(ArgumentError, "a row for each lead", run(Matrix::Ones(1, 9)));
  CHECK_REFUSES(ModelError, "forecast at step 0 is NaN", run(Vector::Constant(2, NAN)));
  CHECK_REFUSES(ArgumentError, "adjustment's input", run(Vector::Ones(2), 1));
  const PathLookahead endless(model, honest_forecast, [](int, double) { return unlimited; });
  CHECK_REFUSES(ModelError, "NaN or infinite",
                run_path(model, LookaheadPolicy(endless), Random(0)));
  CHECK_REFUSES(ArgumentError, "one of `adjust` and `adjust_at`",
                LookaheadPolicy(endless, Parameterisation{"none"}, Vector()));
}

}  // namespace
}  // namespace cistern::test
