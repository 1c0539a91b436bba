// Estimates a new model: how patient are forest owners, and what does felling cost them?

#include <cistern/estimate/nfxp.hpp>

struct Forest {
  static constexpr int oldest = 29;

  static int start() { return 0; }
  static int states() { return oldest + 1; }                        // The age of the stand.
  static cistern::IntRange actions(int /*age*/) { return {0, 1}; }  // 1 fells it.
  static std::vector<cistern::Outcome<int>> outcomes(int age, int fell) {
    const int older = fell == 1 ? 0 : std::min(age + 1, oldest);
    return {{older, 0.98}, {0, 0.02}};  // A storm may flatten it.
  }

  // T is a double, or a number that carries its derivative.
  static std::vector<cistern::Parameter> parameters() {
    return {{"felling_cost", 4}, {"discount", 0.92, 0, 1}};
  }
  template <class T>
  static T reward(int age, int fell, const std::vector<T>& theta) {
    const double timber = 25 / (1 + std::exp(3 - age / 4.0));
    return fell == 1 ? T(timber - theta[0]) : T(0.0);
  }
  template <class T>
  static T discount(const std::vector<T>& theta) {
    return theta[1];
  }
};

int main() {
  const Forest forest;
  const auto panel =
      cistern::simulate_panel(cistern::solve_logit(forest), {.units = 50, .periods = 100});
  const cistern::Nfxp nfxp{{.start = {{"felling_cost", 0}, {"discount", 0.5}},
                            .errors = cistern::StandardErrors::clustered}};
  const cistern::Estimation found = nfxp.estimate(forest, panel);
  fmt::print("{}\n\n", found);

  // A counterfactual: how often would they fell, at other costs?
  for (const double cost : {2.0, 4.0, 8.0}) {
    const auto owners =
        cistern::solve_logit(cistern::view(forest).at({cost, found["discount"].value}));
    fmt::print("at a cost of {}: every {:.1f} years\n", cost,
               1 / owners.long_run_mean([](int, int fell) { return fell; }));
  }
  return found.converged() ? 0 : 1;
}
