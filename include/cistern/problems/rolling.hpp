#pragma once

#include <optional>

#include "cistern/problems/store_variant.hpp"
#include "cistern/process/processes.hpp"
#include "cistern/storage/battery.hpp"
#include "cistern/storage/rolling_storage.hpp"

namespace cistern::problems {

/// The forecast noise, import limit and store of a rolling problem. The defaults are the
/// benchmark's.
struct RollingVariant {
  /// The relative standard deviation of each revision of a forecast (the paper's rho).
  double noise = 0.2;
  /// An import limit, in MWh a step, that replaces the problem's own.
  std::optional<double> import_limit_mwh{};
  /// Another store. Its power limits what is charged and what is discharged, each before losses.
  StoreVariant store{};
};

/// Builds the lookahead problem of Ghadimi and Powell (2022), with 73 hourly decisions and wind
/// forecasts for 23 hours ahead. docs/problems.md gives the data.
/// @param number 1 for unlimited imports, or 2 for a weak grid that supplies at most 60 MWh a step.
/// @param variant changes to the forecast noise, the import limit and the store.
/// @return the model.
/// @throws ArgumentError if `number` is not 1 or 2, or a field of `variant` is out of range.
RollingStorage<MartingaleForecasts> rolling(int number, const RollingVariant& variant = {});

}  // namespace cistern::problems

#ifndef CISTERN_COMPILED
#include "cistern/problems/impl/rolling.ipp"
#endif
