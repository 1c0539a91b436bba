#pragma once

// Reads whole files, and writes them so that no failure harms what was there.

#include <cstdio>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

#include "cistern/core/error.hpp"

#if __has_include(<unistd.h>)
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <csignal>
#endif

namespace cistern {

/// The mode that leaves a new file as open as the process's umask allows.
inline constexpr unsigned any_permissions = 0777;

/// Returns the widest mode for a file that holds what was read from `input`, so that no one can
/// read the one who cannot read the other. The path "-" is standard input.
unsigned permissions_from(const std::filesystem::path& input);

}  // namespace cistern

namespace cistern::detail {

/// Returns a file's bytes. The path "-" is standard input.
std::string read_file(const std::filesystem::path& path, std::size_t most_bytes);

/// Writes beside `path` and then renames, so that a failure leaves any earlier file whole. Ctrl-C
/// takes effect once that is done, and so leaves no draft behind. The file keeps its mode, as far
/// as `permissions` allows.
void write_file(const std::filesystem::path& path, std::string_view text,
                unsigned permissions = any_permissions);

/// Checks that a file could be written, and writes nothing. Call it before long work.
/// @return The file that a write would create or replace, at the end of any links. There is none
/// for a pipe, a device or an open descriptor, which is added to.
/// @throws DataError if the path is a folder, its folder is missing, or either is not writable. The
/// message names the cause.
std::optional<std::filesystem::path> require_writable(const std::filesystem::path& path);

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/io/impl/files.ipp"
#endif
