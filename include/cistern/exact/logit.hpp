#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "cistern/exact/solve.hpp"

namespace cistern {

/// The solution of a dynamic logit model (Rust 1987), as `solve_logit` returns it: a value for each
/// state, without Euler's constant, and a conditional choice probability for each action.
template <class V>
class [[nodiscard]] LogitOptimum : public Valuation {
 public:
  /// Solves the view `model`. See `solve_logit` for the method and the exceptions.
  LogitOptimum(V model, const SolverSettings& settings) : model_(std::move(model)) {
    const detail::Stopwatch watch;
    tables_ = std::make_shared<const Tables>(detail::tabulate(model_));
    const detail::LogitBackup backup{&tables_->choices, model_.shock_scale(), model_.discount()};
    detail::Values solved(tables_->transitions.stages);
    const Summary outcome =
        detail::solve_each_state(tables_->transitions, backup, solved, settings);
    probabilities_ = backup.chances(solved.post);
    static_cast<Valuation&>(*this) =
        detail::valuation(model_, tables_->in_model_order(std::move(solved.state)), outcome, watch);
  }

  /// The model that was solved.
  [[nodiscard]] const V& model() const { return model_; }

  /// The conditional choice probabilities: each feasible action of a state, with its probability.
  /// @throws ModelError if the state is not one of the model's.
  [[nodiscard]] std::vector<Outcome<typename V::Action>> chances(
      const typename V::State& state) const {
    std::vector<Outcome<typename V::Action>> all;
    int choice = tables_->choices.first[tables_->row(model_.index(state))];
    for (const auto& action : model_.actions(state)) {
      all.push_back({action, probabilities_[choice++]});
    }
    return all;
  }

  /// Draws an action from the conditional choice probabilities of a state.
  /// @throws ModelError if the state is not one of the model's.
  [[nodiscard]] typename V::Action draw(const typename V::State& state, Random& random) const {
    return detail::draw_outcome(chances(state), random);
  }

  /// Computes a long-run mean under the choice probabilities, from the model's start, such as the
  /// share of months with a replacement. The model must have no horizon.
  /// @param measure The quantity to average, called as `measure(state, action)`.
  /// @return The limit of (1 - discount) times its discounted total, taken at a discount of 1 -
  ///   1e-8.
  /// @throws NumericalError if that evaluation overflows or does not converge.
  template <class Measure>
  [[nodiscard]] double long_run_mean(const Measure& measure) const {
    static_assert(!V::has_horizon, "cistern: a model with a horizon has no long run");
    detail::PolicyBackup policy = tables_->choices.randomise(probabilities_);
    policy.discount = 1 - 1e-8;
    for (int s = 0; s < model_.states(); ++s) {
      const auto state = model_.state_at(s);
      double mean = 0;
      for (const auto& [action, probability] : chances(state)) {
        mean += probability * measure(state, action);
      }
      policy.reward[tables_->row(s)] = (1 - policy.discount) * mean;
    }
    detail::Values solved(tables_->transitions.stages);
    detail::fixed_point(tables_->transitions, policy, solved, {.tolerance = 1e-5})
        .require_ok("the long-run mean");
    double mean = 0;
    for (const auto& [state, probability] : model_.starts()) {
      mean += probability * solved.state[tables_->row(model_.index(state))];
    }
    return mean;
  }

 private:
  using Tables = decltype(detail::tabulate(detail::some<V>()));

  V model_;
  std::shared_ptr<const Tables> tables_;
  std::vector<double> probabilities_;
};

/// Solves a dynamic logit model (Rust 1987), in which each action's reward has an independent type
/// I extreme-value shock whose scale sigma is the model's `shock_scale()`:
///
///     Q(s, a)  = r(s, a) + discount * E[V(s') | s, a]
///     V(s)     = sigma * log(sum over a of exp(Q(s, a) / sigma))
///     P(a | s) = exp((Q(s, a) - V(s)) / sigma)
///
/// As in `value_iteration`, accelerated successive approximation gives way to Newton-Kantorovich
/// steps if it is slow.
///
/// @code
/// const auto solved = cistern::solve_logit(model);
/// for (const auto& [action, probability] : solved.chances(model.start())) {
///   fmt::print("action {} has probability {}\n", action, probability);
/// }
/// @endcode
///
/// @param model A Finite model, with or without a horizon.
/// @param settings The tolerance, the limit on sweeps, the threads and the monitor.
/// @return A LogitOptimum, with the values V and the choice probabilities P. Check `summary.ok()`.
/// @throws ArgumentError if the shock scale is not finite and above 0, or as `value_iteration`
///   does.
/// @throws ModelError, NumericalError as `value_iteration` does.
template <class M>
LogitOptimum<ViewOf<M>> solve_logit(const M& model, const SolverSettings& settings = {}) {
  return {view(model), settings};
}

}  // namespace cistern
