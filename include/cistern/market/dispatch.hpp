#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "cistern/core/progress.hpp"
#include "cistern/market/limits.hpp"
#include "cistern/market/rules.hpp"
#include "cistern/market/settlement.hpp"

namespace cistern::detail {

/// What a bidder did over a market.
struct [[nodiscard]] Dispatch {
  Schedule schedule{};  ///< The schedule. After a cancellation it has only the intervals that ran.
  Summary summary{};    ///< The status and time. `iterations` counts the intervals.
};

/// Supplies all that a bidder is told of a market, and nothing before it is published.
class Informer {
 public:
  explicit Informer(const Market& market)
      : market_(market),
        day_ahead_(market.day_ahead, publication_time),
        price_(market.price_forecast, auction_time),
        generation_(market.generation_forecast_mw, auction_time),
        load_(market.load_forecast_mw, auction_time) {}

  [[nodiscard]] MarketInterval interval(int i) const {
    const Seconds clock = market_.price.clock(i);
    return {market_.price.starts[i],    clock,
            market_.price.values[i],    day_ahead_.known(clock, clock),
            market_.generation(i),      market_.load(i),
            market_.export_price_at(i), forecasts(clock, clock)};
  }

  [[nodiscard]] SiteReading site(int i) const {
    return {market_.generation(i), market_.load(i), market_.export_price_at(i)};
  }

  /// Returns a request whose gate is at `now` on the local clock.
  [[nodiscard]] BidRequest request(Seconds start, Seconds clock, Seconds now,
                                   double level_mwh) const {
    return {.start = start,
            .clock = clock,
            .level_mwh = level_mwh,
            .day_ahead = [this, now](Seconds later) { return day_ahead_.known(later, now); },
            .forecasts = [this, now](Seconds later) { return forecasts(later, now); }};
  }

 private:
  [[nodiscard]] Forecasts forecasts(Seconds clock, Seconds now) const {
    return {price_.known(clock, now), generation_.known(clock, now), load_.known(clock, now)};
  }

  const Market& market_;
  Published day_ahead_;
  Published price_;
  Published generation_;
  Published load_;
};

/// Returns the local time of the auction for the day of `clock`.
inline Seconds auction_gate(Seconds clock) { return (day_number(clock) - 1) * day + auction_time; }

/// Simulates a battery in a market, interval by interval.
class Run {
 public:
  Run(const Market& market, const Battery& battery, const Site& site, const MarketRules& rules)
      : market_(market),
        price_(market.price),
        battery_(battery),
        site_(site),
        rules_(rules),
        timing_(rules, price_.step),
        informer_(market),
        kept_(battery, price_),
        end_(price_, battery) {}

  std::vector<ScheduleRow> rows;

  template <class B>
  void next_interval(B& bidder) {
    const int i = count(rows);
    open_day(i);
    const Seconds into =
        rules_.bid_period_minutes > 0 ? floor_mod(price_.clock(i), timing_.period) : 0;
    if (i == 0 || price_.starts[i] - into != period_start_) {
      period_start_ = price_.starts[i] - into;
      const Seconds known_to = rules_.auction ? day_start_ : period_start_ - timing_.lead;
      inform(bidder, known_to);
      // A bid for the very first periods would have been due before the market's prices begin, and
      // the training may have seen beyond its gate.
      curve_ = known_to < price_.starts[0] && !rules_.auction ? BidCurve{}
                                                              : bidder.bid(request(i, into));
      validate(curve_);
      require(!rules_.auction || curve_.prices.empty(), "the number of a bid's prices",
              curve_.prices.size(), "0 in an auction");
      curve_ = with_steps(std::move(curve_), rules_.bid_steps);
    }
    deliver(i);
  }

  /// Tells the bidder of the intervals that have ended by `time`.
  template <class B>
  void inform(B& bidder, Seconds time) {
    for (; informed_ < count(rows) && price_.starts[informed_] + price_.step <= time; ++informed_) {
      bidder.observe(informer_.interval(informed_));
    }
  }

 private:
  [[nodiscard]] double level_before(int i) const {
    return i > 0 ? rows[i - 1].level_mwh : battery_.start_mwh();
  }

  /// The cycles that the limit on the average allows by `time`. Only time with prices earns them.
  [[nodiscard]] double allowed_until(Seconds time) const {
    if (battery_.max_cycles_per_day == unlimited) {
      return unlimited;
    }
    const auto& starts = price_.starts;
    const auto intervals = std::lower_bound(starts.begin(), starts.end(), time) - starts.begin();
    return battery_.max_cycles_per_day * (static_cast<double>(intervals * price_.step) / day);
  }

  void open_day(int i) {
    if (i > 0 && day_number(price_.clock(i)) == day_number(price_.clock(i - 1))) {
      return;
    }
    day_start_ = price_.starts[i];
    cycles_before_ += std::exchange(cycles_today_, 0);
  }

  /// Builds the request for interval `i` from what had happened by the gate. An auction's schedule
  /// depends on no price, so there the state of charge at each interval is known at the gate.
  [[nodiscard]] BidRequest request(int i, Seconds into) const;

  void deliver(int i);

  const Market& market_;
  const Series& price_;
  const Battery& battery_;
  const Site& site_;
  const MarketRules& rules_;
  Timing timing_;
  Informer informer_;
  Retention kept_;
  EndApproach end_;
  BidCurve curve_;
  Seconds period_start_ = 0;
  Seconds day_start_ = 0;
  int informed_ = 0;
  double cycles_before_ = 0;
  double cycles_today_ = 0;
  std::vector<double> spare_{0};  // The cycles left from earlier days, as each interval begins.
  std::vector<double> peaks_;     // The month's highest import, as each interval ends.
};

/// Simulates a Bidder on a market, and returns the schedule that results.
///
/// At each gate the bidder fixes a curve, which is reduced to the number of steps that the rules
/// allow. Each interval's price clears that curve, and the battery delivers what its limits allow.
/// The bidder learns of an interval only once it is known. The battery stands idle in periods whose
/// gate came before the first price, except in an auction. Unlike `backtest`, this computes no
/// bound.
///
/// The bidder is not copied. On return it has observed every interval that ran.
template <class B>
Dispatch dispatch(B& bidder, const Market& market, const Battery& battery, const Site& site = {},
                  const Monitor& monitor = {}, const MarketRules& rules = {}) {
  static_assert(Bidder<B>,
                "cistern: a bidder needs the members `BidCurve bid(request)` and `observe(seen)`");
  validate(market, battery, site);
  require_obeyable(rules, market, battery, site);
  Stopwatch watch;
  const int size = market.price.size();
  Run run(market, battery, site, rules);
  constexpr int intervals_per_report = 1024;
  Status status = Status::finished;
  for (int i = 1; i <= size && status == Status::finished; ++i) {
    run.next_interval(bidder);
    if (i < size && i % intervals_per_report == 0 && !watch.report(monitor, i, 1.0 * i / size)) {
      status = Status::cancelled;
    }
  }
  run.inform(bidder, market.price.starts.back() + market.price.step);
  const int reached = count(run.rows);
  Dispatch found{settle_rows(std::move(run.rows), market, battery, site),
                 watch.summary(status, reached)};
  found.summary.warnings = market.origin.notes;
  return found;
}

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/market/impl/dispatch.ipp"
#endif
