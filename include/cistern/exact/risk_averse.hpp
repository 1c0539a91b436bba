#pragma once

// Exact dynamic programming under a nested measure of risk (Ruszczyński 2010).

#include <cmath>
#include <utility>
#include <vector>

#include "cistern/core/risk.hpp"
#include "cistern/exact/solve.hpp"

namespace cistern {
namespace detail {

template <class V, class AnyTables>
std::pair<Valuation, Vector> value_under_risk(const V& model, const AnyTables& tables,
                                              const SolverSettings& settings,
                                              const RiskMeasure& risk);

}  // namespace detail

/// Solves a model under a nested risk measure rho (Ruszczyński 2010), which replaces the
/// expectation in the Bellman equation:
///
///     V(s) = max over a of { r(s, a) + discount * rho[V(s') | s, a] }
///
/// With a horizon this takes one backward pass. Without one it alternates between the worst-case
/// transition probabilities and the optimal policy under them (Hoffman and Karp 1966).
///
/// A Factored model's outcomes are listed jointly, which takes more memory than `value_iteration`
/// does. The lottery of a landing between two levels enters by its mean.
///
/// @code
/// const cistern::RiskMeasure risk{.weight = 0.5, .share = 0.1};
/// const auto cautious = cistern::solve_risk_averse(model, risk);
/// @endcode
///
/// @param model A Finite model, with or without a horizon.
/// @param risk The measure that is applied at each step.
/// @param settings The tolerance, the limit on sweeps, the threads and the monitor.
/// @return An Optimum. Its values are nested measures and not means, so `score` cannot use it:
///   compare them with those of `risk_averse_value`.
/// @throws ArgumentError if the measure is out of range, or as `value_iteration` does.
/// @throws ModelError, NumericalError as `value_iteration` does.
template <class M>
Optimum<ViewOf<M>> solve_risk_averse(const M& model, const RiskMeasure& risk,
                                     const SolverSettings& settings = {}) {
  const auto viewed = view(model);
  const auto tables = detail::tabulate(viewed);
  auto [found, post] = detail::value_under_risk(viewed, tables, settings, risk);
  return {std::move(found),
          TabularPolicy<ViewOf<M>>(viewed, detail::best_actions(viewed, tables, post))};
}

/// Evaluates a policy exactly under a nested risk measure rho, by the method of
/// `solve_risk_averse`:
///
///     V(s) = r(s, policy(s)) + discount * rho[V(s') | s, policy(s)]
///
/// @code
/// const auto neutral = cistern::value_iteration(model);
/// const auto valued = cistern::risk_averse_value(model, neutral.policy, {0.5, 0.1});
/// @endcode
///
/// @param model A Finite model, with or without a horizon.
/// @param policy A Policy for the model.
/// @param risk The measure that is applied at each step.
/// @param settings The tolerance, the limit on sweeps, the threads and the monitor.
/// @return A Valuation, whose values are nested measures and not means.
/// @throws ArgumentError if the measure is out of range, or as `policy_value` does.
/// @throws ModelError, NumericalError as `policy_value` does.
template <class M, class P>
Valuation risk_averse_value(const M& model, const P& policy, const RiskMeasure& risk,
                            const SolverSettings& settings = {}) {
  const auto viewed = view(model);
  return detail::value_under_risk(
             viewed, detail::policy_tables(viewed, detail::any_policy<ViewOf<M>>(policy)), settings,
             risk)
      .first;
}

namespace detail {

/// Applies the risk measure in place of the expectation. It leaves in `worst` the transition
/// probabilities under which the mean equals that measure: those that an adversary would choose.
class RiskTransitions {
 public:
  const Stages& stages;

  RiskTransitions(SparseTransitions& worst, const RiskMeasure& risk)
      : stages(worst.stages), worst_(worst), probabilities_(worst.chances.weight), risk_(risk) {}

  void expect(int phase, const Vector& value, Vector& post, Vector& /*scratch*/,
              const Executor& executor) const;

 private:
  SparseTransitions& worst_;
  std::vector<double> probabilities_;
  RiskMeasure risk_;
};

/// The post-decision state of one of the kernel's rows. A Factored model has a row for each state,
/// even where several share a post-decision state because a chain is drawn afresh.
template <class V>
typename V::Post post_of(const V& model, const std::vector<int>& post_of_row, int row) {
  if constexpr (DerivedFromFactored<typename V::Model>) {
    const FactoredState state = model.state_at(row);
    return {state.phase, 1.0 * state.level, model.model().exogenous().remembered(state.world),
            state.mode};
  } else {
    return model.post_at(post_of_row[row]);
  }
}

/// The measure is of the joint outcome, so the factors of a model cannot be taken one at a time.
template <class V>
SparseTransitions joint_transitions(const V& model, const FactoredTransitions& factored) {
  SparseTransitions joint{factored.stages, {}, factored.probability_error};
  joint.stages.grain = 1;
  require_room("joint outcomes, roughly,",
               1.0 * model.states() * count(model.outcomes(model.post_at(0))), 24);
  for (int row = 0; row < model.states(); ++row) {
    if (const auto post = post_of(model, {}, row); !model.is_last(post)) {
      const auto outcomes = model.outcomes(post);
      for (const auto& outcome : outcomes) {
        joint.chances.add(model.index(outcome.state), outcome.chance);
      }
      joint.terms = std::max(joint.terms, count(outcomes));
    }
    joint.chances.end_row();
  }
  return joint;
}

template <class V>
SparseTransitions joint_transitions(const V& /*model*/, const SparseTransitions& sparse) {
  return sparse;
}

/// The last rewards hold the mean of any terminal value. This adds what the measure takes from it.
template <class V, class AnyTables>
void add_terminal_risk(const V& model, const AnyTables& tables, const RiskMeasure& risk,
                       Vector& post) {
  const auto& source = [&]() -> const auto& {
    if constexpr (DerivedFromFactored<typename V::Model>) {
      return model.model().source();
    } else {
      return model.model();
    }
  }();
  if constexpr (HasTerminal<Plain<decltype(source)>>) {
    const auto terminal = source.terminal();
    const int first = tables.transitions.stages.first_post[model.phases() - 1];
    for (int row = first; row < post.size() && terminal.value; ++row) {
      std::vector<double> values;
      std::vector<double> probabilities;
      for (const auto& outcome : model.outcomes(post_of(model, tables.post_of_row, row))) {
        values.push_back(terminal.value(outcome.state));
        probabilities.push_back(outcome.chance);
      }
      post[row] =
          apply_measure(risk, values, probabilities) - apply_measure({}, values, probabilities);
    }
  }
}

/// Solves the risk-neutral problem under the adversary's last choice, lets the adversary choose
/// again, and repeats (Hoffman and Karp 1966). The measure contracts as a mean does, which gives
/// the bound. As a template, it costs no compile time in programs that only include it.
template <class Choices>
Summary solve_under_risk(SparseTransitions worst, const Choices& choices, Values& values,
                         const SolverSettings& settings, const RiskMeasure& risk) {
  validate(settings);
  validate(risk);
  const RiskTransitions risky(worst, risk);
  const Stages& stages = worst.stages;
  const double shrink = std::min(choices.discount * (1 + worst.probability_error), 1 - epsilon);
  const double modulus = stages.cyclic ? std::pow(shrink, stages.phases()) : 0;
  Summary summary{.status = Status::converged};
  for (int round = 0;; ++round) {
    const Vector before = values.state.head(stages.states_in(0));
    sweep(risky, choices, values, settings.executor);
    ++summary.iterations;
    require_no_overflow(values.state.sum());
    const double change = (values.state.head(before.size()) - before).cwiseAbs().maxCoeff();
    const double rounding =
        stages.phases() * error_per_backup(worst, choices, values.state.cwiseAbs().maxCoeff());
    const double bound = ((stages.cyclic ? change : 0) + rounding) / (1 - modulus);
    summary.error_bound = bound;
    if (!stages.cyclic || bound <= settings.tolerance * values.state.cwiseAbs().mean()) {
      summary.status = Status::converged;
      if (stages.cyclic && has_forced_penalties(values.state)) {
        settle_each_state([&] { sweep(risky, choices, values, settings.executor); }, stages,
                          choices.discount, values, settings, summary);
      }
      return summary;
    }
    if (summary.status == Status::cancelled) {
      return summary;
    }
    if (round == 200 || summary.iterations + 1 >= settings.max_sweeps) {
      summary.status = round == 200 ? Status::stalled : Status::iteration_limit;
      return summary;
    }
    SolverSettings inner = settings;
    inner.tolerance *= (1 - modulus) / 10;
    inner.max_sweeps -= summary.iterations + 1;
    const Summary plain = fixed_point(worst, choices, values, inner);
    summary.iterations += plain.iterations;
    summary.status = plain.status;
  }
}

template <class V, class AnyTables>
std::pair<Valuation, Vector> value_under_risk(const V& model, const AnyTables& tables,
                                              const SolverSettings& settings,
                                              const RiskMeasure& risk) {
  const Stopwatch watch;
  Values values(tables.transitions.stages);
  add_terminal_risk(model, tables, risk, values.post);
  const Summary summary = solve_under_risk(joint_transitions(model, tables.transitions),
                                           tables.choices, values, settings, risk);
  Valuation found =
      valuation(model, tables.in_model_order(std::move(values.state)), summary, watch);
  if constexpr (V::has_horizon) {
    std::vector<double> firsts;
    std::vector<double> probabilities;
    for (const auto& [state, probability] : model.starts()) {
      firsts.push_back(found.values[model.index(state)]);
      probabilities.push_back(probability);
    }
    found.value = apply_measure(risk, firsts, probabilities);
  }
  return {std::move(found), std::move(values.post)};
}

}  // namespace detail
}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/exact/impl/risk_averse.ipp"
#endif
