#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "cistern/search/knowledge_gradient.hpp"

namespace cistern {
namespace detail {

/// E max_i (heights[i] + slopes[i] Z) for a standard normal Z, and its derivatives.
struct ExpectedMaximum {
  double value = 0;
  Vector by_height;
  Vector by_slope;
};

/// Each line of the upper envelope is highest on one interval of Z, where its mean is exact.
inline ExpectedMaximum expected_maximum(const Vector& heights, const Vector& slopes) {
  std::vector<int> order(heights.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](int i, int j) {
    return slopes[i] != slopes[j] ? slopes[i] < slopes[j] : heights[i] > heights[j];
  });
  struct Stretch {
    int line;
    double from;
  };
  std::vector<Stretch> envelope{{order[0], -unlimited}};
  for (const int i : order) {
    if (slopes[i] == slopes[envelope.back().line]) {
      continue;
    }
    const auto crossing = [&](int j) {
      return (heights[j] - heights[i]) / (slopes[i] - slopes[j]);
    };
    while (envelope.size() > 1 && crossing(envelope.back().line) <= envelope.back().from) {
      envelope.pop_back();
    }
    envelope.push_back({i, crossing(envelope.back().line)});
  }
  ExpectedMaximum result{0, Vector::Zero(heights.size()), Vector::Zero(heights.size())};
  for (int k = 0; k < count(envelope); ++k) {
    const auto [i, from] = envelope[k];
    const double to = k + 1 < count(envelope) ? envelope[k + 1].from : unlimited;
    // Far out on the right, the difference of upper tails keeps its digits.
    result.by_height[i] =
        from > 0 ? normal_cdf(-from) - normal_cdf(-to) : normal_cdf(to) - normal_cdf(from);
    result.by_slope[i] = normal_density(from) - normal_density(to);
    result.value += heights[i] * result.by_height[i] + slopes[i] * result.by_slope[i];
  }
  return result;
}

CISTERN_INLINE KernelSlopes::KernelSlopes(const KernelSum& sum, const Vector& x)
    : values(gaussian_kernel(sum.centres, x, sum.lengths)), gradients(values.size(), x.size()) {
  for (Eigen::Index d = 0; d < x.size(); ++d) {
    gradients.col(d) =
        values.array() * (sum.centres.col(d).array() - x[d]) / square(sum.lengths[d]);
  }
}

CISTERN_INLINE Vector KernelSlopes::gradient_of(const Vector& weights) const {
  return gradients.transpose().lazyProduct(weights);
}

}  // namespace detail

CISTERN_INLINE KnowledgeGradient::KnowledgeGradient(Posterior posterior)
    : posterior_(std::move(posterior)) {
  const KernelSum& mean = posterior_.mean();
  const Eigen::Index n = mean.centres.rows();
  inverse_ = posterior_.solve(Matrix::Identity(n, n));
  means_.resize(n);
  for (Eigen::Index i = 0; i < n; ++i) {
    means_[i] = mean(mean.centres.row(i).transpose());
  }
}

CISTERN_INLINE Evaluation KnowledgeGradient::operator()(const Vector& x) const {
  const KernelSum& mean = posterior_.mean();
  const Eigen::Index n = means_.size();
  const double noise = posterior_.shape().noise_ratio;
  const detail::KernelSlopes kernels(mean, x);
  // In units of the prior variance, the covariance of x with observed point i is noise * pull[i].
  const Vector pull = inverse_.lazyProduct(kernels.values);
  const double variance = std::max(1 - kernels.values.dot(pull), 0.0);
  const double scale = std::sqrt(posterior_.prior_variance() / (variance + noise));

  Vector heights(n + 1);
  Vector slopes(n + 1);
  heights << means_, mean.offset + mean.weights.dot(kernels.values);
  slopes << scale * noise * pull, scale * variance;
  Eigen::Index leader = 0;
  heights.array() -= heights.maxCoeff(&leader);
  const detail::ExpectedMaximum gain = detail::expected_maximum(heights, slopes);

  // Where the lines cross does not matter to first order, so the chain rule needs only these.
  const double by_variance =
      scale * gain.by_slope[n] - gain.by_slope.dot(slopes) / (2 * (variance + noise));
  const Vector by_kernel = (gain.by_height[n] - (leader == n ? 1 : 0)) * mean.weights +
                           scale * noise * inverse_.lazyProduct(gain.by_slope.head(n)) -
                           2 * by_variance * pull;
  return {std::max(gain.value, 0.0), kernels.gradient_of(by_kernel)};
}

}  // namespace cistern
