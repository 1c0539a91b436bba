#pragma once

// Optional component: link cistern::io. docs/formats.md describes the file.

#include <filesystem>

#include "cistern/io/archive.hpp"
#include "cistern/storage/reservoir.hpp"

namespace cistern {
namespace detail {

Json plant_json(const HydroPlant& plant);

}  // namespace detail

/// Writes a plant as JSON that may be edited by hand. The file is replaced atomically.
/// Its mode is no wider than `permissions`, such as `permissions_from` gives for its records.
/// @throws DataError if the file cannot be written.
/// @throws ArgumentError if a number is not finite.
inline void save_plant(const std::filesystem::path& path, const HydroPlant& plant,
                       unsigned permissions = any_permissions) {
  detail::write_file(path, detail::plant_json(plant).dump(1) + '\n', permissions);
}

/// Reads a plant from JSON, and checks it.
/// @param path A file in the format that `save_plant` writes.
/// @param warnings Gains the plant's notes, which name a week of over 168 hours.
/// @return A plant that Reservoir accepts.
/// @throws DataError if the file cannot be read, has a key that is unknown or repeated, or holds no
/// valid plant. The message names the key at fault.
HydroPlant load_plant(const std::filesystem::path& path, Warnings& warnings);

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/io/impl/plant_file.ipp"
#endif
