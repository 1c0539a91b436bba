#pragma once

#include "cistern/core/chain.hpp"

namespace cistern {
namespace detail {

CISTERN_INLINE double validate(const Chain& chain) {
  if (chain.size() == 0 || chain.chances.rows() != chain.size() ||
      chain.chances.cols() != chain.size()) {
    fail<ModelError>(
        "chain '{}' has {} values and a {} by {} transition matrix, but n values need an n by n "
        "matrix",
        chain.name, chain.size(), chain.chances.rows(), chain.chances.cols());
  }
  validate_values(chain);
  // By columns, as they lie in memory. Rows are gone through only to word an error.
  const Vector sums = times(chain.chances, std::vector<double>(chain.size(), 1).data());
  const Extent errors = extent_of(sums.data(), sums.size(), -1);
  double worst = errors.largest_size();
  const bool sound = std::isfinite(errors.sum) && worst <= probability_tolerance &&
                     extent_of(chain.chances).low >= 0;
  for (int i = 0; i < chain.size() && !sound; ++i) {
    ProbabilitySum sum;
    for (int j = 0; j < chain.size(); ++j) {
      sum.add(chain.chances(i, j));
    }
    const auto row = [&] { return fmt::format("row {} of chain '{}'", i, chain.name); };
    worst = std::max(worst, sum.verify(row));
  }
  return worst;
}

CISTERN_INLINE ChainSampler::ChainSampler(const Matrix& chances)
    : borders_(chances.cols(), chances.rows()) {
  for (Eigen::Index from = 0; from < chances.rows(); ++from) {
    double sum = 0;
    Eigen::Index last_possible = 0;
    for (Eigen::Index to = 0; to < chances.cols(); ++to) {
      sum += chances(from, to);
      borders_(to, from) = sum;
      if (chances(from, to) > 0) {
        last_possible = to;
      }
    }
    // A sum that rounds to just under one must not let an impossible state through.
    std::fill_n(&borders_(last_possible, from), chances.cols() - last_possible, 2.0);
  }
}

}  // namespace detail

CISTERN_INLINE Vector stationary_distribution(const Chain& chain) {
  detail::validate(chain);
  // Staying put half the time keeps the answer and removes any period. Squaring doubles the steps.
  const int size = chain.size();
  Matrix steps = chain.chances;
  for (int i = 0; i < size; ++i) {
    steps(i, i) += 1;
  }
  const std::vector<double> ones(size, 1);
  double change = unlimited;
  for (int doubling = 0; doubling < 60 && change >= 1e-15; ++doubling) {
    // Dividing by each row's sum halves the first matrix, and keeps rounding from building up.
    const Vector sums = detail::times(steps, detail::times(steps, ones.data()).data());
    Matrix twice(size, size);
    change = 0;
    for (int to = 0; to < size; ++to) {
      const Vector column = detail::times(steps, &steps(0, to));
      for (int from = 0; from < size; ++from) {
        twice(from, to) = column[from] / sums[from];
        change = std::max(change, std::abs(twice(from, to) - steps(from, to)));
      }
    }
    steps = std::move(twice);
  }
  Vector shares(size);
  for (int to = 0; to < size; ++to) {
    shares[to] = detail::sum_of(&steps(0, to), size) / size;
  }
  return shares;
}

}  // namespace cistern
