#pragma once

#include <numbers>

#include "cistern/market/features.hpp"

namespace cistern::detail {

CISTERN_INLINE double MarketFeatures::centre(Seconds clock) const {
  return std::lerp(window(baselines_, clock, 0, 24), planned(clock).mean(), 0.5);
}

CISTERN_INLINE void MarketFeatures::observe(const MarketInterval& seen) {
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

CISTERN_INLINE void MarketFeatures::look_ahead(Seconds now, const BidRequest& request) {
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

CISTERN_INLINE Eigen::Vector3d MarketFeatures::planned(Seconds clock) const {
  return planned_.col(std::clamp<Seconds>((clock - origin_) / prices.step, 0, planned_.cols() - 1));
}

CISTERN_INLINE Matrix MarketFeatures::rows(Seconds clock, std::span<const double> at_prices,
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

CISTERN_INLINE void MarketFeatures::plan_on_baseline() {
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

}  // namespace cistern::detail
