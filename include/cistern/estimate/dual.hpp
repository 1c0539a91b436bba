#pragma once

#include <Eigen/Core>  // AutoDiff needs it first.
#include <unsupported/Eigen/AutoDiff>
#include <vector>

#include "cistern/core/concepts.hpp"

namespace cistern::detail {

/// A number with its derivative in one parameter. One pass for each parameter needs no allocation.
using Dual = Eigen::AutoDiffScalar<Eigen::Matrix<double, 1, 1>>;

/// The parameters as dual numbers, with a derivative of 1 in the one numbered `parameter`. The
/// number just past the model's parameters stands for the shocks' scale, and seeds none.
inline std::vector<Dual> seeded(const Theta& theta, int parameter) {
  std::vector<Dual> duals(theta.begin(), theta.end());
  for (int k = 0; k < count(duals); ++k) {
    duals[k].derivatives()[0] = k == parameter ? 1 : 0;
  }
  return duals;
}

inline double derivative(const Dual& x) { return x.derivatives()[0]; }

}  // namespace cistern::detail
