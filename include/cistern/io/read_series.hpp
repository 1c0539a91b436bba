#pragma once

// Optional component: link cistern::io.

#include <filesystem>
#include <string>
#include <utility>
#include <vector>

#include "cistern/io/containers.hpp"
#include "cistern/io/reader/times/zone.hpp"
#include "cistern/market/bidding.hpp"
#include "cistern/market/market.hpp"

namespace cistern {

/// How one file was understood.
struct FileReading {
  std::string name{};          ///< The file's name.
  std::string encoding{};      ///< The encoding of its text, or the format of its container.
  char separator = ',';        ///< The character between its cells.
  std::string source{};        ///< The operator whose format it has, if that was recognised.
  std::string time_columns{};  ///< The columns that the times came from.
  std::string column{};        ///< The column that the values came from.
  std::string time_zone{};     ///< The zone of its local times, given or implied. Empty if unknown.
  bool marks_ends = false;     ///< Whether a time column marked the ends of intervals.
  int rows = 0;                ///< The number of rows that the filters kept.
  std::string base_name{};     ///< The file's name without its folders.
};

/// A market, and how its files were understood.
struct Reading {
  Market market{};  ///< The market. Its `price` holds the main column, whatever the quantity.
  std::vector<FileReading> files{};  ///< How each file was understood.
  std::vector<Gap> gaps{};           ///< The main column's gaps, before any filling.
  /// Every assumption made, and whatever was left out. Each result that is computed from `market`
  /// has these among its warnings.
  Warnings notes{};
  /// The site in the interval after the last price, if the files have all of its columns there.
  std::optional<SiteReading> coming_site{};
  /// The settings that read later files alike. A column that was given by its number has its name.
  ReadSettings settings{};
};

/// Joins tables into one Market, and detects their time columns, value columns and formats.
/// @param tables The tables, from Table::read or `open_tables`.
/// @param settings The columns to read, and whatever the tables leave ambiguous.
/// @return The market, with its gaps and a note of every assumption.
/// @throws DataError if a table cannot be read as a series, or is ambiguous, or if the tables are
/// in different currencies or of different things. The message then lists the choices.
/// @throws ArgumentError if there is no table, or a setting is invalid, such as an unknown time
/// zone.
Reading read_market(std::vector<Table> tables, const ReadSettings& settings = {});

/// Reads files, such as a market operator's downloads, as one Market. They may be delimited text,
/// archives, workbooks, JSON or ENTSO-E's XML.
///
/// @code
/// const std::vector<std::filesystem::path> paths{"2023.csv", "2024.csv"};
/// const Reading reading = read_market(paths, {.column = "LMP", .time_zone = "America/New_York"});
/// const Hindsight best = hindsight(reading.market, battery);
/// @endcode
///
/// @param paths The files. The path "-" is standard input.
/// @param settings The columns to read, and whatever the files leave ambiguous.
/// @return The market, with its gaps and a note of every assumption.
/// @throws DataError if a file cannot be read as a series, or is ambiguous. The message then lists
/// the choices.
/// @throws ArgumentError if there is no path, or a setting is invalid.
inline Reading read_market(const std::vector<std::filesystem::path>& paths,
                           const ReadSettings& settings = {}) {
  return read_market(open_tables(paths, settings), settings);
}

/// Returns the main column of one file, without the notes or what its header says of the
/// market. To trade it, use `read_market`.
/// @throws DataError as `read_market` does, or if it is a price in other units and
/// `convert_units` is not set.
/// @throws ArgumentError as `read_market` does.
inline Series read_series(const std::filesystem::path& path, const ReadSettings& settings = {}) {
  Market market = read_market(std::vector{path}, settings).market;
  if (settings.quantity == Quantity::price && market.origin.not_a_price.empty()) {
    detail::require_tradable(market.origin);
  }
  return std::move(market.price);
}

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/io/impl/read_series.ipp"
#endif
