#pragma once

// Optional component: link cistern::clp. The forward and backward passes of stochastic dual dynamic
// programming.

#include <algorithm>
#include <cmath>
#include <vector>

#include "cistern/core/executor.hpp"
#include "cistern/linear/cuts.hpp"

namespace cistern::detail {

inline const Matrix& planes_of(const LinearStages& model, const Cuts& cuts, int stage, int chain) {
  return cuts.planes.at(stage * model.chain_states() + chain);
}

Vector best_decision(const LinearStages& model, const Cuts& cuts, const LinearState& state);

class SddpPasses {
 public:
  SddpPasses(const LinearStages& model, Cuts& cuts, Executor executor);

  /// One path forward, and a cut at each of its steps on the way back.
  void iterate(Random random);

  /// The upper bound that the cuts give on the value from the start.
  [[nodiscard]] double bound() const;

 private:
  /// The number of outcomes that one solver takes in turn. It must not depend on the executor.
  static constexpr int outcomes_per_job = 21;

  /// A cycle goes on after each round with the probability that its discount gives.
  [[nodiscard]] int path_length(Random& random) const {
    const int stages = model_.parts().stages;
    if (!model_.is_cyclic()) {
      return stages;
    }
    const double rounds = std::log(1 - random.uniform()) / (stages * std::log(model_.discount()));
    return stages * (1 + static_cast<int>(std::min(rounds, 1e5 / stages)));
  }

  /// A cycle has no last stage to begin from, so it begins from the best reward earned for ever.
  void cap_bare_nodes();

  /// Solves `stage` from `levels` for each of `states` and each outcome. A column of the result is
  /// a value and its slopes.
  [[nodiscard]] Matrix solve_children(int stage, const std::vector<int>& states,
                                      const Vector& levels, const Vector& guess) const;

  /// A cut on the value of `stage` at `levels`, as a column, for each row of the transition matrix
  /// `chances`.
  [[nodiscard]] Matrix cuts_before(int stage, const Matrix& probabilities, const Vector& levels,
                                   const Vector& guess) const;

  const LinearStages& model_;
  Cuts& cuts_;
  CutSelection selection_;
  Executor executor_;
  std::vector<std::vector<int>> orders_;  // By stage, the outcomes with like ones side by side.
};

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/linear/impl/passes.ipp"
#endif
