#pragma once

// Optional component: link cistern::io.

#include "cistern/io/facts.hpp"
#include "cistern/io/read_paths.hpp"
#include "cistern/market/battery_paths.hpp"

namespace cistern {
namespace detail {

/// Returns a valuation on `paths` in words, as rows of a name and a value.
TextRows facts(const BatteryValue& found, const PathTable& paths);

}  // namespace detail

/// Builds the HTML report of a valuation, with fan charts of the price and the state of charge, and
/// the distribution of profit.
/// @param found The result of `value_battery`.
/// @param paths The paths that it was given.
/// @param battery The battery that was valued.
/// @param site Its grid connection.
/// @return The page, which Page::save writes.
/// @throws ArgumentError if a value to draw is not finite.
Page value_report(const BatteryValue& found, const PathTable& paths, const Battery& battery,
                  const Site& site = {});

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/io/impl/value_report.ipp"
#endif
