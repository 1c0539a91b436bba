// Five different stores behind one grid limit: too many for any grid of levels.

#include <cistern/process/processes.hpp>
#include <cistern/storage/fleet_bound.hpp>

int main() {
  cistern::PriceProcess price{.noise = {0.8, 0.15}, .season = {}};
  for (int hour = 0; hour < 24; ++hour) {
    price.season.push_back(4 + 0.4 * std::cos((hour - 18) * std::numbers::pi / 12));
  }
  const cistern::Fleet fleet({// MWh, MW in and out, efficiency in and out, and wear.
                              .stores = {{1, 1, 1, 0.96, 0.96, 8},
                                         {2, 1, 1, 0.94, 0.94, 5},
                                         {4, 1, 1, 0.92, 0.92, 3},
                                         {6, 1, 1, 0.85, 0.85, 1},
                                         {10, 1, 1, 0.8, 0.8, 0}},
                              .import_limit_mw = 3.5,
                              .export_limit_mw = 3.5,
                              .price = cistern::discretise("price", price, 11, 2.5)});

  const cistern::FleetResult separate = cistern::FleetDecomposition{}.train(fleet);
  const cistern::CorrectedFleet found = cistern::FleetCorrection{}.train(fleet, separate.relaxed);
  const cistern::Estimate earned =
      simulate_with_control(fleet, found.policy, found.values, {.paths = 20}).value;
  const cistern::Estimate bound = upper_bound(fleet, found.values, {.paths = 20}).value;
  fmt::print("earns {:.0f}, and no policy can earn more than {:.0f}\n", earned, bound);
}
