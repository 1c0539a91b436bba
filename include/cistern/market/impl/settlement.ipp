#pragma once

#include "cistern/market/settlement.hpp"

namespace cistern::detail {

inline auto biller_of(const std::vector<ScheduleRow>& rows, const Market& market,
                      const Site& site) {
  return Biller(market, site, count(rows),
                [&rows](int i) { return rows[i].charge_mwh - rows[i].discharge_mwh; });
}

[[gnu::flatten]] CISTERN_INLINE Schedule settle_rows(std::vector<ScheduleRow> rows,
                                                     const Market& market, const Battery& battery,
                                                     const Site& site) {
  Schedule schedule{std::move(rows)};
  const int size = count(schedule.rows);
  auto with = biller_of(schedule.rows, market, site);
  auto without = idle_biller(market, site, size);
  const bool alone = market.generation_mw.empty() && market.load_mw.empty();
  for (int i = 0; i < size; ++i) {
    ScheduleRow& row = schedule.rows[i];
    const auto [settled, peak_charge] = with.next(i);
    const auto [idle, idle_peak_charge] = alone ? std::pair{Settlement{}, 0.0} : without.next(i);
    row.grid_mwh = settled.imports_mwh;
    row.curtailed_mwh = settled.curtailed_mwh;
    row.cash = settled.cash - peak_charge - battery.wear_per_mwh * row.discharge_mwh;
    row.profit = settled.cash - idle.cash - (peak_charge - idle_peak_charge) -
                 battery.wear_per_mwh * row.discharge_mwh +
                 (i + 1 == size ? battery.end_value_per_mwh * row.level_mwh : 0);
    schedule.profit += row.profit;
    schedule.cycles += row.discharge_mwh;
    schedule.curtailed_mwh += settled.curtailed_mwh;
    schedule.unserved_mwh += settled.unserved_mwh;
  }
  schedule.cycles /= battery.discharge_efficiency * battery.usable_mwh();
  return schedule;
}

CISTERN_INLINE ProfitSources profit_by_source(const Schedule& schedule, const Market& market,
                                              const Battery& battery, const Site& site) {
  const int size = count(schedule.rows);
  ProfitSources sources;
  auto with = biller_of(schedule.rows, market, site);
  auto without = idle_biller(market, site, size);
  for (int i = 0; i < size; ++i) {
    const double price = market.price.values[i];
    const double paid = site_interval(site, market, i).export_price.value_or(price);
    const auto add = [&](const std::pair<Settlement, double>& bill, double sign) {
      sources.exports += sign * paid * std::max(-bill.first.imports_mwh, 0.0);
      sources.imports -=
          sign * (price + site.import_fee_per_mwh) * std::max(bill.first.imports_mwh, 0.0);
      sources.lost_load -= sign *
                           std::max(site.lost_load_per_mwh, price + site.import_fee_per_mwh) *
                           bill.first.unserved_mwh;
      sources.demand_charge -= sign * bill.second;
    };
    add(with.next(i), 1);
    add(without.next(i), -1);
    sources.wear -= battery.wear_per_mwh * schedule.rows[i].discharge_mwh;
  }
  sources.end_value = size > 0 ? battery.end_value_per_mwh * schedule.rows.back().level_mwh : 0;
  return sources;
}

}  // namespace cistern::detail
