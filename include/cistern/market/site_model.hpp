#pragma once

#include <algorithm>
#include <vector>

#include "cistern/core/chain.hpp"
#include "cistern/market/bidding.hpp"
#include "cistern/process/counted_chain.hpp"
#include "cistern/process/daily_profile.hpp"

namespace cistern::detail {

/// A Markov model of a site's generation and load, which learns online.
///
/// Each is the user's forecast, or else a recent profile of the day, plus an error. The state is
/// the bin of the error in load less generation, divided by its usual size at that time of day. The
/// estimates that plans use change only when a day closes.
struct SiteModel {
  static constexpr double profile_half_life_days = 15;
  static constexpr double slow_half_life_days = 40;

  DailyProfile generation;
  DailyProfile load;
  DailyProfile weekday_load;  ///< What a weekday adds to the profile of the load.
  DailyProfile weekend_load;
  DailyProfile generation_error;  ///< This and the next two are mean absolute errors.
  DailyProfile load_error;
  DailyProfile net_error;
  DailyProfile export_price;
  DailyProfile price;  ///< The price's profile over the intervals that had an export price.
  std::vector<double> borders{};
  Matrix moves{};    ///< The counts of transitions between states.
  Matrix errors{};   ///< The sum and the number of each state's errors.
  Matrix chances{};  ///< The transition probabilities, as of the last day's close.
  Vector means{};
  /// Sums of the export price's departure times the price's, and of the price's squared.
  std::vector<double> export_moments{0, 0};
  double export_slope = 0;
  double most_generation = 0;  ///< The highest so far. `capacity` is this at the last day's close.
  double capacity = 0;
  bool has_export_price = false;
  int days = 0;
  int state = 0;

  SiteModel() = default;

  /// `fine` takes seven states in place of three.
  SiteModel(int slots, bool fine);

  [[nodiscard]] int states() const { return count(borders) + 1; }
  [[nodiscard]] int slot(Seconds clock) const { return slot_of(clock, day / count(load.means)); }

  /// Whether generation or load has ever differed from what was expected.
  [[nodiscard]] bool varies() const;

  [[nodiscard]] SiteReading expected(Seconds clock, const Forecasts& given) const {
    const int at = slot(clock);
    const double usual_load =
        load.means[at] +
        0.7 * (time_of_week(clock) >= 5 * day ? weekend_load : weekday_load).means[at];
    return {std::max(given.generation_mw.value_or(generation.means[at]), 0.0),
            std::max(given.load_mw.value_or(usual_load), 0.0)};
  }

  /// Returns the generation and load when the error is `error` times its usual size.
  [[nodiscard]] SiteReading with_error(Seconds clock, const Forecasts& given, double error) const {
    const int at = slot(clock);
    SiteReading site = expected(clock, given);
    const double both = square(generation_error.means[at]) + square(load_error.means[at]);
    const double net = error * net_error.means[at];
    const double of_generation = both > 0 ? net * square(generation_error.means[at]) / both : 0;
    site.generation_mw =
        std::clamp(site.generation_mw - of_generation, 0.0, std::max(capacity, site.generation_mw));
    site.load_mw = std::max(site.load_mw + net - of_generation, 0.0);
    return site;
  }

  [[nodiscard]] std::optional<double> export_price_at(Seconds clock, double at_price) const {
    const int at = slot(clock);
    return has_export_price
               ? std::optional(export_price.means[at] + export_slope * (at_price - price.means[at]))
               : std::nullopt;
  }

  [[nodiscard]] double error_of(Seconds clock, const Forecasts& given,
                                const SiteReading& seen) const {
    const SiteReading usual = expected(clock, given);
    const double size = net_error.means[slot(clock)];
    const double error = seen.load_mw - usual.load_mw - (seen.generation_mw - usual.generation_mw);
    return size > 1e-9 * (usual.load_mw + usual.generation_mw) && size > 0
               ? std::clamp(error / size, -6.0, 6.0)
               : 0;
  }

  void observe(const MarketInterval& seen);

  void close_day();

 private:
  /// Updates the chain from the counts. A prior sends a rarely seen state to the middle one.
  void publish();
};

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/market/impl/site_model.ipp"
#endif
