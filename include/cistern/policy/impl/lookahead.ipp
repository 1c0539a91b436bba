#pragma once

#include "cistern/policy/lookahead.hpp"

namespace cistern {

CISTERN_INLINE Parameterisation constant_parameterisation() {
  return {"constant",
          [](double forecast, int, const Vector& theta) { return theta[0] * forecast; },
          Vector::Ones(1),
          {Vector::Zero(1), Vector::Constant(1, 2)}};
}

CISTERN_INLINE Parameterisation lookup_parameterisation(int lookahead) {
  detail::require_at_least("lookahead", lookahead, 1);
  return {"lookup",
          [](double forecast, int lead, const Vector& theta) {
            detail::require_between("a forecast's lead", lead, 1, theta.size());
            return theta[lead - 1] * forecast;
          },
          Vector::Ones(lookahead),
          {Vector::Zero(lookahead), Vector::Constant(lookahead, 2)}};
}

CISTERN_INLINE Parameterisation cyclic_parameterisation(int period) {
  detail::require_at_least("period", period, 1);
  return {.name = "cyclic",
          .neutral = Vector::Ones(period),
          .bounds = {Vector::Zero(period), Vector::Constant(period, 2)},
          .adjust_at = [period](double forecast, int step, int lead, const Vector& theta) {
            return theta[(step + lead) % period] * forecast;
          }};
}

namespace detail {

CISTERN_INLINE Parameterisation joined_families(const std::vector<Adjustment>& adjustments) {
  constexpr double unbounded = 1e100;
  require_at_least("the number of adjustments", count(adjustments), 1);
  Parameterisation all;
  for (const auto& [input, family] : adjustments) {
    const auto extend = [size = family.neutral.size()](Vector& to, const Vector& by, double usual) {
      to.conservativeResize(to.size() + size);
      require(by.size() == 0 || by.size() == size, "the size of a family's bounds or scales",
              by.size(), "that of its neutral parameters");
      to.tail(size) = by.size() > 0 ? by : Vector::Constant(size, usual);
    };
    if (all.neutral.size() > 0) {
      all.name += ", ";
    }
    all.name += family.name;
    if (input.number != 0) {
      all.name += fmt::format(" on input {}", input.number);
    }
    extend(all.neutral, family.neutral, 0);
    extend(all.bounds.low, family.bounds.low, -unbounded);
    extend(all.bounds.high, family.bounds.high, unbounded);
    extend(all.scales, family.scales, 1);
  }
  return all;
}

CISTERN_INLINE std::vector<Vector> split_parameters(const std::vector<Adjustment>& adjustments,
                                                    const Vector& theta) {
  require_at_least("the number of adjustments", count(adjustments), 1);
  Eigen::Index size = 0;
  for (const auto& [input, family] : adjustments) {
    if (static_cast<bool>(family.adjust) == static_cast<bool>(family.adjust_at)) {
      fail<ArgumentError>("the family '{}' must have one of `adjust` and `adjust_at`", family.name);
    }
    size += family.neutral.size();
  }
  require(theta.size() == size && theta.allFinite(), "the size of theta", theta.size(),
          fmt::format("{} finite numbers", size));
  std::vector<Vector> parts;
  Eigen::Index first = 0;
  for (const auto& [input, family] : adjustments) {
    parts.emplace_back(theta.segment(first, family.neutral.size()));
    first += family.neutral.size();
  }
  return parts;
}

}  // namespace detail
}  // namespace cistern
