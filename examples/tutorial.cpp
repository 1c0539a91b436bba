// docs/tutorial.md walks through this program.

#include <cistern/estimate/nfxp.hpp>
#include <cistern/evaluate/score.hpp>
#include <cistern/exact/check.hpp>
#include <cistern/learn/concave.hpp>
#include <cistern/learn/fitted.hpp>
#include <cistern/learn/least_squares.hpp>
#include <cistern/learn/lookup.hpp>
#include <cistern/learn/policy_search.hpp>
#include <cistern/learn/tuning.hpp>
#include <cistern/regression/polynomial.hpp>

#include "heat_store.hpp"

int main() {
  const HeatStore model;
  cistern::check(model);
  const auto optimum = cistern::value_iteration(model);
  const cistern::Scorer scorer(model, optimum);
  const auto report = [&](const char* method, const auto& policy) {
    const cistern::Score score = scorer(policy);
    fmt::print("| {} | {:.1f} | {:.1f} |\n", method, score.percent_of_optimal.value_or(NAN),
               score.percent_of_gain.value_or(NAN));
  };
  fmt::print("| Method | % of optimal | % of the gain |\n|---|--:|--:|\n");
  report("Exact", optimum.policy);
  report("Myopic", cistern::myopic_policy(model));

  // Learn a value.
  const cistern::Basis by_time = cistern::product_basis(cistern::linear_basis(model, {"level"}),
                                                        cistern::harmonic_basis(model, 2));
  const cistern::Basis basis =
      cistern::joined_basis(cistern::quadratic_basis(model, {"level", "price"}), by_time);
  report("IVAPI", cistern::Ivapi{basis}.train(model).policy);
  const cistern::FittedIteration fitted(cistern::LinearRegression{}, {.samples = 2000});
  report("Fitted, linear", fitted.train(model).policy);
  report("Monotone-ADP", cistern::MonotoneAdp().train(model).policy);
  report("Concave ADP", cistern::ConcaveAdp().train(model).policy);

  // Search a policy.
  const cistern::PolicySearch search(cistern::quadratic_basis(model, {"level", "price"}));
  report("KGCP", search.train(model).policy);

  // Tune a rule of your own: a unit of heat is worth more when the tank is emptier.
  const auto viewed = cistern::view(model);
  const auto rule = [&](const cistern::Vector& theta) {
    return cistern::greedy_policy(viewed, [theta](const cistern::FactoredPost& post) {
      return post.level * (10 * theta[0] - theta[1] * post.level);
    });
  };
  const cistern::PolicyTuning tuning(rule, cistern::Vector{{0.5, 0.0}}, {.step = 0.3});
  report("SANG", tuning.train(model).policy);

  // Recover a parameter from choices.
  const auto panel = cistern::simulate_panel(cistern::solve_logit(model), {.periods = 3000});
  const cistern::Estimation found =
      cistern::Nfxp{{.start = {{"running_cost", 2}}}}.estimate(model, panel);
  report("Exact, at NFXP's estimate", cistern::value_iteration(viewed.at(found.theta())).policy);
  fmt::print("\nrunning cost {:.3f}, with a standard error of {:.3f}\n",
             found["running_cost"].value, found["running_cost"].standard_error.value_or(NAN));
}
