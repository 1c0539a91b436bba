#pragma once

#include <string>

#include "cistern/evaluate/score.hpp"

namespace cistern::detail {

CISTERN_INLINE Yardstick::Yardstick(Valuation optimum, int states, bool has_horizon,
                                    bool own_baseline, const Solve& value_of_baseline,
                                    const Solve& solve)
    : optimum_(std::move(optimum)), has_horizon_(has_horizon), own_baseline_(own_baseline) {
  optimum_.summary.require_ok("the solver of the optimum");
  require(optimum_.values.size() == states, "the optimum's number of states",
          optimum_.values.size(), "that of the model");
  const auto value_baseline = [&] {
    const Valuation valued = usable(value_of_baseline(tolerance_));
    baseline_value_ = valued.value;
    baseline_error_ = valued.summary.error_bound.value_or(0);
  };
  value_baseline();
  if (!has_horizon_ && gain() < 1e4 * gain_error()) {
    tolerance_ = 1e-14;
    Valuation sharper = solve(tolerance_);
    require_no_better(sharper);
    if (sharper.summary.error_bound < optimum_.summary.error_bound) {
      optimum_ = std::move(sharper);
    }
    value_baseline();
  }
}

CISTERN_INLINE Score Yardstick::score(const Valuation& valued) const {
  require(valued.values.size() == count(optimum_.values), "the number of values",
          valued.values.size(), "the model's number of states");
  Score result{valued.value, optimum_.value, baseline_value_, {}, {}, own_baseline_};
  const double error = optimum_.summary.error_bound.value_or(0);
  require_no_better(valued);
  if (has_horizon_ && optimum_.value > error) {
    result.percent_of_optimal = 100 * valued.value / optimum_.value;
  } else if (!has_horizon_ && extent_of(optimum_.values).low > error) {
    double sum = 0;
    for (int s = 0; s < valued.values.size(); ++s) {
      sum += valued.values[s] / optimum_.values[s];
    }
    result.percent_of_optimal = 100 * sum / count(valued.values);
  }
  if (gain() > 100 * gain_error()) {
    result.percent_of_gain = 100 * (valued.value - baseline_value_) / gain();
  }
  return result;
}

CISTERN_INLINE void Yardstick::require_no_better(const Valuation& valued) const {
  const double slack = optimum_.summary.error_bound.value_or(0) +
                       valued.summary.error_bound.value_or(0) +
                       1e-6 * extent_of(optimum_.values).largest_size();
  if (valued.value > optimum_.value + slack) {
    fail<ArgumentError>(
        "the policy's value of {} is above the optimum's, {}, which therefore is not this "
        "model's optimum",
        valued.value, optimum_.value);
  }
}

}  // namespace cistern::detail

CISTERN_INLINE fmt::format_context::iterator fmt::formatter<cistern::Score>::format(
    const cistern::Score& score, fmt::format_context& context) const {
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
