#pragma once

// Under a demand charge, chooses a cap on imports and the energy to reserve for keeping to it.

#include <algorithm>
#include <vector>

#include "cistern/core/statistics.hpp"
#include "cistern/market/hindsight.hpp"
#include "cistern/market/market_model.hpp"
#include "cistern/market/value_bidder.hpp"

namespace cistern::detail {

/// A month's peak is paid for once, so imports are free up to the peak that the month will have
/// anyway. A cap that is too low empties the battery, and the peak is then far higher. The guard
/// takes each recent day as a scenario for the coming ones.
class PeakGuard {
 public:
  PeakGuard() = default;

  /// Chooses the usual cap from the recent days that have closed.
  PeakGuard(const MarketModel& model, const Battery& battery, const Site& site);

  /// Returns the cap on imports that a plan should expect, in MW.
  [[nodiscard]] double usual_cap_mw() const { return usual_cap_; }

  /// Sets the forecast's cap and reserve, given the state of charge and the month's peak so far.
  void advise(const MarketModel& model, double level, double peak_mw,
              ValueForecast& forecast) const;

 private:
  /// The month's peak is unlikely to be below this share of the lowest cap that the last four weeks
  /// allowed.
  static constexpr double share_of_past_peak = 0.6;
  /// The reserve is enough for this share of the scenarios.
  static constexpr double reserve_confidence = 0.9;
  /// This share of the range of charge is reserved as well, for a worse spell than those weeks had.
  static constexpr double spare_share = 0.35;

  /// Returns the site's cash under the perfect-foresight plan, without the demand charge.
  static double cash_of(const Market& past, const Battery& battery, Site site) {
    site.demand_charge_per_mw = 0;
    double cash = 0;
    // The rough plan is made on simpler terms, so it is settled again on the real ones.
    for (const ScheduleRow& row :
         settle_rows(rough_plan(past, battery, site).schedule.rows, past, battery, site).rows) {
      cash += row.cash;
    }
    return cash;
  }

  /// Returns the least state of charge that keeps imports within `cap` through these net loads, or
  /// infinity if none does.
  [[nodiscard]] double needed(std::span<const double> net, double hours, double cap) const;

  [[nodiscard]] double lowest_cap(std::span<const double> net, double hours, double level) const {
    double low = 0;
    double high = std::max(*std::max_element(net.begin(), net.end()), 0.0);
    for (int k = 0; k < 12; ++k) {
      const double middle = (low + high) / 2;
      (needed(net, hours, middle) <= level ? high : low) = middle;
    }
    return high;
  }

  /// Returns a scenario for each recent day: its hourly net loads from this time of day on, shifted
  /// toward those of the last few hours.
  static std::vector<std::vector<double>> coming_hours(const MarketModel& model, double net_now);

  Battery battery_;
  bool charges_ = true;
  bool guards_load_ = false;
  double usual_cap_ = 0;
};

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/market/impl/peak_guard.ipp"
#endif
