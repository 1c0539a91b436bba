#pragma once

#include "cistern/kernel/newton.hpp"

namespace cistern::detail {

CISTERN_INLINE std::optional<Vector> bicgstab(Callback<const Vector&, Vector&> multiply,
                                              const Vector& target, double tolerance,
                                              int iterations) {
  const long size = target.size();
  double rho = dot(target, target);
  const double enough = square(tolerance) * rho;
  auto x = large_zeros<Vector>(size);
  Vector residual = target;
  Vector direction = target;
  Vector image(size);
  Vector correction(size);
  for (int i = 0; i < iterations && std::isfinite(rho) && dot(residual, residual) > enough; ++i) {
    multiply(direction, image);
    const double alpha = rho / dot(target, image);
    add_scaled(x.data(), alpha, direction.data(), size);
    add_scaled(residual.data(), -alpha, image.data(), size);
    if (dot(residual, residual) <= enough) {
      break;
    }
    multiply(residual, correction);
    const double omega = dot(correction, residual) / dot(correction, correction);
    add_scaled(x.data(), omega, residual.data(), size);
    add_scaled(residual.data(), -omega, correction.data(), size);
    const double previous = std::exchange(rho, dot(target, residual));
    add_scaled(direction.data(), -omega, image.data(), size);
    combine(direction.data(), (rho / previous) * (alpha / omega), direction.data(), 1,
            residual.data(), 0, size);
  }
  return dot(residual, residual) <= enough ? std::optional(x) : std::nullopt;
}

}  // namespace cistern::detail
