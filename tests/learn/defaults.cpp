#include "cistern/learn/concave.hpp"
#include "cistern/learn/fitted.hpp"
#include "cistern/learn/least_squares.hpp"
#include "cistern/learn/lookup.hpp"
#include "cistern/process/lattices.hpp"
#include "support/stores.hpp"

namespace cistern::test {
namespace {

/// A stock that can only be sold, so that random moves never stay at a high level.
struct Stock {
  [[nodiscard]] static int horizon() { return 30; }
  [[nodiscard]] static int levels() { return 25; }
  [[nodiscard]] static IntRange reach() { return {-6, 0}; }
  [[nodiscard]] static FactoredState start() { return {0, 24, {4}}; }
  [[nodiscard]] static std::vector<std::string> monotone_in() { return {"level"}; }
  [[nodiscard]] static std::vector<Chain> world() { return {rouwenhorst("price", {0.8, 6}, 9)}; }
  [[nodiscard]] static double move_reward(int /*phase*/, const World& world, int move) {
    return -move * (40 + 5.0 * world[0] + move);
  }
};

TEST_CASE("The table methods learn the value of states that their paths seldom reach") {
  const auto model = view(Stock{});
  const Scorer scorer(model, backward_induction(model));
  const LookupSettings settings{.iterations = 2000, .first_observations = 30};
  CHECK(scorer(LookupAdp(settings).train(model).policy).percent_of_gain > 93);
  CHECK(scorer(MonotoneAdp(settings).train(model).policy).percent_of_gain > 93);
}

TEST_CASE("A problem scores the same when it is written with several identical phases", "[slow]") {
  for (const int phases : {1, 2, 4}) {
    CAPTURE(phases);
    auto parts = problems::steady(1, {.winds = 1}).parts();
    parts.price.assign(phases, Chain(parts.price[0]));
    const auto model = view(DiscreteStorage(parts));
    const Scorer scorer(model, value_iteration(model, {1e-9}));
    const auto gain = [&](const auto& learner) {
      return scorer(learner.train(model).policy).percent_of_gain.value_or(0);
    };
    CHECK(gain(FittedIteration(LinearRegression{})) > 98);
    CHECK(gain(Ivapi(quadratic_basis(model))) > 98);
    CHECK(gain(LookupAdp()) > 98);
  }
}

struct Raised : DiscreteStorage {
  double constant;
  [[nodiscard]] double move_reward(int phase, const World& world, int move) const {
    return constant + DiscreteStorage::move_reward(phase, world, move);
  }
};

TEST_CASE("A constant in the rewards does not disturb fitted iteration") {
  for (const double constant : {0.0, 1e3, -1e6}) {
    const auto model = view(Raised{DiscreteStorage(small_parts()), constant});
    const auto learned = FittedIteration(LinearRegression{}).train(model);
    CHECK(score(model, learned.policy, value_iteration(model)).percent_of_gain.value_or(0) > 95);
  }
}

/// Trades in lots of two, and must end at 8, so that no odd level is of any use.
struct Lots {
  std::vector<Chain> price = small_parts().price;

  static int horizon() { return 12; }
  static int levels() { return 13; }
  static std::vector<std::string> monotone_in() { return {"level"}; }
  static Terminal terminal() { return {.levels = IntRange{8, 8}}; }
  [[nodiscard]] std::vector<Chain> world() const { return price; }
  static std::vector<int> actions(const FactoredState& state) {
    std::vector<int> moves{-2, 0, 2};
    std::erase_if(moves,
                  [&](int move) { return state.level + move < 0 || state.level + move > 12; });
    return moves;
  }
  [[nodiscard]] double reward(const FactoredState& state, int move) const {
    return -move * price[0].values[state.world[0]];
  }
};

TEST_CASE("Learners keep to the levels from which a required end can be met", "[slow]") {
  const auto model = view(Lots{});
  const Scorer scorer(model, backward_induction(model));
  const auto gain = [&](const auto& learner) {
    return scorer(learner.train(model).policy).percent_of_gain.value_or(0);
  };
  CHECK(gain(FittedIteration(LinearRegression{})) > 95);
  CHECK(gain(ConcaveAdp({.samples = 5000})) > 99);
  CHECK(gain(MonotoneAdp({.iterations = 20'000, .first_observations = 0})) > 95);
}

TEST_CASE("A learner that was stopped early says that it has not settled") {
  const auto slow = view(problems::steady(1, {.winds = 1}));
  const auto early = LookupAdp({.iterations = 300}).train(slow);
  CHECK(early.summary.status == Status::iteration_limit);
  CHECK(warns(early.summary, "Raise `iterations` from 300 to 1200"));
  CHECK(policy_value(slow, LookupAdp({.iterations = 1200}).train(slow).policy).value >
        policy_value(slow, early.policy).value);
  const auto quick = small_store();
  CHECK_FALSE(warns(LookupAdp({.iterations = 3000}).train(quick).summary, "not settled"));
  CHECK_FALSE(
      warns(Ivapi(quadratic_basis(quick), {.iterations = 6}).train(quick).summary, "not settled"));
}

TEST_CASE("A step's delay is used with the default scale too") {
  const auto largest = [](double delay) {
    const LookupAdp learner({.iterations = 5, .step = {0, delay}});
    return learner.train(small_store()).policy.value().values.cwiseAbs().maxCoeff();
  };
  CHECK(largest(5000) < 0.1 * largest(0));
  const ConcaveAdp held({.iterations = 1, .samples = 10, .step = {0, 1e9}});
  CHECK(held.train(small_store()).policy.value().values.cwiseAbs().maxCoeff() < 1e-3);
  CHECK_REFUSES(ArgumentError, "path_length is 3",
                LookupAdp({.path_length = 3}).train(ShortTrade{}));
}

TEST_CASE("Paired rollouts give each state the total of a rollout of its own") {
  const auto model = small_store();
  const auto policy = value_iteration(model).policy;
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    Random random(seed);
    const auto group = detail::across_levels(model, model.random_post(random), 5, random);
    const auto together = detail::paired_rollouts(model, policy, group, 40, random);
    const auto steps = static_cast<int>(std::lround(std::log(together[0].weight) / std::log(0.97)));
    for (int i = 0; i < 5; ++i) {
      FactoredPost post = group[i];
      double total = 0;
      for (int t = 0; t < steps; ++t) {
        Random news = random.child(t);
        const FactoredState state = model.next(post, news);
        total += std::pow(0.97, t) * model.reward(state, policy(state));
        post = model.post(state, policy(state));
      }
      CHECK(together[i].earned == near(total, 1e-9));
      CHECK(together[i].last.level == post.level);
      CHECK(group[i].level + group[4 - i].level == 8);
    }
  }
}

}  // namespace
}  // namespace cistern::test
