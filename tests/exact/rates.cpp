#include "cistern/exact/solve.hpp"
#include "support/stores.hpp"

namespace cistern::test {
namespace {

/// The same store by `actions` and `landing`, which go through the general kernel.
struct SpeltOut {
  DiscreteStorage store;
  double fall;  ///< The rate limits, in levels.
  double rise;

  [[nodiscard]] Grid levels() const { return store.levels(); }
  [[nodiscard]] int phases() const { return store.phases(); }
  [[nodiscard]] double discount() const { return store.discount(); }
  [[nodiscard]] std::vector<Chain> world(int phase) const { return store.world(phase); }
  [[nodiscard]] IntRange actions(const FactoredState& /*state*/) const {
    return {1 - levels().points, levels().points - 1};
  }
  [[nodiscard]] double landing(const FactoredState& state, int move) const {
    return std::clamp(state.level + std::clamp<double>(move, -fall, rise), 0.0,
                      levels().points - 1.0);
  }
  [[nodiscard]] double reward(const FactoredState& state, int move) const {
    return store.site(state.phase, state.world)
        .reward(store.parts().battery, (landing(state, move) - state.level) * levels().step());
  }
};

struct OwnRewards : DiscreteStorage {
  [[nodiscard]] double move_reward(int phase, const World& now, int move) const {
    return DiscreteStorage::move_reward(phase, now, move);
  }
};

struct OwnRewardsAndRates : OwnRewards {
  [[nodiscard]] Interval exact_reach(int phase, const World& now) const {
    return DiscreteStorage::exact_reach(phase, now);
  }
};

struct Slowed : DiscreteStorage {
  static IntRange reach() { return {-1, 1}; }
};

TEST_CASE("A subclass is never paid for a whole move that stops short") {
  const auto store = [](double power_mw) {
    return DiscreteStorage({.battery = {8, power_mw, power_mw, 1, 1},
                            .levels = 9,
                            .price = {independent_chain("price", {10, 50}, {0.5, 0.5})}});
  };
  CHECK_REFUSES(ModelError, "your own `Interval exact_reach",
                value_iteration(OwnRewards{store(1.5)}));
  CHECK(value_iteration(OwnRewardsAndRates{{store(1.5)}}).value ==
        relative(value_iteration(store(1.5)).value, 1e-5));
  CHECK(value_iteration(Slowed{store(1.5)}).value ==
        relative(value_iteration(store(1)).value, 1e-5));
}

TEST_CASE("A rate between two levels is honoured, as the general kernel confirms") {
  for (const auto& [fall, rise] : {std::pair{0.4, 0.7}, {2.0, 1.3}, {3.5, 0.0}, {7.6, 9.0}}) {
    for (const int phases : {1, 2}) {
      CAPTURE(fall, rise, phases);
      DiscreteStorageParts parts = small_parts();
      parts.battery.discharge_power_mw = fall;
      parts.battery.charge_power_mw = rise;
      parts.price.resize(phases, transformed(parts.price[0], [](double x) { return x + 20; }));
      const DiscreteStorage store(parts);
      const Vector expected = value_iteration(SpeltOut{store, fall, rise}, {1e-10}).values;
      const auto found = value_iteration(store, {1e-10});
      CHECK(distance(found.values, expected) < 1e-5);
      CHECK(distance(policy_iteration(store, {1e-10}).values, expected) < 1e-5);
      CHECK(distance(policy_value(store, found.policy, {1e-10}).values, expected) < 1e-5);
    }
  }
}

TEST_CASE("A move between two levels lands there on average") {
  DiscreteStorageParts parts = small_parts();
  parts.battery.charge_power_mw = 1.25;
  const auto model = view(DiscreteStorage(parts));
  Random random(1);
  double sum = 0;
  for (int i = 0; i < 4000; ++i) {
    sum += model.next(model.post({0, 3}, 2), random).level;
  }
  CHECK(sum / 4000 == near(4.25, 0.03));
}

TEST_CASE("Default levels follow from the rates") {
  const auto worth = [](const auto& model) {
    return value_from_start(model, value_iteration(model));
  };
  DiscreteStorageParts parts{.discount_per_hour = 0.99, .price = small_parts().price};
  for (const double mwh : {1.5, 7.0, 50.0}) {
    parts.battery = {mwh, 1, 0.7};
    parts.load_mw = {independent_chain("load", {0.1, 0.23}, {0.5, 0.5})};
    DiscreteStorageParts fine = parts;
    fine.levels = 200 + static_cast<int>(40 * mwh);
    CHECK(worth(DiscreteStorage(parts)) == relative(worth(DiscreteStorage(fine)), 0.005));
    CHECK(worth(NoSellingStorage(parts)) == relative(worth(NoSellingStorage(fine)), 0.01));
  }
  parts.battery = {32, 1, 2, 1, 1};
  CHECK(DiscreteStorage(parts).levels().points == 33);
  parts.battery.charge_power_mw = 1e-6;
  CHECK_REFUSES(ArgumentError, "or `levels`", DiscreteStorage(parts));
  parts.levels = 33;
  CHECK(DiscreteStorage(parts).move_mwh(0, {}, 1) == relative(1e-6, 1e-9));
}

}  // namespace
}  // namespace cistern::test
