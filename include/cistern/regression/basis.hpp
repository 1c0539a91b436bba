#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>
#include <string>
#include <vector>

#include "cistern/core/view.hpp"

namespace cistern {

/// A basis function: a named function of a post-decision state's coordinates.
struct Feature {
  std::string name{};                           ///< Appears in errors and saved policies.
  std::function<double(const Point&)> value{};  ///< The function, of the model's `locate(post)`.
  /// Whether least squares may give it a weight of zero, instead of throwing, if it is linearly
  /// dependent on earlier basis functions over the model's states. The square of a two-valued
  /// coordinate is an example.
  bool optional = false;
};

/// The basis functions whose weighted sum approximates a value function. Any list will do.
using Basis = std::vector<Feature>;

namespace detail {

/// A coordinate mapped so that its usual range is -1 to 1.
struct Centred {
  std::string name;
  int index = 0;
  double middle = 0;
  double scale = 1;

  double operator()(const auto& x) const { return (x[index] - middle) * scale; }
};

/// The named coordinates, or all, without those that never vary.
std::vector<Centred> centred(const std::vector<Coordinate>& all,
                             const std::vector<std::string>& names);

Basis linear_terms(const std::vector<Centred>& coordinates);

Basis quadratic_terms(const std::vector<Centred>& coordinates);

std::vector<std::string> names_of(const Basis& basis);

inline void validate(const Basis& basis) {
  require_at_least("the number of features", count(basis), 1);
  for (const Feature& feature : basis) {
    if (!feature.value) {
      fail<ArgumentError>("feature '{}' has no function", feature.name);
    }
  }
}

void fill_row(const Basis& basis, const Point& x, Matrix& features, int row);

inline double weighted_sum(const Basis& basis, const Vector& weights, const Point& x) {
  double sum = 0;
  for (int k = 0; k < count(basis); ++k) {
    sum += weights[k] * basis[k].value(x);
  }
  return sum;
}

}  // namespace detail

/// Makes a basis of a constant and the model's coordinates. Each coordinate is scaled so that its
/// range is -1 to 1, and one that never varies is left out.
/// @param model a Sampled model.
/// @param names the coordinates to use. Empty means all.
/// @return the constant, and then the coordinates in the model's order.
/// @throws ArgumentError if a name is not a coordinate, or a coordinate's range is invalid.
template <class M>
Basis linear_basis(const M& model, const std::vector<std::string>& names = {}) {
  return detail::linear_terms(detail::centred(view(model).coordinates(), names));
}

/// Makes the basis of `linear_basis`, with every square and product of its coordinates added.
/// @param model a Sampled model.
/// @param names the coordinates to use. Empty means all.
/// @return the constant, the linear terms, and then terms with names such as "level*price".
/// @throws ArgumentError if a name is not a coordinate, or a coordinate's range is invalid.
template <class M>
Basis quadratic_basis(const M& model, const std::vector<std::string>& names = {}) {
  return detail::quadratic_terms(detail::centred(view(model).coordinates(), names));
}

/// Makes a Fourier basis in the coordinate "phase", whose period is the model's cycle.
/// @param model a Sampled model.
/// @param harmonics the number of pairs of a cosine and a sine.
/// @return the constant, and then "cos1", "sin1", "cos2" and so on.
/// @throws ArgumentError unless `harmonics` is from 0 to (phases - 1) / 2, or if it is above 0 and
/// the model has no coordinate "phase".
template <class M>
Basis harmonic_basis(const M& model, int harmonics) {
  const auto viewed = view(model);
  const int phases = viewed.phases();
  detail::require_between("harmonics", harmonics, 0, (phases - 1) / 2);
  Basis basis = detail::linear_terms({});
  for (int k = 1; k <= harmonics; ++k) {
    const int index = detail::centred(viewed.coordinates(), {"phase"}).at(0).index;
    for (const bool sine : {false, true}) {
      std::vector<double> table(phases);
      for (int phase = 0; phase < phases; ++phase) {
        const double angle = 2 * std::numbers::pi * k * phase / phases;
        table[phase] = sine ? std::sin(angle) : std::cos(angle);
      }
      basis.push_back(
          {fmt::format("{}{}", sine ? "sin" : "cos", k), [table, index](const Point& x) {
             return table.at(static_cast<std::size_t>(x[index]));
           }});
    }
  }
  return basis;
}

/// Returns every product of a basis function of `first` with one of `second`.
Basis product_basis(const Basis& first, const Basis& second);

/// Returns the basis functions of `first`, and those of `second` whose names are new.
inline Basis joined_basis(Basis first, const Basis& second) {
  for (const Feature& added : second) {
    const auto same = [&](const Feature& feature) { return feature.name == added.name; };
    if (std::none_of(first.begin(), first.end(), same)) {
      first.push_back(added);
    }
  }
  return first;
}

/// A value function that is a weighted sum of basis functions.
struct LinearValue {
  Basis basis{};     ///< The basis functions.
  Vector weights{};  ///< The weight of each.

  /// The value of a post-decision state.
  template <class V>
  double operator()(const V& model, const typename V::Post& post) const {
    return detail::weighted_sum(basis, weights, model.locate(post));
  }
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/regression/impl/basis.ipp"
#endif
