#include "cistern/learn/experiment.hpp"

#include "cistern/core/openmp.hpp"
#include "cistern/paths/model.hpp"
#include "cistern/policy/myopic.hpp"
#include "support/models.hpp"
#include "support/testing.hpp"

namespace cistern::test {
namespace {

/// One decision, which earns the action plus a standard normal. It has no bound.
struct Wager {
  [[nodiscard]] static int horizon() { return 1; }
  [[nodiscard]] static int phase(double /*state*/) { return 0; }
  using State = double;
  [[nodiscard]] static double start(Random& random) { return random.normal(); }
  [[nodiscard]] static Interval actions(double /*state*/) { return {-100, 100}; }
  [[nodiscard]] static double reward(double state, double action) { return state + action; }
  [[nodiscard]] static double post(double state, double /*action*/) { return state; }
  [[nodiscard]] static double next(double post, Random& /*random*/) { return post; }
};

struct Always {
  double action = 0;
  double operator()(double /*state*/) const { return action; }
};

/// Its action rises to 10 in ten steps, plus a noise that its seed decides.
struct Climber {
  double noise = 0;
  int failing_replication = -1;
  Random random{0};
  int number = 0;

  void reseed(std::uint64_t seed, int replication) {
    random = detail::training_stream(seed, replication);
    number = replication;
  }

  template <class Observer = decltype(detail::unobserved)>
  Learned<Always> train(const Wager& /*model*/,
                        const Observer& observer = detail::unobserved) const {
    if (number == failing_replication) {
      throw NumericalError("it fell off");
    }
    detail::Training training(10, observer);
    Always policy{noise * Random(random).normal()};
    while (training.running()) {
      policy.action += 1;
      training.completed_iteration(policy);
    }
    training.warn({"it is steep"});
    return training.result(policy);
  }
};

bool says(const Summary& summary, std::string_view words) {
  return detail::joined(summary.warnings).find(words) != std::string::npos;
}

TEST_CASE("An experiment's intervals cover the truth, whichever noise is the greater") {
  constexpr int trials = 300;
  for (const double noise : {0.0, 0.2, 2.0}) {
    int values = 0;
    int differences = 0;
    int shares = 0;
    for (std::uint64_t seed = 0; seed < trials; ++seed) {
      const Experiment found =
          experiment(Wager{}, {{"learner", Climber{noise}}, {"rule", Always{4}}},
                     {.seeds = 4, .paths = 25, .curve_points = 0, .known_bound = 20, .seed = seed});
      const auto covers = [](const Estimate& estimate, double truth) {
        return std::abs(estimate.mean - truth) <= estimate.ci95 + 1e-12 ? 1 : 0;
      };
      values += covers(*found.rows[0].value, 10);
      shares += covers(*found.rows[0].percent_of_bound, 50);
      differences += covers(found.difference("learner", "rule"), 6);
    }
    CAPTURE(noise);
    CHECK(values >= 0.92 * trials);
    CHECK(values < trials);
    CHECK(shares == values);
    CHECK(differences >= 0.92 * trials);
  }
}

TEST_CASE("An experiment scores on the paths of simulate, and follows a learner as it goes") {
  const Experiment found = experiment(Wager{}, {{"learner", Climber{}}, {"rule", Always{4}}},
                                      {.paths = 30, .curve_points = 4, .seed = 5});
  const Simulation alone = simulate(Wager{}, Always{4}, {.paths = 30, .seed = 5});
  CHECK(found.row("rule").by_path == alone.totals);
  CHECK(found.row("rule").value->ci95 == alone.value.ci95);
  CHECK(found.row("rule").curve.empty());
  CHECK(found.difference("learner", "rule").ci95 < 1e-12);
  CHECK(!found.bound);
  CHECK(found.summary.ok());

  // The first reports at or after a sixteenth, a quarter and nine sixteenths, and then the end.
  const ExperimentRow& learner = found.rows[0];
  const std::array steps{1, 3, 6, 10};
  REQUIRE(learner.curve.size() == steps.size());
  for (std::size_t k = 0; k < steps.size(); ++k) {
    CHECK(learner.curve[k].value.mean == near(alone.value.mean - 4 + steps[k], 1e-12));
  }
  CHECK(learner.curve.back().seconds == relative(learner.summary.seconds, 1e-12));
  CHECK(learner.summary.warnings == Warnings{"it is steep"});
  CHECK_THAT(fmt::format("{}", found),
             Contains("warning: learner: it is steep") && !Contains("gap"));
}

TEST_CASE("An entry that throws loses only its own row") {
  const auto odd = [](double /*state*/) -> double { throw 7; };
  const Experiment found = experiment(Wager{}, {{"once", Climber{.failing_replication = 2}},
                                                {"infeasible", Always{1000}},
                                                {"odd", odd},
                                                {"sound", Climber{}}});
  CHECK(found.rows[0].error == "it fell off");
  CHECK_THAT(found.rows[1].error, Contains("not feasible"));
  for (int k = 0; k < 3; ++k) {
    CHECK(found.rows[k].summary.status == Status::failed);
    CHECK(!found.rows[k].value);
  }
  CHECK(found.rows[3].summary.ok());
  CHECK(found.rows[3].by_seed.size() == 5);
  CHECK(found.summary.status == Status::failed);
  CHECK_THAT(fmt::format("{}", found), Contains("once failed: it fell off"));
  CHECK_REFUSES(ArgumentError, "'once' has no value", found.difference("sound", "once"));
  CHECK_REFUSES(ArgumentError, "It has once, infeasible", found.row("twice"));
}

struct Stubborn {
  static Learned<Always> train(const Wager& /*model*/) { return {Always{1}}; }
};

struct Certain : Stubborn {
  static constexpr bool is_random = false;
};

TEST_CASE("Seeds that do not vary are never passed off as independent") {
  const auto policies = [](int replication) { return Always{1.0 * replication}; };
  const auto learners = [](int replication) { return Climber{1, -1, Random(replication)}; };
  const auto trained = [&](int replication) { return learners(replication).train(Wager{}); };
  const Experiment found = experiment(Wager{}, {{"stubborn", Stubborn{}},
                                                {"deaf", [](int) { return Climber{1}; }},
                                                {"policies", policies},
                                                {"learners", learners},
                                                {"trained", trained},
                                                {"certain", Certain{}}});
  CHECK(found.rows[0].by_seed.size() == 1);
  CHECK(says(found.rows[0].summary, "`reseed(seed, replication)`"));
  CHECK(says(found.rows[1].summary, "ignores its replication"));
  CHECK(found.rows[2].summary.warnings.empty());
  CHECK(found.rows[2].by_seed[4] - found.rows[2].by_seed[0] == near(4, 1e-12));
  CHECK(found.rows[3].by_seed == found.rows[4].by_seed);
  CHECK(found.rows[4].summary.warnings == Warnings{"it is steep"});
  CHECK(found.rows[5].by_seed.size() == 1);
  CHECK(found.rows[5].summary.warnings.empty());
  CHECK(says(experiment(Wager{}, {{"one", Climber{1}}}, {.seeds = 1}).rows[0].summary, "one seed"));
}

TEST_CASE("A cancelled experiment keeps the rows that had finished") {
  const std::vector<ExperimentEntry<Wager>> entries{
      {"first", Climber{}}, {"second", Climber{}}, {"third", Always{}}};
  std::vector<double> shares;
  const auto until = [&](double limit) -> Monitor {
    return [&shares, limit](const Progress& progress) {
      return shares.emplace_back(progress.share) < limit;
    };
  };
  CHECK(experiment(Wager{}, entries, {.monitor = until(2)}).summary.ok());
  CHECK(std::is_sorted(shares.begin(), shares.end()));
  CHECK(shares.back() == 1);
  const Experiment found = experiment(Wager{}, entries, {.monitor = until(0.5)});
  CHECK(found.summary.status == Status::cancelled);
  CHECK(found.rows[0].value);
  for (const int k : {1, 2}) {
    CHECK(found.rows[k].summary.status == Status::cancelled);
    CHECK(!found.rows[k].value);
  }
}

TEST_CASE("An experiment refuses bad settings and names, and doubts a bound that is beaten") {
  const std::vector<ExperimentEntry<Wager>> entries{{"rule", Always{50}}};
  CHECK_REFUSES(ArgumentError, "seeds is 0", experiment(Wager{}, entries, {.seeds = 0}));
  CHECK_REFUSES(ArgumentError, "paths is 1", experiment(Wager{}, entries, {.paths = 1}));
  CHECK_REFUSES(ArgumentError, "number of entries", experiment(Wager{}, {}));
  CHECK_REFUSES(ArgumentError, "'a'", experiment(Wager{}, {{"a", Always{}}, {"a", Always{}}}));
  const Experiment found = experiment(Wager{}, entries, {.known_bound = -1});
  CHECK(found.rows[0].summary.status == Status::assumption_failed);
  CHECK(!found.rows[0].percent_of_bound);
}

TEST_CASE("An experiment's gaps are those from the exact optimum, on any executor") {
  const ShortTrade model;
  const auto optimum = backward_induction(model);
  const auto sell = myopic_policy(model);
  const std::vector<ExperimentEntry<ShortTrade>> entries{
      {"LSMC", Lsmc({.paths = 30})}, {"sell", sell}, {"best", optimum.policy}};
  const Experiment found = experiment(model, entries, {.seeds = 3});
  CHECK(found.bound->mean + found.bound->ci95 >= optimum.value);
  CHECK(found.bound->mean == relative(optimum.value, 0.02));
  const Estimate gap = *found.row("sell").gap;
  CHECK(gap.mean == near(optimum.value - policy_value(model, sell).value, 2 * gap.ci95));
  CHECK(found.row("best").percent_of_bound->mean == near(100, 2));

  const Experiment exact = experiment(model, entries, optimum.values, {.seeds = 3});
  CHECK(exact.bound->mean == near(optimum.value, 1e-9));
  CHECK(found.row("best").gap->ci95 < exact.row("best").gap->ci95 / 2);
  CHECK(!experiment(model, entries, {.seeds = 2, .find_bound = false}).bound);

  const Executor backwards(2, [](int count, const Executor::Task& task) {
    for (int i = count - 1; i >= 0; --i) {
      task(i);
    }
  });
  for (const Executor& executor : {openmp_executor(2), backwards}) {
    const Experiment other = experiment(model, entries, {.seeds = 3, .executor = executor});
    for (int k = 0; k < 3; ++k) {
      CHECK(other.rows[k].by_seed == found.rows[k].by_seed);
      CHECK(other.rows[k].gap->ci95 == found.rows[k].gap->ci95);
    }
  }
}

/// Holds one unit, and can fill or empty in a step.
struct Bucket {
  [[nodiscard]] static int horizon() { return 5; }
  [[nodiscard]] static Grid levels() { return {0, 1, 2}; }
  [[nodiscard]] static double start_level() { return 0; }
  [[nodiscard]] static Interval moves(int /*t*/, double /*level*/) { return {-1, 1}; }
  [[nodiscard]] static Quote quote(int /*t*/, const Point& observed) {
    return {observed[0], observed[0]};
  }
};

TEST_CASE("On recorded paths an experiment scores on others than it trains on") {
  Random random(1);
  const Matrix prices = random_matrix(5, 200, random).array() + 2;
  const auto [first, rest] = RecordedPaths(prices, {}).split(150);
  const auto training = on_paths(Bucket{}, first);
  const auto test = on_paths(Bucket{}, rest);
  const std::vector<ExperimentEntry<PathModel<Bucket, RecordedPaths>>> entries{{"LSMC", Lsmc()}};
  CHECK_REFUSES(ArgumentError, "`split` the paths", experiment(training, entries));

  const Experiment found = experiment(training, test, entries, {.seeds = 2});
  CHECK(found.summary.iterations == 50);
  CHECK(found.rows[0].by_seed[0] == simulate(test, Lsmc().train(training).policy).value.mean);
  // With foresight, the bucket earns every rise in the price.
  const Matrix rises = (prices.block(1, 150, 4, 50) - prices.block(0, 150, 4, 50)).cwiseMax(0);
  CHECK(found.bound->mean == relative(rises.sum() / 50, 1e-3));
  CHECK(says(found.summary, "perfect foresight"));
  CHECK(!says(found.summary, "training paths too"));
  CHECK(says(experiment(test, test, entries, {.seeds = 2}).summary, "50 of the 50 test paths"));
}

}  // namespace
}  // namespace cistern::test
