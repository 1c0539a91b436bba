#pragma once

#include <algorithm>
#include <map>
#include <set>

#include "cistern/io/saved_basis.hpp"

namespace cistern::detail {

CISTERN_INLINE SavedBasis SavedBasis::of(const Basis& basis) {
  SavedBasis saved{names_of(basis), {}, {}};
  if (std::set(saved.names.begin(), saved.names.end()).size() < basis.size()) {
    throw ArgumentError("two features have one name, so the policy could not be loaded again");
  }
  std::map<const BasisPart*, int> numbers;
  for (const Feature& feature : basis) {
    std::optional<SavedTerm>& term = saved.terms.emplace_back();
    if (!feature.value.is_data()) {
      continue;
    }
    term = SavedTerm{{}, feature.value.phase(), feature.value.is_chosen()};
    for (const auto& part : feature.value.parts()) {
      const auto [place, is_new] = numbers.emplace(part.get(), count(saved.parts));
      if (is_new) {
        saved.parts.push_back(*part);
      }
      term->parts.push_back(place->second);
    }
  }
  return saved;
}

inline BasisFunction function_of(const SavedTerm& term, const BasisFunction::Parts& all) {
  constexpr int most_phases = 10'000;
  require_between("a term's phase", term.phase, BasisFunction::every_phase, most_phases);
  BasisFunction::Parts parts;
  for (const int k : term.parts) {
    require_between("a term's part", k, 0, count(all) - 1);
    parts.push_back(all[k]);
  }
  return BasisFunction(std::move(parts), term.phase, term.chosen);
}

CISTERN_INLINE Basis SavedBasis::restored(const Basis& given) const {
  BasisFunction::Parts shared;
  for (const BasisPart& part : parts) {
    const auto is_known = [](int k) { return k >= BasisPart::phase; };
    Loader::expect(part.coordinates.size() == part.weights.size() && part.low <= part.high &&
                       std::all_of(part.coordinates.begin(), part.coordinates.end(), is_known),
                   "policy.parts", "sums of coordinates within limits");
    shared.push_back(std::make_shared<const BasisPart>(part));
  }
  Basis basis;
  for (int k = 0; k < count(names); ++k) {
    if (k < count(terms) && terms[k]) {
      basis.push_back({names[k], function_of(*terms[k], shared), true});
      continue;
    }
    const auto found =
        std::find_if(given.begin(), given.end(), [&](auto& f) { return f.name == names[k]; });
    if (found == given.end()) {
      fail<DataError>("it needs a basis with the feature '{}'", shown(names[k]));
    }
    basis.push_back(*found);
  }
  return basis;
}

}  // namespace cistern::detail
