#pragma once

// What an operator's files mean but do not say. Their layout is recognised like any other's.

#include <algorithm>
#include <array>
#include <string>
#include <string_view>

#include "cistern/io/read_settings.hpp"
#include "cistern/io/reader/layout/columns.hpp"

namespace cistern::detail {

struct Operator {
  std::string_view name{};
  std::array<std::string_view, 2>
      marks{};  ///< Whole words of the header that together give it away.
  std::string_view zone{};
  DateOrder date_order = DateOrder::detect;
  std::string_view price{};   ///< Its price column, where the names would mislead.
  Seconds ends_below = 0;     ///< Times mark the interval's end at steps shorter than this.
  Seconds period = 0;         ///< The length of its numbered periods, if that is fixed.
  std::string_view market{};  ///< The name of its real-time rules, for `rules_of`.
};

inline constexpr std::array<Operator, 14> operators{{
    {"AEMO", {"settlementdate", "rrp"}, "Australia/Brisbane", DateOrder::day_first, "rrp", day},
    {"AEMO", {"intervaldatetime", "rrp"}, "Australia/Brisbane", DateOrder::day_first, "rrp", day},
    {"PVGIS", {"latitudedecimaldegrees", "t2m"}, "UTC"},
    {.name = "NYISO",
     .marks = {"ptid", "lbmp"},
     .zone = "America/New_York",
     .date_order = DateOrder::month_first,
     .ends_below = hour,
     .market = "nyiso"},
    {.name = "PJM",
     .marks = {"datetimebeginning", "ept"},
     .zone = "America/New_York",
     .date_order = DateOrder::month_first,
     .market = "pjm"},
    {"ISO New England",
     {"locationid", "locationalmarginalprice"},
     "America/New_York",
     DateOrder::month_first},
    {.name = "ERCOT",
     .marks = {"deliverydate", "settlementpoint"},
     .zone = "America/Chicago",
     .date_order = DateOrder::month_first,
     .market = "ercot"},
    {.name = "CAISO",
     .marks = {"intervalstarttimegmt", "oprdt"},
     .zone = "America/Los_Angeles",
     .date_order = DateOrder::month_first,
     .price = "mw",
     .market = "caiso"},
    {"Elexon",
     {"settlementdate", "settlementperiod"},
     "Europe/London",
     DateOrder::day_first,
     "",
     0,
     hour / 2},
    {"Energinet", {"utc", "pricearea"}, "Europe/Copenhagen", DateOrder::day_first},
    {"SMARD", {"datumvon", "datumbis"}, "Europe/Berlin", DateOrder::day_first},
    {"Nord Pool", {"elspot", "hours"}, "Europe/Oslo", DateOrder::day_first},
    {"OMIE", {"marginalpdbc", "field6"}, "Europe/Madrid"},
    {"ENTSO-E", {"mtuutc", "mtuutc"}, "", DateOrder::day_first},
}};

/// Zones that a title or a column of times states, by their winter and summer names together.
inline constexpr std::array<Operator, 5> stated_zones{{
    {"Central European time", {"cetcest"}, "Europe/Berlin", DateOrder::day_first},
    {"Central European time", {"mezmesz"}, "Europe/Berlin", DateOrder::day_first},
    {"Eastern European time", {"eeteest"}, "Europe/Helsinki", DateOrder::day_first},
    {"British time", {"gmtbst"}, "Europe/London", DateOrder::day_first},
    {"Western European time", {"wetwest"}, "Europe/Lisbon", DateOrder::day_first},
}};

/// The operator whose marks the table has, or one with no name. It also names OMIE's columns.
inline Operator recognise_operator(Table& table) {
  std::vector<Words> header{Words(table.title())};
  for (int c = 0; c < table.columns(); ++c) {
    header.emplace_back(table.column_name(c));
  }
  const auto spelt = [&](std::string_view mark) {
    return std::any_of(header.begin(), header.end(),
                       [&](const Words& words) { return words.spell(mark); });
  };
  const auto* found = std::find_if(operators.begin(), operators.end(), [&](const Operator& known) {
    return spelt(known.marks[0]) && spelt(known.marks[1]);
  });
  for (int k = 1; found == operators.end() && k <= count(header); ++k) {
    const int c = k % count(header) - 1;  // The title, at -1, comes last.
    for (const Operator& zone : stated_zones) {
      if (header[c + 1].spell(zone.marks[0]) &&
          (c < 0 || holds_dates(table, c) || holds_clocks(table, c))) {
        return zone;
      }
    }
  }
  if (found == operators.end()) {
    return {};
  }
  if (found->name == "OMIE" && table.columns() >= 6) {
    table.rename(4, "field 5 (Portugal)");
    table.rename(5, "field 6 (Spain)");
  }
  return *found;
}

}  // namespace cistern::detail
