#pragma once

#include <algorithm>
#include <array>
#include <cmath>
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

namespace detail {

/// The name of each Method, in the order of the enumerators.
inline constexpr std::array<std::string_view, 8> method_names{
    "markov", "regression", "concave", "monotone", "ivapi", "kgcp", "lookahead", "best"};

}  // namespace detail

/// Returns a method's name, as `--method` takes it.
constexpr std::string_view to_string(Method method) {
  return detail::method_names.at(static_cast<std::size_t>(method));
}

namespace detail {

/// Returns the method with this name.
/// @throws ArgumentError if there is none. The message lists the names.
inline Method method_named(std::string_view name) {
  const auto* found = std::find(method_names.begin(), method_names.end(), name);
  require(found != method_names.end(), "method", name, "one of " + joined(method_names));
  return static_cast<Method>(found - method_names.begin());
}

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
                const PriceModelSettings& settings = {}) {
    detail::validate(history, battery, site);
    detail::require_obeyable({}, history, battery, site);
    const int slots = detail::slots_per_day(history.price.step);
    if (history.price.size() < std::max(slots, 2)) {
      detail::fail<DataError>(
          "the training prices have {} intervals, but a policy needs a day's, {}",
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

  /// Restores a policy from what `knowledge()` returned, as loading does.
  explicit BatteryPolicy(detail::BatteryKnowledge known) : known_(std::move(known)) {}

  /// Returns a policy with the same model of the market, for another battery or site.
  /// @throws ArgumentError if a field is invalid, or if the method learned values for its own
  /// battery and site, and more differs than the initial and final states of charge and the end
  /// value.
  [[nodiscard]] BatteryPolicy for_battery(const Battery& battery, const Site& site = {}) const {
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
  BidCurve bid(const BidRequest& request) {
    detail::require(request.level_mwh >= 0 && request.level_mwh <= battery().energy_mwh,
                    "level_mwh", request.level_mwh,
                    fmt::format("from 0 to {}", battery().energy_mwh));
    return known_.auction ? auction_bid(request)
                          : detail::curve_from(forecast(request), request, battery(), site(),
                                               timing(), known_.shape);
  }

  /// Returns the post-decision values from which `bid` builds its curve, other than in an auction.
  ValueForecast forecast(const BidRequest& request) {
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

  const Plan& plan_for(Seconds now, const BidRequest& request) {
    const detail::MarketModel& market = known_.market;
    const Seconds since_midnight = detail::floor_mod(now, detail::day);
    const bool forecasts = market.last.forecasts.generation_mw || market.last.forecasts.load_mw;
    const Seconds due =
        (uses_day_ahead() || forecasts) && since_midnight >= detail::publication_time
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

  /// Hides tomorrow's forecasts, which the morning's plan must not use even if it is made after
  /// they are published.
  static BidRequest before_noon(BidRequest request, Seconds now) {
    request.forecasts = [known = request.forecasts, now](Seconds clock) {
      return detail::day_number(clock) <= detail::day_number(now) ? known(clock) : Forecasts{};
    };
    return request;
  }

  void solve(Plan& plan, const BidRequest& request) const {
    const detail::MarketModel& market = known_.market;
    const double power = std::max(
        {battery().charge_power_mw, battery().discharge_power_mw, 1e-9 * battery().energy_mwh});
    // The horizon runs past the plan's last use, so that its zero terminal value does not show.
    const double hours = 24 + std::clamp(4 * battery().usable_mwh() / power, 8.0, 144.0);
    const int intervals =
        static_cast<int>(std::ceil(hours / market.hours() - 1e-9)) + timing().lag();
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

  /// Returns the probability of each price state given its bin, in the interval that represents the
  /// bid period. It writes the probability of each bin to `of_bins`.
  Vector price_states(const Plan& plan, Seconds now, std::vector<double>& of_bins) const {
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

  /// Returns the probability of each state of the site in the interval at `clock`, and fills in
  /// `found.site`.
  Vector site_states(Seconds clock, const BidRequest& request, ValueForecast& found) const {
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

  void add_planned_values(const Plan& plan, Seconds clock, const Vector& states,
                          const Vector& sites, ValueForecast& found) const {
    const long phase = (clock - plan.start) / step();
    const auto bins = static_cast<int>(found.prices.size());
    for (int k = 0; k < sites.size(); ++k) {
      for (int s = 0; s < states.size() && sites[k] > 0; ++s) {
        if (states[s] > 0) {
          const long column =
              (phase * plan.site_states + k % plan.site_states) * plan.price_states +
              s % plan.price_states;
          found.values.col(s % bins) +=
              sites[k] * states[s] *
              plan.values.segment(column * plan.levels.points, plan.levels.points);
        }
      }
    }
  }

  /// Shifts the typical day's marginal values to today's prices over the coming hours, and scales
  /// them.
  void add_table_values(Seconds clock, const BidRequest& request, const Vector& sites,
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

  /// Plans from this interval to the end of the day after, and takes the first move. Nothing new is
  /// learned within a day, so the moves make up the schedule that was fixed at the gate.
  BidCurve auction_bid(const BidRequest& request) {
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
        plan.values[slot] = request.forecasts(today * detail::day + slot * step())
                                .price.value_or(plan.values[slot]);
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

  detail::BatteryKnowledge known_;
  std::shared_ptr<const Plan> plan_;
};

}  // namespace cistern
