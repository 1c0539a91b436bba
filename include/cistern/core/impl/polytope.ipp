#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "cistern/core/polytope.hpp"

namespace cistern::detail {
namespace polytope {

/// The larger size of two bounds, leaving out one that stands for infinity.
inline double size_of(double low, double high) {
  constexpr double made_up = 1e15;
  const auto size = [](double x) { return std::abs(x) < made_up ? std::abs(x) : 0; };
  return std::max(size(low), size(high));
}

inline void check_form(const Polytope& actions) {
  const Eigen::Index size = actions.low.size();
  if (size == 0 || actions.high.size() != size) {
    fail<ModelError>(
        "actions(state) has {} lower and {} upper bounds, but must have one of each for every "
        "entry of the action",
        size, actions.high.size());
  }
  const auto is_range = [](double low, double high) {
    return low < unlimited && high > -unlimited;
  };
  for (Eigen::Index j = 0; j < size; ++j) {
    if (!is_range(actions.low[j], actions.high[j])) {
      fail<ModelError>("entry {} of the action has the bounds {} and {}, which no number can meet",
                       j, actions.low[j], actions.high[j]);
    }
  }
  for (int i = 0; i < count(actions.limits); ++i) {
    const auto& [weights, low, high] = actions.limits[i];
    const auto is_finite = [](double weight) { return std::isfinite(weight); };
    if (weights.size() != size || !std::all_of(weights.begin(), weights.end(), is_finite)) {
      fail<ModelError>("limit {} on the action has the weights [{}], but needs {} finite numbers",
                       i, joined(weights), size);
    }
    if (!is_range(low, high) || low > high) {
      fail<ModelError>("a state has no feasible action: limit {} runs from {} to {}", i, low, high);
    }
  }
}

/// An equation that is written in two halves must be known for one, as it leaves no inside.
inline void join_halves(std::vector<LinearLimit>& limits) {
  for (int later = count(limits) - 1; later > 0; --later) {
    const LinearLimit& half = limits[later];
    for (int i = 0; i < later; ++i) {
      LinearLimit& whole = limits[i];
      const bool same = std::equal(half.weights.begin(), half.weights.end(), whole.weights.begin());
      const bool opposite =
          std::equal(half.weights.begin(), half.weights.end(), whole.weights.begin(),
                     [](double a, double b) { return a == -b; });
      const double low = std::max(whole.low, same ? half.low : -half.high);
      const double high = std::min(whole.high, same ? half.high : -half.low);
      if ((same || opposite) && low <= high) {
        whole.low = low;
        whole.high = high;
        limits.erase(limits.begin() + later);
        break;
      }
    }
  }
}

/// Must come first, while the bounds still show the size of the numbers that they were made from.
inline void measure_rounding(TightPolytope& actions) {
  constexpr double relative = 1e-12;
  const auto size = [&](Eigen::Index j) { return size_of(actions.low[j], actions.high[j]); };
  for (Eigen::Index j = 0; j < actions.low.size(); ++j) {
    actions.bound_rounding = std::max(actions.bound_rounding, relative * size(j));
  }
  for (const auto& [weights, low, high] : actions.limits) {
    double sum = size_of(low, high);
    for (Eigen::Index j = 0; j < weights.size(); ++j) {
      sum += std::abs(weights[j]) * size(j);
    }
    actions.limit_rounding.push_back(relative * sum);
  }
}

inline void reopen_bounds(TightPolytope& actions) {
  for (Eigen::Index j = 0; j < actions.low.size(); ++j) {
    double& low = actions.low[j];
    double& high = actions.high[j];
    if (low > high + actions.bound_rounding) {
      fail<ModelError>("a state has no feasible action: entry {} runs from {} to {}", j, low, high);
    }
    if (low > high) {
      low = high = std::abs(low) < std::abs(high) ? low : high;
    }
  }
}

struct Range {
  double least = 0;
  double most = 0;
};

/// What a weighted sum can be within the bounds, if one entry is left out of it.
inline Range range_of(const Vector& weights, const Polytope& actions, Eigen::Index without = -1) {
  Range range;
  for (Eigen::Index j = 0; j < weights.size(); ++j) {
    if (j != without && weights[j] != 0) {
      range.least += std::min(weights[j] * actions.low[j], weights[j] * actions.high[j]);
      range.most += std::max(weights[j] * actions.low[j], weights[j] * actions.high[j]);
    }
  }
  return range;
}

inline void reopen_limit(TightPolytope& actions, int number) {
  auto& [weights, low, high] = actions.limits[number];
  const double rounding = actions.limit_rounding[number];
  const auto [least, most] = range_of(weights, actions);
  if (least > high + rounding || most < low - rounding) {
    fail<ModelError>(
        "a state has no feasible action: limit {} runs from {} to {}, and the bounds keep its sum "
        "from {} to {}",
        number, low, high, least, most);
  }
  low = std::min(low, most);
  high = std::max(high, least);
}

/// Narrows the bounds by one limit, and says whether that halved a range or made it finite.
inline bool narrow_by(const LinearLimit& limit, Polytope& actions) {
  bool much = false;
  for (Eigen::Index j = 0; j < limit.weights.size(); ++j) {
    double& low = actions.low[j];
    double& high = actions.high[j];
    if (limit.weights[j] != 0 && low < high) {
      const Range others = range_of(limit.weights, actions, j);
      const double first = (limit.low - others.most) / limit.weights[j];
      const double second = (limit.high - others.least) / limit.weights[j];
      const Range before{low, high};
      low = std::clamp(std::min(first, second), low, high);
      high = std::clamp(std::max(first, second), low, high);
      much = much || high - low < (before.most - before.least) / 2 ||
             std::isinf(low) != std::isinf(before.least) ||
             std::isinf(high) != std::isinf(before.most);
    }
  }
  return much;
}

}  // namespace polytope

CISTERN_INLINE TightPolytope tightened(Polytope given) {
  polytope::check_form(given);
  polytope::join_halves(given.limits);
  TightPolytope actions{std::move(given), 0, {}};
  polytope::measure_rounding(actions);
  polytope::reopen_bounds(actions);
  for (int i = 0; i < count(actions.limits); ++i) {
    polytope::reopen_limit(actions, i);
  }
  bool narrowed = true;
  for (int round = 0; narrowed && round < count(actions.limits); ++round) {
    narrowed = false;
    for (const LinearLimit& limit : actions.limits) {
      narrowed = polytope::narrow_by(limit, actions) || narrowed;
    }
  }
  for (Eigen::Index j = 0; j < actions.low.size(); ++j) {
    if (!std::isfinite(actions.high[j] - actions.low[j])) {
      fail<ModelError>("entry {} of the action runs from {} to {}: give it finite bounds", j,
                       actions.low[j], actions.high[j]);
    }
  }
  for (int i = count(actions.limits) - 1; i >= 0; --i) {
    polytope::reopen_limit(actions, i);
    const auto [least, most] = polytope::range_of(actions.limits[i].weights, actions);
    if (least >= actions.limits[i].low && most <= actions.limits[i].high) {
      actions.limits.erase(actions.limits.begin() + i);
      actions.limit_rounding.erase(actions.limit_rounding.begin() + i);
    }
  }
  return actions;
}

CISTERN_INLINE bool contains(const TightPolytope& actions, const double* action,
                             Eigen::Index size) {
  constexpr double tolerance = 1e-9;
  if (size != actions.low.size()) {
    return false;
  }
  const auto reach = [&](Eigen::Index j) { return std::max(-actions.low[j], actions.high[j]); };
  for (Eigen::Index j = 0; j < size; ++j) {
    const double slack = tolerance * reach(j) + actions.bound_rounding;
    if (!(action[j] >= actions.low[j] - slack && action[j] <= actions.high[j] + slack)) {
      return false;
    }
  }
  for (int i = 0; i < count(actions.limits); ++i) {
    const auto& [weights, low, high] = actions.limits[i];
    double sum = 0;
    double slack = 2 * actions.limit_rounding[i];
    for (Eigen::Index j = 0; j < size; ++j) {
      sum += weights[j] * action[j];
      slack += tolerance * std::abs(weights[j]) * reach(j);
    }
    if (sum < low - slack || sum > high + slack) {
      return false;
    }
  }
  return true;
}

}  // namespace cistern::detail
