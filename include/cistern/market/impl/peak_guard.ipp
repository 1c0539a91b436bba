#pragma once

#include <cmath>

#include "cistern/market/peak_guard.hpp"

namespace cistern::detail {

CISTERN_INLINE PeakGuard::PeakGuard(const MarketModel& model, const Battery& battery,
                                    const Site& site)
    : battery_(battery), charges_(site.grid_charging) {
  const Market past = model.recent();
  if (past.price.size() == 0) {
    return;
  }
  std::vector<double> net(past.price.size());
  std::transform(past.load_mw.begin(), past.load_mw.end(), past.generation_mw.begin(), net.begin(),
                 std::minus{});
  const double least = lowest_cap(net, model.hours(), battery.highest_mwh());
  // Where the charge is small, a higher peak pays for itself by trading.
  const double highest =
      std::min(std::max(*std::max_element(net.begin(), net.end()), 0.0) + battery.charge_power_mw,
               site.import_limit_mw);
  double best = -unlimited;
  double paying = least;
  for (const double share : {0.0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 1.0}) {
    Site capped = site;
    capped.import_limit_mw = std::lerp(std::min(least, highest), highest, share);
    Battery full = battery;
    full.start_level_mwh = battery.highest_mwh();
    const double earned = cash_of(past, full, capped) -
                          site.demand_charge_per_mw * capped.import_limit_mw * past.days() / 30;
    if (earned > best + 1e-9 * std::abs(earned)) {
      paying = capped.import_limit_mw;
    }
    best = std::max(best, earned);
  }
  // Where trading pays for a cap above every load, there is nothing to keep energy for.
  guards_load_ = paying < *std::max_element(net.begin(), net.end());
  usual_cap_ = share_of_past_peak * least + std::max(paying - least, 0.0);
}

CISTERN_INLINE void PeakGuard::advise(const MarketModel& model, double level, double peak_mw,
                                      ValueForecast& forecast) const {
  const double net_now = forecast.site.load_mw - forecast.site.generation_mw;
  const std::vector<std::vector<double>> scenarios = coming_hours(model, net_now);
  std::vector<double> found;
  for (const std::vector<double>& net : scenarios) {
    found.push_back(lowest_cap(net, 1, level));
  }
  const auto ranked = [&](double share) {
    return found.empty() ? 0 : quantile(sorted(found), share);
  };
  forecast.peak_cap_mw = std::max({peak_mw, usual_cap_, ranked(0.5)});
  found.clear();
  for (const std::vector<double>& net : scenarios) {
    found.push_back(std::min(needed(std::span(net).subspan(1), 1, forecast.peak_cap_mw),
                             battery_.highest_mwh()));
  }
  forecast.reserve_mwh = std::min(
      ranked(reserve_confidence) + spare_share * battery_.usable_mwh() * (guards_load_ ? 1 : 0),
      battery_.highest_mwh());
}

CISTERN_INLINE double PeakGuard::needed(std::span<const double> net, double hours,
                                        double cap) const {
  double level = battery_.min_level_mwh;
  for (std::size_t t = net.size(); t-- > 0;) {
    const double load = net[t];
    const double room = std::min(
        {cap - load, battery_.charge_power_mw, charges_ ? unlimited : std::max(-load, 0.0)});
    level = std::max(level - move_of(battery_, room * hours), battery_.min_level_mwh);
    if (level > battery_.highest_mwh() || -room > battery_.discharge_power_mw) {
      return unlimited;
    }
  }
  return level;
}

CISTERN_INLINE std::vector<std::vector<double>> PeakGuard::coming_hours(const MarketModel& model,
                                                                        double net_now) {
  constexpr int hours = 48;
  constexpr double half_life_hours = 3;
  const int slots = model.prices.slots();
  const int size = count(model.recent_load);
  std::vector<double> sums(size + 1);
  for (int i = 0; i < size; ++i) {
    sums[i + 1] = sums[i] + model.recent_load[i] - model.recent_generation[i];
  }
  const auto mean = [&](int origin, int from_hour, int to_hour) {
    const int first = origin + static_cast<int>(std::floor(from_hour * slots / 24.0));
    const int last = std::max(origin + to_hour * slots / 24, first + 1);
    return (sums[last] - sums[first]) / (last - first);
  };
  std::vector<std::vector<double>> scenarios;
  for (int origin = size - (hours + 23) / 24 * slots; origin >= slots; origin -= slots) {
    double shift =
        0.5 * (net_now - mean(origin, 0, 1)) + 0.5 * (mean(size, -6, 0) - mean(origin, -6, 0));
    std::vector<double>& net = scenarios.emplace_back(1, net_now);
    for (int k = 1; k < hours; ++k) {
      shift *= std::exp2(-1 / half_life_hours);
      net.push_back(mean(origin, k, k + 1) + shift);
    }
  }
  return scenarios;
}

}  // namespace cistern::detail
