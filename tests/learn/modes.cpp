#include "cistern/evaluate/relaxation.hpp"
#include "cistern/learn/concave.hpp"
#include "cistern/learn/fitted.hpp"
#include "cistern/learn/least_squares.hpp"
#include "cistern/learn/lookup.hpp"
#include "cistern/learn/lsmc.hpp"
#include "cistern/learn/policy_search.hpp"
#include "support/switched_stores.hpp"

namespace cistern::test {
namespace {

/// What a post-decision state is worth under the optimal policy.
template <class V>
double optimal_worth(const V& model, const Valuation& optimum, const FactoredPost& post) {
  double worth = 0;
  for (const auto& [state, chance] : model.outcomes(post)) {
    worth += chance * optimum.values[model.index(state)];
  }
  return worth;
}

/// The mean size of a value function's error in what running adds, as a share of what it adds.
template <class V, class Value>
double error_in_mode(const V& model, const Valuation& optimum, const Value& value) {
  double error = 0;
  double size = 0;
  for (int i = 0; i < model.posts(); ++i) {
    if (const FactoredPost on = model.post_at(i); on.mode == 1) {
      const FactoredPost off{on.phase, on.level, on.world, 0};
      const double adds = optimal_worth(model, optimum, on) - optimal_worth(model, optimum, off);
      error += std::abs(value(model, on) - value(model, off) - adds);
      size += adds;
    }
  }
  return error / size;
}

TEST_CASE("Every learner values the mode of a store") {
  const auto model = view(Burner{});
  const auto optimum = value_iteration(model);
  const auto share = [&](const auto& policy) {
    return policy_value(model, policy).value / optimum.value;
  };
  const auto blind = [&](FactoredPost post) {
    post.mode = 0;
    return optimal_worth(model, optimum, post);
  };
  CHECK(share(greedy_policy(model, blind)) < 0.9);
  const auto check = [&](const char* name, const auto& method, double least, double error) {
    CAPTURE(name);
    const auto policy = method.train(model).policy;
    CHECK(share(policy) > least);
    CHECK(error_in_mode(model, optimum, policy.value()) < error);
  };
  check("lookup", LookupAdp({.iterations = 2000}), 0.995, 0.05);
  check("monotone", MonotoneAdp({.iterations = 2000}), 0.995, 0.05);
  check("concave", ConcaveAdp({.iterations = 100, .samples = 200}), 0.98, 0.15);
  check("lsmc", Lsmc({.paths = 2}), 0.99, 0.05);
  check("ivapi", Ivapi(quadratic_basis(model), {.iterations = 10}), 0.95, 0.3);
  check("fitted", FittedIteration(PolynomialRegression{}, {.iterations = 4}), 0.95, 0.3);
  CHECK(share(PolicySearch(linear_basis(model), {.budget = 30}).train(model).policy) > 0.9);
}

TEST_CASE("Learners respect a required level that some modes cannot reach") {
  for (int seed = 0; seed < 4; ++seed) {
    CAPTURE(seed);
    const auto model = view(Deadlined(seed));
    const double best = backward_induction(model).value;
    const auto lookup = LookupAdp({.iterations = 100, .first_observations = 200}).train(model);
    CHECK(policy_value(model, lookup.policy).value == near(best, 0.03));
    const auto lsmc = Lsmc({.paths = 2000}).train(model).policy;
    CHECK(policy_value(model, lsmc).value == near(best, 0.03));
    const Estimate bound = upper_bound(model, lsmc.value()).value;
    CHECK(bound.mean > best - 2 * bound.ci95);
    CHECK(bound.mean < best + 0.05);
  }
}

/// With two levels any value is concave.
struct TwoLevels : Cyclic<Lossy> {
  explicit TwoLevels(int number) : Cyclic(number) { level_count = 2; }
};

TEST_CASE("Concave ADP and Lsmc learn the differences between all modes and levels") {
  for (int seed = 0; seed < 3; ++seed) {
    CAPTURE(seed);
    const auto model = view(TwoLevels(seed));
    const auto optimum = value_iteration(model);
    const auto concave = ConcaveAdp({.iterations = 100, .samples = 800}).train(model).policy;
    const auto lsmc = Lsmc({.paths = 4, .rounds = 3}).train(model).policy;
    for (int i = 0; i < model.posts(); ++i) {
      const FactoredPost post = model.post_at(i);
      const FactoredPost first{post.phase, 0, post.world, 0};
      const double more =
          optimal_worth(model, optimum, post) - optimal_worth(model, optimum, first);
      CHECK(concave.value()(model, post) == near(more, 0.05));
      CHECK(lsmc.value()(model, post) - lsmc.value()(model, first) == near(more, 0.08));
    }
    CHECK_REFUSES(ArgumentError, "modes", upper_bound(TwoLevels(seed + 3), lsmc.value()));
  }
}

TEST_CASE("Groups of rollouts cover the modes, and meet only in the same one") {
  const auto model = view(Burner{});
  Random random(1);
  const auto group = detail::across_levels(model, model.random_post(random), 4, random);
  CHECK(std::count_if(group.begin(), group.end(), [](auto& post) { return post.mode == 1; }) == 2);

  // It keeps its mode, so in mode 0 it pays for a start in every step.
  struct Stubborn : Burner {
    [[nodiscard]] static bool mode_after(const FactoredState& state, int /*output*/) {
      return state.mode == 1;
    }
  };
  const auto run = [](const FactoredState& /*state*/) { return 1; };
  const auto rollouts =
      detail::paired_rollouts(view(Stubborn{}), run, {{0, 4, {0}, 0}, {0, 4, {0}, 1}}, 3, random);
  CHECK(rollouts[1].earned - rollouts[0].earned == near(9 * (1 + 0.9 + 0.81), 1e-9));
}

}  // namespace
}  // namespace cistern::test
