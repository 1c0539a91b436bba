#pragma once

// Puts into words what the program prints and the reports show.

#include <string>

#include "cistern/io/page.hpp"
#include "cistern/io/read_series.hpp"
#include "cistern/market/backtest.hpp"

namespace cistern::detail {

/// Returns every field of a battery and its site in words, as rows of a name and a value.
TextRows facts(const Battery& battery, const Site& site);

/// Returns the rules of a market in words.
std::string rules_text(const MarketRules& rules);

/// Returns a policy's method, rules and settings, as rows of a name and a value.
TextRows facts(const BatteryPolicy& policy);

/// Returns a series' start and end, and the number and length of its intervals, in words. The
/// series must not be empty.
std::string period_text(const Series& series);

/// Returns how a file was interpreted, as rows of a name and a value.
TextRows facts(const FileReading& file);

/// Returns a backtest's profit, bound, capture and rivals, as rows of a name and a value.
TextRows facts(const Backtest& result);

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/io/impl/facts.ipp"
#endif
