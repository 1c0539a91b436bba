#pragma once

// Holds the models of the price and the site that every method shares, and keeps them up to date.

#include <algorithm>
#include <cmath>
#include <utility>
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

  MarketModel(const Market& history, const PriceModelSettings& settings)
      : uses_day_ahead(history.day_ahead.has_value()) {
    const Informer informer(history);
    prices = fit_price_model(
        history.price, [&](int i) { return informer.interval(i).day_ahead; }, settings);
    site = SiteModel(prices.slots(), has_few_states());
    for (int i = 0; i < history.price.size(); ++i) {
      if (i > 0 && day_number(history.price.clock(i)) != day_number(last.clock)) {
        close_day();
      }
      note(informer.interval(i));
    }
  }

  /// A price that is known ahead has few states, which leaves room for more states of the site and
  /// a finer grid of states of charge.
  [[nodiscard]] bool has_few_states() const { return prices.states() <= 20; }

  /// Returns the least number of grid points for the state of charge. Serving a load that is small
  /// beside the battery needs grid steps that are smaller still.
  [[nodiscard]] int fewest_levels(const Battery& battery, const Site& terms) const {
    const double load_mwh = to_eigen(site.load.means).mean() * hours();
    const double loads_to_empty = load_mwh > 0 ? battery.usable_mwh() / load_mwh : 0;
    const double steps = has_few_states() && site.varies()
                             ? 100
                             : std::clamp(std::ceil(4 * loads_to_empty - 1e-6), 20.0, 60.0);
    return 1 + static_cast<int>(
                   steps_to_serve(steps, battery.discharge_efficiency * loads_to_empty, terms));
  }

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
                                const PriceChains& chains) const {
    Outlook found{prices.block_of(slot_of(clock, prices.step)),
                  std::vector<double>(chains.surprises.rows()),
                  {}};
    const double base = baseline(clock, request);
    const double scale = prices.scale_at(base);
    for (int bin = 0; bin < count(found.prices); ++bin) {
      found.prices[bin] = base + scale * chains.surprises(bin, found.chain);
      if (site.has_export_price) {
        found.export_prices.push_back(site.export_price_at(clock, found.prices[bin]).value_or(0));
      }
    }
    return found;
  }

  /// Returns the model of `intervals` intervals from the local time `start`. With `certain`, the
  /// price equals its baseline and the site follows its profile.
  [[nodiscard]] MarkovStoreParts store_parts(const Battery& battery, const Site& terms,
                                             Seconds start, int intervals,
                                             const BidRequest& request, const PriceChains& chains,
                                             bool certain) const {
    MarkovStoreParts parts{.battery = battery,
                           .site = terms,
                           .step_hours = hours(),
                           .fewest_levels = fewest_levels(battery, terms)};
    const PriceChains sure = certain ? PriceChains::certain(prices.blocks()) : PriceChains{};
    const PriceChains& used = certain ? sure : chains;
    for (int block = 0; block < count(used.chances); ++block) {
      Chain& chain = parts.price_chains.emplace_back(Chain{"price", {}, used.chances[block]});
      for (int state = 0; state < chain.chances.rows(); ++state) {
        chain.values.push_back(std::asinh(used.surprises(state % used.surprises.rows(), block)));
      }
    }
    if (site.varies() && !certain) {
      parts.site_chain = {"site", to_std(site.means), site.chances};
    }
    for (Seconds clock = start; count(parts.ahead) < intervals; clock += prices.step) {
      Outlook& ahead = parts.ahead.emplace_back(outlook(clock, request, used));
      const Forecasts given = request.forecasts(clock);
      for (const double error : parts.site_chain.values) {
        const SiteReading reading = site.with_error(clock, given, error);
        ahead.site.emplace_back(reading.generation_mw, reading.load_mw);
      }
    }
    return parts;
  }

 private:
  /// Refines a grid where serving the load is worth more than exporting. `servings` is the number
  /// of intervals for which a full battery serves the mean load.
  [[nodiscard]] double steps_to_serve(double steps, double servings, const Site& terms) const {
    constexpr double most_steps = 300;
    constexpr double ample_steps_each = 10;
    const bool may_export = terms.battery_export && terms.export_limit_mw > 0;
    const bool exports_pay_less =
        terms.import_fee_per_mwh > 0 || terms.export_price_per_mwh || site.has_export_price;
    if (servings == 0 || (may_export && !exports_pay_less)) {
      return steps;
    }
    // A steady load would be rounded the same way in every interval, so it gets whole steps.
    const auto load = to_eigen(site.load.means);
    const double each = std::ceil(steps / servings - 1e-6);
    const bool is_steady =
        load.minCoeff() > 0.9 * load.maxCoeff() && !has_any_power(site.generation.means);
    if (is_steady && each < ample_steps_each && each * servings <= most_steps) {
      return std::round(each * servings + 1e-6);
    }
    // One step must be able to serve the load alone. A bar on exports stops a step short instead.
    return may_export ? std::max(steps, std::min(std::ceil(servings - 1e-6), most_steps)) : steps;
  }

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
