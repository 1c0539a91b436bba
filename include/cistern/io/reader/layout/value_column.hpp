#pragma once

// Chooses the rows and the column that hold the wanted values.

#include <algorithm>
#include <set>
#include <string>
#include <vector>

#include "cistern/io/reader/layout/operators.hpp"
#include "cistern/io/reader/layout/time_layout.hpp"

namespace cistern::detail {

/// A column's different values, for a message. It stops counting at `most`.
inline std::vector<std::string> distinct_values(const Table& table, int column, std::size_t most) {
  std::set<std::string_view> seen;
  for (int row = 0; row < table.rows() && seen.size() < most; ++row) {
    seen.insert(table.cell(row, column));
  }
  std::vector<std::string> values(seen.size());
  std::transform(seen.begin(), seen.end(), values.begin(), shown);
  return values;
}

inline std::string listed(std::vector<std::string> values) {
  const bool more = values.size() > 20;
  values.resize(std::min<std::size_t>(values.size(), 20));
  return fmt::format("{}{}", joined(values), more ? " and more" : "");
}

inline void keep_where(Table& table, int column, std::string_view wanted) {
  const auto matches = [&](int row) {
    const std::string_view cell = table.cell(row, column);
    return std::equal(cell.begin(), cell.end(), wanted.begin(), wanted.end(),
                      [](char a, char b) { return to_lower(a) == to_lower(b); });
  };
  int row = 0;
  while (row < table.rows() && !matches(row)) {
    ++row;
  }
  if (row == table.rows()) {
    fail<DataError>("{}: no row has '{}' in column '{}'. It has {}", table.name(), shown(wanted),
                    shown(table.column_name(column)), listed(distinct_values(table, column, 21)));
  }
  table.keep_rows(matches);
}

/// Applies the settings' filters, and drops rows that the file itself marks as superseded.
inline void filter_rows(Table& table, const ReadSettings& settings,
                        std::vector<std::string>& notes) {
  std::optional<int> current = table.find("row_is_current");
  for (const auto& [name, value] : settings.where) {
    const int column = table.column(name);
    keep_where(table, column, trimmed(value));
    if (current == column) {
      current = std::nullopt;
    }
  }
  if (const int before = table.rows(); current) {
    table.keep_rows([&](int row) {
      return !is_any(key_of(table.cell(row, *current)), {"false", "0", "no", "n"});
    });
    if (table.rows() == 0) {
      fail<DataError>("{}: every row is marked as superseded", table.name());
    }
    if (table.rows() < before) {
      notes.push_back(
          fmt::format("left out {} marked as superseded", counted(before - table.rows(), "row")));
    }
  }
}

/// How well a column's name fits the quantity: 2 is its very name, 1 is likely, 0 is not.
inline int name_fit(const Table& table, int column, Quantity quantity, const Operator& source) {
  const std::string key = key_of(table.column_name(column));
  const std::string label = key_of(label_of(table, column));
  const Words words = words_of(table, column);
  if (quantity == Quantity::wind_speed) {
    return has_any(label, {"speed", "geschwindigkeit"}) || key == "ws" ? 1 : 0;
  }
  // Compounds such as "Strompreis" and "totaldemand" are one word.
  const auto ends_word = [&](WordList ends) {
    return std::any_of(words.all().begin(), words.all().end(), [&](std::string_view word) {
      return std::any_of(ends.begin(), ends.end(), [&](auto end) { return word.ends_with(end); });
    });
  };
  if (quantity == Quantity::load) {
    return has_any(label, {"load", "demand", "consumption"}) || ends_word({"last"}) ? 1 : 0;
  }
  if (key == "price" || (!source.price.empty() && key == source.price)) {
    return 2;
  }
  const bool priced =
      has_any(label, {"price", "preis", "precio", "prezzo", "prijs", "lmp", "lbmp"}) ||
      ends_word({"pris", "priser", "prix", "rrp"}) || words.has({"cena", "hinta"}) ||
      has_any(table.column_name(column), {"/MW", "/mw", "(Portugal)", "(Spain)"});
  const bool component = has_any(
      label, {"congest", "loss", "component", "systemenergy", "adjust", "scarcity", "replacement"});
  const bool describes = Words(table.column_name(column))
                             .ends_with({"id", "area", "zone", "node", "type", "code", "status",
                                         "flag", "level", "version", "rank", "cap"});
  return priced && !component && !describes ? 1 : 0;
}

/// A column of 0, 1, 2 and so on with no name, as pandas writes its index.
inline bool numbers_rows(const Table& table, int column) {
  const std::string& name = table.column_name(column);
  const int last = table.rows() - 1;
  return column == 0 && (name == "field 1" || name.starts_with("Unnamed")) && last > 2 &&
         std::abs(any_number(table.cell(last, 0)).value_or(-1) -
                  any_number(table.cell(0, 0)).value_or(-1)) == last;
}

/// The one numeric column, or the one whose name fits best. Twins with equal values count as one.
inline int find_value_column(const Table& table, const TimeLayout& layout,
                             const ReadSettings& settings, const Operator& source,
                             const std::vector<int>& taken) {
  std::vector<int> best;
  int best_fit = 0;
  for (int c = 0; c < table.columns(); ++c) {
    const int fit = name_fit(table, c, settings.quantity, source);
    const bool more_times = fit == 0 && layout.date.form != DateLayout::Form::written &&
                            DateFinder(table, settings).form_of(c) == layout.date.form;
    // A column of the very name is taken even if damaged, unless it only repeats that name.
    const bool has_values =
        fit == 2 ? table.cell(0, c) != table.column_name(c)
                 : mostly(table, c, is_number) && !numbers_rows(table, c) && !more_times;
    const bool usable =
        has_values && !layout.uses(c) && std::count(taken.begin(), taken.end(), c) == 0;
    if (usable && fit >= best_fit) {
      best.resize(fit > best_fit ? 0 : best.size());
      best.push_back(c);
      best_fit = fit;
    }
  }
  if (best.empty() && !settings.day_ahead_column.empty()) {
    return taken[0];  // The traded price is itself the day-ahead one.
  }
  if (best.empty()) {
    fail<DataError>("{} has no column of numbers beside its times. Name one with --column",
                    table.name());
  }
  for (int row = 0; row < table.rows() && best.size() > 1; ++row) {
    if (std::any_of(best.begin(), best.end(),
                    [&](int c) { return table.cell(row, c) != table.cell(row, best[0]); })) {
      fail<DataError>("{} has several columns that could be meant: {}. Choose one with --column",
                      table.name(), table.list(best));
    }
  }
  return best[0];
}

/// What would tell apart two rows of one time, whose `values` differ.
inline std::string advice_on_repeat(const Table& table, const TimeLayout& layout,
                                    const std::vector<int>& values, int a, int b, bool knows_zone) {
  std::string telling;
  std::string others;
  std::vector<int> counts;
  for (int c = 0; c < table.columns(); ++c) {
    if (layout.uses(c) || std::count(values.begin(), values.end(), c) > 0) {
      continue;
    }
    const bool differs = table.cell(a, c) != table.cell(b, c);
    const auto some = distinct_values(table, c, 21);
    const bool whole = mostly(table, c, [](std::string_view cell) {
      return std::all_of(cell.begin(), cell.end(), is_digit);
    });
    // Numbers label rows only if each of them has many.
    const bool labels =
        mostly(table, c, is_number) || parse_stamp(table.cell(a, c))
            ? differs && (whole || !is_number(table.cell(a, c))) &&
                  2 * distinct_values(table, c, table.rows()).size() <= std::size_t(table.rows())
            : some.size() > 1;
    if (labels) {
      (differs ? telling : others) += fmt::format("\n  --where '{}=VALUE', with one of: {}",
                                                  shown(table.column_name(c)), listed(some));
    }
    if (differs && parse_count(table.cell(a, c))) {
      counts.push_back(c);
    }
  }
  const bool dates_only =
      !layout.clock && !layout.period && lacks_time_of_day(table, layout.date, "H");
  if (dates_only && !counts.empty()) {
    return fmt::format("If one of {} is the hour or period, name it with --time-column{}{}{}",
                       table.list(counts), telling.empty() ? "" : ". Or choose the rows with",
                       telling, telling.empty() ? "" : others);
  }
  const std::string_view zone_advice =
      knows_zone ? "" : "If the clocks went back there, give --time-zone";
  if (telling.empty()) {
    return std::string(knows_zone ? "Nothing else tells them apart: remove one" : zone_advice);
  }
  return fmt::format("Choose the rows with{}{}", telling, others);
}

}  // namespace cistern::detail
