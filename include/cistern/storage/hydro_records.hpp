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
#include "cistern/regression/polynomial.hpp"
#include "cistern/storage/reservoir.hpp"

namespace cistern {

/// The weeks of a hydro year.
inline constexpr int weeks_per_year = 52;

/// One figure for one week.
struct WeeklyValue {
  IsoWeek week{};    ///< Which.
  double value = 0;  ///< The figure.
};

/// One week of a plant's records.
struct PlantRecord {
  IsoWeek week{};             ///< Which.
  double level_mwh = 0;       ///< At its start.
  double price = 0;           ///< Its mean price.
  double production_mwh = 0;  ///< What the plant produced.
};

/// The law fitted to each week's inflow.
enum class InflowLaw {
  normal,      ///< Cut off at zero.
  log_normal,  ///< With the same mean and variance.
};

namespace detail {

inline bool is_kept(const IsoWeek& when) {
  require_between("a week's number", when.week, 1, weeks_per_year + 1);
  return when.week <= weeks_per_year;
}

/// Splits one week's span of prices into equal parts, and adds each part's hours, and its hours
/// times its price factor, to `sums`.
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

/// Each week's production blocks, from prices by the hour or finer (section 3.2.3). A week's span
/// of prices is cut into `blocks` equal parts, and years are averaged. Parts with no hours, and
/// weeks with more than a tenth missing, are left out.
inline std::vector<std::vector<ProductionBlock>> production_blocks(const Series& prices,
                                                                   int blocks = 6) {
  detail::validate(prices);
  detail::require_at_least("blocks", blocks, 1);
  std::map<IsoWeek, std::vector<double>> by_week;
  for (int i = 0; i < prices.size(); ++i) {
    by_week[iso_week(prices.clock(i))].push_back(prices.values[i]);
  }
  std::vector<std::vector<int>> years(weeks_per_year);
  Matrix sums = Matrix::Zero(blocks, 2L * weeks_per_year);
  for (const auto& [when, values] : by_week) {
    if (detail::is_kept(when) && detail::count(values) * prices.step_hours() >= 0.9 * 168) {
      detail::add_blocks(values, when, sums.middleCols(2L * (when.week - 1), 2));
      years[when.week - 1].push_back(when.year);
    }
  }
  detail::require_every_week(years, 1, "prices");
  std::vector<std::vector<ProductionBlock>> result(weeks_per_year);
  for (long w = 0; w < weeks_per_year; ++w) {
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

/// A price chain for each week: the log price is a yearly wave with two harmonics, plus an
/// autoregression on `points` Tauchen points. The records must be in order.
inline std::vector<Chain> weekly_price_chains(const std::vector<WeeklyValue>& prices,
                                              int points = 10, double width = 2.5) {
  const auto waves = [](int week) {
    const double angle = 2 * std::numbers::pi * week / weeks_per_year;
    return detail::to_eigen(
        {1, std::cos(angle), std::sin(angle), std::cos(2 * angle), std::sin(2 * angle)});
  };
  Series logs{"weekly price", detail::week_length};
  std::vector<std::vector<int>> years(weeks_per_year);
  for (const auto& [when, price] : prices) {
    if (detail::is_kept(when)) {
      detail::require_positive(fmt::format("the price of week {} of {}", when.week, when.year),
                               price);
      logs.starts.push_back(((when.year - 1970L) * weeks_per_year + when.week) *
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
  const Chain noise = tauchen("price", detail::yule_walker(logs), points, width);
  std::vector<Chain> chains;
  for (int week = 1; week <= weeks_per_year; ++week) {
    chains.push_back(
        transformed(noise, [&](double z) { return std::exp(z + season.dot(waves(week))); }));
  }
  return chains;
}

/// Each week's inflow as `points` equally likely amounts: the means of equally likely slices of the
/// law with that week's mean and variance (section 3.1). It needs three years.
inline std::vector<std::vector<Outcome<double>>> weekly_inflows(
    const std::vector<WeeklyValue>& inflow_mwh, InflowLaw law, int points = 5) {
  detail::require_at_least("points", points, 1);
  std::vector<std::vector<double>> by_week(weeks_per_year);
  for (const auto& [when, inflow] : inflow_mwh) {
    if (detail::is_kept(when)) {
      detail::require_non_negative(fmt::format("the inflow of week {} of {}", when.week, when.year),
                                   inflow);
      by_week[when.week - 1].push_back(inflow);
    }
  }
  detail::require_every_week(by_week, 3, "inflows");
  std::vector<std::vector<Outcome<double>>> result(weeks_per_year);
  for (int w = 0; w < weeks_per_year; ++w) {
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

/// The quadratic through measurements of power at full load against fill, from 0 to 1 (C.4).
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

/// Whether a week produced more than it began with, which the model cannot.
inline bool outruns_its_water(const Reservoir& reservoir, const PlantRecord& record) {
  return record.production_mwh > record.level_mwh + reservoir.levels().step();
}

inline void check_record(const Reservoir& reservoir, const PlantRecord& record, int row) {
  const HydroPlant& plant = reservoir.plant();
  if (record.week.week > reservoir.phases() || !std::isfinite(record.price) ||
      !(record.level_mwh >= 0 && record.level_mwh <= plant.capacity_mwh) ||
      !(record.production_mwh >= 0 &&
        record.production_mwh <= 1.5 * 168 * plant.head.power_mw(1, 0))) {
    fail<DataError>(
        "record {} (week {} of {}) has level {}, price {} and production {}, which "
        "this plant cannot have had",
        row + 1, record.week.week, record.week.year, record.level_mwh, record.price,
        record.production_mwh);
  }
  if (outruns_its_water(reservoir, record)) {
    fail<DataError>(
        "record {} (week {} of {}) produces {} from a level of {}, but the model runs only on "
        "the water held at the week's start: leave the record out",
        row + 1, record.week.week, record.week.year, record.production_mwh, record.level_mwh);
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
          .line = row + 1,
          .off_grid = OffGrid{{record.level_mwh, record.price},
                              blocks_from(record.level_mwh),
                              record.price < *lowest || record.price > *highest}};
}

}  // namespace detail

/// A panel from a plant's records. The likelihood is evaluated at each recorded level and price,
/// for the feasible number of blocks whose production is nearest. A row's `state` and `action` are
/// the nearest on the grid, and its line is its record's place, from 1.
/// @throws DataError if a week comes twice, a record is impossible for the plant, or most prices
/// lie outside the plant's.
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
      detail::fail<DataError>("week {} of {} is repeated, in records {} and {}", record.week.week,
                              record.week.year, first->second + 1, row + 1);
    }
    detail::check_record(reservoir, record, row);
    panel.push_back(detail::observe_record(reservoir, record, row));
    outside += panel.back().off_grid.value_or(OffGrid{}).outside ? 1 : 0;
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

/// The records that a plant would have kept of a simulated panel. Years count from 1.
inline std::vector<PlantRecord> reservoir_records(const Reservoir& reservoir,
                                                  const Panel<Reservoir>& panel) {
  std::vector<PlantRecord> records;
  int year = 0;
  for (const auto& seen : panel) {
    const FactoredState& state = seen.state;
    year += records.empty() || state.phase < records.back().week.week ? 1 : 0;
    records.push_back({{year, state.phase + 1},
                       reservoir.levels().at(state.level),
                       reservoir.plant().weeks[state.phase].price.values[state.world[0]],
                       reservoir.production_mwh(state, seen.action)});
  }
  return records;
}

}  // namespace cistern
