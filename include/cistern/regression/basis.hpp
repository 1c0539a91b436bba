#pragma once

#include <string>
#include <vector>

#include "cistern/core/view.hpp"
#include "cistern/regression/linear_value.hpp"

namespace cistern {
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

Basis linear_terms(const std::vector<Coordinate>& all, const std::vector<std::string>& names);

Basis quadratic_terms(const std::vector<Coordinate>& all, const std::vector<std::string>& names);

/// "cos1", "sin1", "cos2" and so on, of a coordinate that counts steps.
Basis harmonic_terms(int coordinate, int period, int harmonics);

}  // namespace detail

/// Returns every product of a basis function of `first` with one of `second`.
Basis product_basis(const Basis& first, const Basis& second);

/// Returns the basis functions of `first`, and those of `second` whose names are new.
Basis joined_basis(Basis first, const Basis& second);

/// Makes a basis of a constant and the model's coordinates. Each coordinate is scaled so that its
/// range is -1 to 1, and one that never varies is left out.
/// @param model a Sampled model.
/// @param names the coordinates to use. Empty means all.
/// @return the constant, and then the coordinates in the model's order.
/// @throws ArgumentError if a name is not a coordinate, or a coordinate's range is invalid.
template <class M>
Basis linear_basis(const M& model, const std::vector<std::string>& names = {}) {
  return detail::linear_terms(view(model).coordinates(), names);
}

/// Makes the basis of `linear_basis`, with every square and product of its coordinates added.
/// @param model a Sampled model.
/// @param names the coordinates to use. Empty means all.
/// @return the constant, the linear terms, and then terms with names such as "level*price".
/// @throws ArgumentError if a name is not a coordinate, or a coordinate's range is invalid.
template <class M>
Basis quadratic_basis(const M& model, const std::vector<std::string>& names = {}) {
  return detail::quadratic_terms(view(model).coordinates(), names);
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
  const int index =
      harmonics > 0 ? detail::centred(viewed.coordinates(), {"phase"}).at(0).index : 0;
  return joined_basis(detail::linear_terms({}, {}),
                      detail::harmonic_terms(index, phases, harmonics));
}

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/regression/impl/basis.ipp"
#endif
