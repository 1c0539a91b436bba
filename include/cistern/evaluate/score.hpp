#pragma once

#include <optional>
#include <string>

#include "cistern/exact/solve.hpp"
#include "cistern/policy/myopic.hpp"

namespace cistern {

/// How far a policy is from the best possible, exactly.
struct Score {
  double value = 0;          ///< The policy's value, as `Valuation::value` defines it.
  double optimal_value = 0;  ///< The optimum's.
  double myopic_value = 0;   ///< The baseline's, which is the myopic policy unless one is given.
  /// 100 times the mean over states of value / optimal value; with a horizon, from the start. It is
  /// left out where an optimal value is not positive, as the ratio then means nothing.
  std::optional<double> percent_of_optimal{};
  /// The share of the way from the baseline's value to the optimum. Left out if they are too near
  /// to tell apart.
  std::optional<double> percent_of_gain{};
  bool own_baseline = false;  ///< Whether the baseline was given, in place of the myopic policy.
};

/// Scores many policies on one Finite model, solving it only once.
template <class V>
class Scorer {
 public:
  /// Scores against `optimum`, with the myopic policy as the baseline of the gain.
  ///
  /// Throws unless `optimum` has converged on this model. If its error is not small beside the
  /// gain, as when every reward holds a large constant, the model is solved again more exactly.
  template <class M>
  Scorer(const M& model, Valuation optimum) : model_(view(model)), optimum_(std::move(optimum)) {
    set_baseline(detail::any_policy<V>(myopic_policy(model_)));
  }

  /// The same with any policy as the baseline, such as doing nothing.
  template <class M, class P>
  Scorer(const M& model, Valuation optimum, const P& baseline)
      : model_(view(model)), optimum_(std::move(optimum)), own_baseline_(true) {
    set_baseline(detail::any_policy<V>(baseline));
  }

  /// The score of any policy.
  template <class P>
  Score operator()(const P& policy) const {
    return (*this)(value_of(detail::any_policy<V>(policy)));
  }

  /// The score of a policy that has been valued already.
  Score operator()(const Valuation& valued) const {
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

/// Scores a policy exactly on a Finite model. For other models, see `compare`.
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
