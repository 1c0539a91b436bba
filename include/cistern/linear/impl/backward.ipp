#pragma once

#include <algorithm>
#include <utility>

#include "cistern/linear/backward.hpp"
#include "cistern/linear/stage_solver.hpp"

namespace cistern::detail {

/// A store that the cuts still fill at this many of its units is taken to have no end.
inline constexpr double widest_radius = 1e11;

CISTERN_INLINE std::optional<Vector> try_decision(const LinearStages& model, const Cuts& cuts,
                                                  const LinearState& state, double radius) {
  StageSolver solver(model, cuts, state.phase, state.chain, state.levels);
  StageStatus status = solver.solve(state.outcome, state.levels);
  if (status == StageStatus::infeasible) {
    return std::nullopt;
  }
  for (; status != StageStatus::solved; radius *= 10) {
    if (radius > widest_radius || (!model.is_cyclic() && state.phase + 1 == model.parts().stages)) {
      solver.solve(state.outcome, state.levels);
      solver.refuse_unbounded();
    }
    status = solver.solve(state.outcome, state.levels, radius);
  }
  return solver.decision();
}

/// Throws if the model's own constraints cannot be met in this state.
inline void refuse_if_missed(const LinearStages& model, const Cuts& cuts, const LinearState& state,
                             std::string_view advice) {
  StageSolver solver(model, cuts, state.phase, state.chain, state.levels);
  solver.solve(state.outcome, state.levels);
  if (const std::string missed = solver.missed_constraints(); !missed.empty()) {
    fail<ModelError>("{} is infeasible: the nearest decision misses {}. {}", solver.place(), missed,
                     advice);
  }
}

CISTERN_INLINE Vector best_decision(const LinearStages& model, const Cuts& cuts,
                                    const LinearState& state) {
  require(state.levels.size() == model.stores() && state.levels.allFinite(), "the number of levels",
          state.levels.size(), "one finite level for each store");
  static_cast<void>(model.node(state.phase, state.chain));
  require_between("the noise's outcome", state.outcome, 0,
                  count(model.parts().noise[state.phase]) - 1);
  if (std::optional<Vector> decision = try_decision(model, cuts, state)) {
    return std::move(*decision);
  }
  const char* advice =
      "Train for longer to keep away from there, or add a slack variable with a cost";
  refuse_if_missed(model, cuts, state, advice);
  fail<ModelError>("{} from the levels [{}] cannot keep every later stage feasible. {}",
                   place_of_stage(state.phase, state.chain, state.outcome), joined(state.levels),
                   advice);
}

/// The probability of each state of the chain in the stage after `post`.
inline Vector chain_after(const LinearStages& model, const LinearState& post) {
  if (post.phase < 0) {
    return Vector::Unit(model.chain_states(), model.parts().first_chain_state);
  }
  return model.parts().chain[post.phase].chances.row(post.chain);
}

CISTERN_INLINE std::vector<Outcome<LinearState>> children_of(const LinearStages& model,
                                                             const LinearState& post) {
  const int stage = (post.phase + 1) % model.parts().stages;
  const Vector probabilities = chain_after(model, post);
  std::vector<Outcome<LinearState>> children;
  for (int chain = 0; chain < model.chain_states(); ++chain) {
    for (const int outcome : model.possible_outcomes(stage)) {
      if (probabilities[chain] > 0) {
        children.push_back({{stage, chain, outcome, post.levels},
                            probabilities[chain] * model.parts().noise[stage][outcome].chance});
      }
    }
  }
  return children;
}

CISTERN_INLINE BackwardStep::BackwardStep(const LinearStages& model, Cuts& cuts, Executor executor)
    : model_(model),
      cuts_(cuts),
      selection_(cuts, model),
      executor_(std::move(executor)),
      infeasible_(model.parts().stages) {
  if (model.is_cyclic()) {
    cap_bare_nodes();
  }
}

CISTERN_INLINE void BackwardStep::cap_bare_nodes() {
  const auto is_bare = [](const Matrix& planes) { return planes.rows() == 0; };
  if (std::none_of(cuts_.planes.begin(), cuts_.planes.end(), is_bare)) {
    return;
  }
  const Cuts none = empty_cuts(model_);
  Vector flat = Vector::Zero(model_.stores() + 1);
  flat[0] = -unlimited;
  for (int node = 0; node < count(cuts_.planes); ++node) {
    const int stage = node / model_.chain_states();
    StageSolver solver(model_, none, stage, node % model_.chain_states(), {});
    for (const int outcome : model_.possible_outcomes(stage)) {
      const StageStatus status = solver.solve(outcome, {});
      if (status == StageStatus::open) {
        solver.refuse_unbounded();
      }
      if (status == StageStatus::infeasible) {
        fail<ModelError>("{} is infeasible: the nearest decision misses {}", solver.place(),
                         solver.missed_constraints());
      }
      flat[0] = std::max(flat[0], solver.tangent()[0] / (1 - model_.discount()));
    }
  }
  std::replace_if(cuts_.planes.begin(), cuts_.planes.end(), is_bare, Matrix(flat.transpose()));
}

CISTERN_INLINE BackwardStep::Children BackwardStep::solve_each(int stage,
                                                               const std::vector<int>& chain_states,
                                                               const Vector& levels,
                                                               const Vector& guess) {
  const std::vector<int>& order = model_.possible_outcomes(stage);
  const int parts = (count(order) + outcomes_per_job - 1) / outcomes_per_job;
  const auto job = [&](int number) {
    const int part = number % parts;
    StageSolver solver(model_, cuts_, stage, chain_states[number / parts], guess);
    std::vector<double> numbers;
    for (int k = part * count(order) / parts; k < (part + 1) * count(order) / parts; ++k) {
      numbers.push_back(static_cast<int>(solver.solve(order[k], levels)));
      numbers.insert(numbers.end(), solver.tangent().begin(), solver.tangent().end());
    }
    return numbers;
  };
  Matrix table(model_.stores() + 2, chain_states.size() * order.size());
  double* next = table.data();
  for (const std::vector<double>& numbers : executor_.gather(count(chain_states) * parts, job)) {
    next = std::copy(numbers.begin(), numbers.end(), next);
  }
  Children children{{}, {}, table.bottomRows(model_.stores() + 1)};
  for (int k = 0; k < table.cols(); ++k) {
    const LinearState& state = children.states.emplace_back(
        LinearState{stage, chain_states[k / count(order)], order[k % count(order)], levels});
    auto status = static_cast<StageStatus>(table(0, k));
    // With no cut the future counts as zero, which bounds nothing.
    if (status == StageStatus::solved && stage + 1 < model_.parts().stages &&
        planes_of(model_, cuts_, stage, state.chain).rows() == 0) {
      status = StageStatus::open;
    }
    children.statuses.push_back(status);
  }
  solves_ += static_cast<double>(table.cols());
  return children;
}

CISTERN_INLINE BackwardStep::Children BackwardStep::solve_children(
    int stage, const std::vector<int>& chain_states, const Vector& levels, const Vector& guess) {
  constexpr int most_rounds = 10'000;
  double radius = 1e3;
  for (int round = 0; round < most_rounds; ++round) {
    Children children = solve_each(stage, chain_states, levels, guess);
    const auto open =
        std::find(children.statuses.begin(), children.statuses.end(), StageStatus::open);
    if (open == children.statuses.end()) {
      return children;
    }
    const LinearState& state = children.states[open - children.statuses.begin()];
    const bool has_cuts = planes_of(model_, cuts_, stage, state.chain).rows() > 0;
    // A cycle's first cuts are flat, so there it is the stage itself that has no limit.
    const auto decision =
        try_decision(model_, cuts_, state, model_.is_cyclic() ? unlimited : radius);
    if (decision) {
      const LinearState post = model_.post(state, *decision);
      add_cuts(post, post.levels);
    }
    if (has_cuts) {
      radius *= 4;
    }
  }
  fail<NumericalError>("the cuts cannot bound stage {}, which may be poorly scaled", stage);
}

/// Returns whether any was added for the state of the chain that `post` is in.
CISTERN_INLINE bool BackwardStep::add_feasibility_cuts(const LinearState& post,
                                                       const Children& children) {
  const Matrix& probabilities = model_.parts().chain[post.phase].chances;
  bool added = false;
  for (int from = 0; from < probabilities.rows(); ++from) {
    // The worst shortfall alone, as the others are often the same constraint.
    int worst = -1;
    for (int k = 0; k < count(children.states); ++k) {
      if (children.statuses[k] == StageStatus::infeasible &&
          probabilities(from, children.states[k].chain) > 0 &&
          (worst < 0 || children.tangents(0, k) < children.tangents(0, worst))) {
        worst = k;
      }
    }
    if (worst >= 0) {
      infeasible_[children.states[worst].phase] = children.states[worst];
      selection_.add_feasibility(post.phase * model_.chain_states() + from,
                                 plane_of(children.tangents.col(worst), post.levels));
      added = added || from == post.chain;
    }
  }
  return added;
}

CISTERN_INLINE double BackwardStep::add_cuts(const LinearState& post, const Vector& guess) {
  const int stage = (post.phase + 1) % model_.parts().stages;
  const Matrix& probabilities = model_.parts().chain[post.phase].chances;
  std::vector<int> reached;
  for (int state = 0; state < probabilities.cols(); ++state) {
    if (probabilities.col(state).maxCoeff() > 0) {
      reached.push_back(state);
    }
  }
  const double before = estimate(post);
  const Children children = solve_children(stage, reached, post.levels, guess);
  const bool is_cut_off = add_feasibility_cuts(post, children);
  const std::vector<double> values = to_std(children.tangents.row(0).transpose());
  std::vector<std::optional<Vector>> planes(probabilities.rows());
  for (int from = 0; from < probabilities.rows(); ++from) {
    std::vector<double> weights;
    bool is_feasible = true;
    for (int k = 0; k < count(children.states); ++k) {
      const LinearState& child = children.states[k];
      weights.push_back(probabilities(from, child.chain) *
                        model_.parts().noise[stage][child.outcome].chance);
      is_feasible = is_feasible && (weights[k] == 0 || children.statuses[k] == StageStatus::solved);
    }
    if (is_feasible) {
      distort(cuts_.risk, values, weights);
      planes[from] = plane_of(children.tangents.lazyProduct(to_eigen(weights)), post.levels);
    }
  }
  selection_.add(post.phase, post.levels, planes);
  return is_cut_off ? unlimited : before - estimate(post);
}

CISTERN_INLINE std::vector<double> BackwardStep::values_of(
    const std::vector<Outcome<LinearState>>& children) {
  std::vector<int> chain_states;
  for (const auto& child : children) {
    if (chain_states.empty() || chain_states.back() != child.state.chain) {
      chain_states.push_back(child.state.chain);
    }
  }
  const LinearState& first = children[0].state;
  const Children solved = solve_children(first.phase, chain_states, first.levels, first.levels);
  std::vector<double> values = to_std(solved.tangents.row(0).transpose());
  for (int k = 0; k < count(values); ++k) {
    if (solved.statuses[k] == StageStatus::infeasible) {
      infeasible_[first.phase] = solved.states[k];
      values[k] = -unlimited;
    }
  }
  return values;
}

CISTERN_INLINE double BackwardStep::bound() {
  const auto children = children_of(model_, before_start(model_));
  const std::vector<double> values = values_of(children);
  if (std::find(values.begin(), values.end(), -unlimited) != values.end()) {
    refuse_infeasible();
  }
  return apply_measure(cuts_.risk, values, probabilities_of(children));
}

CISTERN_INLINE double BackwardStep::estimate(const LinearState& post) const {
  const Matrix& planes = planes_of(model_, cuts_, post.phase, post.chain);
  return planes.rows() > 0 ? heights(planes, post.levels).minCoeff() : unlimited;
}

CISTERN_INLINE void BackwardStep::refuse_infeasible() const {
  const char* advice =
      "No policy keeps every stage feasible under every outcome, so add a slack variable with a "
      "cost";
  for (const std::optional<LinearState>& state : infeasible_) {
    if (state) {
      refuse_if_missed(model_, cuts_, *state, advice);
    }
  }
  fail<ModelError>("the model is infeasible from its start. {}", advice);
}

}  // namespace cistern::detail
