#pragma once

#include <functional>
#include <optional>

#include "cistern/exact/solve.hpp"
#include "cistern/policy/myopic.hpp"

namespace cistern {

/// A policy's exact distance from the optimum, as `score` and Scorer return it.
struct Score {
  double value = 0;          ///< The policy's value, as `Valuation::value` defines it.
  double optimal_value = 0;  ///< The optimal value, by the same measure.
  double myopic_value = 0;   ///< The baseline's value. By default that is the myopic policy.
  /// 100 times the mean over states of value / optimal value; with a horizon, from the start. It is
  /// left out where an optimal value is not positive, as the ratio then means nothing.
  std::optional<double> percent_of_optimal{};
  /// 100 times (value - baseline value) / (optimal value - baseline value). It is left out if the
  /// baseline and the optimum are too near to tell apart, given their error bounds.
  std::optional<double> percent_of_gain{};
  bool own_baseline = false;  ///< Whether the baseline was given, in place of the myopic policy.
};

namespace detail {

/// The optimum and the baseline that a Scorer measures against.
class Yardstick {
 public:
  using Solve = std::function<Valuation(double tolerance)>;

  /// Where the gain over the baseline is small beside the solvers' errors, both are solved again,
  /// more sharply.
  Yardstick(Valuation optimum, int states, bool has_horizon, bool own_baseline,
            const Solve& value_of_baseline, const Solve& solve);

  /// The tolerance to value a policy with.
  [[nodiscard]] double tolerance() const { return tolerance_; }

  /// Refuses a policy's valuation that did not converge.
  static Valuation usable(Valuation valued) {
    // A discount very near 1 puts the tolerance below rounding, and the value is as good as any.
    if (valued.summary.status != Status::stalled) {
      valued.summary.require_ok("valuing the policy");
    }
    return valued;
  }

  [[nodiscard]] Score score(const Valuation& valued) const;

 private:
  [[nodiscard]] double gain() const { return optimum_.value - baseline_value_; }

  [[nodiscard]] double gain_error() const {
    return optimum_.summary.error_bound.value_or(0) + baseline_error_;
  }

  void require_no_better(const Valuation& valued) const;

  Valuation optimum_;
  bool has_horizon_;
  bool own_baseline_;
  double baseline_value_ = 0;
  double baseline_error_ = 0;
  double tolerance_ = 1e-10;
};

}  // namespace detail

/// Scores many policies exactly on one Finite model, reusing its optimum and its baseline's value.
/// See `score` for the measures.
///
/// @code
/// const cistern::Scorer scorer(model, cistern::value_iteration(model));
/// fmt::print("{}\n{}\n", scorer(first_policy), scorer(second_policy));
/// @endcode
template <class V>
class Scorer {
 public:
  /// Prepares to score against an optimum, with the myopic policy as the baseline of the gain.
  ///
  /// If the optimum's error is not small beside the gain, as when every reward holds a large
  /// constant, a model without a horizon is solved again more exactly.
  /// @param model A Finite model.
  /// @param optimum Its optimal values, as from `value_iteration`.
  /// @throws ArgumentError if `optimum` has another number of states, or solving again shows that
  ///   it is not this model's optimum.
  /// @throws NumericalError if `optimum` has not converged, or the baseline's evaluation fails to.
  /// @throws ModelError as `policy_value` does for the baseline.
  template <class M>
  Scorer(const M& model, Valuation optimum)
      : model_(view(model)),
        yardstick_(
            measure(std::move(optimum), detail::any_policy<V>(myopic_policy(model_)), false)) {}

  /// Prepares to score with any policy as the `baseline`, such as doing nothing. It throws as the
  /// other constructor does.
  template <class M, class P>
  Scorer(const M& model, Valuation optimum, const P& baseline)
      : model_(view(model)),
        yardstick_(measure(std::move(optimum), detail::any_policy<V>(baseline), true)) {}

  /// Evaluates a policy exactly, and returns its Score.
  /// @throws ModelError if the policy takes an infeasible action.
  /// @throws ArgumentError if the policy beats the optimum, which then is not this model's.
  /// @throws NumericalError if the evaluation overflows or runs out of sweeps.
  template <class P>
  Score operator()(const P& policy) const {
    return yardstick_.score(detail::Yardstick::usable(detail::value_of_policy(
        model_, detail::any_policy<V>(policy), {.tolerance = yardstick_.tolerance()})));
  }

  /// Returns the Score of a policy that `policy_value` has already evaluated on the same model.
  /// @throws ArgumentError if it has another number of states, or beats the optimum.
  Score operator()(const Valuation& valued) const { return yardstick_.score(valued); }

 private:
  [[nodiscard]] detail::Yardstick measure(Valuation optimum, const detail::AnyPolicy<V>& baseline,
                                          bool is_own) const {
    return {std::move(optimum),
            model_.states(),
            V::has_horizon,
            is_own,
            [&](double tolerance) {
              return detail::value_of_policy(model_, baseline, {.tolerance = tolerance});
            },
            [&](double tolerance) -> Valuation {
              return value_iteration(model_, {.tolerance = tolerance});
            }};
  }

  V model_;
  detail::Yardstick yardstick_;
};

/// Deduces the view.
template <class M>
Scorer(const M&, Valuation) -> Scorer<ViewOf<M>>;

/// Deduces the view.
template <class M, class P>
Scorer(const M&, Valuation, const P&) -> Scorer<ViewOf<M>>;

/// Measures exactly how far a policy is from the optimum. With V its values from `policy_value`,
/// V_opt the optimal values, and V_base those of the myopic policy:
///
///     percent_of_optimal = 100 * mean(V / V_opt)
///     percent_of_gain    = 100 * (mean(V) - mean(V_base)) / (mean(V_opt) - mean(V_base))
///
/// The means are over all states, with equal weights. With a horizon, expected values at the start
/// are used instead. For several policies use Scorer, and for a model that is not Finite,
/// `compare`.
///
/// @code
/// const auto optimum = cistern::value_iteration(model);
/// const cistern::Score result = cistern::score(model, policy, optimum);
/// fmt::print("{}\n", result);
/// @endcode
///
/// @param model A Finite model.
/// @param policy A Policy, which must give a feasible action in every state.
/// @param optimum The model's optimal values, as from `value_iteration`.
/// @return A Score.
/// @throws ArgumentError if `optimum` is not this model's: it has another number of states, or the
///   policy beats it.
/// @throws ModelError if the policy takes an infeasible action, or as `value_iteration` does.
/// @throws NumericalError if `optimum` has not converged, or an evaluation overflows or runs out of
///   sweeps.
template <class M, class P>
Score score(const M& model, const P& policy, const Valuation& optimum) {
  return Scorer(model, optimum)(policy);
}

}  // namespace cistern

/// Prints a score as one line.
template <>
struct fmt::formatter<cistern::Score> : fmt::formatter<std::string_view> {
  /// Writes the text.
  fmt::format_context::iterator format(const cistern::Score& score,
                                       fmt::format_context& context) const;
};

#ifndef CISTERN_COMPILED
#include "cistern/evaluate/impl/score.ipp"
#endif
