#pragma once

#include <algorithm>

#include "cistern/io/report.hpp"

namespace cistern {
namespace detail {

inline Chart running_profit(const Backtest& result, const Series& price) {
  Chart chart{.title = "Profit so far", .y_label = "money", .x_is_time = true};
  for (const auto& [name, schedule] :
       {std::pair{"policy", &result.schedule}, {"bound", &result.best}}) {
    ChartSeries& line = chart.series.emplace_back(ChartSeries{name});
    const int size = count(schedule->rows);
    double sum = 0;
    for (int i = 0; i < size; ++i) {
      sum += schedule->rows[i].profit;
      if (i % (size / 800 + 1) == 0 || i + 1 == size) {
        line.x.push_back(static_cast<double>(price.clock(i)));
        line.y.push_back(sum);
      }
    }
  }
  return chart;
}

inline Chart monthly_profit(const Backtest& result, const Series& price) {
  Chart chart{.title = "Profit by month", .y_label = "money", .series = {{"policy"}, {"bound"}}};
  for (int i = 0; i < count(result.schedule.rows); ++i) {
    if (i == 0 || month_of(price.clock(i)) != month_of(price.clock(i - 1))) {
      for (ChartSeries& bars : chart.series) {
        bars.x.push_back(count(chart.groups));
        bars.y.push_back(0);
      }
      chart.groups.push_back(format_time(price.clock(i)).substr(0, 7));
    }
    chart.series[0].y.back() += result.schedule.rows[i].profit;
    chart.series[1].y.back() += result.best.rows[i].profit;
  }
  return chart;
}

/// Returns the first interval of a typical week: the one with the median perfect-foresight profit.
inline int typical_week(const Schedule& best, int length) {
  std::vector<std::pair<double, int>> weeks;
  for (int first = 0; first + length <= count(best.rows); first += length) {
    const auto add = [](double sum, const ScheduleRow& row) { return sum + row.profit; };
    weeks.emplace_back(std::accumulate(&best.rows[first], &best.rows[first] + length, 0.0, add),
                       first);
  }
  std::sort(weeks.begin(), weeks.end());
  return weeks[weeks.size() / 2].second;
}

inline void add_week(Page& page, const Backtest& result, const Series& price) {
  const int length =
      std::min(static_cast<int>(week_length / price.step), count(result.schedule.rows));
  Chart prices{.title = "Price in a typical week",
               .y_label = "per MWh",
               .series = {{"price"}},
               .x_is_time = true};
  Chart levels{.title = "Level in that week",
               .y_label = "MWh",
               .series = {{"policy"}, {"bound"}},
               .x_is_time = true};
  for (int first = typical_week(result.best, length), i = first; i < first + length; ++i) {
    prices.series[0].x.push_back(static_cast<double>(price.clock(i)));
    prices.series[0].y.push_back(price.values[i]);
    levels.series[0].y.push_back(result.schedule.rows[i].level_mwh);
    levels.series[1].y.push_back(result.best.rows[i].level_mwh);
  }
  levels.series[0].x = levels.series[1].x = prices.series[0].x;
  page.chart(prices);
  page.chart(levels);
}

/// Draws the bids at half charge through the day after training, before any of its prices is seen.
inline std::string policy_map(BatteryPolicy policy, const Series& price) {
  const Battery& battery = policy.battery();
  const MarketInterval last = policy.last_seen();
  const Seconds midnight = (day_number(last.clock) + 1) * day;
  const auto columns = static_cast<int>(std::min<Seconds>(day / policy.step(), 96));
  std::vector<BidCurve> curves;
  Axis prices;
  for (int column = 0; column < columns; ++column) {
    const Seconds clock = midnight + day * column / columns / policy.step() * policy.step();
    curves.push_back(policy.bid({clock + last.start - last.clock, clock,
                                 battery.min_level_mwh + battery.usable_mwh() / 2}));
    std::for_each(curves.back().prices.begin(), curves.back().prices.end(),
                  [&](double x) { prices.cover(x); });
  }
  const std::vector<double> ranked = sorted(price.values);
  const double spread = quantile(ranked, 0.98) - quantile(ranked, 0.02) + 1;
  prices = {std::max(prices.low, ranked.front() - spread),
            std::min(prices.high, quantile(ranked, 0.98) + 3 * spread)};
  prices.give_width();
  const double margin = 0.2 * (prices.high - prices.low);
  const auto share = [&](int column, double at) {
    const double power = curves[column].cleared_mw(at);
    return power == 0 ? 0
                      : power / (power < 0 ? battery.charge_power_mw : battery.discharge_power_mw);
  };
  return heat_map({"What the policy bids at half charge, on the day after its training",
                   "hour of the day", "price per MWh"},
                  {0, 24, columns + 1}, {prices.low - margin, prices.high + margin, 121}, share,
                  {"charge", "discharge"});
}

inline void add_reading(Page& page, const Reading& reading) {
  page.heading("How the prices were read");
  for (const FileReading& file : reading.files) {
    page.table(facts(file));
  }
  page.restrict_to(reading.market.origin.permissions);
}

CISTERN_INLINE TextRows comparison_table(const std::vector<ComparedRun>& runs) {
  TextRows rows{{"MW", "MWh", "bound"}};
  if (!runs.empty() && runs[0].backtest) {
    const bool is_instant = runs[0].backtest->rules == MarketRules{};
    rows[0].insert(rows[0].end(), {"method", is_instant ? "profit, instant bids" : "profit",
                                   "capture", "95% interval", "cycles"});
  }
  for (const ComparedRun& run : runs) {
    auto& row = rows.emplace_back(std::vector{fmt::format("{:g}", run.battery.discharge_power_mw),
                                              fmt::format("{:g}", run.battery.energy_mwh),
                                              fmt::format("{:.2f}", run.bound)});
    if (const auto& result = run.backtest) {
      const auto& interval = result->capture_interval;
      row.insert(
          row.end(),
          {run.method, fmt::format("{:.2f}", result->schedule.profit),
           result->capture ? fmt::format("{:.1f}%", *result->capture) : "none",
           interval ? fmt::format("{:.1f} to {:.1f}", interval->first, interval->second) : "none",
           fmt::format("{:.1f}", result->schedule.cycles)});
    }
  }
  return rows;
}

/// Charts a group of bars for each size, with one for each method and one for the bound.
inline Chart profit_by_size(const std::vector<ComparedRun>& runs) {
  Chart chart{.title = "Profit by size and method", .y_label = "money"};
  const auto add = [&](const std::string& name, double profit) {
    auto bars = std::find_if(chart.series.begin(), chart.series.end(),
                             [&](auto& series) { return series.name == name; });
    ChartSeries& series =
        bars != chart.series.end() ? *bars : chart.series.emplace_back(ChartSeries{name});
    series.x.push_back(count(chart.groups) - 1);
    series.y.push_back(profit);
  };
  for (const ComparedRun& run : runs) {
    const std::string size =
        fmt::format("{:g} MW, {:g} MWh", run.battery.discharge_power_mw, run.battery.energy_mwh);
    if (chart.groups.empty() || chart.groups.back() != size) {
      chart.groups.push_back(size);
      add("bound", run.bound);
    }
    if (run.backtest) {
      add(run.method, run.backtest->schedule.profit);
    }
  }
  return chart;
}

}  // namespace detail

CISTERN_INLINE Page backtest_report(const Backtest& result, const BatteryPolicy& policy,
                                    const Reading& reading) {
  const Series& price = reading.market.price;
  detail::require_between("the number of rows of the schedule", detail::count(result.schedule.rows),
                          1, price.size());
  Page page("Battery backtest");
  page.paragraph(detail::period_text(price.slice(0, detail::count(result.schedule.rows))));
  page.paragraph("Rules: " + detail::rules_text(result.rules) + ".");
  page.table(detail::facts(result));
  page.notes(result.summary.warnings);
  page.restrict_to(policy.knowledge().origin.permissions);
  page.chart(detail::running_profit(result, price));
  page.chart(detail::monthly_profit(result, price));
  page.heading("How it trades");
  detail::add_week(page, result, price);
  if (!policy.rules().auction) {
    page.markup(detail::policy_map(policy, price));
  }
  page.heading("Battery, site and policy");
  page.table(detail::facts(policy.battery(), policy.site()));
  page.table(detail::facts(policy));
  detail::add_reading(page, reading);
  return page;
}

CISTERN_INLINE Page comparison_report(const std::vector<ComparedRun>& runs, const Site& site,
                                      const Reading& reading) {
  detail::require_at_least("the number of runs", detail::count(runs), 1);
  Page page("Batteries and methods compared");
  page.paragraph(detail::period_text(reading.market.price));
  page.paragraph(runs[0].backtest ? "Rules: " + detail::rules_text(runs[0].backtest->rules) + "."
                                  : "With every price known.");
  page.table(detail::comparison_table(runs));
  Warnings all;
  for (const ComparedRun& run : runs) {
    for (const std::string& warning :
         run.backtest ? run.backtest->summary.warnings : run.warnings) {
      detail::add_once(all, warning);
    }
  }
  page.notes(all);
  page.chart(detail::profit_by_size(runs));
  for (const ComparedRun& run : runs) {
    if (run.backtest) {
      page.heading(fmt::format("{}, {:g} MW and {:g} MWh", run.method,
                               run.battery.discharge_power_mw, run.battery.energy_mwh));
      page.table(detail::facts(*run.backtest));
    }
  }
  page.heading("The first battery, and the site");
  page.table(detail::facts(runs[0].battery, site));
  detail::add_reading(page, reading);
  return page;
}

CISTERN_INLINE void save_schedule(const std::filesystem::path& path, const Schedule& schedule,
                                  const Market& market) {
  const Series& price = market.price;
  const int size = detail::count(schedule.rows);
  detail::require_between("the number of rows of the schedule", size, 0, price.size());
  std::string text(detail::schedule_header);
  for (int i = 0; i < size; ++i) {
    const ScheduleRow& row = schedule.rows[i];
    // Adding zero turns -0 into 0.
    text +=
        fmt::format("{},{},{},{},{},{},{},{},{}\n", format_time(price.starts[i], price.utc),
                    price.values[i], row.charge_mwh, row.discharge_mwh, row.level_mwh,
                    row.grid_mwh + 0.0, row.curtailed_mwh + 0.0, row.cash + 0.0, row.profit + 0.0);
  }
  detail::write_file(path, text, market.origin.permissions);
}

}  // namespace cistern
