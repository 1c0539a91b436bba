#pragma once

#include <utility>

#include "cistern/io/plant_file.hpp"

namespace cistern {
namespace detail {

template <>
struct Describe<ProductionBlock> {
  static void fields(auto& field, ProductionBlock& x) {
    field("hours", x.hours);
    field("price_factor", x.price_factor);
  }
};

template <>
struct Describe<Outcome<double>> {
  static void fields(auto& field, Outcome<double>& x) {
    field("mwh", x.state);
    field("chance", x.chance);
  }
};

template <>
struct Describe<HydroWeek> {
  static void fields(auto& field, HydroWeek& x) {
    field("blocks", x.blocks);
    field("inflow", x.inflow_mwh);
    field("prices", x.price.values);
    field("price_chances", x.price.chances);
  }
};

template <>
struct Describe<HydroPlant> {
  static void fields(auto& field, HydroPlant& x) {
    field("capacity_mwh", x.capacity_mwh);
    field("levels", x.levels);
    field("head_constant_mw", x.head.constant_mw);
    field("head_linear_mw", x.head.linear_mw);
    field("head_quadratic_mw", x.head.quadratic_mw);
    field("shock_scale", x.shock_scale);
    field("discount", x.discount);
    field("cost", x.cost);
    field("weeks", x.weeks);
  }
};

/// Lists the keys in `given` that `used` lacks.
inline void find_unused_keys(const Json& given, const Json& used, const std::string& path,
                             Warnings& faults) {
  if (!given.is_structured()) {
    return;
  }
  for (const auto& [key, value] : given.items()) {
    if (given.is_array()) {
      find_unused_keys(value, used.at(std::stoul(key)), path, faults);
    } else if (used.contains(key)) {
      find_unused_keys(value, used[key], path + key + '.', faults);
    } else {
      faults.push_back(fmt::format("the key '{}' is not one of a plant's", shown(path + key)));
    }
  }
}

CISTERN_INLINE Json plant_json(const HydroPlant& plant) {
  Json json = Saver::save(plant);
  json["format"] = "cistern-plant";
  json["version"] = 1;
  return json;
}

inline void note_long_weeks(HydroPlant& plant) {
  for (int number = 0; number < count(plant.weeks); ++number) {
    double hours = 0;
    for (const ProductionBlock& block : plant.weeks[number].blocks) {
      hours += block.hours;
    }
    if (hours > 168 + 1e-6) {
      plant.notes.push_back(fmt::format("the blocks of week {} have {:g} hours, but a week has 168",
                                        number + 1, hours));
      return;
    }
  }
}

}  // namespace detail

CISTERN_INLINE HydroPlant load_plant(const std::filesystem::path& path, Warnings& warnings) {
  const std::string text = detail::read_json_file(path);
  return detail::loading(path.string(), "a plant", [&] {
    Warnings faults;
    detail::Json json = detail::parse_json(text, &faults);
    if (!json.is_object() || json["format"] != "cistern-plant" || json["version"] != 1) {
      throw DataError(
          "it must say that its format is cistern-plant and its version 1, the one that this "
          "release reads");
    }
    HydroPlant plant;
    detail::Loader::load(json, plant, "");
    for (HydroWeek& week : plant.weeks) {
      week.price.name = "price";
      detail::validate(week.price);
    }
    detail::find_unused_keys(json, detail::plant_json(plant), "", faults);
    if (!faults.empty()) {
      detail::fail<DataError>("{}. Correct it, or remove it", faults[0]);
    }
    detail::note_long_weeks(plant);
    detail::append(warnings, plant.notes);
    return Reservoir(std::move(plant)).plant();
  });
}

}  // namespace cistern
