#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

#include "cistern/storage/hydro_records.hpp"

namespace cistern {
namespace detail {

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

inline int nearest(const std::vector<double>& options, double wanted) {
  const auto closer = [&](double a, double b) {
    return std::abs(a - wanted) < std::abs(b - wanted);
  };
  return static_cast<int>(std::min_element(options.begin(), options.end(), closer) -
                          options.begin());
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

CISTERN_INLINE std::vector<std::vector<ProductionBlock>> production_blocks(const Series& prices,
                                                                           int blocks) {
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

CISTERN_INLINE std::vector<Chain> weekly_price_chains(const std::vector<WeeklyValue>& prices,
                                                      int points, double width) {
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

CISTERN_INLINE std::vector<std::vector<Outcome<double>>> weekly_inflows(
    const std::vector<WeeklyValue>& inflow_mwh, InflowLaw law, int points) {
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

CISTERN_INLINE HeadCurve fit_head_curve(const std::vector<double>& fills,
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

CISTERN_INLINE Panel<Reservoir> reservoir_panel(const Reservoir& reservoir,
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

CISTERN_INLINE std::vector<PlantRecord> reservoir_records(const Reservoir& reservoir,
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
