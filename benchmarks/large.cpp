#include "cistern/problems/large.hpp"

#include "cistern/evaluate/gap.hpp"
#include "cistern/learn/fitted.hpp"
#include "cistern/learn/lookahead.hpp"
#include "cistern/linear/sddp.hpp"
#include "cistern/problems/four_stores.hpp"
#include "learners.hpp"

namespace cistern::bench {
namespace {

/// The hours of the day in which the timer fills, and drains.
struct Timer {
  IntRange fills;
  IntRange drains;
};

template <class V>
auto timer_rule(const V& model, Timer timer) {
  return [model, timer](const typename V::State& state) -> typename V::Action {
    const int hour = model.phase(state) % 24;
    const auto within = [&](IntRange hours) { return hour >= hours.low && hour <= hours.high; };
    const auto moves = model.actions(state);
    return within(timer.fills) ? moves.high : within(timer.drains) ? moves.low : 0;
  };
}

/// The best total on one path that is known from the start, by backward induction on the levels.
template <class V>
double hindsight_total(const V& model, const SimulationSettings& paths, int number) {
  const auto idle = [](const auto& /*state*/) { return typename V::Action{}; };
  const auto path = detail::reveal(model, idle, paths, number, paths.steps);
  const Grid levels = model.model().levels();
  Vector later = Vector::Zero(levels.points);
  Vector now = later;
  const detail::AlongLevels value{
      model, {levels}, [&](const Split& at) { return at.blend(later.data()); }};
  for (auto state = path.states.rbegin(); state != path.states.rend(); ++state) {
    for (int i = 0; i < levels.points; ++i) {
      now[i] =
          detail::best_action(model, model.model().reached_from(*state, levels.at(i)), value).value;
    }
    later = now;
  }
  return later[0];
}

Simulation by_pairs(Simulation run) {
  run.totals = detail::pair_means(run.totals);
  return run;
}

/// Trains the case's learner on its defaults, if it applies, and has `score` describe its policy.
template <class V, class Score>
Json learn_by_default(const V& model, const Run& run, const Score& score) {
  const std::string& method = run.of.method;
  const auto measure = [&](const auto& learner) {
    const auto learned = learner.train(model, run.monitor);
    run.report(learned.summary);
    Json figures = score(learned.policy, learned.summary.seconds);
    if constexpr (requires { learned.start_value; }) {
      figures["trial_start_value"] = learned.start_value.mean;
      figures["trial_value"] = learned.value.mean;
    }
    return figures;
  };
  if (method == "ivapi") {
    return measure(Ivapi(default_basis(model), for_run<LeastSquaresSettings>(run)));
  }
  if (method == "kgcp") {
    return measure(PolicySearch(default_basis(model), for_run<PolicySearchSettings>(run)));
  }
  if (method == "fitted") {
    return measure(FittedIteration(LinearRegression{}, for_run<FittedSettings>(run)));
  }
  if (method == "concave") {
    return measure(ConcaveAdp(for_run<ConcaveSettings>(run)));
  }
  if constexpr (Leveled<typename V::Model>) {
    if (method == "lsmc") {
      return measure(Lsmc(for_run<LsmcSettings>(run)));
    }
  }
  return {{"note", "it does not apply"}};
}

/// A problem with one store, and the bound that its methods are scored against.
template <class M>
class OneStore {
 public:
  OneStore(const M& model, Timer timer, const Case& task)
      : model_(view(model)),
        timer_(timer),
        paths_{.paths = task.option("paths", endless ? 2000 : 20'000),
               .steps = endless ? 2000 : model_.phases(),
               .seed = task.seed,
               .executor = task.executor,
               .antithetic = true} {
    // A gap has far less noise than a bound, so a few paths of it are added to many of a value.
    const detail::Stopwatch watch;
    const auto policy = Lsmc({.seed = task.seed, .executor = task.executor}).train(model_).policy;
    gap_ = optimality_gap(model_, policy,
                          {.paths = endless ? 32 : 200,
                           .inner_draws = 64,
                           .seed = task.seed,
                           .executor = task.executor});
    bound_ = by_pairs(simulate(model_, policy, paths_));
    std::for_each(bound_.totals.begin(), bound_.totals.end(),
                  [&](double& total) { total += gap_.gap.mean; });
    bound_.value.mean += gap_.gap.mean;
    bound_.value.ci95 = std::hypot(bound_.value.ci95, gap_.gap.ci95);
    bound_.summary.seconds = watch.seconds();
  }

  Json operator()(const Run& run) const {
    const std::string& method = run.of.method;
    if (method == "upper-bound") {
      run.report(gap_.summary);
      return describe_against_bound(bound_, bound_, bound_.summary.seconds);
    }
    if (method == "rule") {
      return score(run, timer_rule(model_, timer_), 0);
    }
    if (method == "hindsight") {
      const Simulation best = detail::over_paths(
          paths_of(run), [&](int number) { return hindsight_total(model_, paths_, number); });
      return describe(run, best, best.summary.seconds);
    }
    if (method.ends_with("lookahead")) {
      return plan_ahead(run);
    }
    return learn_by_default(model_, run, [&](const auto& policy, double seconds) {
      return score(run, policy, seconds);
    });
  }

 private:
  static constexpr bool endless = !ViewOf<M>::has_horizon;

  [[nodiscard]] SimulationSettings paths_of(const Run& run) const {
    SimulationSettings paths = paths_;
    paths.executor = run.executor;
    paths.monitor = run.monitor;
    return paths;
  }

  [[nodiscard]] Json describe(const Run& run, const Simulation& found, double seconds) const {
    run.report(found.summary);
    Json figures = describe_against_bound(by_pairs(found), bound_, seconds);
    figures["percent_of_bound_ci95"] = std::hypot(figures["percent_of_bound_ci95"].get<double>(),
                                                  100 * gap_.gap.ci95 / bound_.value.mean);
    return figures;
  }

  template <class P>
  [[nodiscard]] Json score(const Run& run, const P& policy, double seconds) const {
    return describe(run, simulate(model_, policy, paths_of(run)), seconds);
  }

  [[nodiscard]] Json plan_ahead(const Run& run) const {
    if constexpr (std::same_as<M, decltype(problems::rolling_forecasts())>) {
      const M& model = model_.model();
      const PathLookahead planner(model,
                                  [](int /*t*/, const Vector& seen) { return seen.tail(23); });
      if (run.of.method == "lookahead") {
        return score(run, LookaheadPolicy(planner), 0);
      }
      const auto tuned = tune_lookahead(model, planner, cyclic_parameterisation(24),
                                        for_run<LookaheadSettings>(run), run.monitor);
      run.report(tuned.summary);
      return score(run, tuned.policy, tuned.summary.seconds);
    } else {
      return {{"note", "this problem has no forecasts"}};
    }
  }

  ViewOf<M> model_;
  Timer timer_;
  SimulationSettings paths_;
  OptimalityGap gap_;
  Simulation bound_;
};

/// SDDP gives the bound, which has no noise.
Measure prepare_four_stores(const Case& task) {
  const problems::FourStores stores;
  const SddpSettings settings{
      .iterations = 1500, .tolerance = 0, .paths = 0, .seed = task.seed, .executor = task.executor};
  return [stores, cut = Sddp(settings).train(stores.linear())](const Run& run) {
    const int paths = run.of.option("paths", 20'000);
    const Simulation bound{{cut.bound}, std::vector(paths / 2, cut.bound)};
    const auto score_on = [&](const auto& model, const auto& policy, double seconds) {
      const Simulation found =
          simulate(model, policy, {paths, 0, run.of.seed, run.executor, run.monitor, 0, true});
      run.report(found.summary);
      return describe_against_bound(by_pairs(found), bound, seconds);
    };
    if (run.of.method == "upper-bound" || run.of.method == "sddp") {
      run.report(cut.summary);
      return run.of.method == "sddp" ? score_on(stores.linear(), cut.policy, cut.summary.seconds)
                                     : describe_against_bound(bound, bound, cut.summary.seconds);
    }
    return learn_by_default(view(stores), run, [&](const auto& policy, double seconds) {
      return score_on(stores, policy, seconds);
    });
  };
}

Measure prepare_large(const Case& task) {
  const int paths = task.option("paths", 4);
  detail::require(paths >= 4 && paths % 2 == 0, "paths", paths,
                  "even and at least 4, for antithetic pairs");
  const Timer on_site{{11, 15}, {17, 21}};
  const Timer trading{{1, 4}, {17, 20}};
  switch (task.problem) {
    case 1:
      return OneStore(problems::SixFactorSite{}, on_site, task);
    case 2:
      return OneStore(problems::EndlessSixFactorSite{}, on_site, task);
    case 3:
      return OneStore(problems::hidden_factors(task.option("factors", 24)), trading, task);
    case 4:
      return OneStore(problems::rolling_forecasts(), trading, task);
    default:
      return prepare_four_stores(task);
  }
}

}  // namespace

Suite large_suite() {
  // The methods of one problem come one after another, so the last one's bound is kept.
  const auto prepare = [key = Json(), last = Measure()](const Case& task) mutable {
    if (const Json wanted{task.problem, task.options}; wanted != key) {
      last = prepare_large(task);
      key = wanted;
    }
    return last;
  };
  return {
      "large",
      "5 problems with too many states for a table, learned with the defaults",
      5,
      {"rule", "hindsight", "ivapi", "kgcp", "fitted", "concave", "lsmc", "lookahead",
       "tuned-lookahead", "sddp", "upper-bound"},
      {{"factors", Sweep::Type::integer, "Hidden factors of problem 3 [default: 24]", {}, {}, 3},
       {"paths", Sweep::Type::integer,
        "Fresh paths, in antithetic pairs [default: 20000, and 2000 on problem 2]"}},
      {"percent_of_bound"},
      prepare};
}

}  // namespace cistern::bench
