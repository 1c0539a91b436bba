#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include "cistern/exact/solve.hpp"
#include "cistern/market/auction.hpp"
#include "cistern/market/history_regression.hpp"
#include "cistern/market/peak_guard.hpp"

namespace cistern {

/// How a BatteryPolicy values stored energy. docs/markets.md describes each.
enum class Method {
  markov,      ///< Backward induction each day, on a Markov model of the price and the site.
  regression,  ///< Regression Monte Carlo on the history, with a neural network.
  concave,     ///< Concave ADP on a typical day.
  monotone,    ///< Monotone-ADP on a typical day.
  ivapi,       ///< Least-squares policy iteration with instrumental variables, on a typical day.
  kgcp,        ///< Policy search by the knowledge gradient, on a typical day.
  lookahead,   ///< A plan on the expected prices, with corrections that SANG has tuned.
  /// The recommended method: the mean of the Markov and the regression values. It uses the Markov
  /// values alone with under 60 days of history, with prices that are known ahead, or under a
  /// demand charge.
  best,
};

/// The name of each Method, in the order of the enumerators.
inline constexpr std::array<std::string_view, 8> method_names{
    "markov", "regression", "concave", "monotone", "ivapi", "kgcp", "lookahead", "best"};

/// Returns a method's name, as `--method` takes it.
constexpr std::string_view to_string(Method method) {
  return method_names.at(static_cast<std::size_t>(method));
}

/// Returns the method with this name.
/// @throws ArgumentError if there is none. The message lists the names.
Method method_named(std::string_view name);

namespace detail {

/// The post-decision values that a learner found on a TypicalDay, with that day's prices.
struct DayTable {
  /// The values have a row for each state of charge, and a column for each phase, state of the site
  /// and price bin.
  Matrix values;
  std::vector<double> baselines;
  double scale = 1;  ///< The usual size of a price plus that of its departure from the baseline.
  int sites = 1;
};

/// All that a BatteryPolicy has learned. This is what a saved policy holds.
struct BatteryKnowledge {
  Battery battery{};
  Site site{};
  MarketModel market{};
  Method method = Method::markov;
  MarketRules rules{};
  BidShape shape{};
  std::optional<HistoryRegression> regression{};
  std::optional<DayTable> table{};
  std::optional<AuctionForecast> auction{};
  bool needs_generation = false;
  bool needs_load = false;
  bool needs_export_price = false;
  MarketOrigin origin{};  ///< That of the training prices. Its notes include the training's own.
  bool utc = false;       ///< Whether their times were known in UTC.
  /// Whether it was first saved in format 1 or 2, which kept nothing of the origin but the zone.
  bool predates_origin = false;
};

/// Returns the shadow price of a limit on cycles over these prices, per MWh delivered. Any spare
/// cycles are spread over the next week.
inline double cycle_cost(const Market& past, Battery battery, const Site& site,
                         double spare_cycles) {
  if (past.price.size() == 0 ||
      std::min(battery.max_cycles_per_day, battery.daily_cycle_limit) == unlimited) {
    return 0;
  }
  battery.start_level_mwh = std::nullopt;
  battery.max_cycles_per_day += std::max(spare_cycles, 0.0) / 7;
  return rough_plan(past, battery, site).cycle_price_per_mwh;
}

}  // namespace detail

/// A Bidder that learns from past prices what stored energy is worth, and bids a battery by that
/// value.
///
/// The constructor makes the policy of Method::markov, and `train_policy` in train.hpp makes any
/// other. At midnight the Markov policy refits its models of the price and the site to the day that
/// has passed, and solves a MarkovStore over somewhat more than the coming day by backward
/// induction:
///
///     V(t, s, w) = max over moves x of  r(t, w, x) + E[V(t + 1, s + x, w') | w]
///
/// Here s is the state of charge, w is the exogenous state (of the price and the site), and r is
/// the site's cash beyond standing idle, less wear. At each price, the bid offers the move that
/// maximises the cash plus the expected value after it. With day-ahead prices or forecasts of the
/// site, the policy plans again at 13:00, when the next day's have been published.
///
/// @code
/// const Battery battery{.energy_mwh = 2, .charge_power_mw = 1, .discharge_power_mw = 1};
/// const BatteryPolicy policy(last_year, battery);  // Both years are of type Market.
/// const Backtest result = backtest(policy, this_year);
/// @endcode
class BatteryPolicy {
 public:
  /// Fits the Markov policy, for instant bidding.
  /// @param history Past prices, with any generation and load. The policy uses day-ahead prices if
  /// and only if the history has them.
  /// @param battery The battery to bid for.
  /// @param site Its grid connection and tariff.
  /// @param settings The settings of the price model.
  /// @throws DataError if the history is malformed or shorter than a day, or its step is under a
  /// minute or does not divide a day.
  /// @throws ArgumentError if a field is invalid, or the sizes or steps of the series disagree.
  BatteryPolicy(const Market& history, const Battery& battery, const Site& site = {},
                const PriceModelSettings& settings = {});

  /// Restores a policy from what `knowledge()` returned, as loading does.
  explicit BatteryPolicy(detail::BatteryKnowledge known) : known_(std::move(known)) {}

  /// Returns a policy with the same model of the market, for another battery or site.
  /// @throws ArgumentError if a field is invalid, or if the method learned values for its own
  /// battery and site, and more differs than the initial and final states of charge and the end
  /// value.
  [[nodiscard]] BatteryPolicy for_battery(const Battery& battery, const Site& site = {}) const;

  /// The battery that it bids for.
  [[nodiscard]] const Battery& battery() const { return known_.battery; }
  /// The battery's site.
  [[nodiscard]] const Site& site() const { return known_.site; }
  /// How it values stored energy.
  [[nodiscard]] Method method() const { return known_.method; }
  /// The rules that it was trained for.
  [[nodiscard]] const MarketRules& rules() const { return known_.rules; }
  /// The settings of its price model.
  [[nodiscard]] const PriceModelSettings& settings() const { return known_.market.prices.settings; }
  /// The length of an interval, in seconds.
  [[nodiscard]] Seconds step() const { return known_.market.prices.step; }
  /// Whether it was trained with day-ahead prices.
  [[nodiscard]] bool uses_day_ahead() const { return known_.market.uses_day_ahead; }
  /// The caveats of its training, and of the reading of its prices. They are not saved.
  [[nodiscard]] const Warnings& warnings() const { return known_.origin.notes; }
  /// The latest interval that it has seen.
  [[nodiscard]] const MarketInterval& last_seen() const { return known_.market.last; }
  /// All that it has learned, which is what `save_policy` writes.
  [[nodiscard]] const detail::BatteryKnowledge& knowledge() const { return known_; }

  /// Returns the curve to offer for a request. In an auction it is flat.
  /// @throws ArgumentError if `request.level_mwh` is not from 0 to the battery's capacity.
  BidCurve bid(const BidRequest& request);

  /// Returns the post-decision values from which `bid` builds its curve, other than in an auction.
  ValueForecast forecast(const BidRequest& request);

  /// Updates the models with an interval that has passed.
  /// @throws ArgumentError if its price is not finite.
  void observe(const MarketInterval& seen) {
    detail::require_finite("the price", seen.price);
    known_.market.observe(seen);
    if (known_.regression) {
      known_.regression->observe(known_.market.last, site(), timing(), settings().refit);
    }
    if (known_.auction) {
      known_.auction->observe(seen.clock, seen.price);
    }
  }

 private:
  /// A plan is computed once or twice a day. It depends on the time at which it is due and not on
  /// when it is made, so a loaded policy bids as one that ran all along.
  struct Plan {
    Seconds start = 0;
    std::shared_ptr<const detail::PriceChains> chains{};
    double cycle_cost = 0;
    detail::PeakGuard guard{};
    Grid levels{};
    int price_states = 1;
    int site_states = 1;
    Vector values{};  // These are the post-decision values, or an auction's forecast prices.
  };

  [[nodiscard]] detail::Timing timing() const { return {known_.rules, step()}; }

  const Plan& plan_for(Seconds now, const BidRequest& request);

  /// Hides tomorrow's forecasts, which the morning's plan must not use even if it is made after
  /// they are published.
  static BidRequest before_noon(BidRequest request, Seconds now) {
    request.forecasts = [known = request.forecasts, now](Seconds clock) {
      return detail::day_number(clock) <= detail::day_number(now) ? known(clock) : Forecasts{};
    };
    return request;
  }

  void solve(Plan& plan, const BidRequest& request) const;

  /// Returns the probability of each price state given its bin, in the interval that represents the
  /// bid period. It writes the probability of each bin to `of_bins`.
  Vector price_states(const Plan& plan, Seconds now, std::vector<double>& of_bins) const;

  /// Returns the probability of each state of the site in the interval at `clock`, and fills in
  /// `found.site`.
  Vector site_states(Seconds clock, const BidRequest& request, ValueForecast& found) const;

  void add_planned_values(const Plan& plan, Seconds clock, const Vector& states,
                          const Vector& sites, ValueForecast& found) const;

  /// Shifts the typical day's marginal values to today's prices over the coming hours, and scales
  /// them.
  void add_table_values(Seconds clock, const BidRequest& request, const Vector& sites,
                        ValueForecast& found) const;

  /// Plans from this interval to the end of the day after, and takes the first move. Nothing new is
  /// learned within a day, so the moves make up the schedule that was fixed at the gate.
  BidCurve auction_bid(const BidRequest& request);

  detail::BatteryKnowledge known_;
  std::shared_ptr<const Plan> plan_;
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/market/impl/battery_policy.ipp"
#endif
