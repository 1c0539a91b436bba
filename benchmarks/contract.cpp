#include "cistern/problems/contract.hpp"

#include "bench.hpp"
#include "cistern/storage/contract_value.hpp"

namespace cistern::bench {
namespace {

/// Problem 1 on a lattice of its factor. Every rate is a whole number of its seven levels.
class GasLattice {
 public:
  explicit GasLattice(const problems::ContractProblem& problem) : contract_(problem.contract) {
    const FactorPriceParts& parts = problem.prices.parts();
    const double kept = std::exp(-parts.factors[0].reversion * parts.step_years);
    const double reach = 7 * std::sqrt(problem.prices.log_variance(horizon() - 1));
    const Vector values = Vector::LinSpaced(points, -reach, reach);
    // Weights in proportion to the density keep a normal's moments far better than binning does.
    factor_ = {"factor", detail::to_std(values), Matrix(points, points)};
    for (int i = 0; i < points; ++i) {
      const Vector exponents =
          -(values.array() - kept * values[i]).square() / (2 * problem.prices.log_variance(1));
      factor_.chances.row(i) =
          exponents.unaryExpr([](double x) { return x > -60 ? std::exp(x) : 0; });
      factor_.chances.row(i) /= factor_.chances.row(i).sum();
    }
    for (int t = 0; t < horizon(); ++t) {
      medians_.push_back(parts.forward[t] * std::exp(-problem.prices.log_variance(t) / 2));
    }
  }

  [[nodiscard]] int horizon() const { return contract_.horizon(); }
  [[nodiscard]] static int levels() { return 7; }
  [[nodiscard]] static IntRange reach() { return {-3, 4}; }
  [[nodiscard]] static FactoredState start() { return {0, 6, {points / 2}}; }
  [[nodiscard]] std::vector<Chain> world() const { return {factor_}; }

  [[nodiscard]] double move_reward(int t, const World& world, int move) const {
    const double price = medians_[t] * std::exp(factor_.values[world[0]]);
    return contract_.quote(t, Point::Constant(1, price)).reward(15'000.0 * move);
  }

 private:
  static constexpr int points = 801;
  Contract contract_;
  Chain factor_;
  std::vector<double> medians_;
};

Json learn_contract(const problems::ContractProblem& problem, const Run& run) {
  const auto model = view(on_paths(problem.contract, problem.prices));
  const bool bound = run.of.method == "upper-bound";
  auto settings = for_run<LsmcSettings>(run, {.paths = run.of.option("train-paths", 20'000)});
  if (bound) {
    // A penalty suffers more from noise in the values than a policy does.
    settings.smoothing = 0.5;
  }
  detail::require_at_least("train-paths", settings.paths, 2);
  const auto learned = Lsmc(settings).train(model, run.monitor);
  run.report(learned.summary);
  const int usual = (run.of.problem == 1 ? 8 : 1) * (bound ? 1000 : 4000);
  const SimulationSettings paths{run.of.option("paths", usual), 0, run.of.seed, run.executor,
                                 run.monitor};
  const Simulation found =
      bound ? upper_bound(model, learned.policy.value(), paths, 30)
            : simulate_with_control(model, learned.policy, learned.policy.value(), paths);
  run.report(found.summary);
  return {{"value", found.value.mean},
          {"ci95", found.value.ci95},
          {"seconds", learned.summary.seconds + (bound ? found.summary.seconds : 0)}};
}

Measure prepare_contract(const Case& task) {
  const int levels = task.option("levels", 0);
  detail::require(levels != 0 || !task.options.contains("levels"), "levels", levels, "at least 2");
  return [levels, problem = problems::contract(task.problem, levels)](const Run& run) -> Json {
    const detail::Stopwatch watch;
    if (run.of.method == "intrinsic") {
      const double value = intrinsic_value(problem.contract, problem.prices.parts().forward,
                                           levels != 0 ? levels : 2101);
      return {{"value", value}, {"seconds", watch.seconds()}};
    }
    if (run.of.method == "exact") {
      return run.of.problem == 1
                 ? describe_optimum(
                       run, backward_induction(GasLattice(problem), {.executor = run.executor}))
                 : Json{{"note", "three factors are too many for a lattice"}};
    }
    return learn_contract(problem, run);
  };
}

}  // namespace

Suite contract_suite() {
  const std::vector<std::string> learned{"lsmc", "upper-bound"};
  return {
      "contract",
      "2 gas storage contracts on simulated prices, from the examples of StOpt and cmdty/storage",
      2,
      {"intrinsic", "exact", "lsmc", "upper-bound"},
      {{"train-paths", Sweep::Type::integer, "Paths to learn from [default: 20000]", learned},
       {"levels",
        Sweep::Type::integer,
        "Levels of the store [default: 31 and 71, and 2101 for intrinsic]",
        {"intrinsic", "lsmc", "upper-bound"}},
       {"paths", Sweep::Type::integer,
        "Fresh paths for the value, with a control variate [default: 32000 and 4000, and a quarter "
        "of that for the bound]",
        learned}},
      {},
      prepare_contract};
}

}  // namespace cistern::bench
