#pragma once

#include <algorithm>
#include <array>
#include <map>
#include <utility>
#include <vector>

#include "cistern/market/train.hpp"

namespace cistern {
namespace detail {

/// Reports the progress of one part of the training.
class Stage {
 public:
  Stage(const Monitor& monitor, Stopwatch& watch, double from, double to)
      : monitor_(monitor), watch_(watch), from_(from), to_(to) {}

  bool operator()(double share) const {
    if (!watch_.report(monitor_, 0, std::lerp(from_, to_, share))) {
      throw NumericalError("the training was cancelled");
    }
    return true;
  }

  bool operator()(const Progress& progress) const { return (*this)(progress.share); }

 private:
  const Monitor& monitor_;
  Stopwatch& watch_;
  double from_;
  double to_;
};

/// Sets the model's prices to the median day of the history's last year, so that a storm at its end
/// does not set them.
inline void set_typical_prices(PriceModel& model, const Market& history) {
  const Series& price = history.price;
  const Informer informer(history);
  const auto median = [](std::vector<double> values) {
    return values.empty() ? 0 : quantile(sorted(std::move(values)), 0.5);
  };
  std::vector<std::vector<double>> by_slot(model.slots());
  std::vector<double> sizes;
  std::vector<double> departures;
  for (int i = std::max(price.size() - 365 * model.slots(), 0); i < price.size(); ++i) {
    by_slot[slot_of(price.clock(i), price.step)].push_back(price.values[i]);
    sizes.push_back(std::abs(price.values[i]));
    departures.push_back(std::abs(
        price.values[i] -
        informer.interval(i).day_ahead.value_or(price.values[std::max(i - model.slots(), 0)])));
  }
  std::transform(by_slot.begin(), by_slot.end(), model.profile.means.begin(), median);
  model.level.means[0] = median(sizes);
  model.scale.means[0] = 1.3 * median(departures);  // This turns a median size into a mean.
}

inline TypicalDay typical_day(const BatteryKnowledge& known, const Market& history,
                              DayTable& table) {
  MarketModel market = known.market;
  market.uses_day_ahead = false;
  set_typical_prices(market.prices, history);
  table.baselines = market.prices.profile.means;
  table.scale = market.prices.level.means[0] + market.prices.scale.means[0] + 1e-9;
  const Seconds wednesday = 6 * day;
  MarkovStoreParts parts =
      market.store_parts(known.battery, known.site, wednesday, market.prices.slots(), {},
                         PriceChains(market.prices), false);
  parts.cycle_cost_per_mwh = cycle_cost(history, known.battery, known.site, 0);
  parts.fewest_levels = 21;
  table.sites = parts.site_chain.size();
  return TypicalDay(std::move(parts));
}

template <class V, class Value>
Matrix tabulated(const V& model, const Value& value) {
  const int levels = model.model().levels().points;
  Matrix values(levels, model.states() / levels);
  for (int s = 0; s < model.states(); ++s) {
    const FactoredState state = model.state_at(s);
    values(s) = model.discount() *
                value(model, FactoredPost{state.phase, 1.0 * state.level,
                                          model.model().exogenous().remembered(state.world)});
  }
  return values.rowwise() - values.row(0);
}

inline DayTable learn_table(const BatteryKnowledge& known, const Market& history,
                            std::uint64_t seed, const Stage& stage, Warnings& warnings) {
  DayTable table;
  const auto model = view(typical_day(known, history, table));
  const auto values_of = [&](const auto& learner) {
    const auto learned = learner.train(model, stage);
    // A learner's own advice names settings that a PolicySettings lacks.
    if (!learned.summary.ok()) {
      warnings.push_back(fmt::format("on the typical day, {} {}: the method best may earn more",
                                     to_string(known.method), to_string(learned.summary.status)));
    } else if (!learned.summary.warnings.empty()) {
      const std::string& first = learned.summary.warnings[0];
      warnings.push_back("on the typical day, " +
                         first.substr(0, std::min(first.find(". "), first.find(": try"))));
    }
    return tabulated(model, learned.policy.value());
  };
  const int phases = model.phases();
  const Basis level = linear_basis(model, {"level"});
  const auto basis = [&](int harmonics, const Basis& more) {
    return joined_basis(
        joined_basis(quadratic_basis(model, {"level"}), more),
        product_basis(level, harmonic_basis(model, std::min(harmonics, (phases - 1) / 2))));
  };
  std::vector<std::string> exogenous;
  for (const Coordinate& c : model.coordinates()) {
    if (c.name != "phase") {
      exogenous.push_back(c.name);
    }
  }
  if (known.method == Method::concave) {
    table.values = values_of(ConcaveAdp({.samples = 12'000, .seed = seed}));
  } else if (known.method == Method::monotone) {
    table.values =
        values_of(MonotoneAdp({.iterations = 400L * std::clamp(phases, 100, 300), .seed = seed}));
  } else if (known.method == Method::ivapi) {
    table.values = values_of(
        Ivapi(basis(3, quadratic_basis(model, exogenous)), {.iterations = 10, .seed = seed}));
  } else {
    Basis terms = basis(1, {});
    for (const Feature& feature : product_basis({level[1]}, linear_basis(model, exogenous))) {
      if (feature.name != "level*level") {
        terms = joined_basis(terms, {feature});
      }
    }
    table.values =
        values_of(PolicySearch(terms, {.budget = 80, .steps = 7 * phases, .seed = seed}));
  }
  return table;
}

/// Bids as a policy does and records its value forecasts, which can then be replayed under other
/// bid shapes.
struct ForecastRecorder {
  BatteryPolicy& policy;
  std::map<Seconds, ValueForecast> forecasts{};

  BidCurve bid(const BidRequest& request) {
    const ValueForecast& forecast = forecasts[request.start] = policy.forecast(request);
    return curve_from(forecast, request, policy.battery(), policy.site(),
                      {policy.rules(), policy.step()}, {});
  }

  void observe(const MarketInterval& seen) { policy.observe(seen); }
};

struct ForecastReplay {
  const ForecastRecorder& recorded;
  BidShape shape;

  [[nodiscard]] BidCurve bid(const BidRequest& request) const {
    const BatteryPolicy& policy = recorded.policy;
    const auto found = recorded.forecasts.find(request.start);
    return found == recorded.forecasts.end()
               ? BidCurve{}
               : curve_from(found->second, request, policy.battery(), policy.site(),
                            {policy.rules(), policy.step()}, shape);
  }

  static void observe(const MarketInterval& /*seen*/) {}
};

/// A field of BidShape as a variable of the search, which starts from the field's default.
struct ShapeParameter {
  double BidShape::*field;
  double low;
  double high;
  double scale;  ///< The unit in which the search steps.
};

inline constexpr std::array<ShapeParameter, 8> shape_parameters{{
    {.field = &BidShape::offset, .low = -3, .high = 3, .scale = 0.5},
    {.field = &BidShape::margin, .low = -0.5, .high = 3, .scale = 0.5},
    {.field = &BidShape::slope, .low = -2, .high = 6, .scale = 1},
    {.field = &BidShape::persistence, .low = -1, .high = 2, .scale = 0.4},
    {.field = &BidShape::momentum, .low = -1, .high = 2, .scale = 0.4},
    {.field = &BidShape::trust, .low = 0, .high = 1, .scale = 0.5},
    {.field = &BidShape::drift, .low = -0.2, .high = 0.6, .scale = 0.3},
    {.field = &BidShape::clearing_share, .low = 0.1, .high = 1, .scale = 0.5},
}};

inline BidShape shape_at(const Vector& x) {
  BidShape shape;
  for (int k = 0; k < count(shape_parameters); ++k) {
    shape.*shape_parameters[k].field = x[k];
  }
  return shape;
}

/// Runs `policy` through `later`, and finds by SANG the shape that would have earned most there.
inline BidShape tune_shape(BatteryPolicy& policy, Market later, std::uint64_t seed,
                           const Stage& running, const Stage& tuning) {
  Battery battery = policy.battery();
  battery.end_level_mwh = std::nullopt;
  battery.start_level_mwh = battery.min_level_mwh + battery.usable_mwh() / 2;
  // Whatever is left at the end of a stretch would otherwise count as wasted.
  battery.end_value_per_mwh = quantile(sorted(later.price.values), 0.5);
  ForecastRecorder recorder{policy};
  static_cast<void>(dispatch(recorder, later, battery, policy.site(), running, policy.rules()));
  later.day_ahead = later.price_forecast = later.generation_forecast_mw = later.load_forecast_mw =
      std::nullopt;
  const Timing timing(policy.rules(), policy.step());
  constexpr int bids_per_trial = 150;
  const int length =
      std::min(later.price.size(),
               static_cast<int>(std::clamp(bids_per_trial * timing.period, 2 * day, week_length) /
                                timing.step));
  Site site = policy.site();
  site.demand_charge_per_mw *= static_cast<double>(length * timing.step) / (30 * day);
  const auto profit = [&](const Vector& x, Random random) {
    const int first = random.below(later.price.size() - length + 1);
    const ForecastReplay replay{recorder, shape_at(x)};
    const double earned =
        dispatch(replay, later.slice(first, first + length), battery, site, {}, policy.rules())
            .schedule.profit;
    return static_cast<double>(static_cast<float>(earned / battery.usable_mwh()));
  };
  const BidShape usual;
  const int size = count(shape_parameters);
  Vector start(size);
  Vector scales(size);
  Box bounds{Vector(size), Vector(size)};
  for (int k = 0; k < size; ++k) {
    const ShapeParameter& parameter = shape_parameters[k];
    start[k] = usual.*parameter.field;
    scales[k] = parameter.scale;
    bounds.low[k] = parameter.low;
    bounds.high[k] = parameter.high;
  }
  const Sang search({.iterations = 150,
                     .batch = 10,
                     .step = 0.5,
                     .smoothing = 0.15,
                     .scales = scales,
                     .bounds = bounds,
                     .seed = seed});
  return shape_at(
      search
          .maximise(profit, start,
                    [&](const Progress& progress, const Vector& /*x*/) { return tuning(progress); })
          .point);
}

inline bool is_tabled(Method method) {
  return method == Method::concave || method == Method::monotone || method == Method::ivapi ||
         method == Method::kgcp;
}

/// Whether `best` adds the regression to the Markov values. It needs months of history, and has
/// nothing to add to prices that are known ahead, or to the guard of a demand charge.
inline bool is_worth_regressing(const BatteryKnowledge& known, const Market& history) {
  constexpr int fewest_days = 60;
  return history.days() >= fewest_days && !known.market.has_few_states() &&
         known.site.demand_charge_per_mw == 0;
}

inline BatteryPolicy untuned_policy(const Market& history, const Battery& battery, const Site& site,
                                    const PolicySettings& settings, const Stage& stage) {
  PriceModelSettings prices = settings.prices;
  if (is_tabled(settings.method)) {
    prices.regimes = 1;
  }
  BatteryKnowledge known = BatteryPolicy(history, battery, site, prices).knowledge();
  known.method = settings.method;
  known.rules = settings.rules;
  const Timing timing(settings.rules, history.price.step);
  if (settings.rules.auction) {
    if (settings.method != Method::best) {
      known.origin.notes.emplace_back("in an auction every method is the same plan on a forecast");
    }
    known.auction.emplace(known.market.prices.slots());
    for (int i = 0; i < history.price.size(); ++i) {
      known.auction->observe(history.price.clock(i), history.price.values[i]);
    }
  } else if (is_tabled(settings.method)) {
    known.table = learn_table(known, history, settings.seed, stage, known.origin.notes);
  } else if (settings.method == Method::regression ||
             (settings.method == Method::best && is_worth_regressing(known, history))) {
    if (history.price.size() < 2 * known.market.prices.slots() + timing.lag()) {
      fail<DataError>(
          "regression needs two days of training prices at least, and months to do well, but there "
          "are {} intervals",
          history.price.size());
    }
    Battery worn = battery;
    worn.wear_per_mwh += cycle_cost(history, battery, site, 0);
    known.regression.emplace(history, worn, site, timing,
                             static_cast<int>(settings.seed % 1'000'000), stage);
  }
  return BatteryPolicy(std::move(known));
}

}  // namespace detail

CISTERN_INLINE BatteryPolicy train_policy(const Market& history, const Battery& battery,
                                          const Site& site, PolicySettings settings) {
  detail::validate(history, battery, site);
  settings.rules = rules_for(history, settings.rules);
  detail::require_obeyable(settings.rules, history, battery, site);
  detail::require_columns_used(settings.rules, history);
  detail::Stopwatch watch;
  const auto stage = [&](double from, double to) {
    return detail::Stage(settings.monitor, watch, from, to);
  };
  const detail::Timing timing(settings.rules, history.price.step);
  const int slots = detail::slots_per_day(history.price.step);
  const int size = history.price.size();
  const bool tunes =
      !settings.rules.auction && (settings.method == Method::lookahead || !timing.instant());
  if (!tunes || size < 6 * slots) {
    return detail::untuned_policy(history, battery, site, settings, stage(0, 1));
  }
  // The value forecasts of the held-out part are kept in memory, which limits its length.
  constexpr int most_forecasts = 15'000;
  constexpr int most_held_days = 180;
  const int held = std::min({size / 3, most_held_days * slots,
                             static_cast<int>(most_forecasts * timing.period / timing.step)});
  BatteryPolicy policy =
      detail::untuned_policy(history.slice(0, size - held), battery, site, settings, stage(0, 0.4));
  const detail::BidShape shape = detail::tune_shape(policy, history.slice(size - held, size),
                                                    settings.seed, stage(0.4, 0.7), stage(0.7, 1));
  detail::BatteryKnowledge known = policy.knowledge();
  known.shape = shape;
  return BatteryPolicy(std::move(known));
}

}  // namespace cistern
