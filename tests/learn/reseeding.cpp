// An experiment's interval is wrong unless `reseed` reaches every learner's random numbers.

#include "cistern/learn.hpp"
#include "cistern/linear/sddp.hpp"
#include "cistern/storage/fleet_correction.hpp"
#include "support/stores.hpp"

namespace cistern::test {
namespace {

/// `make(seed, replication)` sets them in the settings, and `numbers` tells two results apart.
template <class Make, class M, class Numbers>
void check_reseeding(const char* name, const Make& make, const M& model, const Numbers& numbers) {
  CAPTURE(name);
  auto learner = make(1, 0);
  const auto before = numbers(learner.train(model));
  learner.reseed(7, 3);
  const auto after = numbers(learner.train(model));
  CHECK(after != before);
  CHECK(after == numbers(make(7, 3).train(model)));
}

template <class Settings>
Settings seeded(std::uint64_t seed, int replication, Settings settings) {
  settings.seed = seed;
  settings.replication = replication;
  return settings;
}

TEST_CASE("Reseeding a learner is the same as giving it that seed and replication") {
  const auto model = view(ShortTrade{});
  const Basis basis = linear_basis(model);
  const auto values = [&](const auto& learned) {
    std::vector<double> all;
    for (int s = 0; s < model.states(); ++s) {
      const FactoredState state = model.state_at(s);
      all.push_back(detail::best_action(model, state,
                                        detail::values_after(model, learned.policy.value(), state))
                        .value);
    }
    return all;
  };
  const auto check = [&]<class Settings>(const char* name, const Settings& few, const auto& make) {
    check_reseeding(
        name, [&](int seed, int replication) { return make(seeded(seed, replication, few)); },
        model, values);
  };
  const LeastSquaresSettings start{.samples = 100, .iterations = 2};
  check("Ivapi", start, [&](auto s) { return Ivapi(basis, s); });
  check("PolicySearch", PolicySearchSettings{.budget = 10, .paths = 5},
        [&](auto s) { return PolicySearch(basis, s); });
  check("IvapiSearch", IvapiSearchSettings{.start = start, .iterations = 5},
        [&](auto s) { return IvapiSearch(basis, s); });
  check("LookupAdp", LookupSettings{.iterations = 20}, [](auto s) { return LookupAdp(s); });
  check("ConcaveAdp", ConcaveSettings{.samples = 20}, [](auto s) { return ConcaveAdp(s); });
  check("FittedIteration", FittedSettings{.samples = 50, .iterations = 2},
        [](auto s) { return FittedIteration(LinearRegression{}, s); });
  check("Lsmc", LsmcSettings{.paths = 100}, [](auto s) { return Lsmc(s); });
  const auto priced = [&](const Vector& theta) {
    return greedy_policy(
        model, [price = theta[0]](const FactoredPost& post) { return price * post.level; });
  };
  check("PolicyTuning", SangSettings{.iterations = 10},
        [&](auto s) { return PolicyTuning(priced, Vector{{1.0}}, s); });
}

TEST_CASE("The learners of coupled stores can be reseeded too") {
  const auto sddp = [](int seed, int replication) {
    return Sddp(seeded<SddpSettings>(seed, replication, {.iterations = 3, .paths = 0}));
  };
  const auto write = [](Stage& stage) {
    const LinearExpression firm = stage.variable("firm", 0, 10);
    const LinearExpression spare = stage.variable("spare");
    stage.earn(3 * firm + spare);
    const auto [before, after] = stage.store("water");
    stage.require("balance", after == before + stage.noise(0) - firm - spare);
  };
  const LinearModel dam(
      {12, {{"water", 0, 40, 20}}, std::vector(12, equally_likely({{0}, {7}, {31}}))}, write);
  check_reseeding("Sddp", sddp, dam, [](const SddpResult& found) { return found.bound; });

  const Battery store{1, 1, 1, 1, 1};
  const Fleet fleet(
      {{store, store}, 1, 1, 1, 0.9, {independent_chain("price", {10, 50}, {0.5, 0.5})}});
  const auto correction = [](int seed, int replication) {
    return FleetCorrection{seeded<FleetCorrectionSettings>(seed, replication, {})};
  };
  check_reseeding("FleetCorrection", correction, fleet, [&](const auto& found) {
    return found.values.posts.at(0, view(fleet).model().start().levels_mwh);
  });
}

}  // namespace
}  // namespace cistern::test
