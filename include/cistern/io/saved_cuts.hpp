#pragma once

// Optional component: link cistern::io.

#include <filesystem>

#include "cistern/io/policy_file.hpp"
#include "cistern/linear/cuts.hpp"

namespace cistern {

/// Saves SDDP cuts, such as `result.policy.cuts()`, in the format of policies. The file is replaced
/// atomically.
/// @throws DataError if the file cannot be written.
/// @throws ArgumentError if a number is not finite.
void save_cuts(const std::filesystem::path& path, const Cuts& cuts);

/// Loads what `save_cuts` saved, for an SddpPolicy or for `Sddp::resume`.
/// @throws DataError if the file cannot be read or is damaged, or its cuts are not those of
/// `model`.
Cuts load_cuts(const std::filesystem::path& path, const LinearStages& model);

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/io/impl/saved_cuts.ipp"
#endif
