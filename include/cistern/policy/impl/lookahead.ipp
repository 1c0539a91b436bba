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

}  // namespace cistern
