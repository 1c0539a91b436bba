#pragma once

#include <functional>
#include <vector>

#include "cistern/core/model.hpp"
#include "cistern/optimize/symmetric.hpp"

namespace cistern {

/// How standard errors are computed.
enum class StandardErrors {
  bhhh,       ///< From the outer products of the scores (Berndt, Hall, Hall and Hausman 1974).
  hessian,    ///< From the Hessian of the log-likelihood.
  sandwich,   ///< From both, which is robust if the model is somewhat misspecified.
  clustered,  ///< The sandwich with scores summed by unit, for choices that correlate within one.
};

namespace detail {

Matrix outer_products(const Matrix& rows);

/// The covariance of the estimates `at`, from each observation's scores there.
Inverted covariance(StandardErrors kind, const Matrix& scores, const std::vector<long>& units,
                    const std::vector<Parameter>& at,
                    const std::function<Vector(const Vector&)>& gradient);

}  // namespace detail
}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/estimate/impl/inference.ipp"
#endif
