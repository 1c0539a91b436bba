#pragma once

#include "cistern/regression/basis.hpp"

namespace cistern {
namespace detail {

CISTERN_INLINE std::vector<Centred> centred(const std::vector<Coordinate>& all,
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

CISTERN_INLINE Basis linear_terms(const std::vector<Centred>& coordinates) {
  Basis basis{{"1", [](const Point& /*x*/) { return 1.0; }}};
  for (const Centred& c : coordinates) {
    basis.push_back({c.name, c, true});
  }
  return basis;
}

CISTERN_INLINE Basis quadratic_terms(const std::vector<Centred>& coordinates) {
  Basis basis = linear_terms(coordinates);
  for (auto a = coordinates.begin(); a != coordinates.end(); ++a) {
    for (auto b = a; b != coordinates.end(); ++b) {
      basis.push_back({a == b ? a->name + "^2" : a->name + "*" + b->name,
                       [f = *a, g = *b](const Point& x) { return f(x) * g(x); }, true});
    }
  }
  return basis;
}

CISTERN_INLINE std::vector<std::string> names_of(const Basis& basis) {
  std::vector<std::string> names;
  for (const Feature& feature : basis) {
    names.push_back(feature.name);
  }
  return names;
}

CISTERN_INLINE void fill_row(const Basis& basis, const Point& x, Matrix& features, int row) {
  for (int k = 0; k < count(basis); ++k) {
    features(row, k) = basis[k].value(x);
    if (!std::isfinite(features(row, k))) {
      fail<ModelError>("feature '{}' is {} at [{}], but must be finite", basis[k].name,
                       features(row, k), joined(x));
    }
  }
}

}  // namespace detail

CISTERN_INLINE Basis product_basis(const Basis& first, const Basis& second) {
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

}  // namespace cistern
