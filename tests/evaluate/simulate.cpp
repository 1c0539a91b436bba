#include "cistern/evaluate/simulate.hpp"

#include "cistern/core/openmp.hpp"
#include "cistern/exact/solve.hpp"
#include "support/models.hpp"

namespace cistern::test {
namespace {

TEST_CASE("Recorded trajectories add up to their totals, and their mean follows the chain") {
  const auto optimum = backward_induction(ShortTrade{});
  const Simulation found =
      simulate(ShortTrade{}, optimum.policy,
               {.paths = 4001, .executor = openmp_executor(2), .record = 4000});
  REQUIRE(found.trajectories.size() == 4000);
  CHECK(found.totals == simulate(ShortTrade{}, optimum.policy, {.paths = 4001}).totals);
  for (const int i : {0, 1, 3999}) {
    const Trajectory& path = found.trajectories[i];
    CHECK(path.column("reward").sum() == found.totals[i]);
    CHECK(path.column("reward") == -path.column("price").cwiseProduct(path.column("action")));
    CHECK(path.column("level").tail(5) == (path.column("level") + path.column("action")).head(5));
  }
  for (int t = 0; t < 6; ++t) {
    const double high = 4.0 / 7 * (1 - std::pow(0.3, t));
    CHECK(found.mean_trajectory.column("price")[t] == near(1 + 2 * high, 0.05));
  }
  CHECK_REFUSES(ArgumentError, "it has level, price, action, reward",
                found.mean_trajectory.column("wind"));
  CHECK_REFUSES(ArgumentError, "only `simulate`",
                compare(ShortTrade{}, optimum.policy, optimum.policy, {.record = 1}));
}

/// Counts how often it is copied, and how often its actions are listed.
struct Watched : TableModel {
  std::shared_ptr<int> listings = std::make_shared<int>(0);

  [[nodiscard]] IntRange actions(int s) const {
    *listings += listings.use_count() == 1 ? 1 : 1000;
    return TableModel::actions(s);
  }
};

TEST_CASE("One path neither copies a model nor reads all of it") {
  Random random(1);
  const Watched model{random_table(5000, Shape::mixing, 0.9, random)};
  run_path(
      model, [](int /*state*/) { return 0; }, Random(1), 10);
  CHECK(*model.listings == 10);
}

}  // namespace
}  // namespace cistern::test
