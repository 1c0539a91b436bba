#pragma once

#include "cistern/regression/feature.hpp"

namespace cistern::detail {

CISTERN_INLINE BasisFunction BasisFunction::times(const BasisFunction& other) const {
  BasisFunction product(parts_, std::max(phase_, other.phase_), chosen_ || other.chosen_);
  product.parts_.insert(product.parts_.end(), other.parts_.begin(), other.parts_.end());
  product.defined_ = defined_ && other.defined_;
  if (std::min(phase_, other.phase_) != every_phase && phase_ != other.phase_) {
    product.parts_.push_back(std::make_shared<const BasisPart>());  // Which is zero.
  }
  return product;
}

CISTERN_INLINE std::vector<std::string> names_of(const Basis& basis) {
  std::vector<std::string> names;
  for (const Feature& feature : basis) {
    names.push_back(feature.name);
  }
  return names;
}

CISTERN_INLINE Basis some_of(const Basis& basis, const std::vector<int>& indices) {
  Basis some;
  for (const int k : indices) {
    some.push_back(basis[k]);
  }
  return some;
}

CISTERN_INLINE void validate(const Basis& basis) {
  require_at_least("the number of features", count(basis), 1);
  for (const Feature& feature : basis) {
    if (!feature.value) {
      fail<ArgumentError>("feature '{}' has no function", feature.name);
    }
  }
}

}  // namespace cistern::detail
