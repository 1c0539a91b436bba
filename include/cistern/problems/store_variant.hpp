#pragma once

#include <optional>

#include "cistern/core/error.hpp"

namespace cistern {
namespace problems {

/// Changes to the store of a benchmark problem. What is left out stays as the problem has it, so a
/// greater capacity at the same power takes longer to fill.
struct StoreVariant {
  std::optional<double> capacity_mwh{};  ///< The capacity, in MWh.
  std::optional<double> power_mw{};      ///< The problem's rate limit either way, in MWh an hour.
  /// The round-trip efficiency. Charging and discharging each have its square root.
  std::optional<double> efficiency{};
};

}  // namespace problems

namespace detail {

inline void validate(const problems::StoreVariant& store) {
  require_positive("capacity", store.capacity_mwh.value_or(1));
  require_positive("power", store.power_mw.value_or(1));
  require_positive_share("efficiency", store.efficiency.value_or(1));
}

}  // namespace detail
}  // namespace cistern
