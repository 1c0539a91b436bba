#pragma once

// Builds a HydroPlant and its panel from a producer's records (Foss and Høst 2011). Week 53 is
// dropped everywhere, as in their appendix D.1, and the next year's week 1 follows week 52.

#include <vector>

#include "cistern/core/series.hpp"
#include "cistern/estimate/panel.hpp"
#include "cistern/process/fit.hpp"
#include "cistern/process/matched_chain.hpp"
#include "cistern/regression/polynomial.hpp"
#include "cistern/storage/reservoir.hpp"

namespace cistern {
namespace detail {

/// The number of weeks in a hydro model's year.
inline constexpr int weeks_per_year = 52;

}  // namespace detail

/// One observation of a weekly series.
struct WeeklyValue {
  IsoWeek week{};    ///< The ISO year and week.
  double value = 0;  ///< The observed value.
};

/// One week of a plant's records.
struct PlantRecord {
  IsoWeek week{};             ///< The ISO year and week.
  double level_mwh = 0;       ///< The reservoir's content at the week's start, in MWh.
  double price = 0;           ///< The week's mean price, per MWh.
  double production_mwh = 0;  ///< The week's production, in MWh.
  long line = 0;              ///< Its line in a file, for messages. If 0, they give its position.
};

/// The distribution that is fitted to each week's inflow.
enum class InflowLaw {
  normal,      ///< A normal distribution, whose negative outcomes are raised to zero.
  log_normal,  ///< A log-normal distribution with the same mean and variance.
};

namespace detail {

inline bool is_kept(const IsoWeek& when) {
  require_between("a week's number", when.week, 1, weeks_per_year + 1);
  return when.week <= weeks_per_year;
}

}  // namespace detail

/// Estimates each week's production blocks from intraweek prices (Foss and Høst 2011, section
/// 3.2.3).
///
/// A week's range of prices is cut into equal intervals, and the hours in each make a block. Years
/// are averaged. Empty blocks, and weeks with more than a tenth of their data missing, are left
/// out.
///
/// @param prices hourly or finer prices.
/// @param blocks the number of intervals, which is the most blocks that a week can have.
/// @return the blocks of each of the 52 weeks, from the highest price to the lowest.
/// @throws ArgumentError if `blocks` is below 1.
/// @throws DataError if the series is malformed, some week of the year is not covered, or a week's
/// mean price is not positive.
std::vector<std::vector<ProductionBlock>> production_blocks(const Series& prices, int blocks = 6);

/// Fits a seasonal Markov chain to weekly prices. The model is
///
///     log price(w) = season(w) + y,    y' = a y + shock,
///
/// where the season is a constant plus two annual harmonics. The season is fitted by least squares,
/// and y by the Yule-Walker equations before `discretise` makes it a chain.
///
/// @param prices weekly mean prices, in time order.
/// @param points the number of states of the chain.
/// @param width the chain's half-width, in stationary standard deviations.
/// @return a chain for each of the 52 weeks.
/// @throws ArgumentError if a price is not positive, or a week's number, `points` or `width` is out
/// of range.
/// @throws DataError if some week of the year has no price, the weeks are out of order or have too
/// many gaps, or y is constant or does not revert to a mean.
std::vector<Chain> weekly_price_chains(const std::vector<WeeklyValue>& prices, int points = 10,
                                       double width = 2.5);

/// Fits a discrete distribution to each week's inflow (Foss and Høst 2011, section 3.1). A
/// distribution with the week's sample mean and variance is cut into equally likely slices, and
/// each outcome is the conditional mean of one slice.
/// @param inflow_mwh weekly inflows over at least three years.
/// @param law the distribution to fit.
/// @param points the number of outcomes in each week.
/// @return the outcomes, in MWh, of each of the 52 weeks.
/// @throws ArgumentError if an inflow is negative or not finite, a week's number is out of range,
/// or `points` is below 1.
/// @throws DataError if some week of the year has fewer than three inflows.
std::vector<std::vector<Outcome<double>>> weekly_inflows(const std::vector<WeeklyValue>& inflow_mwh,
                                                         InflowLaw law, int points = 5);

/// Fits a quadratic head curve by least squares (Foss and Høst 2011, appendix C.4).
/// @param fills the reservoir's content at each measurement, as a fraction of its capacity.
/// @param power_mw the power at full load at each measurement.
/// @return the coefficients of the quadratic.
/// @throws ArgumentError if the lists are empty, differ in length or are not finite.
/// @throws DataError if there are fewer than three different fills.
HeadCurve fit_head_curve(const std::vector<double>& fills, const std::vector<double>& power_mw);

namespace detail {

/// Whether a week produced more than the reservoir held at its start, which the model cannot
/// represent. One grid step is allowed for.
inline bool outruns_its_water(const Reservoir& reservoir, const PlantRecord& record) {
  return record.production_mwh > record.level_mwh + reservoir.levels().step();
}

/// Whether a week produced far more than the turbine can.
inline bool outruns_its_turbine(double power_mw, double production_mwh) {
  constexpr double margin = 1.5;
  return !(production_mwh <= margin * 168 * power_mw);
}

}  // namespace detail

/// Converts a plant's records to a panel, for structural estimation.
///
/// The likelihood is evaluated at each recorded level and price, for the feasible number of blocks
/// whose production is nearest to the record's. A row's `state` and `action` are the nearest on the
/// grid, and its `line` is its record's, or else that record's position, counted from 1.
///
/// @param reservoir the model of the plant.
/// @param records the weekly records. Any week 53 is skipped.
/// @return a row for each record, with the year as its unit.
/// @throws ArgumentError if a week's number is not from 1 to 53.
/// @throws DataError if a week is repeated, a record is impossible for the plant, or most prices
/// lie outside the range of the plant's chains.
Panel<Reservoir> reservoir_panel(const Reservoir& reservoir,
                                 const std::vector<PlantRecord>& records);

/// Converts a simulated panel to the weekly records that a plant would have kept. Years count from
/// 1.
std::vector<PlantRecord> reservoir_records(const Reservoir& reservoir,
                                           const Panel<Reservoir>& panel);

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/storage/impl/hydro_records.ipp"
#endif
