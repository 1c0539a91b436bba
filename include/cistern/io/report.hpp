#pragma once

// Optional component: link cistern::io.

#include <filesystem>
#include <string>
#include <vector>

#include "cistern/io/facts.hpp"

namespace cistern {
namespace detail {

inline constexpr std::string_view schedule_header =
    "time,price,charge_mwh,discharge_mwh,level_mwh,grid_mwh,curtailed_mwh,cash,profit\n";

}  // namespace detail

/// Builds the HTML report of a backtest: its figures, its profit over time, a typical week, the
/// policy's bids, and the inputs.
///
/// @code
/// const Backtest result = backtest(policy, reading.market);
/// backtest_report(result, policy, reading).save("report.html");
/// @endcode
///
/// @param result The backtest.
/// @param policy The policy as it was before the test.
/// @param reading Holds the market that was tested on.
/// @return The page, which Page::save writes.
/// @throws ArgumentError if the schedule is empty or longer than the market.
Page backtest_report(const Backtest& result, const BatteryPolicy& policy, const Reading& reading);

/// One of several runs on a market.
struct ComparedRun {
  Battery battery{};                   ///< The battery, whose size may differ between runs.
  std::string method{};                ///< The method's name, or empty for a bound alone.
  double bound = 0;                    ///< The perfect-foresight profit.
  std::optional<Backtest> backtest{};  ///< The method's backtest, if there is a method.
  Warnings warnings{};                 ///< The caveats of a bound alone. A backtest has its own.
};

namespace detail {

/// Returns a table with a row of headings and a row for each run.
TextRows comparison_table(const std::vector<ComparedRun>& runs);

}  // namespace detail

/// Builds the HTML report of several methods or battery sizes on one market, with a table and a
/// chart.
/// @param runs The runs. Those of one size must be adjacent.
/// @param site The site that they share.
/// @param reading Holds the market that they ran on.
/// @return The page, which Page::save writes.
/// @throws ArgumentError if there are no runs.
Page comparison_report(const std::vector<ComparedRun>& runs, const Site& site,
                       const Reading& reading);

/// Writes a schedule as CSV: each interval's time and price, and the fields of its ScheduleRow.
///
/// The file is replaced atomically, and its mode is no wider than that of the market's own files.
/// Every cell is a time or a number made here, so no text from a user's file can reach a
/// spreadsheet as a formula.
///
/// @throws ArgumentError if the schedule is longer than the market.
/// @throws DataError if the file cannot be written.
void save_schedule(const std::filesystem::path& path, const Schedule& schedule,
                   const Market& market);

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/io/impl/report.ipp"
#endif
