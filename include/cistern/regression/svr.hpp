#pragma once

// Optional component: link cistern::svr.

// Debian keeps the header in a folder. vcpkg and LIBSVM's own build do not.
#if __has_include(<libsvm/svm.h>)
#include <libsvm/svm.h>
#else
#include <svm.h>
#endif

#include <cmath>
#include <memory>
#include <mutex>
#include <vector>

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
  /// @param inputs a row for each sample, and at most `max_coordinates` columns.
  /// @param targets one for each sample.
  /// @return a kernel for each support vector, in the original units.
  /// @throws ArgumentError if `cost` or `length` is not above 0, `tube` is negative, there are no
  /// samples, the sizes are wrong, or a sample is not finite.
  [[nodiscard]] KernelSum fit(const Matrix& inputs, const Vector& targets) const {
    detail::require_positive("cost", cost);
    detail::require_non_negative("tube", tube);
    detail::require_positive("length", length);
    detail::validate_samples(inputs, targets);
    const auto size = static_cast<int>(inputs.cols());
    Vector lengths(size);
    for (int d = 0; d < size; ++d) {
      lengths[d] = length * detail::spread_of(inputs.col(d));
    }
    // LIBSVM takes each sample as a list of numbered entries that ends with the index -1.
    std::vector<svm_node> nodes(inputs.rows() * (size + 1), svm_node{-1, 0});
    std::vector<svm_node*> rows;
    for (Eigen::Index n = 0; n < inputs.rows(); ++n) {
      rows.push_back(&nodes[n * (size + 1)]);
      for (int d = 0; d < size; ++d) {
        rows.back()[d] = {d + 1, (inputs(n, d) - inputs(0, d)) / lengths[d]};
      }
    }
    const double spread = detail::spread_of(targets);
    Vector scaled = (targets.array() - targets.mean()) / spread;
    const auto model = train({detail::count(rows), scaled.data(), rows.data()});

    KernelSum sum{Matrix(model->l, size), Vector(model->l), lengths,
                  targets.mean() - spread * model->rho[0]};
    for (int i = 0; i < model->l; ++i) {
      sum.centres.row(i) = inputs.row(model->sv_indices[i] - 1);
      sum.weights[i] = spread * model->sv_coef[0][i];
    }
    return sum;
  }

 private:
  struct Release {
    void operator()(svm_model* model) const { svm_free_and_destroy_model(&model); }
  };

  [[nodiscard]] std::unique_ptr<svm_model, Release> train(const svm_problem& problem) const {
    static std::once_flag silenced;
    std::call_once(silenced, [] { svm_set_print_string_function([](const char* /*text*/) {}); });
    svm_parameter parameters{};
    parameters.svm_type = EPSILON_SVR;
    parameters.kernel_type = RBF;
    parameters.gamma = 0.5;
    parameters.cache_size = 100;
    parameters.eps = 1e-3;
    parameters.C = cost;
    parameters.p = tube;
    parameters.shrinking = 1;
    if (const char* complaint = svm_check_parameter(&problem, &parameters)) {
      detail::fail<ArgumentError>("LIBSVM refused its settings: {}", complaint);
    }
    return std::unique_ptr<svm_model, Release>(svm_train(&problem, &parameters));
  }
};

}  // namespace cistern
