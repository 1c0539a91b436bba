#pragma once

// Optional component: link cistern::io.

#include <filesystem>
#include <string>
#include <vector>

#include "cistern/io/read_settings.hpp"
#include "cistern/io/table.hpp"

namespace cistern {

/// Extracts the tables from the bytes of a file, for `read_market`.
///
/// The file may be delimited text, a compressed file, a zip or tar archive, an xlsx workbook, JSON
/// records or ENTSO-E's XML. Its format is detected from its contents.
///
/// @param bytes The file's contents.
/// @param name The file's name, for messages.
/// @param settings Only `encoding`, `sheet` and `decimal` affect how a table is read. The settings
/// for times help to tell which of several parts hold the series.
/// @return At least one table. Parts that are no tables are left out, and the first table's
/// `notes()` say so.
/// @throws DataError if the file is damaged, of another kind or over a limit in docs/formats.md, or
/// has no table or no part that `sheet` names. The message names the cause.
/// @throws ArgumentError if iconv does not know `encoding`, or another setting is invalid.
std::vector<Table> open_tables(std::string bytes, const std::string& name,
                               const ReadSettings& settings);

/// Extracts the tables from files of text, archives, workbooks, JSON or XML.
///
/// @param paths The files. The path "-" is standard input.
/// @param settings As for the overload that takes bytes.
/// @return The tables of all the files, in order.
/// @throws DataError if a file cannot be read, or as the overload that takes bytes does.
/// @throws ArgumentError if iconv does not know `encoding`, or another setting is invalid.
std::vector<Table> open_tables(const std::vector<std::filesystem::path>& paths,
                               const ReadSettings& settings = {});

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/io/impl/containers.ipp"
#endif
