// What every learner promises, whatever its method.

#include "cistern/learn.hpp"
#include "cistern/linear/sddp.hpp"
#include "cistern/problems/continuous.hpp"
#include "cistern/problems/hydrothermal.hpp"
#include "cistern/storage/fleet_correction.hpp"
#include "cistern/storage/grid_value.hpp"
#include "support/stores.hpp"

namespace cistern::test {
namespace {

/// `caveat` is a warning of the model's, if it has one.
template <class M, Learner<M> L>
void check_learner(const char* name, const L& learner, const M& model,
                   std::string_view caveat = "") {
  CAPTURE(name);
  std::vector<Progress> reports;
  const Monitor listen = [&](const Progress& progress) {
    reports.push_back(progress);
    return true;
  };
  const Summary whole = learner.train(model, listen).summary;
  REQUIRE(reports.size() > 1);
  CHECK(std::is_sorted(reports.begin(), reports.end(),
                       [](const auto& a, const auto& b) { return a.share < b.share; }));
  CHECK(reports.front().share >= 0);
  CHECK(reports.back().share == 1);
  CHECK(whole.iterations > 0);
  CHECK(whole.status != Status::cancelled);
  CHECK((whole.ok() || whole.warnings.size() > (caveat.empty() ? 0 : 1)));
  const auto is_caveat = [&](const std::string& warning) { return warning == caveat; };
  CHECK(std::count_if(whole.warnings.begin(), whole.warnings.end(), is_caveat) ==
        (caveat.empty() ? 0 : 1));

  int calls = 0;
  const auto stopped =
      learner.train(model, Monitor([&](const Progress& /*progress*/) { return ++calls < 0; }));
  CHECK(calls == 1);
  CHECK(stopped.summary.status == Status::cancelled);
  CHECK(warns(stopped.summary, caveat));
  CHECK(std::isfinite(simulate(model, stopped.policy, {.paths = 2, .steps = 2}).value.mean));
}

struct DoubtfulTrade : ShortTrade {
  [[nodiscard]] static std::vector<Chain> world() {
    std::vector<Chain> chains = ShortTrade::world();
    chains[0].warning = "the chain is rough";
    return chains;
  }
};

TEST_CASE(
    "Every learner reports its progress, can be cancelled, and passes on its model's warnings") {
  const auto model = view(DoubtfulTrade{});
  const std::string caveat = model.warnings().at(0);
  const Basis basis = linear_basis(model);
  const LeastSquaresSettings few{.samples = 200, .iterations = 4};
  check_learner("Lsapi", Lsapi(basis, few), model, caveat);
  check_learner("Ivapi", Ivapi(basis, few), model, caveat);
  check_learner("Lspbem", Lspbem(basis, few), model, caveat);
  check_learner("Ivpbem", Ivpbem(basis, few), model, caveat);
  check_learner("PolicySearch", PolicySearch(basis, {.budget = 10, .paths = 5}), model, caveat);
  check_learner("IvapiSearch", IvapiSearch(basis, {.start = few, .iterations = 5}), model, caveat);
  check_learner("LookupAdp", LookupAdp({.iterations = 200}), model, caveat);
  check_learner("MonotoneAdp", MonotoneAdp({.iterations = 200}), model, caveat);
  check_learner("ConcaveAdp", ConcaveAdp({.samples = 200}), model, caveat);
  check_learner("FittedIteration",
                FittedIteration(LinearRegression{}, {.samples = 100, .iterations = 3}), model,
                caveat);
  check_learner("Lsmc", Lsmc({.paths = 200}), model, caveat);
  const auto priced = [&](const Vector& theta) {
    return greedy_policy(
        model, [price = theta[0]](const FactoredPost& post) { return price * post.level; });
  };
  check_learner("PolicyTuning", PolicyTuning(priced, Vector{{2.0}}, {.iterations = 10}), model,
                caveat);
  check_learner("Sddp", Sddp({.patience = 10, .paths = 2}), problems::two_dams());
  check_learner("GridSolver", GridSolver{{.levels = 9, .points = {21, 5, 3}}},
                problems::continuous(7));
  const Battery store{1, 1, 1, 1, 1};
  const Fleet fleet(
      {{store, store}, 1, 1, 1, 0.9, {independent_chain("price", {10, 50}, {0.5, 0.5})}});
  check_learner("FleetDecomposition", FleetDecomposition{{.iterations = 5, .levels = 3}}, fleet);
  check_learner("FleetCorrection", FleetCorrection{}, fleet);
}

/// A store on a simulator of one's own, with room for three mistakes.
struct Slipshod {
  using State = std::array<double, 2>;  // The level and the price.
  bool own_generator = false;
  double highest_price = 2;
  double drawn_levels = 1;
  mutable Random generator{0};

  [[nodiscard]] static double discount() { return 0.9; }
  [[nodiscard]] static State start() { return {0, 1}; }
  [[nodiscard]] static Interval actions(const State& state) { return {-state[0], 1 - state[0]}; }
  [[nodiscard]] static double reward(const State& state, double move) { return -state[1] * move; }
  [[nodiscard]] static State post(const State& state, double move) {
    return {state[0] + move, state[1]};
  }
  [[nodiscard]] State next(const State& post, Random& random) const {
    return {post[0], (own_generator ? generator : random).uniform(0, highest_price)};
  }
  [[nodiscard]] static std::vector<Coordinate> coordinates() {
    return {{"level", 0, 1}, {"price", 0, 2}};
  }
  [[nodiscard]] static State locate(const State& post) { return post; }
  [[nodiscard]] State random_post(Random& random) const {
    return {drawn_levels * random.uniform(), random.uniform(0, highest_price)};
  }
};

TEST_CASE("A simulator's mistakes are named by check, and by a learner") {
  const auto learn = [](const Slipshod& model) {
    return FittedIteration(LinearRegression{}, {.samples = 50, .iterations = 1})
        .train(model)
        .summary;
  };
  CHECK(check(Slipshod{}).empty());
  CHECK_REFUSES(ModelError, "`next` gave two different states", check(Slipshod{true}));
  CHECK_REFUSES(ModelError, "`next` gave two different states", learn({true}));
  CHECK_THAT(check(Slipshod{false, 50}).at(0), Contains("'price' lies outside its range"));
  CHECK(warns(learn({false, 50}), "'price' lies outside its range"));
  CHECK_THAT(check(Slipshod{false, 2, 0}).at(0), Contains("never varies the coordinate 'level'"));
  CHECK(warns(learn({false, 2, 0}), "never varies the coordinate 'level'"));
}

}  // namespace
}  // namespace cistern::test
