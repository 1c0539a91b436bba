#pragma once

// What a market's files say of it beyond its numbers. That travels with the numbers, so that the
// library, the program and Python all ask the same questions.

#include <algorithm>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "cistern/core/calendar.hpp"
#include "cistern/core/progress.hpp"

namespace cistern::detail {

/// The ISO codes that a currency may be, as "$" or "kr" stands for several. Empty if it is unknown.
using Currency = std::vector<std::string>;

inline bool may_be_same(const Currency& a, const Currency& b) {
  return a.empty() || b.empty() ||
         std::find_first_of(a.begin(), a.end(), b.begin(), b.end()) != a.end();
}

/// A column whose header names no unit.
struct BareColumn {
  std::string name;
  bool is_price = true;
  double mean_size = 0;
};

/// The defaults describe a market that was built in code, and is what it says.
struct MarketOrigin {
  Warnings notes{};  ///< The reader's, which every result passes on.

  std::string not_a_price{};  ///< The refusal, if the main column is named for something else.
  std::string other_units{};  ///< The refusal, if a column is in other units and was not converted.
  bool in_kilo_units = false;  ///< Whether those units are per kWh and kW throughout.
  /// What the prices were multiplied by, and the loads and generation, where that was not 1.
  double price_factor = 1;
  double power_factor = 1;
  std::vector<BareColumn> bare_columns{};
  Currency currency{};

  std::string market{};       ///< The operator whose real-time prices these are, for `rules_of`.
  bool is_day_ahead = false;  ///< Whether the main column is an auction's price.

  std::string time_zone{};                   ///< The IANA name of the market's zone, if known.
  std::function<int(Seconds)> utc_offset{};  ///< That zone's clock less UTC, at any instant.
  bool lacks_clock = false;  ///< Whether the times are in UTC, with no word of the local clock.
  /// Nothing says which end of its interval a time marks, and the times as written run from one
  /// step after midnight to midnight.
  bool may_mark_ends = false;
  /// Nothing says so either, and on the local clock they run from a month's second interval to one
  /// past a month's end.
  bool strays_into_month = false;

  unsigned permissions = 0777;  ///< The widest mode for a file that is made from these.
};

inline void require_tradable(const MarketOrigin& origin) {
  for (const std::string* refusal : {&origin.not_a_price, &origin.other_units}) {
    if (!refusal->empty()) {
      throw DataError(*refusal);
    }
  }
}

/// Refuses a column of `bare` that has no unit, if one of its kind in `converted` had another unit
/// than ours. It may be in either.
inline void require_like_units(const MarketOrigin& bare, const MarketOrigin& converted) {
  for (const BareColumn& column : bare.bare_columns) {
    if ((column.is_price ? converted.price_factor : converted.power_factor) != 1) {
      fail<DataError>(
          "column '{0}' names no unit, and goes with one that is not {1}. Write its unit in its "
          "header, as in '{0} ({2})' or '{0} ({1})'",
          column.name, column.is_price ? "per MWh" : "MW", column.is_price ? "ct/kWh" : "kW");
    }
  }
}

/// Refuses a term that follows the local clock, if the files leave that clock in doubt. An empty
/// `term` is none.
inline void require_clock(const MarketOrigin& origin, std::string_view term, bool bills_by_month) {
  if (term.empty()) {
    return;
  }
  if (origin.lacks_clock) {
    fail<DataError>(
        "the times are in UTC, but the market's own clock is needed for {}. Give its zone with "
        "--time-zone, as in Europe/Berlin, or --time-zone UTC if it keeps that",
        term);
  }
  if (origin.may_mark_ends || (bills_by_month && origin.strays_into_month)) {
    fail<DataError>(
        "the times run from one step after midnight to midnight, so they may mark the ends of "
        "their intervals, which matters for {}. Give --stamps end or --stamps start",
        term);
  }
}

}  // namespace cistern::detail
