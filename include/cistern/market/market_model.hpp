#pragma once

// Holds the models of the price and the site that every method shares, and keeps them up to date.

#include <algorithm>
#include <vector>

#include "cistern/market/dispatch.hpp"
#include "cistern/market/markov_store.hpp"
#include "cistern/market/site_model.hpp"
#include "cistern/process/price_model.hpp"

namespace cistern::detail {

struct MarketModel {
  static constexpr int recent_days = 28;

  PriceModel prices;
  SiteModel site;
  bool uses_day_ahead = false;
  MarketInterval last;                ///< The latest interval seen.
  std::vector<double> recent_prices;  ///< The prices of the last four weeks and of today.
  std::vector<double> recent_generation;
  std::vector<double> recent_load;
  int seen_today = 0;

  MarketModel() = default;

  MarketModel(const Market& history, const PriceModelSettings& settings);

  /// A price that is known ahead has few states, which leaves room for more states of the site and
  /// a finer grid of states of charge.
  [[nodiscard]] bool has_few_states() const { return prices.states() <= 20; }

  /// Returns the least number of grid points for the state of charge. Serving a load that is small
  /// beside the battery needs grid steps that are smaller still.
  [[nodiscard]] int fewest_levels(const Battery& battery, const Site& terms) const;

  [[nodiscard]] double hours() const { return static_cast<double>(prices.step) / hour; }

  /// Advances to the start of an interval.
  void move_to(Seconds start, Seconds clock) {
    if (start != last.start + prices.step) {
      prices.state = -1;
    }
    if (day_number(clock) != prices.open_day) {
      close_day();
    }
    prices.move_to(clock);
  }

  void observe(MarketInterval seen) {
    if (!uses_day_ahead) {
      seen.day_ahead = std::nullopt;
    }
    move_to(seen.start, seen.clock);
    prices.observe(seen.clock, seen.price, seen.day_ahead);
    note(seen);
  }

  /// Returns the recent days that have closed, as a market.
  [[nodiscard]] Market recent() const {
    const auto closed = [&](const std::vector<double>& all) {
      return std::vector(all.begin(), all.end() - seen_today);
    };
    return {regular_series("price", 0, prices.step, closed(recent_prices)),
            {},
            closed(recent_generation),
            closed(recent_load)};
  }

  [[nodiscard]] double baseline(Seconds clock, const BidRequest& request) const {
    return prices.baseline(slot_of(clock, prices.step),
                           uses_day_ahead ? request.day_ahead(clock) : std::nullopt);
  }

  [[nodiscard]] Outlook outlook(Seconds clock, const BidRequest& request,
                                const PriceChains& chains) const;

  /// Returns the model of `intervals` intervals from the local time `start`. With `certain`, the
  /// price equals its baseline and the site follows its profile.
  [[nodiscard]] MarkovStoreParts store_parts(const Battery& battery, const Site& terms,
                                             Seconds start, int intervals,
                                             const BidRequest& request, const PriceChains& chains,
                                             bool certain) const;

 private:
  /// Refines a grid where serving the load is worth more than exporting. `servings` is the number
  /// of intervals for which a full battery serves the mean load.
  [[nodiscard]] double steps_to_serve(double steps, double servings, const Site& terms) const;

  void note(const MarketInterval& seen) {
    site.observe(seen);
    recent_prices.push_back(seen.price);
    recent_generation.push_back(seen.generation_mw);
    recent_load.push_back(seen.load_mw);
    ++seen_today;
    last = seen;
  }

  void close_day() {
    site.close_day();
    const int stale = std::max(count(recent_prices) - recent_days * prices.slots(), 0);
    for (std::vector<double>* recent : {&recent_prices, &recent_generation, &recent_load}) {
      recent->erase(recent->begin(), recent->begin() + stale);
    }
    seen_today = 0;
  }
};

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/market/impl/market_model.ipp"
#endif
