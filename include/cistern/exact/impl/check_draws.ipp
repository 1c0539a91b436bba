#pragma once

#include "cistern/exact/check_draws.hpp"

namespace cistern::detail {

CISTERN_INLINE Warnings doubt_coordinates(const std::vector<Coordinate>& coordinates,
                                          const Matrix& visited, const Matrix& drawn) {
  // A range is only the usual one, so some states may lie a little outside it.
  constexpr double margin = 0.1;
  constexpr double most_outside = 1.0 / 3;
  Warnings warnings;
  for (int k = 0; k < count(coordinates); ++k) {
    const Coordinate& named = coordinates[k];
    const double slack = margin * (named.high - named.low);
    for (const Matrix* states : {&drawn, &visited}) {
      const auto x = states->row(k).array();
      const auto outside = (x < named.low - slack || x > named.high + slack).count();
      if (static_cast<double>(outside) > most_outside * static_cast<double>(x.size())) {
        warnings.push_back(fmt::format(
            "the coordinate '{}' lies outside its range of {:.6g} to {:.6g}: {} it runs from "
            "{:.6g} to {:.6g}. Correct `coordinates()`",
            named.name, named.low, named.high, states == &drawn ? "in `random_post`" : "on paths",
            x.minCoeff(), x.maxCoeff()));
        break;
      }
    }
    if (drawn.row(k).minCoeff() == drawn.row(k).maxCoeff() &&
        visited.row(k).minCoeff() < visited.row(k).maxCoeff()) {
      warnings.push_back(fmt::format(
          "`random_post` never varies the coordinate '{}', though it varies on paths, so its value "
          "cannot be learned from those draws",
          named.name));
    }
  }
  return warnings;
}

}  // namespace cistern::detail
