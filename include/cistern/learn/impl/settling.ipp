#pragma once

#include "cistern/learn/settling.hpp"

namespace cistern::detail {

CISTERN_INLINE Verdict judge_loss(const std::vector<double>& first, const std::vector<double>& last,
                                  std::string_view start, std::string_view advice) {
  // Where the start is already the best, any learner ends a little below it.
  constexpr double negligible_share = 1e-3;
  if (sure_lead(first, last) <= negligible_share * std::abs(mean(first))) {
    return {};
  }
  return {Status::diverged,
          {fmt::format("the policy earns {:.3g} less on trial paths than {}: {}",
                       mean(first) - mean(last), start, advice)}};
}

CISTERN_INLINE Verdict SettlingJudge::judge_against_regression(
    const std::vector<double>& last, const std::vector<double>& rival) const {
  // The regression is itself a little short of the best. So this speaks below about 92% of a bound,
  // and cannot above 97%.
  constexpr double notable_loss = 0.03;
  const double size = std::max(std::abs(mean(rival)), mean(rival) - mean(first_));
  if (sure_lead(rival, last) <= notable_loss * size) {
    return {};
  }
  return {Status::finished,
          {fmt::format(
              "the policy earns {:.4g} on trial paths where a quick regression earns "
              "{:.4g}, so it is far "
              "from the best: try another method or basis. Lsmc is the safest on a single store",
              mean(last), mean(rival))}};
}

CISTERN_INLINE Verdict SettlingJudge::judge_movement(const std::vector<double>& halfway,
                                                     long iterations) const {
  if (iterations == 1 && one_pass_is_enough_) {
    return {};
  }
  const double moved = std::max(sure_lead(last_, halfway), sure_lead(halfway, last_)) - rounding();
  const double whole = gain(halfway);
  if (whole <= 0 || moved <= notable_share * whole) {
    return {};
  }
  const double change = mean(last_) - mean(halfway);
  return {
      std::abs(change) > unsettled_share * whole ? Status::iteration_limit : Status::finished,
      {fmt::format("the learner has not settled: in the second half of training its value on trial "
                   "paths moved by {:+.3g}, against {:+.3g} in all. {}",
                   change, mean(last_) - mean(first_),
                   advice_.empty()
                       ? fmt::format("Raise `iterations` from {} to {}", iterations, 4 * iterations)
                       : advice_)}};
}

}  // namespace cistern::detail
