#pragma once

#include "cistern/optimize/tape.hpp"

namespace cistern::detail {

CISTERN_INLINE Vector Tape::gradient(int entry) const {
  Vector adjoints = Vector::Zero(count(entries_));
  adjoints[entry] = 1;
  for (int k = entry; k > variables_; --k) {
    if (const double adjoint = adjoints[k]; adjoint != 0) {
      adjoints[entries_[k].a] += adjoint * entries_[k].weight_a;
      adjoints[entries_[k].b] += adjoint * entries_[k].weight_b;
    }
  }
  return adjoints.segment(1, variables_);
}

}  // namespace cistern::detail
