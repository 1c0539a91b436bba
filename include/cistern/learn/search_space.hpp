#pragma once

#include <algorithm>
#include <vector>

#include "cistern/evaluate/simulate.hpp"
#include "cistern/learn/least_squares.hpp"

namespace cistern::detail {

/// Coordinates for searching a basis's weights, in which -1 to 1 covers the sensible policies.
///
/// Only a difference between two actions can change a decision. So pairs of actions are sampled
/// along random paths, and terms whose differences add nothing are dropped. The rest are made
/// orthogonal over those pairs. The first, such as the level, is centred where it offsets the mean
/// difference in reward: a unit in store is worth the mean price. One unit along any axis then
/// moves the differences in value by as much as those in reward vary about that.
class SearchSpace {
 public:
  template <class V>
  SearchSpace(const V& model, const Basis& basis, Random random) {
    validate(basis);
    constexpr int pairs = 8000;
    Matrix values(pairs, count(basis));
    Vector rewards(pairs);
    sample_differences(model, basis, random, values, rewards);
    const ScaledQr qr(values);
    for (int k = 0; k < count(basis); ++k) {
      if (std::count(qr.dependent().begin(), qr.dependent().end(), k) == 0) {
        kept_.push_back(k);
        basis_.push_back(basis[k]);
      }
    }
    if (kept_.empty()) {
      throw ModelError(
          "no feature of the basis differs between actions: there is nothing to search");
    }
    find_axes(values(Eigen::seqN(0, pairs), kept_), rewards);
  }

  /// The basis functions that can change a decision.
  [[nodiscard]] const Basis& basis() const { return basis_; }

  [[nodiscard]] Box box(double half_width) const;

  [[nodiscard]] Vector weights(const Vector& point) const;

  /// The point for weights of the whole basis, whose dropped terms are ignored.
  [[nodiscard]] Vector point(const Vector& all_weights) const;

 private:
  template <class V>
  static void sample_differences(const V& model, const Basis& basis, Random& random, Matrix& values,
                                 Vector& rewards) {
    Matrix other(1, values.cols());
    auto post = random_live_post(model, random);
    for (int n = 0; n < values.rows(); ++n) {
      const bool restart = n % 50 == 0 || model.is_last(post);
      const auto state = model.next(restart ? random_live_post(model, random) : post, random);
      const auto first = random_action(model, state, random);
      const auto second = random_action(model, state, random);
      post = model.post(state, first);
      fill_row(basis, model.locate(post), values, n);
      fill_row(basis, model.locate(model.post(state, second)), other, 0);
      values.row(n) = model.discount() * (values.row(n) - other.row(0));
      rewards[n] = model.reward(state, second) - model.reward(state, first);
    }
  }

  /// Gram-Schmidt on the columns, with the same steps taken on the axes.
  void find_axes(Matrix values, const Vector& rewards);

  std::vector<int> kept_;
  Basis basis_;
  Vector centre_;
  Matrix axes_;
};

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/learn/impl/search_space.ipp"
#endif
