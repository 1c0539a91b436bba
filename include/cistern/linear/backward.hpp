#pragma once

// Optional component: link cistern::clp. The backward step of stochastic dual dynamic programming,
// and the decision under its cuts.

#include <optional>
#include <vector>

#include "cistern/core/executor.hpp"
#include "cistern/linear/cuts.hpp"

namespace cistern::detail {

/// The best decision under the cuts, or nothing if the stage is infeasible. While the cuts would
/// fill a store without end, the decision moves it by about `radius` of its units.
std::optional<Vector> try_decision(const LinearStages& model, const Cuts& cuts,
                                   const LinearState& state, double radius = 1e3);

/// @throws ModelError if the stage is infeasible.
Vector best_decision(const LinearStages& model, const Cuts& cuts, const LinearState& state);

/// The states that can follow a post-decision state, by the chain's state and then by the sum of
/// the noise. Before the first stage, `post.phase` is -1.
std::vector<Outcome<LinearState>> children_of(const LinearStages& model, const LinearState& post);

inline std::vector<double> probabilities_of(const std::vector<Outcome<LinearState>>& children) {
  std::vector<double> all;
  for (const auto& child : children) {
    all.push_back(child.chance);
  }
  return all;
}

inline LinearState before_start(const LinearStages& model) {
  return {-1, 0, 0, model.first_levels()};
}

class BackwardStep {
 public:
  BackwardStep(const LinearStages& model, Cuts& cuts, Executor executor);

  /// Adds a cut at the levels of `post` for every state of the chain. `guess` is roughly the levels
  /// that the next stage will leave. Returns how far the estimate after `post` fell.
  double add_cuts(const LinearState& post, const Vector& guess);

  /// What the cuts make each of `children` worth. Where one is infeasible, that is minus infinity.
  std::vector<double> values_of(const std::vector<Outcome<LinearState>>& children);

  /// The upper bound that the cuts give on the value from the start.
  /// @throws ModelError if no policy is feasible.
  double bound();

  /// The lowest cut after `post`, which is infinite if there is none.
  [[nodiscard]] double estimate(const LinearState& post) const;

  /// The number of programs solved so far.
  [[nodiscard]] double solves() const { return solves_; }

 private:
  /// The number of outcomes that one solver takes in turn. It must not depend on the executor.
  static constexpr int outcomes_per_job = 21;

  /// Every outcome that can occur in some states of the chain, solved from the same levels.
  struct Children {
    std::vector<LinearState> states;
    std::vector<StageStatus> statuses;
    Matrix tangents;  ///< A column for each, as StageSolver gives it.
  };

  /// A cycle has no last stage to begin from, so it begins from the best reward earned for ever.
  void cap_bare_nodes();

  Children solve_each(int stage, const std::vector<int>& chain_states, const Vector& levels,
                      const Vector& guess);

  /// The same, after adding cuts further on until none of them is open.
  Children solve_children(int stage, const std::vector<int>& chain_states, const Vector& levels,
                          const Vector& guess);

  bool add_feasibility_cuts(const LinearState& post, const Children& children);

  [[noreturn]] void refuse_infeasible() const;

  const LinearStages& model_;
  Cuts& cuts_;
  CutSelection selection_;
  Executor executor_;
  std::vector<std::optional<LinearState>> infeasible_;  // The latest that was met in each stage.
  double solves_ = 0;
};

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/linear/impl/backward.ipp"
#endif
