#include "../../examples/electrolyser.hpp"
#include "cistern/evaluate/score.hpp"
#include "cistern/learn/policy_search.hpp"
#include "support/testing.hpp"

namespace cistern::test {
namespace {

/// A store whose trades move the price. Nothing tells a learner which part of it is a level.
struct Whale {
  using State =
      std::array<int, 4>;  // The phase, the stock, its own mark on the price, and a factor.

  static State start() { return {0, 0, 2, 1}; }
  static double discount() { return 0.97; }
  static int phases() { return 4; }
  static int phase(const State& s) { return s[0]; }
  static IntRange actions(const State& s) { return {std::max(-2, -s[1]), std::min(2, 6 - s[1])}; }
  static double reward(const State& s, int move) {
    return -move * (20.0 + (s[0] < 2 ? -4 : 4) + 2 * (s[2] - 2) + 5 * (s[3] - 1) + move);
  }
  static State post(const State& s, int move) {
    return {s[0], s[1] + move, std::clamp((s[2] - 2) / 2 + 2 + move, 0, 4), s[3]};
  }
  static std::vector<Outcome<State>> outcomes(const State& p) {
    std::vector<Outcome<State>> all;
    for (const int k : {0, 1, 2}) {
      all.push_back({{(p[0] + 1) % 4, p[1], p[2], k}, k == p[3] ? 0.6 : 0.2});
    }
    return all;
  }
  static int states() { return 4 * 7 * 5 * 3; }
  static int posts() { return states(); }
  static int index(const State& s) { return ((s[0] * 7 + s[1]) * 5 + s[2]) * 3 + s[3]; }
  static int post_index(const State& s) { return index(s); }
  static State state_at(int i) { return {i / 105, i / 15 % 7, i / 3 % 5, i % 3}; }
  static State post_at(int i) { return state_at(i); }
  static std::vector<Coordinate> coordinates() {
    return {{"stock", 0, 6}, {"mark", 0, 4}, {"factor", 0, 2}};
  }
  static std::array<double, 3> locate(const State& s) {
    return {1.0 * s[1], 1.0 * s[2], 1.0 * s[3]};
  }
};

template <class M, class L>
double percent_from_start(const M& model, const L& learner) {
  const double earned = policy_value(model, learner.train(model).policy).value;
  return 100 * earned / value_iteration(model).value;
}

TEST_CASE("The default basis is near the optimum where decisions change more than a level") {
  CHECK(detail::survey_factors(view(Whale{})).controlled == std::vector{0, 1});
  CHECK(percent_from_start(Whale{}, Ivapi{}) > 97);
  CHECK(percent_from_start(Electrolyser{}, Ivapi{}) > 97);
}

TEST_CASE("A poor policy draws a warning where decisions change more than a level") {
  const Ivapi blind(linear_basis(Whale{}, {"stock"}));
  CHECK(percent_from_start(Whale{}, blind) < 90);
  CHECK_THAT(detail::joined(blind.train(Whale{}).summary.warnings), Contains("quick regression"));
  CHECK(Ivapi{}.train(Whale{}).summary.warnings.empty());
}

TEST_CASE("The kin of Ivapi need no basis either") {
  CHECK(percent_from_start(Whale{}, Lspbem{}) > 97);
  CHECK(percent_from_start(Whale{}, Lsapi{}) > 80);
  CHECK(percent_from_start(Whale{}, IvapiSearch{}) > 97);
  CHECK_REFUSES(ArgumentError, "as_printed", Ivapi(default_basis(Whale{}), {.as_printed = true}));
}

TEST_CASE("A collapsed basis has the value of the sum of its terms") {
  const auto model = view(Electrolyser{});
  const Basis own{{"own", [](const Point& x) { return std::sin(x[0]) * x[2]; }}};
  const Basis basis = joined_basis(joined_basis(default_basis(model), quadratic_basis(model)),
                                   product_basis(own, harmonic_basis(model, 2)));
  Random random(1);
  const LinearValue value{basis, random_matrix(detail::count(basis), 1, random)};
  for (int trial = 0; trial < 100; ++trial) {
    const FactoredState state = model.state_at(random.below(model.states()));
    const auto after = value.after(model, state);
    for (const int action : model.actions(state)) {
      const FactoredPost post = model.post(state, action);
      double sum = 0;
      for (int k = 0; k < detail::count(basis); ++k) {
        sum += value.weights[k] * basis[k].value(model.locate(post), post.phase);
      }
      REQUIRE(after(post) == near(sum, 1e-10));
      REQUIRE(value(model, post) == near(sum, 1e-10));
    }
  }
}

TEST_CASE("The weights of a basis by phase solve the estimator's equations") {
  constexpr int rows = 900;
  Basis basis{{"shared", [](const Point& x) { return x[0] * x[1]; }}};
  for (int k = 0; k < 6; ++k) {
    const Feature plain{"", [k](const Point& x) { return x[k % 2]; }};
    basis.push_back({std::to_string(k), detail::BasisFunction(plain.value.parts(), k / 2)});
  }
  const detail::ArrangedBasis arranged(basis);
  Random random(1);
  detail::PhasedSample sample(rows, arranged.width());
  Matrix before(rows, 7);
  Matrix difference(rows, 7);
  for (int n = 0; n < rows; ++n) {
    const Vector x = random_matrix(2, 1, random);
    const Vector y = x / 2 + random_matrix(2, 1, random);
    arranged.fill_row(x, sample.phases[n] = n % 3, 1, sample.before, n);
    arranged.fill_row(y, sample.later_phases[n] = random.below(3), 0.9, sample.after, n);
    sample.reward[n] = x[0] + n % 3 * x[1] + random.normal();
    for (int k = 0; k < 7; ++k) {
      before(n, k) = basis[k].value(x, n % 3);
      difference(n, k) = before(n, k) - 0.9 * basis[k].value(y, sample.later_phases[n]);
    }
  }
  for (const bool instrumented : {true, false}) {
    const Matrix across = (instrumented ? before : difference).transpose();
    const Vector expected =
        eliminate(across.lazyProduct(difference), across.lazyProduct(sample.reward));
    const detail::RidgeEquations equations(arranged, sample, instrumented);
    const Vector first = equations.solve(sample.reward, Vector::Zero(7));
    CHECK(distance(first, expected) < 0.02);
    CHECK(distance(equations.solve(sample.reward, first), expected) < 1e-3);
  }
}

}  // namespace
}  // namespace cistern::test
