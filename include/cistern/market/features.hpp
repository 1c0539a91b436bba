#pragma once

// Computes the features of a market for regression Monte Carlo on one history.

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "cistern/kernel/slopes.hpp"
#include "cistern/market/market_model.hpp"

namespace cistern::detail {

/// Summarises the intervals that have been observed, and what is published about the coming ones.
/// It gives the features of a later interval at any price, and sees nothing else of that interval.
class MarketFeatures {
 public:
  static constexpr std::array mean_half_lives{0.17, 0.75, 3.0, 12.0, 48.0};  // Hours.
  static constexpr std::array size_half_lives{0.5, 4.0, 48.0};
  static constexpr std::array site_half_lives{1.0, 8.0};
  static constexpr std::array baseline_hours{0, 1, 2, 3, 4, 6, 9, 13, 18, 24};
  static constexpr std::array profile_hours{0, 1, 3, 6, 12};
  static constexpr int daily_harmonics = 3;

  PriceModel prices;
  SiteModel site;
  DailyProfile departures;  ///< The last week's mean departure from the baseline, by time of day.
  DailyProfile spikes;
  /// This holds two lags of the price's departure from the baseline, then its moving means, the
  /// moving means of its size, and those of the net load.
  std::vector<double> memory = std::vector<double>(2 + count(mean_half_lives) +
                                                   count(size_half_lives) + count(site_half_lives));
  SiteReading last_site;
  Battery battery;  ///< Its wear includes the usual shadow price of any limit on cycles.
  double fee = 0;
  bool has_site = false;

  MarketFeatures() = default;

  MarketFeatures(const Series& price, const Battery& given, const Site& terms, bool with_site)
      : prices(blank_price_model(price, filled_in({.regimes = 1}, price))),
        site(prices.slots(), false),
        departures(prices.slots()),
        spikes(prices.slots()),
        battery(given),
        fee(terms.import_fee_per_mwh),
        has_site(with_site) {
    prices.move_to(price.clock(0));
  }

  /// The number of features, in the order in which `rows` and `add_site` write them.
  [[nodiscard]] int size() const {
    const int of_price = 2;
    const int of_memory = 2 + count(mean_half_lives) + count(size_half_lives);
    const int of_baseline = 3 + (count(baseline_hours) - 1);
    const int profile_windows = count(profile_hours) - 1;
    const int of_plan = 3;
    const int of_calendar = 2 * daily_harmonics + 2;
    const int of_site = 3 + count(site_half_lives) + profile_windows + 1;
    return of_price + of_memory + of_baseline + 2 * profile_windows + of_plan + of_calendar +
           (has_site ? of_site : 0);
  }

  /// Values are in units of the recent level of prices. They are measured from halfway between the
  /// coming day's mean price and the value in a plan on the baseline, where weight decay draws
  /// them.
  [[nodiscard]] double unit() const {
    return (prices.level.means[0] + prices.scale.means[0]) / 2 + 1e-6;
  }
  [[nodiscard]] double centre(Seconds clock) const;

  void observe(const MarketInterval& seen);

  /// Updates the published information to the local time `now`.
  void look_ahead(Seconds now, const BidRequest& request);

  /// Returns the marginal values after the interval at `clock`, in each third of the range of
  /// charge, if prices were certain to equal the baseline.
  [[nodiscard]] Eigen::Vector3d planned(Seconds clock) const;

  /// Returns a row of features for each price at which the interval at `clock` may clear. Call
  /// `look_ahead` first.
  [[nodiscard]] Matrix rows(Seconds clock, std::span<const double> at_prices,
                            const std::optional<SiteReading>& measured) const;

 private:
  void move_to(Seconds clock) {
    if (day_number(clock) != prices.open_day) {
      departures.close_day(std::exp2(-1.0 / 5));
      spikes.close_day(std::exp2(-1.0 / 7));
      if (has_site) {
        site.close_day();
      }
    }
    prices.move_to(clock);
  }

  [[nodiscard]] double power_mw() const {
    return std::max({battery.charge_power_mw, battery.discharge_power_mw, 1e-300});
  }

  void plan_on_baseline();

  void fade(double& mean, double x, double half_life_hours) const {
    mean +=
        (1 - std::exp2(-static_cast<double>(prices.step) / hour / half_life_hours)) * (x - mean);
  }

  /// Returns the mean over some hours after the interval at `clock`, or over that interval itself
  /// if both hours are 0.
  [[nodiscard]] double window(const std::vector<double>& sums, Seconds clock, int from_hour,
                              int to_hour) const {
    const Seconds place =
        std::max<Seconds>((clock - origin_) / prices.step, 0) + (to_hour > 0 ? 1 : 0);
    const Seconds first =
        std::min<Seconds>(place + from_hour * hour / prices.step, count(sums) - 2);
    const Seconds last =
        std::clamp<Seconds>(place + to_hour * hour / prices.step, first + 1, count(sums) - 1);
    return (sums[last] - sums[first]) / static_cast<double>(last - first);
  }

  void add_site(std::vector<double>& row, Seconds clock, const SiteReading& now,
                double middle) const {
    row.insert(row.end(), {std::asinh(3 * now.generation_mw / power_mw()),
                           std::asinh(3 * now.load_mw / power_mw()),
                           std::asinh((now.export_price.value_or(middle) - middle) / unit())});
    row.insert(row.end(), memory.end() - count(site_half_lives), memory.end());
    for (int k = 0; k + 1 < count(profile_hours); ++k) {
      row.push_back(window(nets_, clock, profile_hours[k], profile_hours[k + 1]));
    }
    row.push_back(window(nets_, clock, 12, 24));
  }

  // These are cumulative sums over four days from the last midnight. They follow from the other
  // members, and are not saved.
  Seconds edition_ = -1;
  Seconds origin_ = 0;
  std::vector<double> baselines_, departures_, spikes_, nets_;
  Eigen::Matrix3Xd planned_;
};

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/market/impl/features.ipp"
#endif
