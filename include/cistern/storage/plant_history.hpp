#pragma once

// Builds a HydroPlant from its operator's weekly records alone.

#include <optional>
#include <vector>

#include "cistern/storage/hydro_records.hpp"

namespace cistern {

/// The unit of a reservoir's recorded level.
enum class LevelMeasure {
  fill,    ///< A fraction of the useful volume, from 0 to 1.
  energy,  ///< Stored energy, in MWh.
  water,   ///< Million cubic metres above the lowest useful level.
};

/// One week as an operator records it, in the units that its PlantHistory gives. Any figure may be
/// missing.
struct OperatedWeek {
  IsoWeek week{};                          ///< The ISO year and week.
  std::optional<double> level{};           ///< The reservoir's level at the week's start.
  std::optional<double> inflow{};          ///< The week's total inflow.
  std::optional<double> outflow{};         ///< The week's total outflow, including spill.
  std::optional<double> spill{};           ///< The week's total flow past the turbines.
  std::optional<double> production_mwh{};  ///< The week's total production, in MWh.
  std::optional<double> price{};           ///< The week's mean price, per MWh.
  long line = 0;                           ///< The line in a file on which it begins, for messages.
};

/// A plant's weekly records, and their units.
struct PlantHistory {
  std::vector<OperatedWeek> weeks{};          ///< The records in time order. They may have gaps.
  LevelMeasure measure = LevelMeasure::fill;  ///< The unit of the levels.
  /// Whether flows are in million cubic metres. Otherwise they are in MWh.
  bool flows_are_water = true;
  Warnings notes{};  ///< Notes on how the records were read.
};

/// Settings of `build_plant`.
struct PlantSettings {
  /// The reservoir's capacity, in MWh. By default it comes from `water_balance`.
  std::optional<double> capacity_mwh{};
  /// The turbine's power, in MW. By default it is the highest weekly mean.
  std::optional<double> power_mw{};
  /// Hourly or finer prices, for `production_blocks`. Without them, a week has blocks of equal
  /// length, all at its mean price.
  std::optional<Series> hourly_prices{};
  int blocks = 6;   ///< The most production blocks in a week, from 1 to 168.
  int levels = 50;  ///< The number of points in the grid of reservoir levels.
  int prices = 15;  ///< The number of states of the price chain.
};

/// The fitted constants that reconcile a plant's levels, flows and production.
struct WaterBalance {
  double capacity_mwh = 0;  ///< The reservoir's capacity, in MWh.
  /// The mean energy that one unit of flow yields in the turbines, in MWh.
  double mwh_per_flow = 1;
  /// The fraction of the variance of the level's weekly changes, about zero, that the flows
  /// explain.
  double explained = 0;
};

/// A plant, and the records from which to estimate its producer's preferences.
struct BuiltPlant {
  /// The plant. Its discount factor, cost and shock scale are only starting values.
  HydroPlant plant{};
  std::vector<PlantRecord> records{};  ///< The usable weeks, for `reservoir_panel`.
  WaterBalance balance{};              ///< The water balance that gave the plant's size.
  Warnings notes{};                    ///< What was assumed, and what was left out.
};

/// Fits a plant's size to its records.
///
/// The energy in a unit of water is the production divided by the flow through the turbines. That
/// flow is the outflow less the spill, or failing that, the inflow less the spill over all the
/// years. For levels that are fractions, the capacity comes from the regression
///
///     change of level = (net inflow in MWh) / capacity + error.
///
/// For other levels, the capacity is the highest on record.
///
/// @param history the weekly records.
/// @param capacity_mwh the capacity, if it is known.
/// @return the capacity, the energy in a unit of flow, and the quality of the fit.
/// @throws DataError if fewer than 20 weeks are usable, levels are in cubic metres but flows are in
/// MWh, or no capacity is given and the flows explain less than half of the variance of the
/// changes. Also, with its week, for a level or production below zero, a fill of 110% or more, or a
/// lone high level that would set the capacity.
/// @throws ArgumentError if the capacity or the energy in a unit of water is not positive.
WaterBalance water_balance(const PlantHistory& history, std::optional<double> capacity_mwh = {});

/// Extracts the weeks that have a level, a price and a production, with levels converted to MWh.
///
/// Week 53 is dropped, as is any week that produced more than the reservoir held at its start. A
/// level less than 10% above the capacity is taken as full.
///
/// @param history the weekly records.
/// @param plant the plant that they belong to.
/// @param notes gains the counts of weeks that were kept, left out and taken as full.
/// @return the records, for `reservoir_panel`.
/// @throws DataError if no week is usable, a level or production is out of range, or as
/// `water_balance` does for levels in cubic metres.
/// @throws ArgumentError or ModelError if the plant is invalid, as the constructor of Reservoir
/// does.
std::vector<PlantRecord> plant_records(const PlantHistory& history, const HydroPlant& plant,
                                       Warnings& notes);

/// Builds a plant from its operator's weekly records.
///
/// Its size comes from `water_balance` and its prices from `weekly_price_chains`. The head curve is
/// flat, and inflows are log-normal and independent from week to week.
///
/// @param history the weekly records.
/// @param settings any known ratings, and the sizes of the grids.
/// @return the plant, the usable records, and notes on what was assumed.
/// @throws DataError if some week of the year has fewer than three inflows or no positive price, a
/// lone high production would set the power, or as `water_balance`, `weekly_price_chains`,
/// `production_blocks` and `plant_records` do.
/// @throws ArgumentError if a setting is out of range.
BuiltPlant build_plant(const PlantHistory& history, const PlantSettings& settings = {});

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/storage/impl/plant_history.ipp"
#endif
