// A program written against this release. It loads the release's saved files from the folder that
// it is given, and prints a line of what each one does.

#include <cistern/cistern.hpp>
#include <cistern/io/plant_file.hpp>
#include <cistern/io/saved_battery_policy.hpp>
#include <cistern/io/saved_policy.hpp>

namespace {

using namespace cistern;

DiscreteStorage saved_store() {
  const Chain price =
      transformed(tauchen("price", {0.6, 1}, 5, 2), [](double y) { return 40 + 12 * y; });
  const Chain wind =
      transformed(tauchen("wind", {0.5, 1}, 2, 1), [](double y) { return y > 0 ? 0.5 : 0; });
  return DiscreteStorage({{8, 2, 2, 1, 1, 4}, 9, 1, 0.97, {price}, {wind}});
}

template <class V, class P>
void print_actions(const char* kind, const V& model, const P& policy) {
  fmt::print("{}", kind);
  for (int s = 0; s < model.states(); ++s) {
    fmt::print(" {}", policy(model.state_at(s)));
  }
  fmt::print("\n");
}

template <class M, class P>
void print_totals(const char* kind, const M& model, const P& policy) {
  const Simulation found = simulate(model, policy, {.paths = 2, .steps = 60});
  fmt::print("{} {} {}\n", kind, found.totals[0], found.totals[1]);
}

template <class Value>
void print_greedy(const std::string& folder, const char* kind, const Value& blank = {}) {
  const auto model = view(saved_store());
  print_actions(kind, model, load_greedy_policy(folder + kind + ".json", model, blank));
}

}  // namespace

int main(int /*count*/, char** arguments) {
  const std::string folder = std::string(arguments[1]) + "/";
  const auto store = view(saved_store());
  print_greedy(folder, "linear", LinearValue{linear_basis(store)});
  print_greedy<LookupValue>(folder, "lookup");
  print_greedy<ConcaveValue>(folder, "concave");
  print_greedy<FittedValue<Polynomial>>(folder, "fitted-polynomial");
  print_greedy<FittedValue<KernelSum>>(folder, "fitted-kernel-sum");
  print_greedy<FittedValue<LoessFit>>(folder, "fitted-loess");
  print_greedy<FittedValue<CloudFit>>(folder, "fitted-cloud");
  print_actions("tabular", store, load_tabular_policy(folder + "tabular.json", store));

  const ContinuousStorage real = problems::continuous(8);
  print_totals("grid", real, load_greedy_policy<GridValue>(folder + "grid.json", real));
  const auto rolling = problems::rolling(1);
  print_totals("lookahead", rolling,
               load_lookahead_policy(folder + "lookahead.json", FlowLookahead(rolling),
                                     exponential_parameterisation()));
  const Battery battery{2, 1, 1, 0.9, 0.9, 10, 0, {}, 1.5};
  const Fleet fleet({{battery, battery}, 1, 1, 1, 0.9, problems::steady(1, {33, 3}).parts().price});
  print_totals("fleet", fleet, load_fleet_policy(folder + "fleet.json", fleet));
  fmt::print("parameters {}\n", load_parameters(folder + "parameters.json")[0]);
  fmt::print("plant {}\n", solve_logit(Reservoir(load_plant(folder + "plant.json"))).value);
}
