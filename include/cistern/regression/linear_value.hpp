#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "cistern/core/concepts.hpp"
#include "cistern/regression/feature.hpp"

namespace cistern {
namespace detail {

/// The terms of a basis that are not zero in one phase, with each part that they share listed once.
struct PhaseTerms {
  struct Term {
    int index;               ///< In the basis.
    std::vector<int> fixed;  ///< Its parts that no action changes.
    int shape;               ///< The product of its others.
  };

  std::vector<Term> terms;  ///< Those of every phase come first.
  std::vector<const BasisPart*> fixed;
  std::vector<const BasisPart*> controlled;
  std::vector<std::vector<int>> shapes;  ///< Products of controlled parts.
  std::vector<int> fixed_coordinates;
  int coordinates = 0;  ///< How many the parts need.
};

/// A Basis that can no longer change, laid out for evaluation. Copies are cheap.
class ArrangedBasis {
 public:
  ArrangedBasis() : ArrangedBasis(Basis{}) {}
  ArrangedBasis(Basis basis);  // NOLINT(google-explicit-constructor)
  ArrangedBasis(std::initializer_list<Feature> features) : ArrangedBasis(Basis(features)) {}

  operator const Basis&() const { return data_->basis; }  // NOLINT(google-explicit-constructor)
  [[nodiscard]] std::size_t size() const { return data_->basis.size(); }
  [[nodiscard]] auto begin() const { return data_->basis.begin(); }
  [[nodiscard]] auto end() const { return data_->basis.end(); }
  const Feature& operator[](std::size_t k) const { return data_->basis[k]; }

  [[nodiscard]] const PhaseTerms& in_phase(int phase) const {
    return data_->phases[phase >= 0 && phase < own_phases() ? phase + 1 : 0];
  }

  /// The number of phases up to the last that has terms of its own.
  [[nodiscard]] int own_phases() const { return count(data_->phases) - 1; }
  /// The most terms that any phase has.
  [[nodiscard]] int width() const { return data_->width; }

  /// Writes the terms of a phase, times `weight`, at the start of a row.
  /// @throws ModelError if one is not finite.
  void fill_row(const PointView& x, int phase, double weight, Matrix& features, int row) const;

  template <class V>
  void fill_row(const V& model, const typename V::Post& post, Matrix& features, int row,
                double weight = 1) const {
    fill_row(model.locate(post), model.phase(post), weight, features, row);
  }

 private:
  struct Data {
    Basis basis;
    std::vector<PhaseTerms> phases;  // The first is for a phase with no terms of its own.
    int width = 0;
  };

  std::shared_ptr<const Data> data_;
};

/// A weighted sum of basis functions at one exogenous state, as a function of what actions change.
class Collapsed {
 public:
  Collapsed(const PhaseTerms& terms, const Vector& weights, int phase)
      : terms_(terms), weights_(weights), phase_(phase) {}

  /// Sums what no action changes into a coefficient for each shape.
  void fix(const PointView& x);

  /// The sum at `x`, whose fixed coordinates must be those of the last `fix`.
  double operator()(const PointView& x) {
    double* parts = numbers_.data() + terms_.shapes.size();
    for (int k = 0; k < count(terms_.controlled); ++k) {
      parts[k] = (*terms_.controlled[k])(x, phase_);
    }
    double sum = 0;
    for (int k = 0; k < count(terms_.shapes); ++k) {
      double product = numbers_[k];
      for (const int part : terms_.shapes[k]) {
        product *= parts[part];
      }
      sum += product;
    }
    return sum;
  }

  [[nodiscard]] bool agree(const PointView& x, const PointView& y) const {
    return x.size() == y.size() &&
           std::all_of(terms_.fixed_coordinates.begin(), terms_.fixed_coordinates.end(),
                       [&](int k) { return x[k] == y[k]; });
  }

 private:
  const PhaseTerms& terms_;
  const Vector& weights_;
  int phase_;
  std::vector<double> numbers_;  // The coefficients, and then room for the parts.
};

/// The value of the post-decision states that can follow one state. It collapses the basis again
/// only if an action changes a coordinate that was taken for exogenous.
template <class V>
class LinearValueAfter {
 public:
  LinearValueAfter(const V& model, const typename V::State& state, Collapsed sum)
      : model_(model), sum_(std::move(sum)) {
    if constexpr (HoldsLevels<typename V::Model>) {
      sum_.fix(fixed_ = model.locate(state));
    }
  }

  double operator()(const typename V::Post& post) const {
    const auto x = model_.locate(post);
    if (!sum_.agree(x, fixed_)) {
      sum_.fix(fixed_ = x);
    }
    return sum_(x);
  }

  /// For a store on paths, whose first coordinate is its level.
  [[nodiscard]] double at_level(double level) const {
    fixed_[0] = level;
    return sum_(fixed_);
  }

 private:
  const V& model_;
  mutable Collapsed sum_;
  mutable decltype(some<V>().locate(some<typename V::Post>())) fixed_;
};

}  // namespace detail

/// A value function that is a weighted sum of basis functions.
struct LinearValue {
  detail::ArrangedBasis basis{};  ///< The basis functions, as a Basis that cannot be edited.
  Vector weights{};               ///< The weight of each.

  /// The value of a post-decision state.
  /// @throws ArgumentError unless there is a weight for each basis function.
  template <class V>
  double operator()(const V& model, const typename V::Post& post) const {
    detail::Collapsed sum = in_phase(model.phase(post));
    const auto x = model.locate(post);
    sum.fix(x);
    return sum(x);
  }

  /// Returns the value as a function of the post-decision states that can follow `state`. What no
  /// action changes is evaluated once. The function refers to `model` and to this object.
  template <class V>
  [[nodiscard]] auto after(const V& model, const typename V::State& state) const {
    return detail::LinearValueAfter<V>(model, state, in_phase(model.phase(state)));
  }

 private:
  [[nodiscard]] detail::Collapsed in_phase(int phase) const {
    if (weights.size() != detail::count(basis)) {
      detail::fail<ArgumentError>("there are {} weights for {} features", weights.size(),
                                  basis.size());
    }
    return {basis.in_phase(phase), weights, phase};
  }
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/regression/impl/linear_value.ipp"
#endif
