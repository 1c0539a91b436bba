#include "cistern/learn/policy_search.hpp"
#include "support/stores.hpp"

namespace cistern::test {
namespace {

TEST_CASE("Policy search drops terms that change no decision, and nears the optimum", "[slow]") {
  const auto model = small_store();
  const Scorer scorer(model, value_iteration(model, {1e-10}));
  const Basis basis = quadratic_basis(model, {"level", "price"});
  const auto found = PolicySearch(basis, {.budget = 30}).train(model);
  CHECK(detail::names_of(found.policy.value().basis) ==
        std::vector<std::string>{"level", "level^2", "level*price"});
  CHECK(scorer(found.policy).percent_of_gain.value_or(0) > 93);
  CHECK(scorer(IvapiSearch(basis).train(model).policy).percent_of_gain.value_or(0) > 93);
}

TEST_CASE("Policy search says when there is nothing to search") {
  const auto model = small_store();
  CHECK_REFUSES(ModelError, "nothing to search",
                PolicySearch(linear_basis(model, {"price"})).train(model));
}

TEST_CASE("A search refuses a seed that it would not use") {
  CHECK_REFUSES(ArgumentError, "beside it", IvapiSearch({}, {.start = {.seed = 7}}));
}

/// Pays most for an action of 0.002.
struct Dial {
  static int horizon() { return 1; }
  static int start() { return 0; }
  static int phase(int /*state*/) { return 0; }
  static Interval actions(int /*state*/) { return {-100, 100}; }
  static double reward(int /*state*/, double x) { return -std::abs(1000 * x - 2); }
  static int post(int state, double /*x*/) { return state; }
  static int next(int post, Random& /*random*/) { return post; }
};

TEST_CASE("A tuning that ends below its start is not ok, and its advice finds the optimum") {
  const auto rule = [](const Vector& theta) { return [x = theta[0]](int /*state*/) { return x; }; };
  const Summary lost = PolicyTuning(rule, vector_of({0}), {.step = 5}).train(Dial{}).summary;
  CHECK(lost.status == Status::diverged);
  CHECK(warns(lost, "`scales`"));
  const auto found =
      PolicyTuning(rule, vector_of({0}), {.step = 5, .scales = vector_of({1e-3})}).train(Dial{});
  CHECK(found.summary.ok());
  CHECK(found.theta[0] == near(0.002, 5e-4));
}

}  // namespace
}  // namespace cistern::test
