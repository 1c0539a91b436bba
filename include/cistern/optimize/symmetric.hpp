#pragma once

#include <vector>

#include "cistern/core/types.hpp"

namespace cistern::detail {

/// The pseudo-inverse of an information matrix, and the variables that its flat directions involve.
struct Inverted {
  Matrix inverse;
  std::vector<int> undetermined;
};

/// The matrix is first scaled to a unit diagonal, so that the variables' units do not matter.
/// Directions with an eigenvalue below `flat`, negative ones too, are left out.
Inverted invert_information(const Matrix& information, double flat = 1e-10);

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/optimize/impl/symmetric.ipp"
#endif
