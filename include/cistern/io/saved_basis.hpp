#pragma once

// How a LinearValue is saved. The library's own basis functions are data, and so are saved whole. A
// user's are code, and are found again by name.

#include <optional>
#include <string>
#include <vector>

#include "cistern/io/archive.hpp"
#include "cistern/regression/linear_value.hpp"

namespace cistern::detail {

template <>
struct Describe<BasisPart> {
  static void fields(auto& field, BasisPart& x) {
    field("coordinates", x.coordinates);
    field("weights", x.weights);
    field("middle", x.middle);
    field("scale", x.scale);
    double below = -x.low;
    field.limit("below", below);
    if constexpr (std::same_as<Plain<decltype(field)>, Loader>) {
      x.low = -below;
    }
    field.limit("above", x.high);
    field("table", x.table);
    field("controlled", x.controlled);
  }
};

/// A basis function, by the numbers of its parts.
struct SavedTerm {
  std::vector<int> parts;
  int phase = BasisFunction::every_phase;
  bool chosen = false;
};

template <>
struct Describe<SavedTerm> {
  static void fields(auto& field, SavedTerm& x) {
    field("parts", x.parts);
    field("phase", x.phase);
    field("chosen", x.chosen);
  }
};

struct SavedBasis {
  std::vector<std::string> names;
  std::vector<BasisPart> parts;
  std::vector<std::optional<SavedTerm>> terms;  ///< Empty before format 3.

  static SavedBasis of(const Basis& basis);

  /// Takes any function that was not saved from `given`.
  [[nodiscard]] Basis restored(const Basis& given) const;
};

template <>
struct Describe<LinearValue> {
  static constexpr std::string_view kind = "linear";
  static void fields(auto& field, LinearValue& x) {
    constexpr bool loading = std::same_as<Plain<decltype(field)>, Loader>;
    SavedBasis saved = loading ? SavedBasis{} : SavedBasis::of(x.basis);
    field("features", saved.names);
    field("weights", x.weights);
    field.added("parts", saved.parts);
    field.added("terms", saved.terms);
    if constexpr (loading) {
      x.basis = saved.restored(x.basis);
    }
  }
  static bool fits(const LinearValue& x, const auto& model) {
    const int known = count(model.coordinates());
    for (int phase = BasisFunction::every_phase; phase < x.basis.own_phases(); ++phase) {
      if (x.basis.in_phase(phase).coordinates > known) {
        return false;
      }
    }
    return x.weights.size() == count(x.basis) && x.basis.own_phases() <= model.phases();
  }
};

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/io/impl/saved_basis.ipp"
#endif
