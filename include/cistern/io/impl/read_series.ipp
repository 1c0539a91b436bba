#pragma once

#include <algorithm>
#include <map>
#include <numeric>

#include "cistern/io/read_series.hpp"
#include "cistern/io/reader/series/join.hpp"
#include "cistern/io/reader/series/meaning.hpp"

namespace cistern {
namespace detail {

/// Counts the rows outside the prices' span, except those that have a day-ahead price.
inline long rows_beyond(const Market& market, const std::vector<TimedTable>& files) {
  const Series& series = market.price;
  long rows = 0;
  for (const TimedTable& file : files) {
    rows +=
        std::count_if(file.intervals.begin(), file.intervals.end(), [&](const RowInterval& row) {
          return (row.start < series.starts.front() || row.start > series.starts.back()) &&
                 !(market.day_ahead && file.values[1][row.row]);
        });
  }
  return rows;
}

/// Merges the files' notes that differ only in their numbers.
inline Warnings merged_notes(const std::vector<TimedTable>& files) {
  Warnings notes;
  // Each kind of note has its index, and the number of its repeats.
  std::map<std::string, std::pair<int, int>> kinds;
  for (const TimedTable& file : files) {
    for (const std::string& note : file.notes) {
      std::string kind = note;
      std::erase_if(kind, is_digit);
      const auto [found, is_new] = kinds.try_emplace(kind, count(notes), -1);
      ++found->second.second;
      if (is_new) {
        notes.push_back(files.size() > 1 ? file.table.base_name() + ": " + note : note);
      }
    }
  }
  for (const auto& [kind, entry] : kinds) {
    notes[entry.first] +=
        entry.second > 0 ? fmt::format(" (and {} more like this)", entry.second) : "";
  }
  return notes;
}

inline void add_notes(Reading& reading, const std::vector<TimedTable>& files,
                      const ReadSettings& settings) {
  for (const TimedTable& file : files) {
    const Table& table = file.table;
    reading.files.push_back({table.name(), table.encoding(), table.separator(),
                             std::string(file.source().name), file.time_columns(),
                             table.column_name(file.columns[0]), file.zone_name, file.marks_ends,
                             table.rows(), table.base_name()});
  }
  const auto other = std::find_if(reading.files.begin(), reading.files.end(), [&](auto& file) {
    return name_key(file.column) != name_key(reading.files[0].column) &&
           !parse_stamp(file.column.substr(0, file.column.find(" to ")));
  });
  if (other != reading.files.end()) {
    reading.notes.push_back(fmt::format("the values come from '{}' in {}, but from '{}' in {}",
                                        shown(reading.files[0].column), reading.files[0].base_name,
                                        shown(other->column), other->base_name));
  }
  append(reading.notes, merged_notes(files));
  if (const long blank = rows_beyond(reading.market, files); blank > 0) {
    reading.notes.push_back(
        fmt::format("left out {} before the first value or after the last, with no value",
                    counted(blank, "row")));
  }
  if (!files[0].utc) {
    reading.notes.emplace_back(
        "the times have no zone, and are taken as they stand (see --time-zone)");
  }
  if (!reading.gaps.empty()) {
    const auto add = [](std::int64_t sum, const Gap& gap) { return sum + gap.intervals; };
    reading.notes.push_back(fmt::format(
        "no value for {}, in {} from {}; {}",
        counted(std::accumulate(reading.gaps.begin(), reading.gaps.end(), 0L, add), "interval"),
        counted(count(reading.gaps), "gap"), format_time(reading.gaps[0].start, files[0].utc),
        settings.fill_gaps ? "each was filled with the value before it"
                           : "gaps were left out (see --fill-gaps)"));
  }
}

/// A column that `read_market` takes beside the main one.
struct OtherColumn {
  std::string ReadSettings::*name;
  bool is_price;
  std::optional<Series> Market::*ahead;  ///< Its destination if it may run on past the prices.
  std::vector<double> Market::*beside;   ///< Its destination if it must align with them.
};

inline constexpr std::array<OtherColumn, 7> other_columns{
    {{&ReadSettings::day_ahead_column, true, &Market::day_ahead, nullptr},
     {&ReadSettings::generation_column, false, nullptr, &Market::generation_mw},
     {&ReadSettings::load_column, false, nullptr, &Market::load_mw},
     {&ReadSettings::export_price_column, true, nullptr, &Market::export_price},
     {&ReadSettings::forecast_column, true, &Market::price_forecast, nullptr},
     {&ReadSettings::generation_forecast_column, false, &Market::generation_forecast_mw, nullptr},
     {&ReadSettings::load_forecast_column, false, &Market::load_forecast_mw, nullptr}}};

/// Reads each table's times and values, in the units that `settings` ask for.
inline std::vector<TimedTable> timed_tables(std::vector<Table> tables, const ReadSettings& settings,
                                            MarketOrigin& origin) {
  std::vector<std::string> names;
  std::vector<bool> are_prices;
  for (const OtherColumn& other : other_columns) {
    if (!(settings.*other.name).empty()) {
      names.push_back(settings.*other.name);
      are_prices.push_back(other.is_price);
    }
  }
  std::vector<TimedTable> files;
  files.reserve(tables.size());
  std::vector<Heading> all;
  origin.in_kilo_units = true;
  for (Table& table : tables) {
    origin.permissions &= table.permissions();
    TimedTable& file = files.emplace_back(std::move(table), settings, names);
    const std::vector<Heading> headings = headings_of(file, are_prices, settings);
    all.insert(all.end(), headings.begin(), headings.end());
    heed_units(file, headings, settings, origin);
    require_one_series(all[0], headings[0], !settings.column.empty());
  }
  origin.currency = common_currency(all);
  require_like_units(origin, origin);
  if (settings.quantity == Quantity::price) {
    heed_market(files, origin);
  }
  return files;
}

/// Puts names in the place of columns' numbers, as a later file may have its columns in another
/// order.
inline ReadSettings with_names(ReadSettings settings, const std::vector<TimedTable>& files) {
  const auto name = [&](std::string& given, int k) {
    const auto name_in = [&](const TimedTable& file) {
      return file.table.column_name(file.columns[k]);
    };
    const std::string first = name_in(files[0]);
    const auto has_it_once = [&](const TimedTable& file) {
      const auto same = [&](int c) { return file.table.column_name(c) == first; };
      return name_in(file) == first && columns_where(file.table, same).size() == 1;
    };
    if (is_number(given) && !first.starts_with("field ") &&
        std::all_of(files.begin(), files.end(), has_it_once)) {
      given = first;
    }
  };
  int k = 0;
  name(settings.column, k);
  for (const OtherColumn& other : other_columns) {
    if (!(settings.*other.name).empty()) {
      name(settings.*other.name, ++k);
    }
  }
  return settings;
}

/// A column that is below zero for a day or more, and never above, has the other sign convention.
inline void require_usual_sign(const Series& power) {
  const auto [least, most] = std::minmax_element(power.values.begin(), power.values.end());
  if (*least < 0 && *most <= 0 && power.size() * power.step >= day) {
    fail<DataError>(
        "column '{}' is negative and never positive, but load and generation both count upward. "
        "Change its sign",
        shown(power.name));
  }
}

/// Moves negative power to the other series, and returns the number of intervals changed. An
/// inverter draws a little at night, which a meter shows as negative generation.
inline int move_negative_power(std::vector<double>& from, std::vector<double>& to) {
  int moved = 0;
  for (int i = 0; i < count(from); ++i) {
    if (from[i] < 0) {
      to.resize(from.size());
      to[i] -= std::exchange(from[i], 0);
      ++moved;
    }
  }
  return moved;
}

/// Fills in the market's other series, and the site in the interval after its last price.
template <class Join>
void add_other_columns(Reading& reading, const ReadSettings& settings, const Join& join) {
  Market& market = reading.market;
  Market coming;
  bool is_whole = true;
  int column = 0;
  for (const OtherColumn& other : other_columns) {
    if ((settings.*other.name).empty()) {
      continue;
    }
    Series series = join(++column);
    if (!other.is_price) {
      require_usual_sign(series);
    }
    if (other.ahead != nullptr) {
      market.*other.ahead = std::move(series);
      continue;
    }
    market.*other.beside = aligned(series, market.price);
    const auto next = std::find(series.starts.begin(), series.starts.end(),
                                market.price.starts.back() + series.step);
    is_whole = is_whole && next != series.starts.end();
    (coming.*other.beside).push_back(is_whole ? series.values[next - series.starts.begin()] : 0);
  }
  for (Market* part : {&market, &coming}) {
    const int drawn = move_negative_power(part->generation_mw, part->load_mw);
    const int fed = move_negative_power(part->load_mw, part->generation_mw);
    if (part == &market && drawn + fed > 0) {
      reading.notes.push_back(fmt::format(
          "negative generation was counted as load in {}, and negative load as generation in {}",
          counted(drawn, "interval"), fed));
    }
  }
  if (is_whole) {
    reading.coming_site = {coming.generation(0), coming.load(0), coming.export_price_at(0)};
  }
}

}  // namespace detail

CISTERN_INLINE Reading read_market(std::vector<Table> tables, const ReadSettings& settings) {
  detail::require_at_least("the number of files", detail::count(tables), 1);
  detail::MarketOrigin origin;
  const std::vector<detail::TimedTable> files =
      detail::timed_tables(std::move(tables), settings, origin);
  const detail::SeriesJoiner joiner(files);
  const auto filled = [&](Series series) {
    return settings.fill_gaps ? detail::without_gaps(series) : std::move(series);
  };
  Reading reading{{joiner.join(0)}};
  reading.gaps = reading.market.price.gaps();
  reading.market.price = filled(std::move(reading.market.price));
  detail::add_other_columns(reading, settings,
                            [&](int column) { return filled(joiner.join(column)); });
  if (reading.market.day_ahead && files[0].columns[0] == files[0].columns[1]) {
    reading.notes.emplace_back(
        "the day-ahead column is the price itself, so prices count as known a day ahead");
  }
  if (joiner.step_changes()) {
    reading.notes.push_back(
        fmt::format("the step changes, so longer intervals were split into ones of {} minutes "
                    "at the same value",
                    static_cast<double>(joiner.step()) / detail::minute));
  }
  detail::add_notes(reading, files, settings);
  detail::heed_clock(files, reading.market.price, origin);
  origin.notes = reading.notes;
  reading.market.origin = std::move(origin);
  reading.settings = detail::with_names(settings, files);
  return reading;
}

}  // namespace cistern
