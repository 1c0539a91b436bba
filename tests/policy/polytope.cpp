#include "cistern/evaluate/simulate.hpp"
#include "cistern/policy/greedy.hpp"
#include "cistern/policy/myopic.hpp"
#include "support/testing.hpp"
#include "support/valley.hpp"

namespace cistern::test {
namespace {

/// One decision, which earns the first entry and twice the second.
struct Choice {
  using Action = std::array<double, 2>;

  Polytope given{Vector{{0, 0}}, Vector{{3, 5}}, {{.weights = Vector{{1, 1}}, .high = 6}}};
  double bonus = 0;

  static int start() { return 0; }
  static int horizon() { return 1; }
  static int phase(int /*state*/) { return 0; }
  [[nodiscard]] Polytope actions(int /*state*/) const { return given; }
  [[nodiscard]] double reward(int /*state*/, const Action& a) const {
    return a[0] + 2 * a[1] + bonus;
  }
  static int post(int /*state*/, const Action& /*action*/) { return 0; }
  static int next(int /*post*/, Random& /*random*/) { return 0; }
};

Choice::Action best_of(const Polytope& actions) { return myopic_policy(Choice{actions})(0); }

TEST_CASE("A polytope decides which actions are feasible, and the myopic policy takes the best") {
  static_assert(Simulated<Choice> && MultiLeveled<Valley> && !Leveled<Valley>);
  const auto model = view(Choice{});
  CHECK(model.allows(0, {1, 5}));
  CHECK(!model.allows(0, {1.001, 5}));
  CHECK(!model.allows(0, {-0.001, 1}));
  CHECK(!model.allows(0, {NAN, 1}));
  CHECK(!view(Valley{}).allows(Valley{}.start(), Vector::Zero(3)));
  CHECK(simulate(model, myopic_policy(model), {.paths = 2}).value.mean == near(11, 1e-9));
  const auto too_much = [](int /*state*/) { return Choice::Action{3, 5}; };
  CHECK_REFUSES(ModelError, "feasible", simulate(model, too_much, {.paths = 2}));
}

TEST_CASE("Random actions fill a polytope, and never leave it") {
  const auto model = view(Choice{});
  Random random(1);
  std::array<int, 4> in_quarter{};
  for (int n = 0; n < 400; ++n) {
    const auto [x, y] = detail::random_action(model, 0, random);
    REQUIRE((x >= 0 && x <= 3 && y >= 0 && y <= 5 && x + y <= 6 + 1e-12));
    ++in_quarter[(x > 1.5 ? 1 : 0) + (y > 2.5 ? 2 : 0)];
  }
  CHECK(*std::min_element(in_quarter.begin(), in_quarter.end()) > 40);
}

TEST_CASE("Equations, implied bounds and what rounding has closed all leave an action") {
  const Vector ones = Vector::Ones(2);
  const Vector zeros = Vector::Zero(2);
  const auto on_a_line = best_of({zeros, ones, {{Vector{{1, -2}}, 0, 0}}});
  CHECK(on_a_line[1] == near(0.5, 1e-9));
  CHECK(best_of({zeros, Vector{{unlimited, 1e30}}, {{ones, 0, 4}}})[1] == near(4, 1e-9));
  CHECK(best_of({zeros, Vector{{1, -1e-17}}}) == Choice::Action{1, 0});
  CHECK(best_of({zeros, ones, {{ones, -1, -1e-16}}}) == Choice::Action{0, 0});
  const Valley::State dry{0, {7e-15, -9e-15}, 0};
  CHECK(view(Valley{}).allows(dry, myopic_policy(Valley{})(dry)));
}

TEST_CASE("A polytope that is malformed, empty or unbounded is refused") {
  const Vector ones = Vector::Ones(2);
  const Vector zeros = Vector::Zero(2);
  const Vector apart{{1, -1}};
  CHECK_REFUSES(ModelError, "2 lower and 0 upper", best_of({zeros}));
  CHECK_REFUSES(ModelError, "an Action has 2", best_of({Vector::Zero(3), Vector::Ones(3)}));
  CHECK_REFUSES(ModelError, "needs 2 finite", best_of({zeros, ones, {{Vector::Ones(3), 0, 1}}}));
  CHECK_REFUSES(ModelError, "no number can meet", best_of({zeros, Vector{{1, NAN}}}));
  CHECK_REFUSES(ModelError, "entry 1 runs from 0 to -1", best_of({zeros, apart}));
  CHECK_REFUSES(ModelError, "limit 0 runs from 3 to 4", best_of({zeros, ones, {{ones, 3, 4}}}));
  CHECK_REFUSES(ModelError, "no feasible action",
                best_of({zeros, ones, {{apart, 0.01, 1}, {apart, -1, -0.01}}}));
  CHECK_REFUSES(ModelError, "give it finite bounds", best_of({zeros, Vector{{1, unlimited}}}));
  CHECK_REFUSES(ModelError, "NaN", myopic_policy(Choice{.bonus = NAN})(0));
}

}  // namespace
}  // namespace cistern::test
