#pragma once

// Brings the files' columns to the library's units, and gathers what their headers say of the
// market.

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "cistern/core/series.hpp"
#include "cistern/io/reader/series/headings.hpp"
#include "cistern/io/reader/series/intervals.hpp"

namespace cistern::detail {

/// Whether the main column is named for a load or a generation, and for no price. A name alone
/// counts only if the user did not choose the column, as "base load" may be a price.
inline bool holds_power(const TimedTable& file, const ReadSettings& settings) {
  const int column = file.columns[0];
  const std::string label = label_of(file.table, column);
  if (name_fit(file.table, column, Quantity::price, file.source()) > 0 || names_price_unit(label) ||
      !currency_named(label).empty() || names_hundredths(label, "kwh") ||
      Words(label).has({"tariff", "tarif", "rate", "cost"})) {
    return false;
  }
  const bool is_named = !settings.column.empty() && !is_number(settings.column);
  const std::optional<Unit> unit = power_unit(label);
  // A lone W may be a zone in the west.
  return (unit && (unit->name != "in W" || has_any(label, {"(W)", "[W]"}))) ||
         (!is_named && Words(label).has({"load", "demand", "consumption", "verbrauch", "generation",
                                         "erzeugung", "production", "volume", "temperature"}));
}

/// The heading of each column that is read, the main one first. `are_prices` is of the others.
inline std::vector<Heading> headings_of(const TimedTable& file, const std::vector<bool>& are_prices,
                                        const ReadSettings& settings) {
  const HeadingReader heading(file.table, file.table.columns());
  std::string chosen_by;
  for (const auto& [column, value] : settings.where) {
    chosen_by += ' ' + value;
  }
  const bool is_price = settings.quantity == Quantity::price && !holds_power(file, settings);
  std::vector<Heading> found{heading(file.columns[0], is_price, chosen_by)};
  if (settings.quantity == Quantity::wind_speed) {
    found[0].unit = speed_unit(label_of(file.table, file.columns[0]));
    found[0].usual_unit = "m/s";
  }
  for (int k = 0; k < count(are_prices); ++k) {
    const int column = file.columns[k + 1];
    found.push_back(heading(column, are_prices[k], column == file.columns[0] ? chosen_by : ""));
  }
  return found;
}

/// Divides an interval's energy by its hours, and if `converts` brings the column to MW or to a
/// price per MWh.
inline void apply_unit(TimedTable& file, int k, const Heading& heading, bool converts) {
  const Unit& unit = *heading.unit;
  const double factor = converts ? unit.factor : 1;
  bool divided = false;
  for (const RowInterval& row : file.intervals) {
    if (std::optional<double>& value = file.values[k][row.row]) {
      *value *= factor * (unit.is_energy ? hour / static_cast<double>(row.length) : 1);
      divided = divided || (unit.is_energy && row.length != hour);
    }
  }
  const std::string fact = fmt::format("column '{}' is {}", shown(heading.name), unit.name);
  if (factor != unit.factor) {
    file.notes.push_back(fmt::format("{}, and was {} (see --convert-units)", fact,
                                     divided ? "only divided by its hours" : "not converted"));
  } else if (factor != 1 || divided) {
    file.notes.push_back(fmt::format("{}, and was converted to {}", fact, heading.usual_unit));
  }
}

inline double mean_size(const std::vector<std::optional<double>>& values) {
  double sum = 0;
  int seen = 0;
  for (const std::optional<double>& value : values) {
    sum += std::abs(value.value_or(0));
    seen += value ? 1 : 0;
  }
  return sum / std::max(seen, 1);
}

/// Applies each column's unit, and records in `origin` what is left in doubt.
inline void heed_units(TimedTable& file, const std::vector<Heading>& headings,
                       const ReadSettings& settings, MarketOrigin& origin) {
  const bool wants_price = settings.quantity == Quantity::price;
  if (wants_price && !headings[0].is_price) {
    origin.not_a_price = fmt::format(
        "{}: column '{}' is not named as a price is. Choose the price with --column, or if it is "
        "one, write 'price' in its header",
        file.table.name(), shown(headings[0].name));
  }
  for (int k = 0; k < count(headings); ++k) {
    const Heading& heading = headings[k];
    if (!heading.unit) {
      origin.bare_columns.push_back(
          {shown(heading.name), heading.is_price, mean_size(file.values[k])});
      continue;
    }
    // What was only asked for as a series is shown as it stands.
    if (k > 0 || !wants_price || heading.is_price || settings.convert_units) {
      apply_unit(file, k, heading, settings.convert_units);
    }
    if (heading.is_in_other_units() && settings.convert_units) {
      (heading.is_price ? origin.price_factor : origin.power_factor) = heading.unit->factor;
    } else if (heading.is_in_other_units() && origin.other_units.empty()) {
      origin.other_units = heading.question_on_units();
    }
    origin.in_kilo_units =
        origin.in_kilo_units && heading.unit->factor == (heading.is_price ? 1000 : 1e-3);
  }
}

/// Whether a file's main column is the price of a day-ahead auction.
inline bool holds_day_ahead_prices(const TimedTable& file) {
  const Table& table = file.table;
  const std::string& name = table.column_name(file.columns[0]);
  const Words label = words_of(table, file.columns[0]);
  const auto says_so = [](const Words& words) {
    return std::any_of(words.all().begin(), words.all().end(),
                       [](const std::string& word) {
                         return has_any(word, {"dayahead", "spotpreis", "spotpris", "elspot"});
                       }) ||
           words.spell("dayahead") || words.spell("mercadodiario") || words.spell("epexspot") ||
           words.has(
               {"dam", "damlbmp", "dalmp", "sdac", "auction", "auktion", "marginalpdbc", "mgp"});
  };
  const auto denies = [](const Words& words) {
    return words.spell("realtime") || words.spell("intraday") ||
           words.has({"rt", "rtm", "imbalance", "balancing"});
  };
  const Words stem(name.substr(0, name.find_first_of("([")));
  if (denies(label) != (says_so(label) || stem.starts_with({"da"}) || stem.ends_with({"da"}))) {
    return !denies(label);
  }
  const auto some_column = [&](const auto& test) { return !columns_where(table, test).empty(); };
  if (table.encoding() == "ENTSO-E XML") {
    return name == "price.amount" &&
           !some_column([&](int c) { return table.cell(0, c) == "A07"; });  // Intraday.
  }
  const std::string_view source = file.source().name;
  const Words title(table.title() + ' ' + table.part());
  return (says_so(title) && !denies(title)) || (source == "Energinet" && label.has({"spot"})) ||
         // SMARD names its auction's columns for their zones, and its other prices for what they
         // are.
         (source == "SMARD" && has(name, "/MWh") && !has(key_of(name), "preis")) ||
         some_column([&](int c) {
           const std::string key = key_of(table.cell(0, c));
           return key == "dam" || key.starts_with("dayahead");
         }) ||
         (source == "ERCOT" && table.find("HourEnding")) ||
         // NYISO's two markets share a header, and differ in the names of their files.
         (source == "NYISO" && says_so(Words(table.base_name())));
}

/// Whether the series runs from a month's second interval to one past a month's end.
inline bool strays_into_month(const Series& series) {
  const auto begins_month = [](Seconds clock) {
    return floor_mod(clock, day) == 0 && date_of(clock).day() == std::chrono::day(1);
  };
  return begins_month(series.clock(0) - series.step) &&
         begins_month(series.clock(series.size() - 1));
}

inline void heed_clock(const std::vector<TimedTable>& files, const Series& price,
                       MarketOrigin& origin) {
  // The operator whose zone is UTC gives its figures for any place.
  const auto knows_zone = [](const TimedTable& file) {
    return !file.zone_name.empty() && (file.zone_is_given || file.zone_name != "UTC");
  };
  const auto in_utc = [&](const TimedTable& file) {
    return file.utc && !knows_zone(file) &&
           std::all_of(file.intervals.begin(), file.intervals.end(),
                       [](const RowInterval& row) { return row.utc_offset == 0; });
  };
  origin.lacks_clock = std::any_of(files.begin(), files.end(), in_utc);
  if (std::all_of(files.begin(), files.end(), knows_zone)) {
    origin.time_zone = files.back().zone_name;
    origin.utc_offset = utc_offsets_in(origin.time_zone);
  }
  for (const TimedTable& file : files) {
    origin.may_mark_ends = origin.may_mark_ends || file.may_mark_ends;
    origin.strays_into_month =
        origin.strays_into_month || (file.stamps_assumed && strays_into_month(price));
  }
}

inline void heed_market(std::vector<TimedTable>& files, MarketOrigin& origin) {
  const auto ahead = std::find_if(files.begin(), files.end(), holds_day_ahead_prices);
  origin.is_day_ahead = ahead != files.end();
  for (TimedTable& file : files) {
    const Operator& source = file.source();
    if (source.market.empty() || holds_day_ahead_prices(file)) {
      continue;
    }
    if (origin.is_day_ahead) {
      fail<DataError>("{} has day-ahead prices, and {} has {}'s real-time ones: leave one out",
                      ahead->table.name(), file.table.name(), source.name);
    }
    origin.market = source.market;
    if (source.name == "NYISO" && file.intervals[0].length == hour) {
      file.notes.emplace_back(
          "NYISO's hourly prices are taken as real-time ones. For its day-ahead market, give "
          "--auction");
    }
  }
}

}  // namespace cistern::detail
