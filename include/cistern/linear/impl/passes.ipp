#pragma once

#include <numeric>
#include <utility>

#include "cistern/linear/passes.hpp"
#include "cistern/linear/stage_solver.hpp"

namespace cistern::detail {

CISTERN_INLINE Vector best_decision(const LinearStages& model, const Cuts& cuts,
                                    const LinearState& state) {
  require(state.levels.size() == model.stores() && state.levels.allFinite(), "the number of levels",
          state.levels.size(), "one finite level for each store");
  static_cast<void>(model.node(state.phase, state.chain));
  require_between("the noise's outcome", state.outcome, 0,
                  count(model.parts().noise[state.phase]) - 1);
  StageSolver solver(model, state.phase, state.chain,
                     planes_of(model, cuts, state.phase, state.chain), state.levels);
  solver.solve(state.outcome, state.levels);
  return solver.decision();
}

CISTERN_INLINE SddpPasses::SddpPasses(const LinearStages& model, Cuts& cuts, Executor executor)
    : model_(model), cuts_(cuts), selection_(cuts), executor_(std::move(executor)) {
  for (const StageNoise& noise : model.parts().noise) {
    std::vector<int>& order = orders_.emplace_back(noise.size());
    std::iota(order.begin(), order.end(), 0);
    const auto total = [&](int k) { return to_eigen(noise[k].state).sum(); };
    std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return total(a) < total(b); });
  }
  if (model.is_cyclic()) {
    cap_bare_nodes();
  }
}

CISTERN_INLINE void SddpPasses::iterate(Random random) {
  const int steps = path_length(random);
  std::vector<LinearState> posts;
  LinearState state = model_.start(random);
  for (int t = 0; t < steps; ++t) {
    posts.push_back(model_.post(state, best_decision(model_, cuts_, state)));
    state = model_.next(posts.back(), random);
  }
  for (int t = steps - (model_.is_cyclic() ? 1 : 2); t >= 0; --t) {
    const LinearState& post = posts[t];
    const Matrix& probabilities = model_.parts().chain[post.phase].chances;
    selection_.add(post.phase, post.levels,
                   cuts_before((post.phase + 1) % model_.parts().stages, probabilities, post.levels,
                               posts[std::min(t + 1, steps - 1)].levels));
  }
  ++cuts_.iterations;
}

CISTERN_INLINE double SddpPasses::bound() const {
  const Vector levels = model_.first_levels();
  const Matrix first =
      Vector::Unit(model_.chain_states(), model_.parts().first_chain_state).transpose();
  return heights(cuts_before(0, first, levels, levels).transpose(), levels)[0];
}

CISTERN_INLINE void SddpPasses::cap_bare_nodes() {
  const auto is_bare = [](const Matrix& planes) { return planes.rows() == 0; };
  if (std::none_of(cuts_.planes.begin(), cuts_.planes.end(), is_bare)) {
    return;
  }
  const Matrix none;
  Vector flat = Vector::Zero(model_.stores() + 1);
  flat[0] = -unlimited;
  for (int node = 0; node < count(cuts_.planes); ++node) {
    const int stage = node / model_.chain_states();
    StageSolver solver(model_, stage, node % model_.chain_states(), none, {});
    for (const int outcome : orders_[stage]) {
      flat[0] = std::max(flat[0], solver.solve(outcome, {}) / (1 - model_.discount()));
    }
  }
  for (Matrix& planes : cuts_.planes) {
    if (is_bare(planes)) {
      planes = flat.transpose();
    }
  }
}

CISTERN_INLINE Matrix SddpPasses::solve_children(int stage, const std::vector<int>& states,
                                                 const Vector& levels, const Vector& guess) const {
  const std::vector<int>& order = orders_[stage];
  const int parts = (count(order) + outcomes_per_job - 1) / outcomes_per_job;
  const auto job = [&](int number) {
    const int state = states[number / parts];
    const int part = number % parts;
    StageSolver solver(model_, stage, state, planes_of(model_, cuts_, stage, state), guess);
    std::vector<double> numbers;
    for (int k = part * count(order) / parts; k < (part + 1) * count(order) / parts; ++k) {
      numbers.push_back(solver.solve(order[k], levels));
      const Vector slopes = solver.slopes();
      numbers.insert(numbers.end(), slopes.begin(), slopes.end());
    }
    return numbers;
  };
  Matrix children(model_.stores() + 1, states.size() * order.size());
  double* next = children.data();
  for (const std::vector<double>& numbers : executor_.gather(count(states) * parts, job)) {
    next = std::copy(numbers.begin(), numbers.end(), next);
  }
  return children;
}

CISTERN_INLINE Matrix SddpPasses::cuts_before(int stage, const Matrix& probabilities,
                                              const Vector& levels, const Vector& guess) const {
  std::vector<int> states;
  for (int state = 0; state < probabilities.cols(); ++state) {
    if (probabilities.col(state).maxCoeff() > 0) {
      states.push_back(state);
    }
  }
  const Matrix children = solve_children(stage, states, levels, guess);
  const std::vector<double> values = to_std(children.row(0).transpose());
  Matrix planes(children.rows(), probabilities.rows());
  for (int from = 0; from < probabilities.rows(); ++from) {
    std::vector<double> weights;
    for (const int state : states) {
      for (const int outcome : orders_[stage]) {
        weights.push_back(probabilities(from, state) * model_.parts().noise[stage][outcome].chance);
      }
    }
    distort(cuts_.risk, values, weights);
    planes.col(from) = children.lazyProduct(to_eigen(weights));
    planes(0, from) -= planes.col(from).tail(levels.size()).dot(levels);
  }
  return planes;
}

}  // namespace cistern::detail
