#pragma once

// The units of a plant's levels, flows and production, as headers and options write them.

#include <optional>
#include <string>

#include "cistern/io/text.hpp"
#include "cistern/storage/plant_history.hpp"

namespace cistern::detail {

struct RecordUnit {
  LevelMeasure measure = LevelMeasure::energy;
  double factor = 1;     ///< To a fraction, MWh or million cubic metres.
  double per_hours = 0;  ///< The time that a rate is for, or 0 for an amount.

  /// Converts a row's figure to the amount in the whole row.
  [[nodiscard]] double over(double row_hours) const {
    return per_hours > 0 ? factor * row_hours / per_hours : factor;
  }

  bool operator==(const RecordUnit&) const = default;
};

/// The unit that a header or an option names. Nothing if it names none or two, or a rate over a
/// time of no fixed length.
std::optional<RecordUnit> record_unit(const std::string& label);

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/io/impl/record_units.ipp"
#endif
