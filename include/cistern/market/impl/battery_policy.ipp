#pragma once

#include <cmath>

#include "cistern/market/battery_policy.hpp"

namespace cistern {

CISTERN_INLINE Method method_named(std::string_view name) {
  const auto* found = std::find(method_names.begin(), method_names.end(), name);
  detail::require(found != method_names.end(), "method", name,
                  "one of " + detail::joined(method_names));
  return static_cast<Method>(found - method_names.begin());
}

CISTERN_INLINE BatteryPolicy::BatteryPolicy(const Market& history, const Battery& battery,
                                            const Site& site, const PriceModelSettings& settings) {
  detail::validate(history, battery, site);
  detail::require_obeyable({}, history, battery, site);
  const int slots = detail::slots_per_day(history.price.step);
  if (history.price.size() < std::max(slots, 2)) {
    detail::fail<DataError>("the training prices have {} intervals, but a policy needs a day's, {}",
                            history.price.size(), std::max(slots, 2));
  }
  known_ = {.battery = battery,
            .site = site,
            .market = {history, settings},
            .needs_generation = detail::has_any_power(history.generation_mw),
            .needs_load = detail::has_any_power(history.load_mw),
            .needs_export_price = !history.export_price.empty(),
            .origin = history.origin,
            .utc = history.price.utc};
}

CISTERN_INLINE BatteryPolicy BatteryPolicy::for_battery(const Battery& battery,
                                                        const Site& site) const {
  detail::validate(battery);
  detail::validate(site);
  Battery same = battery;
  same.start_level_mwh = known_.battery.start_level_mwh;
  same.end_level_mwh = known_.battery.end_level_mwh;
  same.end_value_per_mwh = known_.battery.end_value_per_mwh;
  if ((known_.regression || known_.table) && (same != known_.battery || site != known_.site)) {
    detail::fail<ArgumentError>(
        "the method {} learned the values of one battery and site: train it again for another",
        to_string(method()));
  }
  detail::BatteryKnowledge known = known_;
  known.battery = battery;
  known.site = site;
  return BatteryPolicy(std::move(known));
}

CISTERN_INLINE BidCurve BatteryPolicy::bid(const BidRequest& request) {
  detail::require(request.level_mwh >= 0 && request.level_mwh <= battery().energy_mwh, "level_mwh",
                  request.level_mwh, fmt::format("from 0 to {}", battery().energy_mwh));
  return known_.auction ? auction_bid(request)
                        : detail::curve_from(forecast(request), request, battery(), site(),
                                             timing(), known_.shape);
}

CISTERN_INLINE ValueForecast BatteryPolicy::forecast(const BidRequest& request) {
  detail::MarketModel& market = known_.market;
  const Seconds now = request.clock - timing().lead;
  const Seconds clock = now + timing().lag() * step();
  market.move_to(request.start - timing().lead, now);
  const Plan& plan = plan_for(now, request);
  const Outlook outlook = market.outlook(clock, request, *plan.chains);
  const double scale = market.prices.scale_at(market.baseline(clock, request));
  ValueForecast found{.levels = plan.levels,
                      .prices = outlook.prices,
                      .cycle_cost_per_mwh = plan.cycle_cost,
                      .spread = scale,
                      .departure = scale * market.prices.smoothed_surprise};
  const Vector states = price_states(plan, now, found.probabilities);
  const Vector sites = site_states(clock, request, found);
  found.values = Matrix::Zero(plan.levels.points, detail::count(found.prices));
  const double learned = !known_.regression ? 0 : method() == Method::best ? 0.5 : 1;
  if (known_.table) {
    add_table_values(clock, request, sites, found);
  } else if (learned < 1) {
    add_planned_values(plan, clock, states, (1 - learned) * sites, found);
  }
  if (known_.regression) {
    BidRequest told = request;
    told.day_ahead = uses_day_ahead() ? request.day_ahead : BidRequest{}.day_ahead;
    found.values +=
        learned * known_.regression->values(now, clock, told, found.prices, plan.levels);
  }
  if (site().demand_charge_per_mw > 0) {
    plan.guard.advise(market, request.level_mwh, request.peak_mw, found);
  }
  return found;
}

CISTERN_INLINE const BatteryPolicy::Plan& BatteryPolicy::plan_for(Seconds now,
                                                                  const BidRequest& request) {
  const detail::MarketModel& market = known_.market;
  const Seconds since_midnight = detail::floor_mod(now, detail::day);
  const bool forecasts = market.last.forecasts.generation_mw || market.last.forecasts.load_mw;
  const Seconds due = (uses_day_ahead() || forecasts) && since_midnight >= detail::publication_time
                          ? detail::publication_time
                          : 0;
  const Seconds start = now - (since_midnight - due) / step() * step();
  if (plan_ && plan_->start == start) {
    return *plan_;
  }
  const bool same_day = plan_ && detail::day_number(plan_->start) == detail::day_number(start);
  Plan plan{
      .start = start,
      .chains =
          same_day ? plan_->chains : std::make_shared<const detail::PriceChains>(market.prices),
      .cycle_cost = detail::cycle_cost(market.recent(), battery(), site(), request.spare_cycles),
      .levels =
          detail::PlanningGrid(battery(), market.hours(), market.fewest_levels(battery(), site()))
              .levels};
  if (site().demand_charge_per_mw > 0) {
    plan.guard = same_day ? plan_->guard : detail::PeakGuard(market, battery(), site());
  }
  plan_.reset();
  if (!known_.table && method() != Method::regression) {
    solve(plan, due == 0 ? before_noon(request, now) : request);
  }
  return *(plan_ = std::make_shared<const Plan>(std::move(plan)));
}

CISTERN_INLINE void BatteryPolicy::solve(Plan& plan, const BidRequest& request) const {
  const detail::MarketModel& market = known_.market;
  const double power = std::max(
      {battery().charge_power_mw, battery().discharge_power_mw, 1e-9 * battery().energy_mwh});
  // The horizon runs past the plan's last use, so that its zero terminal value does not show.
  const double hours = 24 + std::clamp(4 * battery().usable_mwh() / power, 8.0, 144.0);
  const int intervals = static_cast<int>(std::ceil(hours / market.hours() - 1e-9)) + timing().lag();
  Site terms = site();
  if (terms.demand_charge_per_mw > 0 && plan.guard.usual_cap_mw() < terms.import_limit_mw) {
    // The guard keeps a reserve for the peak, so the plan need only treat imports beyond the cap
    // as expensive.
    terms.import_limit_mw = plan.guard.usual_cap_mw();
    terms.lost_load_per_mwh = 1.5 * (market.prices.level.means[0] + terms.import_fee_per_mwh);
  }
  MarkovStoreParts parts = market.store_parts(battery(), terms, plan.start, intervals, request,
                                              *plan.chains, method() == Method::lookahead);
  parts.cycle_cost_per_mwh = plan.cycle_cost;
  plan.price_states = parts.price_chains[0].size();
  plan.site_states = parts.site_chain.size();
  plan.values = battery().self_discharge_per_hour > 0
                    ? post_decision_values(detail::LeakingMarkovStore(std::move(parts)))
                    : post_decision_values(MarkovStore(std::move(parts)));
}

CISTERN_INLINE Vector BatteryPolicy::price_states(const Plan& plan, Seconds now,
                                                  std::vector<double>& of_bins) const {
  const detail::PriceModel& model = known_.market.prices;
  const auto probabilities = [&](int k) -> const Matrix& {
    return plan.chains->chances[model.block_of(detail::slot_of(now + k * step(), step()))];
  };
  const int bins = model.bins();
  Vector states = model.state >= 0 ? Vector(probabilities(0).row(model.state))
                                   : Vector::Constant(model.states(), 1.0 / model.states());
  // The regime of the coming interval is known already.
  const Vector first = states.reshaped(bins, model.regimes()).rowwise().sum();
  states.setZero();
  states.segment(model.regime() * bins, bins) = first;
  for (int k = 1; k <= timing().lag(); ++k) {
    states = probabilities(k).transpose() * states;
  }
  of_bins = detail::to_std(states.reshaped(bins, model.regimes()).rowwise().sum());
  for (int s = 0; s < model.states(); ++s) {
    states[s] = of_bins[s % bins] > 0        ? states[s] / of_bins[s % bins]
                : s / bins == model.regime() ? 1
                                             : 0;
  }
  return states;
}

CISTERN_INLINE Vector BatteryPolicy::site_states(Seconds clock, const BidRequest& request,
                                                 ValueForecast& found) const {
  const detail::SiteModel& model = known_.market.site;
  const Forecasts given = request.forecasts(clock);
  Vector weights = Vector::Unit(model.states(), model.state);
  if (request.site) {
    found.site = *request.site;
    return Vector::Unit(model.states(),
                        detail::bin_of(model.borders, model.error_of(clock, given, found.site)));
  }
  for (int k = 0; k <= timing().lag(); ++k) {
    weights = model.chances.transpose() * weights;
  }
  found.site = model.with_error(clock, given, weights.dot(model.means));
  found.site.export_price = model.export_price_at(clock, known_.market.baseline(clock, request));
  return weights;
}

CISTERN_INLINE void BatteryPolicy::add_planned_values(const Plan& plan, Seconds clock,
                                                      const Vector& states, const Vector& sites,
                                                      ValueForecast& found) const {
  const long phase = (clock - plan.start) / step();
  const auto bins = static_cast<int>(found.prices.size());
  for (int k = 0; k < sites.size(); ++k) {
    for (int s = 0; s < states.size() && sites[k] > 0; ++s) {
      if (states[s] > 0) {
        const long column = (phase * plan.site_states + k % plan.site_states) * plan.price_states +
                            s % plan.price_states;
        found.values.col(s % bins) +=
            sites[k] * states[s] *
            plan.values.segment(column * plan.levels.points, plan.levels.points);
      }
    }
  }
}

CISTERN_INLINE void BatteryPolicy::add_table_values(Seconds clock, const BidRequest& request,
                                                    const Vector& sites,
                                                    ValueForecast& found) const {
  const detail::DayTable& table = *known_.table;
  const int slots = detail::count(table.baselines);
  const int slot = detail::slot_of(clock, step());
  double typical = 0;
  double today = 0;
  constexpr int hours = 8;
  for (int k = 1; k <= hours; ++k) {
    const int ahead = std::max(k * slots / 24, 1);
    typical += table.baselines[(slot + ahead) % slots] / hours;
    today += known_.market.baseline(clock + ahead * step(), request) / hours;
  }
  const double stretch =
      (known_.market.prices.level.means[0] + known_.market.prices.scale.means[0]) / table.scale;
  found.levels.points = static_cast<int>(table.values.rows());
  const auto bins = static_cast<int>(found.prices.size());
  found.values =
      Vector::LinSpaced(found.levels.points, 0, today - stretch * typical).replicate(1, bins);
  for (int k = 0; k < sites.size(); ++k) {
    found.values +=
        stretch * sites[k] *
        table.values.middleCols((long{slot} * table.sites + k % table.sites) * bins, bins);
  }
  found.values *= battery().usable_mwh();
}

CISTERN_INLINE BidCurve BatteryPolicy::auction_bid(const BidRequest& request) {
  const Seconds today = detail::day_number(request.clock);
  if (!plan_ || plan_->start != today) {
    known_.market.move_to(request.start, request.clock);
    known_.auction->move_to(request.clock);
    Plan plan{.start = today,
              .cycle_cost = detail::cycle_cost(known_.market.recent(), battery(), site(),
                                               request.spare_cycles)};
    plan.values = (Vector(2 * detail::day / step()) << known_.auction->predict(today),
                   known_.auction->predict(today + 1))
                      .finished();
    for (int slot = 0; slot < detail::day / step(); ++slot) {
      plan.values[slot] =
          request.forecasts(today * detail::day + slot * step()).price.value_or(plan.values[slot]);
    }
    plan_ = std::make_shared<const Plan>(std::move(plan));
  }
  Battery planned = battery();
  planned.wear_per_mwh += plan_->cycle_cost;
  planned.max_cycles_per_day = planned.daily_cycle_limit = unlimited;
  const Vector& prices = plan_->values;
  return detail::planned_bid(
      {prices.begin() + detail::slot_of(request.clock, step()), prices.end()}, step(), planned,
      site(), request.level_mwh);
}

}  // namespace cistern
