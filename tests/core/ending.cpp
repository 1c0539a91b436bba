#include <map>

#include "cistern/evaluate/relaxation.hpp"
#include "cistern/exact/check.hpp"
#include "support/models.hpp"

namespace cistern::test {
namespace {

/// A Zigzag over five steps, with a terminal value and a required last level.
struct Deadline {
  Zigzag store;
  IntRange required;
  int first_level = 0;

  [[nodiscard]] static int horizon() { return 5; }
  [[nodiscard]] static double discount() { return 0.9; }
  [[nodiscard]] int levels() const { return store.levels(); }
  [[nodiscard]] IntRange reach() const { return store.reach(); }
  [[nodiscard]] std::vector<Chain> world(int t) const { return store.world(t); }
  [[nodiscard]] FactoredState start() const { return {0, first_level, {}}; }
  [[nodiscard]] double move_reward(int t, const World& world, int move) const {
    return store.move_reward(t, world, move);
  }
  [[nodiscard]] static double left_over(const FactoredState& end) {
    return std::sin(end.level) * (1 + end.world[0]) + end.phase;
  }
  [[nodiscard]] Terminal terminal() const { return {left_over, required}; }
};

struct Inflow : Deadline {
  [[nodiscard]] static std::vector<Outcome<double>> drift(int /*t*/, int level) {
    return {{level + 0.0, 0.5}, {level + 0.5, 0.5}};
  }
};

/// Charges by one level at most, unless the second chain is in its first state.
struct Weather : Deadline {
  [[nodiscard]] static bool allows(const FactoredState& state, int move) {
    return move <= 1 || state.world[1] == 0;
  }
};

/// The recursion itself, with minus infinity for a missed level.
template <class M>
double best_total(const M& model, const detail::FactoredModel<M>& laws, const FactoredState& state,
                  std::map<int, double>& known) {
  if (state.phase == 5) {
    const bool met = state.level >= model.required.low && state.level <= model.required.high;
    return met ? Deadline::left_over(state) : -unlimited;
  }
  const auto [place, is_new] = known.try_emplace(laws.index(state), -unlimited);
  if (!is_new) {
    return place->second;
  }
  for (const int move : laws.listed_actions(state)) {
    double total = model.move_reward(state.phase, state.world, move);
    for (const auto& [next, chance] : laws.outcomes(laws.post(state, move))) {
      total += chance > 0 ? 0.9 * chance * best_total(model, laws, next, known) : 0;
    }
    place->second = std::max(place->second, total);
  }
  return place->second;
}

template <class M>
void check_ending(const M& model) {
  const auto viewed = view(model);
  std::map<int, double> known;
  const auto optimum = backward_induction(viewed);
  CHECK(optimum.value == near(best_total(model, viewed.model(), model.start(), known), 1e-10));
  CHECK(distance(policy_value(viewed, optimum.policy).values, optimum.values) < 1e-10);
  CHECK(upper_bound(viewed, optimum.values, {.paths = 5}).value.mean == near(optimum.value, 1e-9));
  CHECK(check(viewed).empty());
}

TEST_CASE("A terminal value and a required level give the value of the plain recursion") {
  static_assert(detail::LevelFree<ViewOf<Deadline>>, "the fast form must survive");
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const int reach = seed == 0 ? 40 : 2 + random.below(3);
    const Zigzag store(4 * reach + 3, {-reach, reach}, 5, random);
    const int low = 2 + random.below(4);
    check_ending(Deadline{store, {low, low + random.below(3)}, random.below(3 * reach)});
    check_ending(Inflow{{store, {low, low + 1 + random.below(3)}, random.below(reach)}});
    check_ending(Weather{{store, {low, 1000}, random.below(3)}});
  }
}

TEST_CASE(
    "A last level that cannot be made sure of is refused, and so is a policy that misses it") {
  Random random(1);
  const Zigzag store(20, {-2, 2}, 5, random);
  CHECK_REFUSES(ModelError, "may end 2 levels from it", view(Deadline{store, {12, 19}}));
  CHECK_REFUSES(ModelError, "may end 1 levels from it", view(Inflow{{store, {4, 4}}}));
  CHECK_REFUSES(ModelError, "levels run from 0 to 19", view(Deadline{store, {20, 25}}));
  CHECK_REFUSES(
      ModelError, "at step 3 is not feasible",
      simulate(Deadline{store, {4, 4}}, [](const FactoredState& /*state*/) { return 0; }));
}

}  // namespace
}  // namespace cistern::test
