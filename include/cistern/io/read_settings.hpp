#pragma once

#include <string>
#include <utility>
#include <vector>

namespace cistern {

/// Which comes first in a date such as 01/02/2024.
enum class DateOrder {
  detect,       ///< Infer it from the dates, and throw a DataError if they are ambiguous.
  day_first,    ///< The day comes first: 1 February.
  month_first,  ///< The month comes first: 2 January.
};

/// Which end of its interval a time marks.
enum class Stamps {
  /// Infer it from the times, the row's range, the column's name and the operator, and otherwise
  /// take the start.
  detect,
  start,  ///< A time marks the start of its interval.
  end,    ///< A time marks the end of its interval.
};

/// What the values are, which identifies their column when it is not named.
enum class Quantity {
  price,       ///< A price per MWh.
  wind_speed,  ///< A wind speed in m/s.
  load,        ///< A load in any unit.
};

/// How to read a series. No setting is needed where the file is unambiguous. An error message names
/// the program's option, which is the field's name with dashes.
struct ReadSettings {
  std::string column{};                 ///< The values' column, by name or by number from 1.
  Quantity quantity = Quantity::price;  ///< Finds that column if it is not given.
  std::string time_column{};            ///< The column of times or dates.
  std::string time_format{};            ///< The format of those times, as in "%d.%m.%Y %H:%M".
  /// The IANA time zone of local times. An offset or a UTC column in the file takes priority.
  std::string time_zone{};
  std::vector<std::pair<std::string, std::string>> where{};  ///< Keeps rows with column = value.
  DateOrder date_order = DateOrder::detect;                  ///< Day or month first.
  Stamps stamps = Stamps::detect;                            ///< Start or end of the interval.
  char decimal = 0;                                          ///< '.' or ','; 0 to detect.
  bool fill_gaps = false;           ///< Carry the last value over each gap.
  std::string day_ahead_column{};   ///< For `read_market`: day-ahead prices.
  std::string generation_column{};  ///< For `read_market`: wind or solar on site, in MW.
  std::string load_column{};        ///< For `read_market`: load on site, in MW.
  int year = 0;                     ///< The year of the first row, where dates have none.
  std::string date{};    ///< The date, as 2024-01-31, of a file of one day whose rows have no date.
  int step_minutes = 0;  ///< The minutes in an interval or a numbered period; 0 to detect.
  /// The encoding of the text as iconv names it, such as "windows-1252". A byte-order mark outranks
  /// it. Empty for what an XML declaration states, or else UTF-8.
  std::string encoding{};
  /// The one sheet, file in an archive or list in JSON to read, by name or by
  /// number from 1. Empty for all.
  std::string sheet{};
  /// Converts columns whose header names another unit, such as kW or ct/kWh, to MW, per MWh or m/s.
  /// Without it such a market can be read, but not traded, as its battery's units are in doubt. The
  /// energy of each interval is divided by its hours either way.
  bool convert_units = false;
  std::string export_price_column{};  ///< For `read_market`: what exports are paid.
  std::string forecast_column{};      ///< For `read_market`: forecasts of an auction's price.
  std::string generation_forecast_column{};  ///< For `read_market`: forecasts of the generation.
  std::string load_forecast_column{};        ///< For `read_market`: forecasts of the load.
};

}  // namespace cistern
