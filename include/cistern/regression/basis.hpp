#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>
#include <string>
#include <utility>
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

  double operator()(const Point& x) const { return (x[index] - middle) * scale; }
};

/// The named coordinates, or all, without those that never vary.
inline std::vector<Centred> centred(const std::vector<Coordinate>& all,
                                    const std::vector<std::string>& names) {
  std::vector<std::string> known;
  std::vector<Centred> chosen;
  for (const Coordinate& c : all) {
    validate(Grid{c.low, c.high, c.low == c.high ? 1 : 2}, fmt::format("values of '{}'", c.name));
    const bool wanted = names.empty() || std::count(names.begin(), names.end(), c.name) > 0;
    if (wanted && c.high > c.low) {
      chosen.push_back({c.name, count(known), (c.low + c.high) / 2, 2 / (c.high - c.low)});
    }
    known.push_back(c.name);
  }
  for (const std::string& name : names) {
    if (std::count(known.begin(), known.end(), name) == 0) {
      fail<ArgumentError>("the model has no coordinate '{}'; it has {}", name, joined(known));
    }
  }
  return chosen;
}

inline Basis linear_terms(const std::vector<Centred>& coordinates) {
  Basis basis{{"1", [](const Point& /*x*/) { return 1.0; }}};
  for (const Centred& c : coordinates) {
    basis.push_back({c.name, c, true});
  }
  return basis;
}

inline Basis quadratic_terms(const std::vector<Centred>& coordinates) {
  Basis basis = linear_terms(coordinates);
  for (auto a = coordinates.begin(); a != coordinates.end(); ++a) {
    for (auto b = a; b != coordinates.end(); ++b) {
      basis.push_back({a == b ? a->name + "^2" : a->name + "*" + b->name,
                       [f = *a, g = *b](const Point& x) { return f(x) * g(x); }, true});
    }
  }
  return basis;
}

inline std::vector<std::string> names_of(const Basis& basis) {
  std::vector<std::string> names;
  for (const Feature& feature : basis) {
    names.push_back(feature.name);
  }
  return names;
}

inline void validate(const Basis& basis) {
  require_at_least("the number of features", count(basis), 1);
  for (const Feature& feature : basis) {
    if (!feature.value) {
      fail<ArgumentError>("feature '{}' has no function", feature.name);
    }
  }
}

inline void fill_row(const Basis& basis, const Point& x, Matrix& features, int row) {
  for (int k = 0; k < count(basis); ++k) {
    features(row, k) = basis[k].value(x);
    if (!std::isfinite(features(row, k))) {
      fail<ModelError>("feature '{}' is {} at [{}], but must be finite", basis[k].name,
                       features(row, k), joined(x));
    }
  }
}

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
inline Basis product_basis(const Basis& first, const Basis& second) {
  Basis basis;
  for (const Feature& a : first) {
    for (const Feature& b : second) {
      if (a.name == "1" || b.name == "1") {
        basis.push_back(a.name == "1" ? b : a);
      } else {
        basis.push_back({a.name + "*" + b.name,
                         [f = a.value, g = b.value](const Point& x) { return f(x) * g(x); },
                         a.optional && b.optional});
      }
    }
  }
  return basis;
}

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
