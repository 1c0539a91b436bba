#include "cistern/io/saved_policy.hpp"
#include "cistern/learn/least_squares.hpp"
#include "support/files.hpp"
#include "support/wide_stores.hpp"

namespace cistern::test {
namespace {

TEST_CASE("A wide model's policy loads whole, with no basis, on other paths") {
  const auto model = on_paths(Pond<Vector>{}, Haystack{});
  const auto other = on_paths(Pond<Vector>{}, RecordedPaths(Haystack{}, 200, 8, Random(2)));
  const Scratch scratch;
  const auto check = [&]<class V, class Value>(const GreedyPolicy<V, Value>& policy) {
    save_policy(scratch / "policy", policy);
    const auto loaded = load_greedy_policy<Value>(scratch / "policy", other);
    CHECK(simulate(other, loaded).totals == simulate(other, policy).totals);
    const auto narrower = on_paths(Pond<Vector>{}, Haystack{20});
    CHECK_REFUSES(DataError, "not those of this model",
                  load_greedy_policy<Value>(scratch / "policy", narrower));
  };
  check(Ivapi(default_basis(model), {.iterations = 2}).train(model).policy);
  check(FittedIteration(LinearRegression{}, {.iterations = 1}).train(model).policy);
  const auto regression = Lsmc({.paths = 2000}).train(model).policy;
  CHECK(regression.value().fits[3]->directions.size() > 0);
  check(regression);
}

TEST_CASE("Only a user's own basis functions are needed to load a policy") {
  const auto model = on_paths(Pond<Vector>{}, Haystack{3});
  const Basis own{{"root", [](const Point& x) { return std::sqrt(x[0]); }}};
  const auto policy =
      Ivapi(joined_basis(default_basis(model), own), {.iterations = 2}).train(model).policy;
  const Scratch scratch;
  save_policy(scratch / "policy", policy);
  CHECK_REFUSES(DataError, "'root'", load_greedy_policy<LinearValue>(scratch / "policy", model));
  const auto loaded = load_greedy_policy(scratch / "policy", model, LinearValue{own});
  CHECK(simulate(model, loaded).totals == simulate(model, policy).totals);
}

}  // namespace
}  // namespace cistern::test
