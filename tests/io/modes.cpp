#include "cistern/io/saved_policy.hpp"
#include "cistern/learn/least_squares.hpp"
#include "support/files.hpp"
#include "support/switched_stores.hpp"

namespace cistern::test {
namespace {

/// As many states and post-decision states as a Burner has, and the meanings of its modes swapped.
struct Swapped : Burner {
  [[nodiscard]] static bool mode_after(const FactoredState& /*state*/, int output) {
    return output == 0;
  }
};

struct ThreeModes : Burner {
  [[nodiscard]] static int modes() { return 3; }
};

TEST_CASE("The policies of a store with modes load on it, and not on other modes") {
  const auto model = view(Burner{});
  const Scratch scratch;
  const auto path = scratch / "policy";
  const auto check = [&](const auto& policy, const auto& blank) {
    save_policy(path, policy);
    const auto loaded = load_greedy_policy(path, model, blank);
    for (int i = 0; i < model.posts(); ++i) {
      REQUIRE(loaded.value()(model, model.post_at(i)) == policy.value()(model, model.post_at(i)));
    }
    CHECK_REFUSES(DataError, "could act differently", load_greedy_policy(path, Swapped{}, blank));
    CHECK_THROWS_AS(load_greedy_policy(path, ThreeModes{}, blank), DataError);
  };
  const Basis basis = linear_basis(model);
  check(Ivapi(basis, {200, 2}).train(model).policy, LinearValue{basis});
  check(LookupAdp({.iterations = 50}).train(model).policy, LookupValue{});
  check(ConcaveAdp({.iterations = 5, .samples = 50}).train(model).policy, ConcaveValue{});
  check(Lsmc({.paths = 2, .steps = 300}).train(model).policy, LsmcValue{});

  const auto optimum = value_iteration(model);
  save_policy(path, optimum.policy);
  CHECK(load_tabular_policy(path, model).actions() == optimum.policy.actions());
  CHECK_REFUSES(DataError, "sizes", load_tabular_policy(path, ThreeModes{}));
}

}  // namespace
}  // namespace cistern::test
