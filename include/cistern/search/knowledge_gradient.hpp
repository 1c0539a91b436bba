#pragma once

// The knowledge gradient for continuous parameters (Scott, Frazier and Powell 2011).

#include "cistern/core/statistics.hpp"
#include "cistern/regression/gaussian_process.hpp"

namespace cistern {
namespace detail {

/// The kernel between `x` and each centre, and its derivative in `x`: a row for each centre.
struct KernelSlopes {
  Vector values;
  Matrix gradients;

  KernelSlopes(const KernelSum& sum, const Vector& x);

  [[nodiscard]] Vector gradient_of(const Vector& weights) const;
};

}  // namespace detail

/// The knowledge gradient of a Gaussian process: the function that Kgcp maximises.
///
/// It is how much one more observation at a point is expected to raise the best posterior mean,
/// among the points observed so far and that one (equation 18 of Moazeni, Scott and Powell 2019).
class KnowledgeGradient {
 public:
  /// Prepares the knowledge gradient of this posterior.
  explicit KnowledgeGradient(Posterior posterior);

  /// Returns the exact value and gradient at `x`.
  Evaluation operator()(const Vector& x) const;

 private:
  Posterior posterior_;
  Matrix inverse_;
  Vector means_;
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/search/impl/knowledge_gradient.ipp"
#endif
