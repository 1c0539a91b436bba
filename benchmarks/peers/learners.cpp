// Trains one learner on finite problem S6, and prints its seconds and its percent of optimal. It
// uses only what every release has, so that speed_figures.py can compile it against any of them.

#include <cstdio>
#include <string>

#include "cistern/evaluate/score.hpp"
#include "cistern/learn/fitted.hpp"
#include "cistern/learn/lookup.hpp"
#include "cistern/problems/finite.hpp"
#include "cistern/regression/gaussian_process.hpp"
#include "cistern/regression/loess.hpp"

namespace cistern::bench {
namespace {

/// The first release had none.
template <class Settings>
void without_first_observations(Settings& settings) {
  if constexpr (requires { settings.first_observations; }) {
    settings.first_observations = 0;
  }
}

void time_learner(const std::string& method, int iterations) {
  const auto model = view(problems::finite(6));
  const auto report = [&](const auto& learned) {
    fmt::print("{{\"seconds\": {}, \"percent\": {}}}\n", learned.summary.seconds,
               score(model, learned.policy, backward_induction(model)).percent_of_optimal.value());
  };
  const FittedSettings fitted{.samples = model.posts() / model.phases() / 8,
                              .iterations = iterations,
                              .rollout_steps = 1,
                              .sampling = Sampling::uniform};
  if (method == "loess") {
    report(FittedIteration(Loess{}, fitted).train(model));
  } else if (method == "gaussian") {
    report(FittedIteration(GaussianProcess{}, fitted).train(model));
  } else {
    LookupSettings settings;
    settings.iterations = iterations > 0 ? iterations : settings.iterations;
    if (iterations > 0) {
      without_first_observations(settings);
    }
    report(MonotoneAdp(settings).train(model));
  }
}

}  // namespace
}  // namespace cistern::bench

int main(int argc, char** argv) try {
  const std::vector<std::string> words(argv + 1, argv + argc);
  cistern::bench::time_learner(words.at(0), std::stoi(words.at(1)));
} catch (const std::exception& error) {
  std::fprintf(stderr, "give loess, gaussian or monotone, and the iterations: %s\n", error.what());
  return 1;
}
