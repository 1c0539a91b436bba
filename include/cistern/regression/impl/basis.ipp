#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>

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

CISTERN_INLINE Basis linear_terms(const std::vector<Coordinate>& all,
                                  const std::vector<std::string>& names) {
  const bool has_level =
      std::any_of(all.begin(), all.end(), [](auto& c) { return c.name == "level"; });
  Basis basis{{"1", BasisFunction(BasisFunction::Parts{})}};
  for (const Centred& c : centred(all, names)) {
    const BasisPart part{{c.index},  {1},       c.middle, c.scale,
                         -unlimited, unlimited, {},       !has_level || c.name == "level"};
    basis.push_back({c.name, BasisFunction({std::make_shared<const BasisPart>(part)}), true});
  }
  return basis;
}

CISTERN_INLINE Basis quadratic_terms(const std::vector<Coordinate>& all,
                                     const std::vector<std::string>& names) {
  const Basis linear = linear_terms(all, names);
  Basis basis = linear;
  for (auto a = linear.begin() + 1; a != linear.end(); ++a) {
    for (auto b = a; b != linear.end(); ++b) {
      basis.push_back(
          {a == b ? a->name + "^2" : a->name + "*" + b->name, a->value.times(b->value), true});
    }
  }
  return basis;
}

CISTERN_INLINE Basis harmonic_terms(int coordinate, int period, int harmonics) {
  Basis basis;
  for (int k = 1; k <= harmonics; ++k) {
    for (const bool sine : {false, true}) {
      BasisPart part{.coordinates = {coordinate}, .weights = {1}, .controlled = false};
      for (int step = 0; step < period; ++step) {
        const double angle = 2 * std::numbers::pi * k * step / period;
        part.table.push_back(sine ? std::sin(angle) : std::cos(angle));
      }
      basis.push_back({fmt::format("{}{}", sine ? "sin" : "cos", k),
                       BasisFunction({std::make_shared<const BasisPart>(std::move(part))})});
    }
  }
  return basis;
}

}  // namespace detail

CISTERN_INLINE Basis product_basis(const Basis& first, const Basis& second) {
  Basis basis;
  for (const Feature& a : first) {
    for (const Feature& b : second) {
      if (a.name == "1" || b.name == "1") {
        basis.push_back(a.name == "1" ? b : a);
      } else {
        basis.push_back({a.name + "*" + b.name, a.value.times(b.value), a.optional || b.optional});
      }
    }
  }
  return basis;
}

CISTERN_INLINE Basis joined_basis(Basis first, const Basis& second) {
  for (const Feature& added : second) {
    const auto same = [&](const Feature& feature) { return feature.name == added.name; };
    if (std::none_of(first.begin(), first.end(), same)) {
      first.push_back(added);
    }
  }
  return first;
}

}  // namespace cistern
