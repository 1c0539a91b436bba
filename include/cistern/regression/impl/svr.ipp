#pragma once

#include <vector>

#include "cistern/regression/svr.hpp"

namespace cistern {

CISTERN_INLINE KernelSum Svr::fit(const Matrix& inputs, const Vector& targets) const {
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
  // LIBSVM gives no sign that it stopped at its limit, so the conditions for an optimum are
  // checked.
  Vector weights = Vector::Zero(inputs.rows());
  for (int i = 0; i < model->l; ++i) {
    weights[model->sv_indices[i] - 1] = model->sv_coef[0][i];
  }
  for (Eigen::Index n = 0; n < inputs.rows(); ++n) {
    const double error = (targets[n] - sum(inputs.row(n).transpose())) / spread;
    const bool is_outweighed = weights[n] * error > 0 && std::abs(weights[n]) >= cost * (1 - 1e-9);
    if (!is_outweighed && !(std::abs(error) <= tube + 0.1)) {
      detail::fail<NumericalError>(
          "LIBSVM did not converge with a cost of {:g}: its fit misses a target by {:.3g}. Lower "
          "`cost` or `length`",
          cost, error * spread);
    }
  }
  return sum;
}

CISTERN_INLINE std::unique_ptr<svm_model, Svr::Release> Svr::train(
    const svm_problem& problem) const {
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

}  // namespace cistern
