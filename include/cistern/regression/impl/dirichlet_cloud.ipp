#pragma once

#include <vector>

#include "cistern/regression/dirichlet_cloud.hpp"

namespace cistern {
namespace detail {

/// A running centroid, and a line fitted by recursive least squares around the first sample.
struct Cluster {
  Vector origin;
  Vector centroid;
  Vector line;
  Matrix spread;  // The inverse of the regularised Gram matrix.
  int size = 1;

  /// The first sample settles the intercept. The slopes start at zero, held there by `ridge`.
  Cluster(const Vector& x, double target, double ridge)
      : origin(x),
        centroid(x),
        line(Vector::Zero(x.size() + 1)),
        spread(Matrix::Identity(x.size() + 1, x.size() + 1) / ridge) {
    line[0] = target;
    spread(0, 0) = 1;
  }

  void add(const Vector& x, double target) {
    centroid += (x - centroid) / ++size;
    Vector terms = Vector::Ones(line.size());
    terms.tail(x.size()) = x - origin;
    const Vector direction = spread.lazyProduct(terms);
    const Vector gain = direction / (1 + terms.dot(direction));
    line += (target - line.dot(terms)) * gain;
    spread -= gain * direction.transpose();
  }
};

}  // namespace detail

CISTERN_INLINE double CloudFit::operator()(const PointView& x) const {
  const Eigen::ArrayXd distances =
      detail::squared_distances(centroids, x, Vector::Constant(x.size(), bandwidth));
  // Measured from the nearest cluster, the weights cannot all vanish.
  const Vector weights = (-0.5 * (distances - distances.minCoeff())).max(-200).exp();
  double sum = weights.dot(lines.col(0));
  for (Eigen::Index d = 0; d < x.size(); ++d) {
    sum += x[d] * weights.dot(lines.col(d + 1));
  }
  return sum / weights.sum();
}

CISTERN_INLINE CloudFit DirichletCloud::fit(const Matrix& inputs, const Vector& targets) const {
  detail::require_positive("radius", radius);
  detail::require_positive("bandwidth", bandwidth);
  detail::require_positive("ridge", ridge);
  detail::validate_samples(inputs, targets);
  std::vector<detail::Cluster> clusters;
  for (Eigen::Index n = 0; n < inputs.rows(); ++n) {
    const Vector x = inputs.row(n).transpose();
    const auto distance = [&](const detail::Cluster& c) { return (c.centroid - x).norm(); };
    const auto nearest =
        std::min_element(clusters.begin(), clusters.end(),
                         [&](const auto& a, const auto& b) { return distance(a) < distance(b); });
    if (nearest != clusters.end() && distance(*nearest) <= radius) {
      nearest->add(x, targets[n]);
    } else {
      clusters.emplace_back(x, targets[n], ridge);
    }
  }
  const int size = detail::count(clusters);
  CloudFit result{Matrix(size, inputs.cols()), Matrix(size, inputs.cols() + 1), bandwidth};
  for (int i = 0; i < size; ++i) {
    result.centroids.row(i) = clusters[i].centroid.transpose();
    result.lines.row(i) = clusters[i].line.transpose();
    result.lines(i, 0) -= clusters[i].line.tail(inputs.cols()).dot(clusters[i].origin);
  }
  return result;
}

}  // namespace cistern
