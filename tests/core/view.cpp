#include "cistern/core/view.hpp"
#include "cistern/evaluate/simulate.hpp"
#include "cistern/exact/solve.hpp"
#include "cistern/paths/model.hpp"
#include "support/models.hpp"

namespace cistern::test {
namespace {

static_assert(Finite<TableModel> && Indexed<TableModel> && !Sampled<TableModel>);
static_assert(Factored<Zigzag> && Sampled<Zigzag> && Leveled<Zigzag> && !Parametric<Zigzag>);
static_assert(!Simulated<int>);

TEST_CASE("A factored model's draws follow its outcomes") {
  Random random(1);
  const auto model = view(Leaky(6, {0, 3}, 2, random));
  const FactoredPost post = model.post({1, 3, {}}, 2);
  Vector expected = Vector::Zero(model.states());
  for (const auto& [state, chance] : model.outcomes(post)) {
    expected[model.index(state)] += chance;
  }
  Vector seen = Vector::Zero(model.states());
  for (int i = 0; i < 40'000; ++i) {
    seen[model.index(model.next(post, random))] += 1 / 40'000.0;
  }
  CHECK(expected.sum() == near(1, 1e-12));
  CHECK(distance(seen, expected) < 0.01);
}

/// Sells one level a step at 1, and says in `reward` what is left at the end is worth.
struct TwoRewards {
  double final_value;

  static int levels() { return 3; }
  static int horizon() { return 50; }
  static IntRange reach() { return {-1, 1}; }
  static std::vector<Chain> world() { return {independent_chain("price", {1}, {1})}; }
  static double move_reward(int /*phase*/, const World& /*world*/, int move) { return -move; }
  [[nodiscard]] double reward(const FactoredState& state, int move) const {
    return -move + (state.phase == 49 ? final_value * (state.level + move) : 0);
  }
};

TEST_CASE("A model with both forms of reward is refused unless they agree") {
  CHECK(view(TwoRewards{0}).reward({49, 1, {}}, -1) == 1);
  CHECK_REFUSES(ModelError, "one of the two", view(TwoRewards{2}));
}

/// Members that are named like optional ones, and mean no harm.
struct Namesakes : TwoRewards {
  int phases = 3;
  FactoredState first{};

  FactoredState& start() { return first; }
  [[nodiscard]] std::vector<Outcome<FactoredState>> starts() const { return {{first, 1}}; }
  static std::string reward(const FactoredState& /*state*/, int /*move*/) { return "a report"; }
};

TEST_CASE("A member that another outranks may have any form") {
  CHECK(view(Namesakes{{0}}).phases() == 50);
}

struct NeverBuys {
  static int levels() { return 4; }
  static int horizon() { return 3; }
  static IntRange reach() { return {-1, 1}; }
  static std::vector<Chain> world() { return ShortTrade::world(); }
  static double move_reward(int /*phase*/, const World& world, int move) {
    return -(1 + 2 * world[0]) * move;
  }
  static FactoredState start(Random& random) { return {0, 2 * random.below(2), {1}}; }
  static bool allows(const FactoredState& /*state*/, int move) { return move <= 0; }
};

TEST_CASE("A Factored model's random start and its `allows` are used") {
  const auto optimum = backward_induction(NeverBuys{});
  const auto model = view(NeverBuys{});
  CHECK(optimum.values[model.index({0, 0, {0}})] == 0);
  // Half of the starts sell two units: one at once for 3, and one at the next high price, or last.
  const double expected = 0.5 * (3 + 0.7 * 3 + 0.3 * (0.4 * 3 + 0.6 * 1));
  CHECK(optimum.value == near(expected, 0.005));
  CHECK_THAT(optimum.summary.warnings.at(0), Catch::Contains("draws of `start(random)`"));
  CHECK(simulate(model, optimum.policy, {.paths = 4000}).value.mean == near(expected, 0.15));
}

struct OnlyFirstActions : TableModel {
  static bool allows(int /*state*/, int action) { return action == 0; }
};

TEST_CASE("The exact solvers obey any model's `allows`") {
  Random random(1);
  const OnlyFirstActions model{random_table(6, Shape::mixing, 0.9, random)};
  CHECK(distance(value_iteration(model, {1e-10}).values,
                 value_by_elimination(model, std::vector<int>(6))) < 1e-7);
}

struct Contrary : ShortTrade {
  int cycle = 1;
  int fastest = 0;
  int first_level = 1;

  [[nodiscard]] int phases() const { return cycle; }
  [[nodiscard]] static IntRange reach_in(int /*t*/, const World& /*now*/) { return {-1, 0}; }
  [[nodiscard]] IntRange actions(const FactoredState& state) const {
    return {0, std::min(fastest, 3 - state.level)};
  }
  [[nodiscard]] std::vector<Outcome<FactoredState>> starts() const {
    return {{{0, first_level, {0}}, 1}};
  }
};

struct FeeOnPaths {
  double fee = 0;

  [[nodiscard]] static int horizon() { return 2; }
  [[nodiscard]] static double discount() { return 0.9; }
  [[nodiscard]] static Grid levels() { return {0, 4, 5}; }
  [[nodiscard]] static double start_level() { return 2; }
  [[nodiscard]] static Interval moves(int /*t*/, double /*level*/) { return {-2, 2}; }
  [[nodiscard]] static Interval moves(int t, double level, const Point& seen) {
    return {moves(t, level).low, seen[0] / 10};
  }
  [[nodiscard]] static Quote quote(int /*t*/, const Point& seen) { return {seen[0], seen[0]}; }
  [[nodiscard]] double reward(int /*t*/, double /*level*/, double move, const Point& seen) const {
    return -move * seen[0] - fee * std::abs(move);
  }
};

TEST_CASE("A member that another outranks must agree with it") {
  CHECK_NOTHROW(view(Contrary{}));
  CHECK_REFUSES(ModelError, "rename `phases`", view(Contrary{{}, 2}));
  CHECK_REFUSES(ModelError, "`actions` lists the move 1", view(Contrary{{}, 1, 1}));
  CHECK_REFUSES(ModelError, "not among starts()", view(Contrary{{}, 1, 0, 2}));
  const RecordedPaths prices(Matrix::Constant(2, 1, 5));
  const auto model = on_paths(FeeOnPaths{}, prices);
  CHECK(model.actions(model.start_on(0)).high == 0.5);
  CHECK_REFUSES(ModelError, "by `reward`", on_paths(FeeOnPaths{1}, prices));
  CHECK_REFUSES(ArgumentError, "own `discount()`, 0.9", on_history(FeeOnPaths{}, prices, 0.99));
  CHECK(on_history(FeeOnPaths{}, prices, 0.9).discount() == 0.9);
}

TEST_CASE("Stationary chances solve the balance equations, with a period too") {
  CHECK(stationary_distribution(ShortTrade::world()[0])[0] == near(3.0 / 7, 1e-14));
  const Matrix swap = Matrix::Ones(2, 2) - Matrix::Identity(2, 2);
  CHECK(stationary_distribution({"x", {0, 1}, swap})[0] == near(0.5, 1e-14));
}

}  // namespace
}  // namespace cistern::test
