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

/// Removes the states from the last to the first, each by handing its probabilities on to where it
/// leads. Column `i` of `flows` holds the moves out of state i, and a last column the initial
/// distribution. Returns each state's probability of leaving for one that remained. Where that is
/// 0, the state stays, and stands for a closed class.
inline Vector eliminate_states(Matrix& flows) {
  const int size = static_cast<int>(flows.rows());
  Vector leaving = Vector::Zero(size);
  Vector remains = Vector::Ones(size);
  for (int k = size - 1; k >= 0; --k) {
    remains[k] = 0;
    Vector onward = flows.col(k).cwiseProduct(remains);
    leaving[k] = onward.sum();
    if (!std::isnormal(leaving[k])) {
      leaving[k] = 0;
      remains[k] = 1;
      continue;
    }
    onward /= leaving[k];
    for (int from = 0; from <= size; ++from) {
      if ((from < k || from == size) && flows(k, from) > 0) {
        add_scaled(&flows(0, from), flows(k, from), onward.data(), size);
      }
    }
  }
  return leaving;
}

/// The stationary distribution of the closed class that `first` stands for.
inline Vector class_shares(const Matrix& flows, const Vector& leaving, int first) {
  Vector shares = Vector::Unit(leaving.size(), first);
  for (int k = first + 1; k < leaving.size(); ++k) {
    // Kept summing to one, as the first state may be the rarest by more than a double spans.
    if (const double entering = flows.row(k).head(k).dot(shares.head(k));
        leaving[k] > 0 && entering > 0) {
      shares *= leaving[k] / (leaving[k] + entering);
      shares[k] = entering / (leaving[k] + entering);
    }
  }
  return shares;
}

}  // namespace detail

CISTERN_INLINE Vector stationary_distribution(const Chain& chain) {
  detail::validate(chain);
  const int size = chain.size();
  Matrix flows = Matrix::Constant(size, size + 1, 1.0 / size);
  flows.leftCols(size) = chain.chances.transpose();
  const Vector leaving = detail::eliminate_states(flows);
  Vector shares = Vector::Zero(size);
  for (int k = 0; k < size; ++k) {
    if (leaving[k] == 0) {
      shares += flows(k, size) * detail::class_shares(flows, leaving, k);
    }
  }
  return shares / shares.sum();
}

}  // namespace cistern
