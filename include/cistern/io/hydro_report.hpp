#pragma once

// Optional component: link cistern::io.

#include <vector>

#include "cistern/estimate/nfxp.hpp"
#include "cistern/io/page.hpp"
#include "cistern/storage/reservoir.hpp"

namespace cistern {

/// Builds the HTML report of a hydropower estimate: its table and notes, observed against predicted
/// production for up to 20 years, the water values, and the profile likelihood of the discount.
/// @param reservoir The model that was estimated.
/// @param panel The panel that it was estimated from.
/// @param found The estimate.
/// @param profile The result of `profile_likelihood`, or empty to leave that chart out.
/// @return The page, which Page::save writes.
/// @throws DataError if the panel does not fit the model, as in `predict_choices`.
/// @throws ArgumentError if a value to draw is not finite.
Page hydro_report(const Reservoir& reservoir, const Panel<Reservoir>& panel,
                  const Estimation& found, const std::vector<Estimation>& profile);

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/io/impl/hydro_report.ipp"
#endif
