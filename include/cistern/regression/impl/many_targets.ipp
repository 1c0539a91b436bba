#pragma once

#include "cistern/regression/many_targets.hpp"

namespace cistern {

CISTERN_INLINE InputScaling InputScaling::standardising(const Matrix& inputs) {
  InputScaling found = to_unit_range(inputs);
  for (Eigen::Index i = 0; i < inputs.cols(); ++i) {
    found.centre[i] = inputs.col(i).mean();
    found.scale[i] = found.scale[i] > 0 ? 1 / detail::spread_of(inputs.col(i)) : 0;
  }
  return found;
}

CISTERN_INLINE InputScaling InputScaling::to_unit_range(const Matrix& inputs) {
  InputScaling found{inputs.colwise().minCoeff(), inputs.colwise().maxCoeff()};
  found.centre = (found.low + found.high) / 2;
  found.scale = found.high - found.low;
  for (Eigen::Index i = 0; i < inputs.cols(); ++i) {
    found.scale[i] = found.scale[i] > 1e-11 * std::abs(found.centre[i]) ? 2 / found.scale[i] : 0;
  }
  return found;
}

CISTERN_INLINE Matrix InputScaling::of_rows(Matrix inputs) const {
  detail::require_between("the number of inputs", inputs.cols(), low.size(), low.size());
  for (Eigen::Index i = 0; i < inputs.cols(); ++i) {
    inputs.col(i) = (inputs.col(i).array().max(low[i]).min(high[i]) - centre[i]) * scale[i];
  }
  return inputs;
}

}  // namespace cistern
