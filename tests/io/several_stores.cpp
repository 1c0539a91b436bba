#include "cistern/io/saved_policy.hpp"
#include "support/files.hpp"
#include "support/valley.hpp"

namespace cistern::test {
namespace {

struct NarrowValley : Valley {
  [[nodiscard]] Polytope actions(const State& state) const {
    Polytope fewer = Valley::actions(state);
    fewer.high[1] /= 2;
    return fewer;
  }
};

template <class V, class Value>
void check_saved(const GreedyPolicy<V, Value>& policy) {
  const Scratch scratch;
  save_policy(scratch / "policy", policy);
  const auto loaded = load_greedy_policy<Value>(scratch / "policy", Valley{});
  CHECK(simulate(Valley{}, loaded, {.paths = 20}).value.mean ==
        simulate(Valley{}, policy, {.paths = 20}).value.mean);
  CHECK_REFUSES(DataError, "other actions",
                load_greedy_policy<Value>(scratch / "policy", NarrowValley{}));
}

TEST_CASE("A separable value is saved and loaded, and must have the model's grids") {
  auto policy = ConcaveAdp({.iterations = 2, .samples = 100}).train(Valley{}).policy;
  check_saved(policy);
  policy.value().stores.pop_back();
  CHECK(!detail::Describe<SeparableValue>::fits(policy.value(), policy.model()));
}

TEST_CASE("A fitted value is saved with its concave parts, which must fit its inputs") {
  const FittedIteration method(LinearRegression{}, {.samples = 100, .iterations = 1});
  auto policy = method.train(Valley{}).policy;
  REQUIRE(!policy.value().concave_parts.empty());
  check_saved(policy);
  policy.value().concave_parts[0].moved[0] = 3;
  CHECK(!detail::Describe<FittedValue<Polynomial>>::fits(policy.value(), policy.model()));
}

}  // namespace
}  // namespace cistern::test
