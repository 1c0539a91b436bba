#pragma once

// The learners that the steady and continuous suites share.

#include <sstream>

#include "bench.hpp"
#include "cistern/learn/concave.hpp"
#include "cistern/learn/lsmc.hpp"
#include "cistern/learn/policy_search.hpp"

namespace cistern::bench {

inline std::vector<Sweep> least_squares_options(const std::vector<std::string>& methods) {
  std::vector<std::string> with_basis = methods;
  with_basis.emplace_back("kgcp");
  return {{"basis", Sweep::Type::text,
           "Coordinates of the quadratic basis, as level,price or all [default: all]", with_basis},
          {"samples", Sweep::Type::integer,
           "Transitions for each policy; 0 is short for --variant [default: the paper's 5000, "
           "or with --variant as many as the noise calls for]",
           methods},
          {"variant", Sweep::Type::flag,
           "Leave out `as_printed`, and so run the library's variant on paired rollouts", methods},
          {"iterations", Sweep::Type::integer, "Policy improvements [default: 30]", methods}};
}

/// These prices have heavy tails, which a local basis follows and a polynomial does not.
inline Lsmc<> local_lsmc(const Run& run) {
  return Lsmc<>({.degree = 1, .cells = {6}}, for_run<LsmcSettings>(run));
}

template <class V>
Basis chosen_basis(const V& model, const Case& task) {
  std::vector<std::string> names;
  std::istringstream list(task.option<std::string>("basis", "all"));
  for (std::string name; std::getline(list, name, ',');) {
    if (name != "all") {
      names.push_back(name);
    }
  }
  return quadratic_basis(model, names);
}

/// Trains the case's method, which must be one of those that learn a basis's weights.
template <class V, class Observer>
auto train_linear(const V& model, const Run& run, const Observer& observer) {
  const std::string& method = run.of.method;
  const Basis basis = chosen_basis(model, run.of);
  if (method == "kgcp") {
    const auto found = PolicySearch(basis, for_run<PolicySearchSettings>(run, {.budget = 50}))
                           .train(model, observer);
    return Learned{found.policy, found.summary};
  }
  auto settings = for_run<LeastSquaresSettings>(run);
  settings.samples = run.of.option("samples", 0);
  const bool zero_samples = run.of.options.contains("samples") && settings.samples == 0;
  settings.as_printed = !run.of.option("variant", false) && !zero_samples;
  settings.iterations = run.of.option("iterations", settings.iterations);
  return method == "lsapi"    ? Lsapi(basis, settings).train(model, observer)
         : method == "lspbem" ? Lspbem(basis, settings).train(model, observer)
         : method == "ivpbem" ? Ivpbem(basis, settings).train(model, observer)
                              : Ivapi(basis, settings).train(model, observer);
}

}  // namespace cistern::bench
