#pragma once

// Builds a HydroPlant and its panel from a producer's records (Foss and Høst 2011). Week 53 is
// dropped everywhere, as in their appendix D.1, and the next year's week 1 follows week 52.

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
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

/// Splits one week's range of prices into equal intervals. For each interval, it adds to `sums` the
/// fraction of the week's hours in it, and that fraction times its price factor.
inline void add_blocks(const std::vector<double>& prices, const IsoWeek& when,
                       Eigen::Ref<Matrix> sums) {
  const auto [lowest, highest] = std::minmax_element(prices.begin(), prices.end());
  const double average = mean(prices);
  if (!(average > 0)) {
    fail<DataError>("week {} of {} has a mean price of {:.4g}, but price factors need one above 0",
                    when.week, when.year, average);
  }
  const auto blocks = static_cast<double>(sums.rows());
  for (const double price : prices) {
    const double depth = *highest > *lowest ? (*highest - price) / (*highest - *lowest) : 0;
    const auto block = static_cast<Eigen::Index>(std::min(depth * blocks, blocks - 1));
    sums(block, 0) += 1.0 / count(prices);
    sums(block, 1) += price / average / count(prices);
  }
}

template <class Value>
void require_every_week(const std::vector<Value>& by_week, int least, std::string_view what) {
  for (int w = 0; w < weeks_per_year; ++w) {
    if (count(by_week[w]) < least) {
      fail<DataError>("the {} cover week {} {} times, but must cover it at least {}", what, w + 1,
                      count(by_week[w]), least);
    }
  }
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
inline std::vector<std::vector<ProductionBlock>> production_blocks(const Series& prices,
                                                                   int blocks = 6) {
  detail::validate(prices);
  detail::require_at_least("blocks", blocks, 1);
  std::map<IsoWeek, std::vector<double>> by_week;
  for (int i = 0; i < prices.size(); ++i) {
    by_week[detail::iso_week(prices.clock(i))].push_back(prices.values[i]);
  }
  std::vector<std::vector<int>> years(detail::weeks_per_year);
  Matrix sums = Matrix::Zero(blocks, 2L * detail::weeks_per_year);
  for (const auto& [when, values] : by_week) {
    if (detail::is_kept(when) && detail::count(values) * prices.step_hours() >= 0.9 * 168) {
      detail::add_blocks(values, when, sums.middleCols(2L * (when.week - 1), 2));
      years[when.week - 1].push_back(when.year);
    }
  }
  detail::require_every_week(years, 1, "prices");
  std::vector<std::vector<ProductionBlock>> result(detail::weeks_per_year);
  for (long w = 0; w < detail::weeks_per_year; ++w) {
    for (int block = 0; block < blocks; ++block) {
      if (const double share = sums(block, 2 * w); share > 0) {
        result[w].push_back(
            {168 * share / detail::count(years[w]), sums(block, 2 * w + 1) / share});
      }
    }
    std::stable_sort(result[w].begin(), result[w].end(),
                     [](const auto& a, const auto& b) { return a.price_factor > b.price_factor; });
  }
  return result;
}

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
inline std::vector<Chain> weekly_price_chains(const std::vector<WeeklyValue>& prices,
                                              int points = 10, double width = 2.5) {
  const auto waves = [](int week) {
    const double angle = 2 * std::numbers::pi * week / detail::weeks_per_year;
    return detail::to_eigen(
        {1, std::cos(angle), std::sin(angle), std::cos(2 * angle), std::sin(2 * angle)});
  };
  Series logs{"weekly price", detail::week_length};
  std::vector<std::vector<int>> years(detail::weeks_per_year);
  for (const auto& [when, price] : prices) {
    if (detail::is_kept(when)) {
      detail::require_positive(fmt::format("the price of week {} of {}", when.week, when.year),
                               price);
      logs.starts.push_back(((when.year - 1970L) * detail::weeks_per_year + when.week) *
                            detail::week_length);
      logs.values.push_back(std::log(price));
      years[when.week - 1].push_back(when.year);
    }
  }
  detail::require_every_week(years, 1, "prices");
  detail::validate(logs);
  Matrix terms(logs.size(), 5);
  for (int i = 0; i < logs.size(); ++i) {
    terms.row(i) = waves(static_cast<int>(logs.starts[i] / detail::week_length)).transpose();
  }
  const Vector season = detail::ScaledQr(terms).solve(detail::to_eigen(logs.values));
  logs.values = detail::to_std(detail::to_eigen(logs.values) - terms.lazyProduct(season));
  detail::require_variation(logs, 1);
  const Chain noise = discretise("price", detail::yule_walker(logs), points, width);
  std::vector<Chain> chains;
  for (int week = 1; week <= detail::weeks_per_year; ++week) {
    chains.push_back(
        transformed(noise, [&](double z) { return std::exp(z + season.dot(waves(week))); }));
  }
  return chains;
}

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
inline std::vector<std::vector<Outcome<double>>> weekly_inflows(
    const std::vector<WeeklyValue>& inflow_mwh, InflowLaw law, int points = 5) {
  detail::require_at_least("points", points, 1);
  std::vector<std::vector<double>> by_week(detail::weeks_per_year);
  for (const auto& [when, inflow] : inflow_mwh) {
    if (detail::is_kept(when)) {
      detail::require_non_negative(fmt::format("the inflow of week {} of {}", when.week, when.year),
                                   inflow);
      by_week[when.week - 1].push_back(inflow);
    }
  }
  detail::require_every_week(by_week, 3, "inflows");
  std::vector<std::vector<Outcome<double>>> result(detail::weeks_per_year);
  for (int w = 0; w < detail::weeks_per_year; ++w) {
    const double mean = detail::mean(by_week[w]);
    const double years = detail::count(by_week[w]);
    const double spread = detail::deviation(by_week[w]) * std::sqrt(years / (years - 1));
    const double log_spread = mean > 0 ? std::sqrt(std::log1p(detail::square(spread / mean))) : 0;
    for (int k = 0; k < points; ++k) {
      const double from = k > 0 ? detail::normal_quantile(1.0 * k / points) : -unlimited;
      const double to = k + 1 < points ? detail::normal_quantile((k + 1.0) / points) : unlimited;
      const double slice =
          law == InflowLaw::normal
              ? mean + spread * points * (detail::normal_density(from) - detail::normal_density(to))
              : mean * points *
                    (detail::normal_cdf(to - log_spread) - detail::normal_cdf(from - log_spread));
      result[w].push_back({std::max(slice, 0.0), 1.0 / points});
    }
  }
  return result;
}

/// Fits a quadratic head curve by least squares (Foss and Høst 2011, appendix C.4).
/// @param fills the reservoir's content at each measurement, as a fraction of its capacity.
/// @param power_mw the power at full load at each measurement.
/// @return the coefficients of the quadratic.
/// @throws ArgumentError if the lists are empty, differ in length or are not finite.
/// @throws DataError if there are fewer than three different fills.
inline HeadCurve fit_head_curve(const std::vector<double>& fills,
                                const std::vector<double>& power_mw) {
  const Matrix inputs = detail::to_eigen(fills);
  detail::validate_samples(inputs, detail::to_eigen(power_mw));
  const detail::ScaledQr qr(detail::monomials(inputs, 2));
  if (!qr.dependent().empty()) {
    throw DataError("a head curve needs measurements at three or more different fills");
  }
  const Vector weights = qr.solve(detail::to_eigen(power_mw));
  return {weights[0], weights[1], weights[2]};
}

namespace detail {

inline int nearest(const std::vector<double>& options, double wanted) {
  const auto closer = [&](double a, double b) {
    return std::abs(a - wanted) < std::abs(b - wanted);
  };
  return static_cast<int>(std::min_element(options.begin(), options.end(), closer) -
                          options.begin());
}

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

inline std::string place_of_record(const PlantRecord& record, int row) {
  return record.line > 0 ? fmt::format("line {}", record.line) : fmt::format("record {}", row + 1);
}

inline void check_record(const Reservoir& reservoir, const PlantRecord& record, int row) {
  const HydroPlant& plant = reservoir.plant();
  if (record.week.week > reservoir.phases() || !std::isfinite(record.price) ||
      !(record.level_mwh >= 0 && record.level_mwh <= plant.capacity_mwh) ||
      record.production_mwh < 0 ||
      outruns_its_turbine(plant.head.power_mw(1, 0), record.production_mwh)) {
    fail<DataError>(
        "{} (week {} of {}) has level {}, price {} and production {}, which a plant of {:.6g} MWh "
        "and {:.4g} MW cannot have had. Correct the record, or the plant",
        place_of_record(record, row), record.week.week, record.week.year, record.level_mwh,
        record.price, record.production_mwh, plant.capacity_mwh, plant.head.power_mw(1, 0));
  }
  if (outruns_its_water(reservoir, record)) {
    fail<DataError>(
        "{} (week {} of {}) produces {} from a level of {}, but the model runs only on "
        "the water held at the week's start: leave the record out",
        place_of_record(record, row), record.week.week, record.week.year, record.production_mwh,
        record.level_mwh);
  }
}

inline Panel<Reservoir>::value_type observe_record(const Reservoir& reservoir,
                                                   const PlantRecord& record, int row) {
  const int week = record.week.week - 1;
  const std::vector<double>& prices = reservoir.plant().weeks[week].price.values;
  const auto [lowest, highest] = std::minmax_element(prices.begin(), prices.end());
  const auto level = static_cast<int>(std::lround(reservoir.levels().index(record.level_mwh)));
  const auto blocks_from = [&](double level_mwh) {
    return nearest(reservoir.productions_mwh(week, level_mwh), record.production_mwh);
  };
  return {.state = {week, level, {nearest(prices, record.price)}},
          .action = blocks_from(reservoir.levels().at(level)),
          .unit = record.week.year,
          .line = record.line > 0 ? record.line : row + 1,
          .off_grid = OffGrid{{record.level_mwh, record.price},
                              blocks_from(record.level_mwh),
                              record.price < *lowest || record.price > *highest}};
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
inline Panel<Reservoir> reservoir_panel(const Reservoir& reservoir,
                                        const std::vector<PlantRecord>& records) {
  Panel<Reservoir> panel;
  std::map<IsoWeek, int> rows;
  int outside = 0;
  for (int row = 0; row < detail::count(records); ++row) {
    const PlantRecord& record = records[row];
    if (!detail::is_kept(record.week)) {
      continue;
    }
    if (const auto [first, fresh] = rows.try_emplace(record.week, row); !fresh) {
      detail::fail<DataError>("week {} of {} is repeated, in {} and {}", record.week.week,
                              record.week.year,
                              detail::place_of_record(records[first->second], first->second),
                              detail::place_of_record(record, row));
    }
    detail::check_record(reservoir, record, row);
    panel.push_back(detail::observe_record(reservoir, record, row));
    if (panel.back().off_grid.value_or(OffGrid{}).outside) {
      ++outside;
    }
  }
  if (2 * outside > detail::count(panel)) {
    const std::vector<double> prices = detail::sorted(reservoir.plant().weeks[0].price.values);
    detail::fail<DataError>(
        "{} of {} prices lie outside the plant's grid, which runs from {:.4g} to {:.4g} in week 1. "
        "Are they in another currency or unit? Convert them, or give a plant that has such prices",
        outside, panel.size(), prices.front(), prices.back());
  }
  return panel;
}

/// Converts a simulated panel to the weekly records that a plant would have kept. Years count from
/// 1.
inline std::vector<PlantRecord> reservoir_records(const Reservoir& reservoir,
                                                  const Panel<Reservoir>& panel) {
  std::vector<PlantRecord> records;
  int year = 0;
  for (const auto& seen : panel) {
    const FactoredState& state = seen.state;
    if (records.empty() || state.phase < records.back().week.week) {
      ++year;
    }
    records.push_back({{year, state.phase + 1},
                       reservoir.levels().at(state.level),
                       reservoir.plant().weeks[state.phase].price.values[state.world[0]],
                       reservoir.production_mwh(state, seen.action)});
  }
  return records;
}

}  // namespace cistern
