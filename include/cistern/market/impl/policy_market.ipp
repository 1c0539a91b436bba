#pragma once

#include <cmath>
#include <functional>
#include <utility>

#include "cistern/market/policy_market.hpp"

namespace cistern {
namespace detail {

inline void require_same_series(const BatteryPolicy& policy, const Market& market) {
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
  if (!known.predates_origin) {
    require_like_units(market.origin, known.origin);
    require_like_units(known.origin, market.origin);
  }
  if (!may_be_same(known.origin.currency, market.origin.currency)) {
    fail<DataError>(
        "the training prices are in {}, but these are in {}. Choose columns in one currency, or "
        "convert one of them",
        joined(known.origin.currency, " or "), joined(market.origin.currency, " or "));
  }
}

/// Formats 1 and 2 hold policies that were trained in kW and per kWh throughout, which is right on
/// more files of that kind. Such a policy shows itself by the size of its prices.
inline void admit_kilo_units(const BatteryKnowledge& known, Market& market) {
  MarketOrigin& origin = market.origin;
  if (!known.predates_origin || known.market.recent_prices.empty()) {
    return;
  }
  const double learned = to_eigen(known.market.recent_prices).cwiseAbs().mean();
  const double given = to_eigen(market.price.values).cwiseAbs().mean();
  constexpr double halfway_to_a_thousand = 30;
  if (origin.other_units.empty()) {
    if (known.origin.price_factor == 1 && origin.price_factor > 1 &&
        given > std::sqrt(origin.price_factor) * learned) {
      throw DataError(
          "the policy was trained on prices in other units as they stood, and these were "
          "converted. Train it again, with the battery's units");
    }
  } else if (origin.in_kilo_units && learned < halfway_to_a_thousand * given) {
    origin.other_units.clear();
  } else {
    origin.other_units += ". A policy that was trained without either must be trained again";
  }
}

/// Whether two instants lie in one stretch in which no market changes its clocks: from 8 November
/// until the second Sunday of March, or from May to August.
inline bool in_same_season(Seconds one, Seconds other) {
  using namespace std::chrono;
  const year_month_day date = date_of(one);
  const year now = date.year();
  const auto both_within = [&](year_month_day first, year_month_day end) {
    return std::min(date, date_of(other)) >= first && std::max(date, date_of(other)) < end;
  };
  const auto spring = [](year of) { return sys_days(of / March / Sunday[2]); };
  return both_within((now - years(1)) / November / 8, spring(now)) ||
         both_within(now / May / 1, now / September / 1) ||
         both_within(now / November / 8, spring(now + years(1)));
}

/// The local clock on which a policy learned its times of day. If its files had offsets and named
/// no zone, only the last offset is known.
class PolicyClock {
 public:
  explicit PolicyClock(const BatteryKnowledge& known)
      : known_(known), zone_(known.origin.utc_offset) {}

  [[nodiscard]] int offset_at(Seconds time) const {
    return zone_ ? zone_(time)
                 : static_cast<int>(known_.market.last.clock - known_.market.last.start);
  }

  [[nodiscard]] bool is_known_at(Seconds time) const {
    return zone_ || known_.origin.lacks_clock || in_same_season(known_.market.last.start, time);
  }

  /// Where the clock is not known, another hour may be summer time, unless the prices are in UTC.
  [[nodiscard]] bool is_kept_by(const Series& price) const {
    const bool in_utc = has_no_offsets(price);
    for (int i = 0; i < price.size(); ++i) {
      const Seconds apart = std::abs(offset_of(price, i) - offset_at(price.starts[i]));
      if (apart > hour || (apart > 0 && (in_utc || is_known_at(price.starts[i])))) {
        return false;
      }
    }
    return true;
  }

  void put_on(Market& market) const {
    const auto move = [&](Series& series) {
      series.utc_offsets.resize(series.starts.size());
      std::transform(series.starts.begin(), series.starts.end(), series.utc_offsets.begin(),
                     [&](Seconds start) { return offset_at(start); });
    };
    move(market.price);
    for (auto* ahead : {&market.day_ahead, &market.price_forecast, &market.generation_forecast_mw,
                        &market.load_forecast_mw}) {
      if (*ahead) {
        move(**ahead);
      }
    }
    market.origin.time_zone = known_.origin.time_zone;
    market.origin.utc_offset = known_.origin.utc_offset;
  }

 private:
  const BatteryKnowledge& known_;
  std::function<int(Seconds)> zone_;  // A copy, as a zone remembers its last answer.
};

/// For prices in UTC, and a policy whose training times had no zone.
inline void keep_unknown_clock(const BatteryKnowledge& known, Market& market) {
  MarketOrigin& origin = market.origin;
  if (known.predates_origin && !has_no_offsets(market.price)) {
    add_once(origin.notes,
             "the policy's file does not say whether it learned on UTC or on the local clock, and "
             "the local one is taken. If it was UTC, give --time-zone UTC");
  }
  if (origin.lacks_clock && !known.predates_origin) {
    throw DataError(
        "the policy learned its times of day from local times with no zone, and these times are in "
        "UTC. Give the zone of those local times with --time-zone");
  }
  origin.lacks_clock = false;
}

/// Puts the market on the clock that the policy learned by, whichever its times were written on.
inline void keep_clock(const BatteryKnowledge& known, Market& market) {
  const Series& price = market.price;
  MarketOrigin& origin = market.origin;
  if (!price.utc) {
    return;
  }
  if (!known.utc) {
    keep_unknown_clock(known, market);
    return;
  }
  const PolicyClock own(known);
  origin.lacks_clock = known.origin.lacks_clock && origin.time_zone.empty();
  if (own.is_kept_by(price)) {
    if (!origin.utc_offset) {
      origin.utc_offset = known.origin.utc_offset;
    }
    return;
  }
  const Seconds last = price.starts.back();
  const auto clock_text = [](const std::string& zone, int offset) {
    return zone.empty() ? fmt::format("UTC{:+g}", static_cast<double>(offset) / hour) : zone;
  };
  const std::string trained = clock_text(known.origin.time_zone, own.offset_at(last));
  const std::string given = clock_text(origin.time_zone, offset_of(price, price.size() - 1));
  const std::string_view term = clock_term(market, known.battery, known.site, known.rules);
  const bool is_other_market = !origin.time_zone.empty() && !has_no_offsets(price);
  if (known.origin.lacks_clock ? !term.empty() : is_other_market) {
    fail<DataError>(
        "the policy learned its times of day on {}, and this market keeps {}. Give both the same "
        "--time-zone, or train on this market's own prices",
        trained, given);
  }
  if (!own.is_known_at(last)) {
    fail<DataError>(
        "the policy learned its times of day on {}, these times are on {}, and the clocks may have "
        "changed since. Give the market's --time-zone",
        trained, given);
  }
  own.put_on(market);
  origin.notes.push_back(fmt::format(
      "these times are written on {}, and the policy keeps the clock that it learned on, {}", given,
      trained));
}

CISTERN_INLINE Market as_seen_by(const BatteryPolicy& policy, Market market) {
  validate(market.price);
  admit_kilo_units(policy.knowledge(), market);
  validate(market);
  require_same_series(policy, market);
  require_columns_used(policy.rules(), market);
  if (rules_for(market, policy.rules()) != policy.rules()) {
    fail<DataError>(
        "the policy was trained for instant bids, but these are {}. Train it on such a file, or to "
        "bid instantly all the same give --market instant",
        market.origin.is_day_ahead ? "a day-ahead auction's prices"
                                   : "the prices of the market " + market.origin.market);
  }
  keep_clock(policy.knowledge(), market);
  return market;
}

}  // namespace detail

CISTERN_INLINE Market test_market(const BatteryPolicy& policy, const Market& market) {
  Market seen = detail::as_seen_by(policy, market);
  const Series& price = seen.price;
  if (const Seconds last = detail::trained_to(policy, price); last >= price.starts.front()) {
    detail::fail<DataError>(
        "the training prices run to {}, and the test begins at {}, so the policy would have seen "
        "the future. Train on earlier prices alone, or give one series and no --train, which tests "
        "on its second half",
        format_time(last + price.step, price.utc), format_time(price.starts.front(), price.utc));
  }
  return seen;
}

}  // namespace cistern
