#pragma once

#include <algorithm>
#include <cmath>

#include "cistern/linear/stage.hpp"

namespace cistern {

CISTERN_INLINE double Stage::noise(int i) const {
  if (i < 0 || i >= detail::count(place_.noise)) {
    refuse(fmt::format("noise({}) is asked for, but the outcome has {} numbers", i,
                       place_.noise.size()));
  }
  return place_.noise[i];
}

CISTERN_INLINE StoreLevels Stage::store(std::string_view name) const {
  const auto is_it = [&](const LinearStore& store) { return store.name == name; };
  const auto i =
      static_cast<int>(std::find_if(stores_.begin(), stores_.end(), is_it) - stores_.begin());
  if (i == detail::count(stores_)) {
    refuse(fmt::format("there is no store '{}'", name));
  }
  return {column(i), column(detail::count(stores_) + i)};
}

CISTERN_INLINE void Stage::require(std::string name, const LinearConstraint& constraint) {
  const std::vector<detail::LinearTerm> terms = merged(constraint.sum, "constraint", name);
  const auto shifted = [&](double end) {
    return std::isinf(end) ? end : end - constraint.sum.constant_;
  };
  const double low = shifted(constraint.low);
  const double high = shifted(constraint.high);
  check_range("constraint", name, low, high);
  // Weights of zero stay, so that every outcome of the noise has one shape.
  detail::LinearProgram& program = written_.program;
  for (const auto& [index, weight] : terms) {
    program.columns.push_back(index);
    program.weights.push_back(weight);
  }
  program.add_row({}, low, high);
  written_.rows.push_back(std::move(name));
}

CISTERN_INLINE void Stage::earn(const LinearExpression& reward) {
  for (const auto& [index, weight] : merged(reward, "the", "reward")) {
    written_.program.costs[index] -= weight;
  }
  if (!std::isfinite(reward.constant_)) {
    refuse(fmt::format("the reward has a constant of {}", reward.constant_));
  }
  written_.constant += reward.constant_;
}

CISTERN_INLINE void Stage::check_range(std::string_view kind, std::string_view name, double low,
                                       double high) const {
  if (!(low <= high && low < unlimited && high > -unlimited)) {
    refuse(
        fmt::format("{} '{}' must lie from {} to {}, and no number does", kind, name, low, high));
  }
}

CISTERN_INLINE std::vector<detail::LinearTerm> Stage::merged(const LinearExpression& sum,
                                                             std::string_view kind,
                                                             std::string_view name) const {
  std::vector<detail::LinearTerm> given = sum.terms_;
  std::stable_sort(given.begin(), given.end(),
                   [](const auto& a, const auto& b) { return a.column < b.column; });
  std::vector<detail::LinearTerm> terms;
  for (const auto& [index, weight] : given) {
    if (index >= detail::count(written_.columns)) {
      refuse(fmt::format("{} '{}' has a variable of another stage", kind, name));
    }
    if (!(std::abs(weight) <= largest)) {
      refuse(fmt::format("in {} '{}', '{}' weighs {:g}, which is too large or no number", kind,
                         name, written_.columns[index], weight));
    }
    if (terms.empty() || terms.back().column != index) {
      terms.push_back({index, 0});
    }
    terms.back().weight += weight;
  }
  return terms;
}

}  // namespace cistern
