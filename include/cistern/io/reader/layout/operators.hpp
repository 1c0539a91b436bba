#pragma once

// What an operator's files mean but do not say. Their layout is recognised like any other's.

#include <algorithm>
#include <array>
#include <string>
#include <string_view>

#include "cistern/io/read_settings.hpp"
#include "cistern/io/table.hpp"

namespace cistern::detail {

struct Operator {
  std::string_view name{};
  std::array<std::string_view, 2> marks{};  ///< Parts of the header that together give it away.
  std::string_view zone{};
  DateOrder date_order = DateOrder::detect;
  std::string_view price{};  ///< Its price column, where the names would mislead.
  Seconds ends_below = 0;    ///< Times mark the interval's end at steps shorter than this.
};

inline constexpr std::array<Operator, 15> operators{{
    {"AEMO", {"settlementdate", "rrp"}, "Australia/Brisbane", DateOrder::day_first, "rrp", day},
    {"NYISO", {"ptid", "lbmp"}, "America/New_York", DateOrder::month_first, "", hour},
    {"PJM", {"datetimebeginning", "ept"}, "America/New_York", DateOrder::month_first},
    {"ISO New England",
     {"locationid", "locationalmarginalprice"},
     "America/New_York",
     DateOrder::month_first},
    {"ERCOT", {"deliverydate", "settlementpoint"}, "America/Chicago", DateOrder::month_first},
    {"CAISO",
     {"intervalstarttimegmt", "oprdt"},
     "America/Los_Angeles",
     DateOrder::month_first,
     "mw"},
    {"Elexon", {"settlementdate", "settlementperiod"}, "Europe/London", DateOrder::day_first},
    {"Energinet", {"utc", "pricearea"}, "Europe/Copenhagen", DateOrder::day_first},
    {"SMARD", {"datumvon", "datumbis"}, "Europe/Berlin", DateOrder::day_first},
    {"Nord Pool", {"elspot", "hours"}, "Europe/Oslo", DateOrder::day_first},
    {"OMIE", {"marginalpdbc", "field6"}, "Europe/Madrid"},
    {"Central European time", {"cet", "cest"}, "Europe/Berlin", DateOrder::day_first},
    {"Eastern European time", {"eet", "eest"}, "Europe/Helsinki", DateOrder::day_first},
    {"Western European time", {"wetwest", "wetwest"}, "Europe/Lisbon", DateOrder::day_first},
    {"ENTSO-E", {"mtuutc", "mtuutc"}, "", DateOrder::day_first},
}};

/// The operator whose marks the table has, or one with no name. It also names OMIE's columns.
inline Operator recognise_operator(Table& table) {
  std::string header = key_of(table.title());
  for (int c = 0; c < table.columns(); ++c) {
    header += ' ' + key_of(table.column_name(c));
  }
  const auto* found = std::find_if(operators.begin(), operators.end(), [&](const Operator& known) {
    return has(header, known.marks[0]) && has(header, known.marks[1]);
  });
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
