#pragma once

#include <algorithm>
#include <cmath>

#include "cistern/storage/plant_history.hpp"

namespace cistern {
namespace detail {

inline bool follows(const IsoWeek& before, const IsoWeek& after) {
  return after.year == before.year
             ? after.week == before.week + 1
             : after.year == before.year + 1 && after.week == 1 && before.week >= weeks_per_year;
}

/// A flood may stand this far above the useful volume.
inline constexpr double most_fill = 1.1;

inline std::string place_of_week(const OperatedWeek& week) {
  const std::string when = fmt::format("week {} of {}", week.week.week, week.week.year);
  return week.line > 0 ? fmt::format("line {} ({})", week.line, when) : when;
}

/// Refuses a price far further from the median than any other, such as a fill value of 9999. It
/// would stretch the whole price chain.
inline void check_lone_price(const PlantHistory& history) {
  constexpr double most_ratio = 5;
  std::vector<double> prices;
  for (const OperatedWeek& week : history.weeks) {
    if (week.price) {
      prices.push_back(*week.price);
    }
  }
  if (count(prices) < weeks_per_year) {
    return;
  }
  const double median = quantile(sorted(prices), 0.5);
  for (double& price : prices) {
    price = std::abs(price - median);
  }
  const double second_furthest = sorted(prices)[prices.size() - 2];
  for (const OperatedWeek& week : history.weeks) {
    if (second_furthest > 0 &&
        std::abs(week.price.value_or(median) - median) > most_ratio * second_furthest) {
      fail<DataError>(
          "{} has a price of {:g}, far beyond every other week's. Correct it, or leave its cell "
          "empty",
          place_of_week(week), *week.price);
    }
  }
}

/// Checks every week, as even one with no price bears on the plant's size.
inline void check_weeks(const PlantHistory& history) {
  check_lone_price(history);
  for (const OperatedWeek& week : history.weeks) {
    const double level = week.level.value_or(0);
    if (history.measure == LevelMeasure::fill && level >= most_fill) {
      fail<DataError>("{} has a level of {:g}% of the capacity. Correct it, or give --level-unit",
                      place_of_week(week), 100 * level);
    }
    if (!(level >= 0 && week.production_mwh.value_or(0) >= 0)) {
      fail<DataError>("{} has a {} below zero. Correct it, or leave its cell empty",
                      place_of_week(week), level >= 0 ? "production" : "level");
    }
  }
}

/// The highest figure on record, which stands for a rating. If it is far above all but a few of the
/// others it may be a slip of the pen, so the rating is asked for.
inline double highest_on_record(const PlantHistory& history,
                                std::optional<double> OperatedWeek::*field, std::string_view what,
                                std::string_view option) {
  constexpr double most_ratio = 1.25;
  constexpr int few = 3;
  const auto figure = [&](const OperatedWeek& week) { return (week.*field).value_or(0); };
  OperatedWeek top;
  for (const OperatedWeek& week : history.weeks) {
    if (figure(week) > figure(top)) {
      top = week;
    }
  }
  const auto is_near = [&](const auto& week) { return most_ratio * figure(week) >= figure(top); };
  if (count(history.weeks) >= weeks_per_year &&
      std::count_if(history.weeks.begin(), history.weeks.end(), is_near) <= few) {
    fail<DataError>(
        "{} has a {} far above the other weeks', which alone would set the plant's size. Correct "
        "it, or if it is right give {}",
        place_of_week(top), what, option);
  }
  return figure(top);
}

/// Returns a row for each usable week: the change of level, the inflow less the spill, the
/// production, and the outflow through the turbines, or 0 if that is unknown.
inline Matrix balance_rows(const PlantHistory& history) {
  double highest = 0;
  for (const OperatedWeek& week : history.weeks) {
    highest = std::max(highest, week.level.value_or(0));
  }
  std::vector<double> cells;
  for (int t = 0; t + 1 < count(history.weeks); ++t) {
    const OperatedWeek& now = history.weeks[t];
    const OperatedWeek& next = history.weeks[t + 1];
    if (!now.level || !next.level || !now.inflow || !now.production_mwh ||
        !follows(now.week, next.week)) {
      continue;
    }
    // Without a record of the spill, only a reservoir that is short of full is known to have none.
    if (now.spill || std::max(*now.level, *next.level) < 0.95 * highest) {
      const double spill = now.spill.value_or(0);
      cells.insert(cells.end(), {*next.level - *now.level, *now.inflow - spill, *now.production_mwh,
                                 now.outflow.value_or(spill) - spill});
    }
  }
  if (count(cells) < 4 * 20) {
    fail<DataError>(
        "the water balance needs 20 weeks that have a level, an inflow and a production and are "
        "followed by a level, but the records have {}",
        cells.size() / 4);
  }
  return Eigen::Map<const Matrix>(cells.data(), 4, count(cells) / 4).transpose();
}

inline std::vector<Chain> chains_of(const PlantHistory& history, int points, Warnings& notes) {
  std::vector<WeeklyValue> prices;
  int free = 0;
  for (const OperatedWeek& week : history.weeks) {
    if (week.price && *week.price > 0) {
      prices.push_back({week.week, *week.price});
    } else if (week.price && *week.price <= 0) {
      ++free;
    }
  }
  if (free > 0) {
    notes.push_back(fmt::format(
        "{} prices of zero or less have no logarithm, so the price's chain was fitted without "
        "them. Their weeks stay in the likelihood",
        free));
  }
  return weekly_price_chains(prices, points);
}

inline std::vector<std::vector<Outcome<double>>> inflows_of(const PlantHistory& history,
                                                            double mwh_per_flow, Warnings& notes) {
  std::vector<WeeklyValue> inflows;
  int negative = 0;
  for (const OperatedWeek& week : history.weeks) {
    if (week.inflow) {
      inflows.push_back({week.week, std::max(*week.inflow, 0.0) * mwh_per_flow});
      if (*week.inflow < 0) {
        ++negative;
      }
    }
  }
  if (negative > 0) {
    notes.push_back(fmt::format("{} negative inflows count as zero in the weekly laws", negative));
  }
  return weekly_inflows(inflows, InflowLaw::log_normal);
}

inline std::vector<std::vector<ProductionBlock>> blocks_of(const PlantSettings& settings,
                                                           Warnings& notes) {
  require_between("blocks", settings.blocks, 1, 168);
  if (settings.hourly_prices) {
    return production_blocks(*settings.hourly_prices, settings.blocks);
  }
  notes.push_back(
      fmt::format("without hourly prices, each week has {} equal blocks at its mean price (see "
                  "--hourly-prices)",
                  settings.blocks));
  return {weeks_per_year,
          std::vector<ProductionBlock>(settings.blocks, {168.0 / settings.blocks, 1})};
}

/// The turbine's power. It comes before the water balance, which one wild week would spoil.
inline double power_of(const PlantHistory& history, const PlantSettings& settings) {
  if (!settings.power_mw) {
    return highest_on_record(history, &OperatedWeek::production_mwh, "production", "--power") / 168;
  }
  require_positive("power_mw", *settings.power_mw);
  for (const OperatedWeek& week : history.weeks) {
    if (outruns_its_turbine(*settings.power_mw, week.production_mwh.value_or(0))) {
      fail<DataError>("{} produces far more than {:g} MW can. Correct it, or raise --power",
                      place_of_week(week), *settings.power_mw);
    }
  }
  return *settings.power_mw;
}

inline std::string size_note(const PlantHistory& history, const PlantSettings& settings,
                             const BuiltPlant& built) {
  const bool is_highest = !settings.capacity_mwh && history.measure != LevelMeasure::fill;
  return fmt::format(
      "the plant holds {:.0f} MWh{} and gives {:.4g} MW{}. Its flows explain {:.1f}% of the "
      "variance of the level's changes",
      built.plant.capacity_mwh, is_highest ? " (its highest level: see --capacity)" : "",
      built.plant.head.constant_mw, settings.power_mw ? "" : " (its best week: see --power)",
      100 * built.balance.explained);
}

}  // namespace detail

CISTERN_INLINE WaterBalance water_balance(const PlantHistory& history,
                                          std::optional<double> capacity_mwh) {
  if (history.measure == LevelMeasure::water && !history.flows_are_water) {
    throw DataError("levels in cubic metres need flows of water too, to tell what they yield");
  }
  detail::check_weeks(history);
  const Matrix rows = detail::balance_rows(history);
  const bool has_outflow = (rows.col(3).array() > 0).count() > rows.rows() / 2;
  double produced = 0;
  for (int t = 0; t < rows.rows(); ++t) {
    if (!has_outflow || rows(t, 3) > 0) {
      produced += rows(t, 2);
    }
  }
  WaterBalance balance;
  if (history.flows_are_water) {
    balance.mwh_per_flow = produced / rows.col(has_outflow ? 3 : 1).sum();
    detail::require_positive("the energy in a unit of water", balance.mwh_per_flow);
  }
  const Vector released = has_outflow && rows.col(3).minCoeff() > 0
                              ? Vector(balance.mwh_per_flow * rows.col(3))
                              : Vector(rows.col(2));
  const Vector net = balance.mwh_per_flow * rows.col(1) - released;
  const double slope = net.dot(rows.col(0)) / net.squaredNorm();
  balance.explained = slope > 0 ? slope * net.dot(rows.col(0)) / rows.col(0).squaredNorm() : 0;
  if (!capacity_mwh && !(balance.explained >= 0.5)) {
    detail::fail<DataError>(
        "the flows explain only {:.0f}% of the level's changes, so they cannot give the capacity. "
        "Check the units, and that levels are those at the start of each row, or give --capacity",
        100 * balance.explained);
  }
  if (capacity_mwh || history.measure == LevelMeasure::fill) {
    balance.capacity_mwh = capacity_mwh.value_or(1 / slope);
  } else {
    balance.capacity_mwh =
        detail::highest_on_record(history, &OperatedWeek::level, "level", "--capacity") *
        (history.measure == LevelMeasure::water ? balance.mwh_per_flow : 1);
  }
  detail::require_positive("capacity_mwh", balance.capacity_mwh);
  return balance;
}

CISTERN_INLINE std::vector<PlantRecord> plant_records(const PlantHistory& history,
                                                      const HydroPlant& plant, Warnings& notes) {
  detail::check_weeks(history);
  const Reservoir reservoir(plant);
  const double unit = history.measure == LevelMeasure::fill ? plant.capacity_mwh
                      : history.measure == LevelMeasure::energy
                          ? 1
                          : water_balance(history, plant.capacity_mwh).mwh_per_flow;
  std::vector<PlantRecord> records;
  int overfull = 0;
  int dry = 0;
  for (const OperatedWeek& week : history.weeks) {
    if (week.level && week.price && week.production_mwh && detail::is_kept(week.week)) {
      PlantRecord record{week.week, *week.level * unit, *week.price, *week.production_mwh,
                         week.line};
      if (record.level_mwh > plant.capacity_mwh &&
          record.level_mwh < detail::most_fill * plant.capacity_mwh) {
        record.level_mwh = plant.capacity_mwh;
        ++overfull;
      }
      if (detail::outruns_its_water(reservoir, record) &&
          !detail::outruns_its_turbine(plant.head.power_mw(1, 0), record.production_mwh)) {
        ++dry;
      } else {
        records.push_back(record);
      }
    }
  }
  if (records.empty()) {
    throw DataError("no week has a level, a price and a production that the plant could have had");
  }
  notes.push_back(fmt::format("{} of {} weeks have a level, a price and a production to fit",
                              records.size(), history.weeks.size()));
  if (overfull > 0) {
    notes.push_back(
        fmt::format("{} weeks that began above the capacity are taken as full", overfull));
  }
  if (dry > 0) {
    notes.push_back(fmt::format(
        "{} weeks produced more than they began with, which the model cannot, and were left out",
        dry));
  }
  return records;
}

CISTERN_INLINE BuiltPlant build_plant(const PlantHistory& history, const PlantSettings& settings) {
  const double power_mw = detail::power_of(history, settings);
  BuiltPlant built{.balance = water_balance(history, settings.capacity_mwh),
                   .notes = history.notes};
  std::vector<double> prices;
  for (const OperatedWeek& week : history.weeks) {
    if (week.price) {
      prices.push_back(std::abs(*week.price));
    }
  }
  HydroPlant& plant = built.plant;
  plant = {
      .capacity_mwh = built.balance.capacity_mwh, .levels = settings.levels, .head = {power_mw}};
  built.notes.push_back(detail::size_note(history, settings, built));
  const auto chains = detail::chains_of(history, settings.prices, built.notes);
  const auto inflows = detail::inflows_of(history, built.balance.mwh_per_flow, built.notes);
  const auto blocks = detail::blocks_of(settings, built.notes);
  for (int w = 0; w < detail::weeks_per_year; ++w) {
    plant.weeks.push_back({blocks[w], inflows[w], chains[w]});
  }
  plant.discount = 0.95;
  plant.shock_scale = detail::mean(prices) * 168 * power_mw / settings.blocks;
  built.records = plant_records(history, plant, built.notes);
  plant.notes = built.notes;
  return built;
}

}  // namespace cistern
