#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "cistern/core/series.hpp"
#include "cistern/storage/site.hpp"

namespace cistern {

/// What happened in a market, and on a battery's site.
struct Market {
  Series price{};  ///< What trades settle at, per MWh.
  /// Day-ahead prices, which may run on past the last price. A day's are known from 13:00 on the
  /// local clock the day before.
  std::optional<Series> day_ahead{};
  std::vector<double> generation_mw{};  ///< Wind or solar on site: one for each price, or empty.
  std::vector<double> load_mw{};        ///< Load on site: one for each price, or empty.
  std::vector<double> export_price{};   ///< What exports are paid: one for each price, or empty.
  /// The user's own forecast of an auction's price. Each forecast may run on past the last price,
  /// and a day's are known from 12:00 on the local clock the day before.
  std::optional<Series> price_forecast{};
  std::optional<Series> generation_forecast_mw{};  ///< Likewise, of the generation.
  std::optional<Series> load_forecast_mw{};        ///< Likewise, of the load.

  /// What exports are paid in interval `i`, if the market says.
  [[nodiscard]] std::optional<double> export_price_at(int i) const {
    return export_price.empty() ? std::nullopt : std::optional(export_price[i]);
  }
  /// The generation in interval `i`.
  [[nodiscard]] double generation(int i) const {
    return generation_mw.empty() ? 0 : generation_mw[i];
  }
  /// The load in interval `i`.
  [[nodiscard]] double load(int i) const { return load_mw.empty() ? 0 : load_mw[i]; }

  /// The time from the start to the end, gaps included.
  [[nodiscard]] double days() const {
    return static_cast<double>(price.starts.back() + price.step - price.starts.front()) /
           detail::day;
  }

  /// Intervals `first` to `last` - 1, with all of the day-ahead prices and forecasts.
  [[nodiscard]] Market slice(int first, int last) const {
    const auto part = [&](const std::vector<double>& all) {
      return all.empty() ? all : std::vector(all.begin() + first, all.begin() + last);
    };
    return {price.slice(first, last), day_ahead,      part(generation_mw),    part(load_mw),
            part(export_price),       price_forecast, generation_forecast_mw, load_forecast_mw};
  }
};

/// What a battery did in one interval. Energy is measured at its terminals.
struct ScheduleRow {
  double charge_mwh = 0;     ///< Taken in.
  double discharge_mwh = 0;  ///< Delivered.
  double level_mwh = 0;      ///< At the interval's end.
  double profit = 0;         ///< What the site earned beyond what it would without the battery.
};

/// What a battery did over a market.
struct Schedule {
  std::vector<ScheduleRow> rows{};  ///< One for each price.
  double profit = 0;                ///< The sum of the rows'.
  double cycles = 0;                ///< The energy released, over the range of charge.
  double curtailed_mwh = 0;         ///< Generation that went unused.
  double unserved_mwh = 0;          ///< Load that went unserved.
};

namespace detail {

inline constexpr Seconds publication_time = 13 * hour;
inline constexpr Seconds auction_time = 12 * hour;

inline void validate(const Market& market) {
  validate(market.price);
  for (const auto* ahead : {&market.day_ahead, &market.price_forecast,
                            &market.generation_forecast_mw, &market.load_forecast_mw}) {
    if (*ahead) {
      validate(**ahead);
      require((*ahead)->step == market.price.step,
              ahead == &market.day_ahead ? "the day-ahead step" : "a forecast's step",
              (*ahead)->step, "that of the prices");
    }
  }
  require(market.export_price.empty() || (count(market.export_price) == market.price.size() &&
                                          to_eigen(market.export_price).allFinite()),
          "the size of export_price", market.export_price.size(),
          "that of the prices, and all finite");
  for (const auto& [name, values] :
       {std::pair{"generation", &market.generation_mw}, {"load", &market.load_mw}}) {
    require(values->empty() || count(*values) == market.price.size(),
            fmt::format("the size of the {}", name), values->size(), "that of the prices");
    for (int i = 0; i < count(*values); ++i) {
      if (!((*values)[i] >= 0 && std::isfinite((*values)[i]))) {
        fail<DataError>("the {} is {} at {}, but must be finite and not negative", name,
                        (*values)[i], format_time(market.price.starts[i], market.price.utc));
      }
    }
  }
}

inline bool has_any_power(const std::vector<double>& mw) {
  return std::any_of(mw.begin(), mw.end(), [](double x) { return x > 0; });
}

inline SiteInterval site_interval(const Site& site, const Market& market, int i) {
  return {site, market.price.step_hours(), market.generation(i), market.load(i),
          market.export_price_at(i)};
}

/// The share of the level that lasts through an interval and any gap before it.
class Retention {
 public:
  Retention(const Battery& battery, const Series& price)
      : battery_(battery), price_(price), usual_(battery.kept(price.step_hours())) {}

  double operator()(int i) const {
    if (i == 0 || usual_ == 1 || price_.follows(i)) {
      return usual_;
    }
    // Some charge always remains, so that the level before can be told from the level after.
    return std::max(
        battery_.kept(static_cast<double>(price_.starts[i] - price_.starts[i - 1]) / hour), 1e-12);
  }

 private:
  const Battery& battery_;
  const Series& price_;
  double usual_;
};

/// A series by local time, each day of which comes out at one time on the day before.
class Published {
 public:
  Published(const std::optional<Series>& series, Seconds time) : time_(time) {
    for (int i = 0; series && i < series->size(); ++i) {
      values_.emplace_back(series->clock(i), series->values[i]);
    }
    std::stable_sort(values_.begin(), values_.end(),
                     [](auto& a, auto& b) { return a.first < b.first; });
  }

  /// The value for the interval at `clock`, if there is one and it is out by `now`.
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
