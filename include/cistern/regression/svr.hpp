#pragma once

// Optional component: link cistern::svr.

// Debian keeps the header in a folder. vcpkg and LIBSVM's own build do not.
#if __has_include(<libsvm/svm.h>)
#include <libsvm/svm.h>
#else
#include <svm.h>
#endif

#include <memory>
#include <mutex>

#include "cistern/regression/regressor.hpp"

namespace cistern {

/// Support vector regression (SVR) with a Gaussian kernel, which is a Regressor.
///
/// With inputs and targets scaled to a standard deviation of 1, it finds the f that minimises
///
///     |f|^2 / 2 + cost * sum over samples of max(0, |y[i] - f(x[i])| - tube)
///
/// where |f| is the norm that the kernel induces. `cost` and `tube` default to those of Jiang et
/// al. (2014). `fit` returns a KernelSum.
///
/// The solver is LIBSVM, so link `cistern::svr`. LIBSVM prints through one hook for the whole
/// process, which the first fit silences.
/// @code
/// const KernelSum fit = Svr{.cost = 100}.fit(inputs, targets);
/// const double prediction = fit(inputs.row(0).transpose());
/// @endcode
struct Svr {
  double cost = 10;    ///< The weight of errors against flatness.
  double tube = 0.01;  ///< Errors up to this size cost nothing.
  double length = 2;   ///< The kernel's standard deviation.

  /// Fits the samples.
  /// @param inputs a row for each sample.
  /// @param targets one for each sample.
  /// @return a kernel for each support vector, in the original units.
  /// @throws ArgumentError if `cost` or `length` is not above 0, `tube` is negative, there are no
  /// samples, the sizes are wrong, or a sample is not finite.
  /// @throws NumericalError if LIBSVM does not converge, as under a huge `cost`.
  [[nodiscard]] KernelSum fit(const Matrix& inputs, const Vector& targets) const;

 private:
  struct Release {
    void operator()(svm_model* model) const { svm_free_and_destroy_model(&model); }
  };

  [[nodiscard]] std::unique_ptr<svm_model, Release> train(const svm_problem& problem) const;
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/regression/impl/svr.ipp"
#endif
