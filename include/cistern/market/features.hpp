#pragma once

// Computes the features of a market for regression Monte Carlo on one history.

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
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
  [[nodiscard]] double centre(Seconds clock) const {
    return std::lerp(window(baselines_, clock, 0, 24), planned(clock).mean(), 0.5);
  }

  void observe(const MarketInterval& seen) {
    move_to(seen.clock);
    const int slot = slot_of(seen.clock, prices.step);
    const double departure =
        std::asinh((seen.price - prices.baseline(slot, seen.day_ahead)) / (0.5 * unit()));
    memory[1] = std::exchange(memory[0], departure);
    auto at = memory.begin() + 2;
    for (const double half_life : mean_half_lives) {
      fade(*at++, departure, half_life);
    }
    for (const double half_life : size_half_lives) {
      fade(*at++, std::abs(departure), half_life);
    }
    departures.add(slot, departure);
    spikes.add(slot, square(std::max(departure, 0.0)));
    prices.observe(seen.clock, seen.price, seen.day_ahead);
    if (has_site) {
      last_site = {seen.generation_mw, seen.load_mw, seen.export_price};
      for (const double half_life : site_half_lives) {
        fade(*at++, (seen.load_mw - seen.generation_mw) / power_mw(), half_life);
      }
      site.observe(seen);
    }
  }

  /// Updates the published information to the local time `now`.
  void look_ahead(Seconds now, const BidRequest& request) {
    move_to(now);
    const Seconds time = floor_mod(now, day);
    const Seconds edition =
        3 * day_number(now) + (time >= auction_time ? 1 : 0) + (time >= publication_time ? 1 : 0);
    if (edition == edition_) {
      return;
    }
    edition_ = edition;
    origin_ = now - time;
    for (std::vector<double>* sums : {&baselines_, &departures_, &spikes_, &nets_}) {
      sums->assign(1, 0);
    }
    for (Seconds clock = origin_; clock < origin_ + 4 * day; clock += prices.step) {
      const int slot = slot_of(clock, prices.step);
      const SiteReading usual =
          has_site ? site.expected(clock, request.forecasts(clock)) : SiteReading{};
      baselines_.push_back(baselines_.back() + prices.baseline(slot, request.day_ahead(clock)));
      departures_.push_back(departures_.back() + departures.means[slot]);
      spikes_.push_back(spikes_.back() + spikes.means[slot]);
      nets_.push_back(nets_.back() + (usual.load_mw - usual.generation_mw) / power_mw());
    }
    plan_on_baseline();
  }

  /// Returns the marginal values after the interval at `clock`, in each third of the range of
  /// charge, if prices were certain to equal the baseline.
  [[nodiscard]] Eigen::Vector3d planned(Seconds clock) const {
    return planned_.col(
        std::clamp<Seconds>((clock - origin_) / prices.step, 0, planned_.cols() - 1));
  }

  /// Returns a row of features for each price at which the interval at `clock` may clear. Call
  /// `look_ahead` first.
  [[nodiscard]] Matrix rows(Seconds clock, std::span<const double> at_prices,
                            const std::optional<SiteReading>& measured) const {
    const double middle = centre(clock);
    const double size = 0.5 * unit();
    const double base = window(baselines_, clock, 0, 0);
    std::vector<double> row{0, 0};
    row.insert(row.end(), memory.begin(), memory.end() - count(site_half_lives));
    row.insert(row.end(), {std::asinh((base - middle) / size), std::asinh(middle / size),
                           std::log(prices.scale.means[0] / size + 0.01)});
    for (int k = 0; k + 1 < count(baseline_hours); ++k) {
      row.push_back(std::asinh(
          (window(baselines_, clock, baseline_hours[k], baseline_hours[k + 1]) - middle) / size));
    }
    for (int k = 0; k + 1 < count(profile_hours); ++k) {
      row.push_back(window(departures_, clock, profile_hours[k], profile_hours[k + 1]));
      row.push_back(
          std::sqrt(std::max(window(spikes_, clock, profile_hours[k], profile_hours[k + 1]), 0.0)));
    }
    for (const double slope : planned(clock)) {
      row.push_back(std::asinh((slope - middle) / size));
    }
    const double angle = 2 * std::numbers::pi * static_cast<double>(floor_mod(clock, day)) / day;
    for (int k = 1; k <= daily_harmonics; ++k) {
      row.insert(row.end(), {std::sin(k * angle), std::cos(k * angle)});
    }
    row.insert(row.end(), {time_of_week(clock) >= 5 * day ? 1.0 : 0.0,
                           static_cast<double>(floor_mod(clock, hour)) / hour});
    if (has_site) {
      add_site(row, clock, measured.value_or(last_site), middle);
    }
    Matrix found = to_eigen(row).transpose().replicate(count(at_prices), 1);
    for (int k = 0; k < count(at_prices); ++k) {
      found(k, 0) = std::asinh((at_prices[k] - base) / size);
      found(k, 1) = std::asinh((at_prices[k] - middle) / size);
    }
    return found;
  }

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

  void plan_on_baseline() {
    const double hours = static_cast<double>(prices.step) / hour;
    const auto thirds = [&](double mwh) {
      return static_cast<double>(static_cast<float>(3 * mwh / battery.usable_mwh()));
    };
    planned_.setZero(3, 3L * prices.slots());
    Slopes value;
    value.reset(0, 3, (baselines_.back() - baselines_[planned_.cols()]) / prices.slots());
    for (auto k = planned_.cols() - 1; k >= 0; --k) {
      double level = 0;
      for (const auto& [slope, length] : value.segments()) {
        for (int third = 0; third < 3; ++third) {
          planned_(third, k) +=
              slope *
              std::max(std::min(level + length, third + 1.0) - std::max(level, 1.0 * third), 0.0);
        }
        level += length;
      }
      const double price = baselines_[k + 1] - baselines_[k];
      const double selling = (price - battery.wear_per_mwh) * battery.discharge_efficiency;
      value.allow_selling(selling, thirds(battery.max_fall_mwh(hours)));
      value.allow_buying(std::max((price + fee) / battery.charge_efficiency, selling),
                         thirds(battery.max_rise_mwh(hours)));
      value.restrict(0, 3);
    }
  }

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
