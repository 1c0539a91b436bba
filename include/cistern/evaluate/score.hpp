#pragma once

#include <optional>
#include <string>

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
  Scorer(const M& model, Valuation optimum) : model_(view(model)), optimum_(std::move(optimum)) {
    set_baseline(detail::any_policy<V>(myopic_policy(model_)));
  }

  /// Prepares to score with any policy as the `baseline`, such as doing nothing. It throws as the
  /// other constructor does.
  template <class M, class P>
  Scorer(const M& model, Valuation optimum, const P& baseline)
      : model_(view(model)), optimum_(std::move(optimum)), own_baseline_(true) {
    set_baseline(detail::any_policy<V>(baseline));
  }

  /// Evaluates a policy exactly, and returns its Score.
  /// @throws ModelError if the policy takes an infeasible action.
  /// @throws ArgumentError if the policy beats the optimum, which then is not this model's.
  /// @throws NumericalError if the evaluation overflows or runs out of sweeps.
  template <class P>
  Score operator()(const P& policy) const {
    return (*this)(value_of(detail::any_policy<V>(policy)));
  }

  /// Returns the Score of a policy that `policy_value` has already evaluated on the same model.
  /// @throws ArgumentError if it has another number of states, or beats the optimum.
  Score operator()(const Valuation& valued) const {
    detail::require(valued.values.size() == model_.states(), "the number of values",
                    valued.values.size(), "the model's number of states");
    Score result{valued.value, optimum_.value, baseline_value_, {}, {}, own_baseline_};
    const double error = optimum_.summary.error_bound.value_or(0);
    require_no_better(valued);
    if (V::has_horizon && optimum_.value > error) {
      result.percent_of_optimal = 100 * valued.value / optimum_.value;
    } else if (!V::has_horizon && detail::extent_of(optimum_.values).low > error) {
      double sum = 0;
      for (int s = 0; s < valued.values.size(); ++s) {
        sum += valued.values[s] / optimum_.values[s];
      }
      result.percent_of_optimal = 100 * sum / detail::count(valued.values);
    }
    if (gain() > 100 * gain_error()) {
      result.percent_of_gain = 100 * (valued.value - baseline_value_) / gain();
    }
    return result;
  }

 private:
  [[nodiscard]] double gain() const { return optimum_.value - baseline_value_; }

  [[nodiscard]] double gain_error() const {
    return optimum_.summary.error_bound.value_or(0) + baseline_error_;
  }

  void set_baseline(const detail::AnyPolicy<V>& baseline) {
    optimum_.summary.require_ok("the solver of the optimum");
    detail::require(optimum_.values.size() == model_.states(), "the optimum's number of states",
                    optimum_.values.size(), "that of the model");
    const auto value_baseline = [&] {
      const Valuation valued = value_of(baseline);
      baseline_value_ = valued.value;
      baseline_error_ = valued.summary.error_bound.value_or(0);
    };
    value_baseline();
    if (!V::has_horizon && gain() < 1e4 * gain_error()) {
      tolerance_ = 1e-14;
      Valuation sharper = value_iteration(model_, {.tolerance = tolerance_});
      require_no_better(sharper);
      if (sharper.summary.error_bound < optimum_.summary.error_bound) {
        optimum_ = std::move(sharper);
      }
      value_baseline();
    }
  }

  void require_no_better(const Valuation& valued) const {
    const double slack = optimum_.summary.error_bound.value_or(0) +
                         valued.summary.error_bound.value_or(0) +
                         1e-6 * detail::extent_of(optimum_.values).largest_size();
    if (valued.value > optimum_.value + slack) {
      detail::fail<ArgumentError>(
          "the policy's value of {} is above the optimum's, {}, which therefore is not this "
          "model's optimum",
          valued.value, optimum_.value);
    }
  }

  [[nodiscard]] Valuation value_of(const detail::AnyPolicy<V>& policy) const {
    Valuation valued = detail::value_of_policy(model_, policy, {.tolerance = tolerance_});
    // A discount very near 1 puts that tolerance below rounding, and the value is as good as any.
    if (valued.summary.status != Status::stalled) {
      valued.summary.require_ok("valuing the policy");
    }
    return valued;
  }

  V model_;
  Valuation optimum_;
  bool own_baseline_ = false;
  double baseline_value_ = 0;
  double baseline_error_ = 0;
  double tolerance_ = 1e-10;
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
  auto format(const cistern::Score& score, fmt::format_context& context) const {
    std::string text = fmt::format("value {:.6g} of {:.6g}", score.value, score.optimal_value);
    if (score.percent_of_optimal) {
      text += fmt::format(", {:.2f}% of optimal", *score.percent_of_optimal);
    }
    if (score.percent_of_gain) {
      text += fmt::format(", {:.2f}% of the gain over {}", *score.percent_of_gain,
                          score.own_baseline ? "the baseline" : "myopic");
    }
    return fmt::formatter<std::string_view>::format(text, context);
  }
};
