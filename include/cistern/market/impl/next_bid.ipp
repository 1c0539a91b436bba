#pragma once

#include <algorithm>

#include "cistern/market/next_bid.hpp"

namespace cistern {
namespace detail {

inline void require_state(const BatteryPolicy& policy, const BatteryState& state) {
  const Battery& battery = policy.battery();
  if (!state.cycles_today && !policy.rules().auction &&
      std::min(battery.max_cycles_per_day, battery.daily_cycle_limit) != unlimited) {
    throw ArgumentError(
        "the policy has a limit on cycles, so its bid needs those used since midnight. Give "
        "--cycles-today, even if it is 0");
  }
  if (!state.peak_mw && policy.site().demand_charge_per_mw > 0) {
    throw ArgumentError(
        "the policy has a demand charge, so its bid needs the month's highest import so far. Give "
        "--peak, even if it is 0");
  }
  require_finite("spare_cycles", state.spare_cycles);
  require_non_negative("cycles_today", state.cycles_today.value_or(0));
  require_non_negative("peak_mw", state.peak_mw.value_or(0));
}

/// Returns the start of the first interval that `series` lacks, from the instant `from` to the
/// local time `until`.
inline std::optional<Seconds> first_missing(const Series& series, Seconds from, Seconds until) {
  auto i = static_cast<int>(std::lower_bound(series.starts.begin(), series.starts.end(), from) -
                            series.starts.begin());
  for (; i < series.size() && series.starts[i] == from; ++i, from += series.step) {
    if (series.clock(i) + series.step >= until) {
      return std::nullopt;
    }
  }
  return from;
}

inline void require_ahead(const Series& series, std::string_view what, Seconds from,
                          Seconds until) {
  if (const std::optional<Seconds> missing = first_missing(series, from, until)) {
    fail<DataError>(
        "the bid needs {0} to the end of the day, but there is none for {1}. Add the coming rows, "
        "with {0} and an empty price",
        what, format_time(*missing, series.utc));
  }
}

/// The day-ahead prices of the day that is bid for must be there, if they are out. The next day's
/// may come late, and a backtest does without them too.
inline void check_day_ahead(const Series& day_ahead, Seconds now, Seconds now_on_clock,
                            Seconds period_on_clock, Warnings& warnings) {
  const Seconds today = day_number(now_on_clock);
  const Seconds last_out = today + (floor_mod(now_on_clock, day) >= publication_time ? 1 : 0);
  require_ahead(day_ahead, "the day-ahead price", now,
                (std::min(day_number(period_on_clock), last_out) + 1) * day);
  if (first_missing(day_ahead, now, (last_out + 1) * day)) {
    warnings.emplace_back(
        "tomorrow's day-ahead prices are not in the files, so the policy forecasts them: add their "
        "rows once they are out");
  }
}

/// Shows a policy the intervals that it was not trained on.
inline void catch_up(BatteryPolicy& policy, const Series& price, const Informer& informer,
                     Warnings& warnings) {
  const Seconds last = trained_to(policy, price);
  if (price.starts.back() < last) {
    fail<DataError>(
        "these prices end at {}, and the policy was trained to {}, so it has seen what it would "
        "bid "
        "for. Give the latest prices, or train on earlier ones",
        format_time(price.starts.back() + price.step, price.utc),
        format_time(last + price.step, price.utc));
  }
  if (const Seconds unseen = last + price.step; price.starts.front() > unseen) {
    warnings.push_back(fmt::format("the policy has seen no prices from {} to {}",
                                   format_time(unseen, price.utc),
                                   format_time(price.starts.front(), price.utc)));
  }
  for (int i = 0; i < price.size(); ++i) {
    if (price.starts[i] > last) {
      policy.observe(informer.interval(i));
    }
  }
}

inline Limits limits_at(const BatteryPolicy& policy, const BatteryState& state,
                        const SiteReading& site) {
  const Battery& battery = policy.battery();
  const double hours = static_cast<double>(policy.step()) / hour;
  return {battery,
          DrawRange(battery, {policy.site(), hours, site.generation_mw, site.load_mw}, hours,
                    state.level_mwh),
          battery.kept(hours) * state.level_mwh,
          cycles_left(battery, battery.max_cycles_per_day + state.spare_cycles,
                      state.cycles_today.value_or(0))};
}

template <class Clock>
void add_auction_day(Bid& bid, BatteryPolicy& policy, const Informer& informer, BatteryState state,
                     const Clock& clock_at) {
  const Battery& battery = policy.battery();
  const Seconds midnight = clock_at(bid.start);
  if (day_number(midnight) == day_number(clock_at(bid.start - policy.step()))) {
    fail<DataError>(
        "an auction's bid needs the prices to the end of the present day, but these end at {}",
        format_time(midnight));
  }
  const double hours = static_cast<double>(policy.step()) / hour;
  state.cycles_today = 0;
  for (; day_number(clock_at(bid.start + bid.length)) == day_number(midnight);
       bid.length += policy.step()) {
    const Seconds start = bid.start + bid.length;
    BidRequest request =
        informer.request(start, clock_at(start), auction_gate(midnight), state.level_mwh);
    request.spare_cycles = state.spare_cycles;
    const Limits limits = limits_at(policy, state, {});
    const double draw = limits.hold(-policy.bid(request).power_mw[0] * hours);
    bid.power_mw.push_back(0.0 - draw / hours);
    state.level_mwh = std::clamp(limits.level + move_of(battery, draw), 0.0, battery.energy_mwh);
    *state.cycles_today -= std::min(move_of(battery, draw), 0.0) / battery.usable_mwh();
  }
  const Seconds noon = bid.start - auction_time;
  bid.gate = noon - (clock_at(noon) - auction_gate(midnight));
}

template <class Clock>
void add_curve(Bid& bid, BatteryPolicy& policy, const Market& recent, const Informer& informer,
               const BatteryState& state, const Clock& clock_at) {
  const Series& price = recent.price;
  const MarketRules& rules = policy.rules();
  const Timing timing(rules, price.step);
  const Seconds end = price.starts.back() + price.step;
  Warnings& warnings = bid.summary.warnings;
  if (rules.bid_period_minutes > 0) {
    bid.start += floor_mod(-clock_at(bid.start), timing.period);
  }
  bid.length = timing.period;
  bid.gate = bid.start - rules.gate_closure_minutes * minute;
  if (bid.start - timing.lead > end) {
    warnings.push_back(fmt::format(
        "the prices up to {} will be known at the gate, and these end earlier: ask again then",
        format_time(bid.start - timing.lead, price.utc)));
  }
  if (recent.day_ahead) {
    check_day_ahead(*recent.day_ahead, end, clock_at(end), clock_at(bid.start), warnings);
  }
  BidRequest request =
      informer.request(bid.start, clock_at(bid.start), clock_at(end), state.level_mwh);
  request.spare_cycles = state.spare_cycles;
  request.peak_mw = state.peak_mw.value_or(0);
  const bool has_site =
      !recent.generation_mw.empty() || !recent.load_mw.empty() || !recent.export_price.empty();
  request.site = !timing.instant() ? std::nullopt : has_site ? state.site : SiteReading{};
  if (timing.instant() && !request.site) {
    warnings.emplace_back(
        "the site has not been measured in the interval, so its forecast stands in: add a row with "
        "its figures and an empty price");
  }
  bid.curve = with_steps(policy.bid(request), rules.bid_steps);
  if (timing.instant()) {
    bid.curve =
        limits_at(policy, state, policy.forecast(request).site).hold(bid.curve, price.step_hours());
  }
}

}  // namespace detail

CISTERN_INLINE Bid next_bid(BatteryPolicy policy, const Market& recent, const BatteryState& state) {
  Market market = detail::as_seen_by(policy, recent);
  // The training settled which end a time marks, and recent prices begin and end anywhere.
  market.origin.may_mark_ends = market.origin.strays_into_month = false;
  detail::require_obeyable(policy.rules(), market, policy.battery(), policy.site());
  detail::require_state(policy, state);
  const Series& price = market.price;
  const detail::Informer informer(market);
  const auto& zone = state.utc_offset ? state.utc_offset : market.origin.utc_offset;
  const auto clock_at = [&](Seconds time) {
    return time + (zone ? zone(time) : detail::offset_of(price, price.size() - 1));
  };
  Bid bid{
      .start = price.starts.back() + price.step + detail::Timing(policy.rules(), price.step).lead,
      .summary = {.warnings = market.origin.notes}};
  detail::catch_up(policy, price, informer, bid.summary.warnings);
  if (!policy.rules().auction) {
    detail::add_curve(bid, policy, market, informer, state, clock_at);
    return bid;
  }
  detail::add_auction_day(bid, policy, informer, state, clock_at);
  if (market.price_forecast) {
    detail::require_ahead(*market.price_forecast, "your forecast", bid.start,
                          clock_at(bid.start + bid.length));
  }
  return bid;
}

}  // namespace cistern
