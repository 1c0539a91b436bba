#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "cistern/core/series.hpp"
#include "cistern/market/origin.hpp"
#include "cistern/storage/site.hpp"

namespace cistern {

/// The prices of a market over time, with the generation and load on a battery's site.
///
/// A function that takes a Market throws a DataError if a series is malformed: if it is empty, its
/// times do not rise by whole steps or do not match its values, a value is not finite, or a
/// generation or load is negative. So it does if the market's files leave its units in doubt, or a
/// local clock that some term follows. It throws an ArgumentError if the sizes or steps of the
/// series disagree, or an export price is not finite.
struct Market {
  Series price{};  ///< The settlement price, per MWh.
  /// Day-ahead prices per MWh, which may run on past the last price. A day's are known from 13:00
  /// on the local clock the day before.
  std::optional<Series> day_ahead{};
  /// Wind or solar on site in MW: one for each price, or empty.
  std::vector<double> generation_mw{};
  std::vector<double> load_mw{};       ///< Load on site in MW: one for each price, or empty.
  std::vector<double> export_price{};  ///< Paid per MWh exported: one for each price, or empty.
  /// The user's own forecast of an auction's price. Each forecast may run on past the last price,
  /// and a day's are known from 12:00 on the local clock the day before.
  std::optional<Series> price_forecast{};
  std::optional<Series> generation_forecast_mw{};  ///< The user's forecast of generation, in MW.
  std::optional<Series> load_forecast_mw{};        ///< The user's forecast of load, in MW.
  /// What its files said of it, which `read_market` fills in: its notes, currency, operator and
  /// zone, and whatever they left in doubt.
  detail::MarketOrigin origin{};

  /// What exports are paid per MWh in interval `i`, if the market says.
  [[nodiscard]] std::optional<double> export_price_at(int i) const {
    return export_price.empty() ? std::nullopt : std::optional(export_price[i]);
  }
  /// The generation in interval `i`, in MW, or 0 if there is none.
  [[nodiscard]] double generation(int i) const {
    return generation_mw.empty() ? 0 : generation_mw[i];
  }
  /// The load in interval `i`, in MW, or 0 if there is none.
  [[nodiscard]] double load(int i) const { return load_mw.empty() ? 0 : load_mw[i]; }

  /// The time that has prices, in days. Gaps do not count.
  [[nodiscard]] double days() const {
    return static_cast<double>(price.size() * price.step) / detail::day;
  }

  /// Returns intervals `first` to `last` - 1, with all of the day-ahead prices and forecasts.
  /// @throws ArgumentError unless `0 <= first <= last <= price.size()`.
  [[nodiscard]] Market slice(int first, int last) const;
};

/// What a battery did in one interval. Energy is measured at its terminals.
struct ScheduleRow {
  double charge_mwh = 0;     ///< The energy taken in, in MWh.
  double discharge_mwh = 0;  ///< The energy delivered, in MWh.
  double level_mwh = 0;      ///< The state of charge at the interval's end, in MWh.
  double profit = 0;         ///< What the site earned beyond what it would without the battery.
  double grid_mwh = 0;       ///< The site's imports, in MWh. They are negative for exports.
  double curtailed_mwh = 0;  ///< Generation that went unused, in MWh.
  /// What the site earned, less wear. A demand charge is billed in the intervals in which the
  /// month's peak rises.
  double cash = 0;
};

/// What a battery did over a market.
struct Schedule {
  std::vector<ScheduleRow> rows{};  ///< One row for each interval.
  double profit = 0;                ///< The sum of the rows' profits.
  double cycles = 0;                ///< The energy released, divided by the range of charge.
  double curtailed_mwh = 0;         ///< Generation that went unused, in MWh.
  double unserved_mwh = 0;          ///< Load that went unserved, in MWh.
};

namespace detail {

inline constexpr Seconds publication_time = 13 * hour;
inline constexpr Seconds auction_time = 12 * hour;

void validate(const Market& market);

/// Returns the name of a term of the bill or the battery that follows the local clock, or an empty
/// string.
inline std::string_view clock_term(const Battery& battery, const Site& site) {
  if (site.demand_charge_per_mw > 0) {
    return "a demand charge";
  }
  return battery.daily_cycle_limit != unlimited ? "a daily limit on cycles" : "";
}

inline void validate(const Market& market, const Battery& battery, const Site& site) {
  validate(market);
  validate(battery);
  validate(site);
  require_clock(market.origin, clock_term(battery, site), site.demand_charge_per_mw > 0);
}

inline bool has_any_power(const std::vector<double>& mw) {
  return std::any_of(mw.begin(), mw.end(), [](double x) { return x > 0; });
}

inline SiteInterval site_interval(const Site& site, const Market& market, int i) {
  return {site, market.price.step_hours(), market.generation(i), market.load(i),
          market.export_price_at(i)};
}

/// Gives the share of the stored energy that lasts through an interval and any gap before it.
class Retention {
 public:
  Retention(const Battery& battery, const Series& price)
      : battery_(battery), price_(price), usual_(battery.kept(price.step_hours())) {}

  double operator()(int i) const {
    if (i == 0 || usual_ == 1 || price_.follows(i)) {
      return usual_;
    }
    // Some charge always remains, so that the state of charge before the gap can be recovered from
    // the one after it.
    return std::max(
        battery_.kept(static_cast<double>(price_.starts[i] - price_.starts[i - 1]) / hour), 1e-12);
  }

 private:
  const Battery& battery_;
  const Series& price_;
  double usual_;
};

/// Looks up a series by local time. Each day's values are published at a fixed time on the day
/// before.
class Published {
 public:
  Published(const std::optional<Series>& series, Seconds time);

  /// Returns the value for the interval at `clock`, if there is one and it is published by `now`.
  [[nodiscard]] std::optional<double> known(Seconds clock, Seconds now) const {
    const auto found = std::partition_point(values_.begin(), values_.end(),
                                            [&](auto& entry) { return entry.first < clock; });
    const bool out = (day_number(clock) - 1) * day + time_ <= now;
    return out && found != values_.end() && found->first == clock ? std::optional(found->second)
                                                                  : std::nullopt;
  }

 private:
  std::vector<std::pair<Seconds, double>> values_;
  Seconds time_;
};

}  // namespace detail
}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/market/impl/market.ipp"
#endif
