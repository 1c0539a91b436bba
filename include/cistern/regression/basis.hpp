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

/// A named function of a post-decision state's coordinates.
struct Feature {
  std::string name{};                           ///< Appears in errors and saved policies.
  std::function<double(const Point&)> value{};  ///< Takes the model's `locate(post)`.
  /// Whether least squares may give it a weight of zero, and not refuse it, if it adds nothing to
  /// the features before it on the model's states. The square of a two-valued coordinate is such.
  bool optional = false;
};

/// The features whose weighted sum stands for a value. Any list of features will do.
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

/// A constant and the named coordinates, or all of them. Each is scaled so that its range is -1 to
/// 1, and one that never varies is left out.
template <class M>
Basis linear_basis(const M& model, const std::vector<std::string>& names = {}) {
  return detail::linear_terms(detail::centred(view(model).coordinates(), names));
}

/// The linear basis, and every square and product of its coordinates.
template <class M>
Basis quadratic_basis(const M& model, const std::vector<std::string>& names = {}) {
  return detail::quadratic_terms(detail::centred(view(model).coordinates(), names));
}

/// A constant, and the first sines and cosines of the coordinate "phase" around the model's cycle.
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

/// Every product of a feature of `first` with one of `second`.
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

/// The features of `first`, and those of `second` whose names are new.
inline Basis joined_basis(Basis first, const Basis& second) {
  for (const Feature& added : second) {
    const auto same = [&](const Feature& feature) { return feature.name == added.name; };
    if (std::none_of(first.begin(), first.end(), same)) {
      first.push_back(added);
    }
  }
  return first;
}

/// A value that is a weighted sum of features.
struct LinearValue {
  Basis basis{};     ///< The features.
  Vector weights{};  ///< One for each.

  /// The value of a post-decision state.
  template <class V>
  double operator()(const V& model, const typename V::Post& post) const {
    return detail::weighted_sum(basis, weights, model.locate(post));
  }
};

}  // namespace cistern
