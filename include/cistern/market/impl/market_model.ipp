#pragma once

#include <cmath>

#include "cistern/market/market_model.hpp"

namespace cistern::detail {

CISTERN_INLINE MarketModel::MarketModel(const Market& history, const PriceModelSettings& settings)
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

CISTERN_INLINE int MarketModel::fewest_levels(const Battery& battery, const Site& terms) const {
  const double load_mwh = to_eigen(site.load.means).mean() * hours();
  const double loads_to_empty = load_mwh > 0 ? battery.usable_mwh() / load_mwh : 0;
  const double steps = has_few_states() && site.varies()
                           ? 100
                           : std::clamp(std::ceil(4 * loads_to_empty - 1e-6), 20.0, 60.0);
  return 1 + static_cast<int>(
                 steps_to_serve(steps, battery.discharge_efficiency * loads_to_empty, terms));
}

CISTERN_INLINE Outlook MarketModel::outlook(Seconds clock, const BidRequest& request,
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

CISTERN_INLINE MarkovStoreParts MarketModel::store_parts(const Battery& battery, const Site& terms,
                                                         Seconds start, int intervals,
                                                         const BidRequest& request,
                                                         const PriceChains& chains,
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

CISTERN_INLINE double MarketModel::steps_to_serve(double steps, double servings,
                                                  const Site& terms) const {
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

}  // namespace cistern::detail
