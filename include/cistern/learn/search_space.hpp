#pragma once

#include <vector>

#include "cistern/exact/check_draws.hpp"
#include "cistern/learn/paired_rollouts.hpp"
#include "cistern/learn/ridge_equations.hpp"

namespace cistern::detail {

/// Pairs of actions along random paths. Only a difference between two actions can change a
/// decision.
struct ActionPairs {
  /// `before` is the discounted difference in the basis, and `reward` what that must offset.
  PhasedSample sample;
  Matrix first;   ///< A column of coordinates after the first action of each pair.
  Matrix second;  ///< The same after the other.
};

template <class V>
ActionPairs draw_pairs(const V& model, const ArrangedBasis& basis, Random random) {
  const int pairs = std::max(8000, 10 * count(basis));
  const int size = count(model.coordinates());
  ActionPairs drawn{{pairs, basis.width()}, Matrix(size, pairs), Matrix(size, pairs)};
  const bool is_chosen_basis = is_chosen(basis);
  Matrix other(1, basis.width());
  auto post = random_live_post(model, random);
  for (int n = 0; n < pairs; ++n) {
    const bool restart = n % 50 == 0 || model.is_last(post);
    // No step leads to the first phase, which may have terms of its own.
    const bool begins = V::has_horizon && restart && n % 3 == 0 && is_chosen_basis;
    const auto state = begins
                           ? model.start(random)
                           : model.next(restart ? random_live_post(model, random) : post, random);
    const auto first = random_action(model, state, random);
    const auto second = random_action(model, state, random);
    post = model.post(state, first);
    drawn.first.col(n) = checked_point(model, post, size);
    drawn.second.col(n) = checked_point(model, model.post(state, second), size);
    const int phase = drawn.sample.phases[n] = checked_phase(model, post);
    other.setZero();
    basis.fill_row(drawn.first.col(n), phase, 1, drawn.sample.before, n);
    basis.fill_row(drawn.second.col(n), phase, 1, other, 0);
    drawn.sample.before.row(n) = model.discount() * (drawn.sample.before.row(n) - other.row(0));
    drawn.sample.reward[n] = model.reward(state, second) - model.reward(state, first);
  }
  return drawn;
}

/// Coordinates for searching a basis's weights, in which -1 to 1 covers the sensible policies. The
/// axes are orthogonal over pairs of actions, and one unit along any moves the differences in value
/// by as much as those in reward vary.
class SearchSpace {
 public:
  /// Has an axis for each term whose differences add something. The first, such as the level, is
  /// centred where it offsets the mean difference in reward: a unit in store is worth the mean
  /// price.
  SearchSpace(const ArrangedBasis& basis, const ActionPairs& pairs);

  /// Is centred on `start`, and has a few axes: the marginal value of each coordinate that
  /// decisions change, the curvature along the first, the start's own size, and the reward's own
  /// slope.
  SearchSpace(const ArrangedBasis& basis, const ActionPairs& pairs, Vector start);

  /// The basis functions that have weights.
  [[nodiscard]] const ArrangedBasis& basis() const { return basis_; }
  [[nodiscard]] int size() const { return static_cast<int>(axes_.cols()); }

  [[nodiscard]] Box box(double half_width) const;

  [[nodiscard]] Vector weights(const Vector& point) const;

  /// The point for weights of the whole basis, whose dropped terms are ignored. It is for a space
  /// that has an axis for each term.
  [[nodiscard]] Vector point(const Vector& all_weights) const;

 private:
  /// Gram-Schmidt on the columns of `values`, with the same steps taken on the axes. Returns the
  /// weights at which the first axis offsets the mean difference in reward.
  Vector make_orthogonal(Matrix values, const Vector& rewards);

  std::vector<int> kept_;
  ArrangedBasis basis_;
  Vector centre_;
  Matrix axes_;
};

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/learn/impl/search_space.ipp"
#endif
