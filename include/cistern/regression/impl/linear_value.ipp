#pragma once

#include <algorithm>
#include <cmath>

#include "cistern/regression/linear_value.hpp"

namespace cistern::detail {

/// The place of an item in a list, to which it is added if it is new.
template <class T>
int place_in(std::vector<T>& list, const T& item) {
  const auto place = static_cast<int>(std::find(list.begin(), list.end(), item) - list.begin());
  if (place == count(list)) {
    list.push_back(item);
  }
  return place;
}

inline void add_term(PhaseTerms& phase, const BasisFunction& function, int index) {
  std::vector<int> fixed;
  std::vector<int> shape;
  for (const auto& part : function.parts()) {
    const int known = count(phase.fixed);
    if (part->controlled) {
      shape.push_back(place_in(phase.controlled, part.get()));
    } else {
      fixed.push_back(place_in(phase.fixed, part.get()));
    }
    for (const int k : part->coordinates) {
      phase.coordinates = std::max(phase.coordinates, k + 1);
      if (count(phase.fixed) > known && k != BasisPart::phase) {
        place_in(phase.fixed_coordinates, k);
      }
    }
  }
  phase.terms.push_back({index, std::move(fixed), place_in(phase.shapes, shape)});
}

CISTERN_INLINE ArrangedBasis::ArrangedBasis(Basis basis) {
  Data data{std::move(basis), std::vector<PhaseTerms>(1)};
  if (!data.basis.empty()) {
    validate(data.basis);
  }
  for (const bool shared : {true, false}) {
    for (int k = 0; k < count(data.basis); ++k) {
      const BasisFunction& function = data.basis[k].value;
      if (shared == (function.phase() == BasisFunction::every_phase)) {
        while (count(data.phases) <= function.phase() + 1) {
          data.phases.push_back(PhaseTerms(data.phases[0]));
        }
        PhaseTerms& phase = data.phases[function.phase() + 1];
        add_term(phase, function, k);
        data.width = std::max(data.width, count(phase.terms));
      }
    }
  }
  data_ = std::make_shared<const Data>(std::move(data));
}

inline void evaluate(const std::vector<const BasisPart*>& parts, const PointView& x, int phase,
                     double* values) {
  std::transform(parts.begin(), parts.end(), values, [&](auto* part) { return (*part)(x, phase); });
}

inline double product_of(const std::vector<int>& some, const double* values) {
  double product = 1;
  for (const int k : some) {
    product *= values[k];
  }
  return product;
}

inline void require_coordinates(const PhaseTerms& terms, const PointView& x) {
  if (x.size() < terms.coordinates) {
    fail<ModelError>("the basis needs {} coordinates, but locate(post) gave {}", terms.coordinates,
                     x.size());
  }
}

CISTERN_INLINE void ArrangedBasis::fill_row(const PointView& x, int phase, double weight,
                                            Matrix& features, int row) const {
  const PhaseTerms& here = in_phase(phase);
  require_coordinates(here, x);
  std::vector<double> fixed(here.fixed.size() + here.controlled.size());
  double* controlled = fixed.data() + here.fixed.size();
  evaluate(here.fixed, x, phase, fixed.data());
  evaluate(here.controlled, x, phase, controlled);
  for (int k = 0; k < count(here.terms); ++k) {
    const PhaseTerms::Term& term = here.terms[k];
    const double value =
        product_of(here.shapes[term.shape], controlled) * product_of(term.fixed, fixed.data());
    if (!std::isfinite(value)) {
      fail<ModelError>("feature '{}' is {} at [{}], but must be finite", (*this)[term.index].name,
                       value, joined(x));
    }
    features(row, k) = weight * value;
  }
}

CISTERN_INLINE void Collapsed::fix(const PointView& x) {
  require_coordinates(terms_, x);
  numbers_.assign(terms_.shapes.size() + std::max(terms_.fixed.size(), terms_.controlled.size()),
                  0);
  double* parts = numbers_.data() + terms_.shapes.size();
  evaluate(terms_.fixed, x, phase_, parts);
  for (const PhaseTerms::Term& term : terms_.terms) {
    numbers_[term.shape] += weights_[term.index] * product_of(term.fixed, parts);
  }
}

}  // namespace cistern::detail
