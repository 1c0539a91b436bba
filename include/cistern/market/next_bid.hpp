#pragma once

#include <algorithm>
#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "cistern/market/battery_policy.hpp"

namespace cistern {

/// What must be submitted at the next gate.
struct Bid {
  Seconds start = 0;  ///< The start of the bid period or auction day, in seconds since 1970.
  BidCurve curve{};   ///< What to offer, unless the market is an auction.
  std::vector<std::string> notes{};  ///< Caveats about the bid.
  Seconds length = 0;                ///< The length of the period or day, in seconds.
  Seconds gate = 0;                  ///< When the bid is due, in seconds since 1970.
  /// In an auction, the power in MW for each interval. Negative power is charging.
  std::vector<double> power_mw{};
};

/// The state of a battery and its site, which a bid depends on and no price file records.
struct BatteryState {
  /// The state of charge at the gate, in MWh. In an auction, it is that at the start of the day
  /// that is bid for.
  double level_mwh = 0;
  /// Under a limit on average cycles, the cycles that were allowed before today and not used.
  double spare_cycles = 0;
  double cycles_today = 0;  ///< The cycles used since midnight.
  double peak_mw = 0;       ///< Under a demand charge, the month's highest import so far, in MW.
  /// The site in the coming interval, as it is measured. By default it is forecast.
  std::optional<SiteReading> site{};
  /// Returns the local clock less UTC at an instant, in seconds, as `utc_offsets_in` does. By
  /// default the offset of the last price is kept.
  std::function<int(Seconds)> utc_offset{};
};

namespace detail {

inline void require_match(const BatteryPolicy& policy, const Market& market) {
  validate(market);
  if (policy.step() != market.price.step) {
    fail<DataError>(
        "the policy was trained on steps of {} minutes, but these prices have steps of {}",
        policy.step() / minute, static_cast<double>(market.price.step) / minute);
  }
  if (policy.uses_day_ahead() != market.day_ahead.has_value()) {
    fail<DataError>("the policy was trained {} day-ahead prices, but is now given {}",
                    policy.uses_day_ahead() ? "with" : "without",
                    market.day_ahead ? "some" : "none");
  }
  const BatteryKnowledge& known = policy.knowledge();
  for (const auto& [name, lacks] :
       {std::pair{"generation", known.needs_generation && market.generation_mw.empty()},
        {"load", known.needs_load && market.load_mw.empty()},
        {"export prices", known.needs_export_price && market.export_price.empty()}}) {
    if (lacks) {
      fail<DataError>("the policy was trained with {}, but is now given none", name);
    }
  }
}

/// Returns a note if the prices are on another local clock than the one that the policy learned by.
/// An hour's difference may be summer time, but a clock that is on UTC at any time of year is on it
/// from November to 24 March.
inline std::vector<std::string> clock_notes(const BatteryPolicy& policy, const Series& price) {
  const Seconds trained = policy.last_seen().clock - policy.last_seen().start;
  const Seconds given = price.clock(0) - price.starts[0];
  const std::chrono::year_month_day date = date_of(policy.last_seen().clock);
  const bool winter =
      date.month() >= std::chrono::November || date < date.year() / std::chrono::March / 25;
  if (!price.utc || std::abs(trained - given) <= (has_no_offsets(price) && winter ? 0 : hour)) {
    return {};
  }
  return {
      fmt::format("the policy learned its times of day on a clock at UTC{:+g}, and these prices "
                  "are on one at UTC{:+g}: if the market is the same, give the same time zone",
                  static_cast<double>(trained) / hour, static_cast<double>(given) / hour)};
}

/// Shows a policy the intervals that it was not trained on, and returns what to note of them.
inline std::vector<std::string> catch_up(BatteryPolicy& policy, const Series& price,
                                         const Informer& informer) {
  std::vector<std::string> notes = clock_notes(policy, price);
  const Seconds trained_to = policy.last_seen().start;
  const bool older = price.starts.back() < trained_to;
  if (older) {
    notes.emplace_back(
        "these prices end before the policy's training did, so it may have seen the future");
  }
  if (const Seconds unseen = trained_to + price.step; price.starts.front() > unseen) {
    notes.push_back(fmt::format("the policy has seen no prices from {} to {}",
                                format_time(unseen, price.utc),
                                format_time(price.starts.front(), price.utc)));
  }
  for (int i = 0; i < price.size(); ++i) {
    if (older || price.starts[i] > trained_to) {
      policy.observe(informer.interval(i));
    }
  }
  return notes;
}

inline Limits limits_at(const BatteryPolicy& policy, const BatteryState& state,
                        const SiteReading& site) {
  const Battery& battery = policy.battery();
  const double hours = static_cast<double>(policy.step()) / hour;
  return {
      battery,
      DrawRange(battery, {policy.site(), hours, site.generation_mw, site.load_mw}, hours,
                state.level_mwh),
      battery.kept(hours) * state.level_mwh,
      cycles_left(battery, battery.max_cycles_per_day + state.spare_cycles, state.cycles_today)};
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
    state.cycles_today -= std::min(move_of(battery, draw), 0.0) / battery.usable_mwh();
  }
  const Seconds noon = bid.start - auction_time;
  bid.gate = noon - (clock_at(noon) - auction_gate(midnight));
}

}  // namespace detail

/// Computes the bid to submit at the first gate after the last known price. It is the bid that a
/// backtest over the same prices would make there, in the same state.
///
/// @code
/// const BatteryPolicy policy = load_battery_policy("policy.json");
/// const Bid bid = next_bid(policy, recent, BatteryState{.level_mwh = 1.2});
/// fmt::print("a price of 80 clears {} MW\n", bid.curve.cleared_mw(80));
/// @endcode
///
/// @param policy The policy, of which a copy observes `recent` and bids.
/// @param recent The market up to now. Intervals that the policy was trained on are skipped.
/// @param state The state of charge, the cycles used, the month's peak and the site's measurements.
/// @return A curve, or in an auction a power for each interval of the next day, with its times.
/// @throws DataError if `recent` is malformed, has another step than the training, lacks a series
/// that the training had, or has day-ahead prices that it had not. In an auction, also if it does
/// not end at local midnight.
/// @throws ArgumentError if the state of charge is not from 0 to the capacity, `cycles_today` or
/// `peak_mw` is negative or not finite, the sizes or steps of the series disagree, or an auction is
/// given generation or load.
inline Bid next_bid(BatteryPolicy policy, const Market& recent, const BatteryState& state) {
  detail::require_match(policy, recent);
  detail::require_obeyable(policy.rules(), recent, policy.site());
  detail::require_non_negative("cycles_today", state.cycles_today);
  detail::require_non_negative("peak_mw", state.peak_mw);
  const Series& price = recent.price;
  const detail::Informer informer(recent);
  const detail::Timing timing(policy.rules(), price.step);
  const Seconds end = price.starts.back() + price.step;
  const auto clock_at = [&](Seconds time) {
    return time + (state.utc_offset ? state.utc_offset(time)
                                    : price.clock(price.size() - 1) - price.starts.back());
  };
  Bid bid{end + timing.lead, {}, detail::catch_up(policy, price, informer)};
  if (policy.rules().auction) {
    detail::add_auction_day(bid, policy, informer, state, clock_at);
    return bid;
  }
  bid.start += policy.rules().bid_period_minutes > 0
                   ? detail::floor_mod(-clock_at(bid.start), timing.period)
                   : 0;
  bid.length = timing.period;
  bid.gate = bid.start - policy.rules().gate_closure_minutes * detail::minute;
  if (bid.start - timing.lead > end) {
    bid.notes.push_back(fmt::format(
        "the prices up to {} will be known at the gate, and these end earlier: ask again then",
        format_time(bid.start - timing.lead, price.utc)));
  }
  BidRequest request =
      informer.request(bid.start, clock_at(bid.start), clock_at(end), state.level_mwh);
  request.spare_cycles = state.spare_cycles;
  request.peak_mw = state.peak_mw;
  const bool has_site =
      !recent.generation_mw.empty() || !recent.load_mw.empty() || !recent.export_price.empty();
  request.site = !timing.instant() ? std::nullopt : has_site ? state.site : SiteReading{};
  if (recent.day_ahead && !request.day_ahead(request.clock)) {
    bid.notes.emplace_back(
        "the interval has no day-ahead price, so the recent profile stands in: add "
        "rows with the day-ahead price and an empty price");
  }
  if (timing.instant() && !request.site) {
    bid.notes.emplace_back(
        "the site has not been measured in the interval, so its forecast stands in: add a row with "
        "its figures and an empty price");
  }
  bid.curve = detail::with_steps(policy.bid(request), policy.rules().bid_steps);
  if (timing.instant()) {
    bid.curve = detail::limits_at(policy, state, policy.forecast(request).site)
                    .hold(bid.curve, price.step_hours());
  }
  return bid;
}

/// Computes the next bid from the state of charge in MWh and the spare cycles alone. It returns and
/// throws as the overload that takes a BatteryState does.
inline Bid next_bid(BatteryPolicy policy, const Market& recent, double level_mwh,
                    double spare_cycles = 0) {
  return next_bid(std::move(policy), recent, BatteryState{level_mwh, spare_cycles});
}

}  // namespace cistern
