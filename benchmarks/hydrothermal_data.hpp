#pragma once

#include <fstream>
#include <nlohmann/json.hpp>
#include <string>

#include "cistern/problems/hydrothermal.hpp"

namespace cistern::bench {

/// Reads a system in the layout of brazil-four-regions.json, which docs/problems.md describes.
inline problems::HydrothermalSystem read_hydrothermal(const std::string& path) {
  std::ifstream stream(path);
  if (!stream) {
    throw DataError(fmt::format("{} cannot be opened", path));
  }
  try {
    const nlohmann::json file = nlohmann::json::parse(stream);
    problems::HydrothermalSystem system{.spill_cost = file.at("spill_cost"),
                                        .discount = file.at("discount")};
    file.at("link_limit").get_to(system.link_limit);
    file.at("link_cost").get_to(system.link_cost);
    for (const auto& tier : file.at("deficit")) {
      system.deficit.push_back({0, tier.at("share"), tier.at("cost")});
    }
    for (const auto& given : file.at("regions")) {
      auto& region = system.regions.emplace_back();
      region.reservoir = {given.at("name"), 0, given.at("capacity"), given.at("start")};
      region.turbine = given.at("turbine");
      region.first_inflow = given.at("first_inflow");
      given.at("demand").get_to(region.demand);
      given.at("inflow").get_to(region.inflow);
      for (const auto& unit : given.at("thermal")) {
        region.thermal.push_back({unit.at("low"), unit.at("high"), unit.at("cost")});
      }
    }
    return system;
  } catch (const nlohmann::json::exception& error) {
    throw DataError(fmt::format("{} is no hydrothermal system: {}", path, error.what()));
  }
}

}  // namespace cistern::bench
