#pragma once

// The options that vary a problem's one store.

#include "bench.hpp"
#include "cistern/problems/store_variant.hpp"

namespace cistern::bench {

/// The options `--capacity`, `--power` and `--efficiency`, after a suite's own.
inline std::vector<Sweep> with_store_options(std::vector<Sweep> options,
                                             const std::string& meaning_of_power) {
  const std::string usual = " [default: the problem's]";
  options.push_back({"capacity", Sweep::Type::real, "MWh, at the same power" + usual});
  options.push_back({"power", Sweep::Type::real, meaning_of_power + usual});
  options.push_back(
      {"efficiency", Sweep::Type::real, "Of a round trip, with its square root each way" + usual});
  return options;
}

inline problems::StoreVariant store_variant(const Case& task) {
  const auto given = [&](const char* name) {
    return task.options.contains(name) ? std::optional(task.option(name, 0.0)) : std::nullopt;
  };
  return {given("capacity"), given("power"), given("efficiency")};
}

}  // namespace cistern::bench
