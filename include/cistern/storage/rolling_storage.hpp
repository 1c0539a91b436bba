#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include "cistern/learn/tuning.hpp"
#include "cistern/policy/lookahead.hpp"
#include "cistern/process/forecasts.hpp"
#include "cistern/storage/slope_planner.hpp"

namespace cistern {

/// The six-flow model with known demand and prices, under rolling forecasts of wind. It is
/// Simulated: an action is Flows, and the reward is minus the cost.
template <class Forecasts>
class RollingStorage {
 public:
  using Action = Flows;  ///< What is decided.

  /// A state, before or after the decision.
  struct State {
    double level_mwh = 0;  ///< What the store holds.
    Forecast forecast{};   ///< Of the wind, in MWh.
  };

  /// `demand_mwh` and `grid_prices` have an entry for each step of the forecasts' run.
  RollingStorage(const FlowSite& site, std::vector<double> demand_mwh,
                 std::vector<double> grid_prices, Forecasts wind, double start_level_mwh = 0)
      : site_(site),
        demand_(std::move(demand_mwh)),
        prices_(std::move(grid_prices)),
        wind_(std::move(wind)),
        start_level_(start_level_mwh) {
    detail::validate(site_, start_level_);
    detail::require_between("the number of demands", detail::count(demand_), horizon(), horizon());
    detail::require_between("the number of prices", detail::count(prices_), horizon(), horizon());
    for (int t = 0; t < horizon(); ++t) {
      detail::validate(period(t, 0));
    }
  }

  /// The store and its terms.
  [[nodiscard]] const FlowSite& site() const { return site_; }
  /// The source of forecasts.
  [[nodiscard]] const Forecasts& wind() const { return wind_; }
  /// Period `t`, with this much wind.
  [[nodiscard]] Period period(int t, double wind_mwh) const {
    return {wind_mwh, demand_[t], prices_[t]};
  }

  /// @name The members of a Simulated model
  /// @{
  /// The number of decisions.
  [[nodiscard]] int horizon() const { return wind_.steps(); }
  /// The time.
  [[nodiscard]] static int phase(const State& state) { return state.forecast.time; }
  /// The first state.
  [[nodiscard]] State start(Random& random) const { return {start_level_, wind_.first(random)}; }

  /// Whether every limit is kept.
  [[nodiscard]] bool allows(const State& state, const Flows& flows) const {
    return site_.violation(state.level_mwh, present(state), flows) <=
           1e-6 * (1 + site_.capacity_mwh);
  }

  /// Minus the cost.
  [[nodiscard]] double reward(const State& state, const Flows& flows) const {
    return -site_.cost(present(state), flows);
  }

  /// The state after the decision.
  [[nodiscard]] State post(const State& state, const Flows& flows) const {
    const double level = site_.level_after(state.level_mwh, flows);
    return {std::clamp(level, 0.0, site_.capacity_mwh), state.forecast};
  }

  /// Draws the next state.
  [[nodiscard]] State next(const State& post, Random& random) const {
    return {post.level_mwh, wind_.next(post.forecast, random)};
  }
  /// @}

 private:
  [[nodiscard]] Period present(const State& state) const {
    return period(phase(state), state.forecast.values[0]);
  }

  FlowSite site_;
  std::vector<double> demand_;
  std::vector<double> prices_;
  Forecasts wind_;
  double start_level_;
};

/// What a LookaheadPolicy needs to plan a RollingStorage with a FlowPlanner. It keeps the demand
/// and prices, and nothing of the wind.
class FlowLookahead {
 public:
  /// Plans for `model` with `planner`.
  template <class Forecasts>
  explicit FlowLookahead(const RollingStorage<Forecasts>& model,
                         FlowPlanner planner = SlopePlanner())
      : site_(model.site()), planner_(std::move(planner)) {
    for (int t = 0; t < model.horizon(); ++t) {
      periods_.push_back(model.period(t, 0));
    }
  }

  /// The first flows of the best plan for this wind.
  template <class State>
  Flows operator()(const State& state, std::span<const double> wind_mwh) const {
    thread_local std::vector<Period> ahead;
    ahead.resize(wind_mwh.size());
    for (std::size_t lead = 0; lead < ahead.size(); ++lead) {
      ahead[lead] = periods_.at(state.forecast.time + lead);
      ahead[lead].wind_mwh = wind_mwh[lead];
    }
    Flows first;
    planner_(site_, state.level_mwh, ahead, {&first, 1});
    return first;
  }

 private:
  FlowSite site_;
  FlowPlanner planner_;
  std::vector<Period> periods_;
};

namespace detail {

inline SangSettings within(const Parameterisation& family, SangSettings settings) {
  if (!settings.bounds && family.bounds.low.size() > 0) {
    settings.bounds = family.bounds;
  }
  settings.scales = settings.scales.size() > 0 ? settings.scales : family.scales;
  return settings;
}

}  // namespace detail

/// Tunes a family of lookahead policies by SANG, from its neutral parameters. The family's bounds
/// and scales apply unless `settings` has its own.
template <class Forecasts, class Observer = decltype(detail::unobserved)>
auto tune_lookahead(const RollingStorage<Forecasts>& model, const Parameterisation& family,
                    SangSettings settings = {}, const FlowPlanner& planner = SlopePlanner(),
                    const Observer& observer = detail::unobserved) {
  const auto policy_at = [lookahead = FlowLookahead(model, planner), family](const Vector& theta) {
    return LookaheadPolicy(lookahead, family, theta);
  };
  return PolicyTuning(policy_at, family.neutral, detail::within(family, std::move(settings)))
      .train(model, observer);
}

/// The best total on each path of `simulate` with the same settings, had its wind been known. No
/// policy earns more on any path.
template <class Forecasts>
Simulation hindsight(const RollingStorage<Forecasts>& model,
                     const SimulationSettings& settings = {},
                     const FlowPlanner& planner = SlopePlanner()) {
  const auto viewed = view(model);
  return detail::over_paths(settings, [&](int path) {
    std::vector<Period> periods;
    double level = 0;
    const auto idle = [](const auto& /*state*/) { return Flows{}; };
    const auto record = [&](int t, const auto& state, const auto&...) {
      periods.push_back(model.period(t, state.forecast.values[0]));
      level = state.level_mwh;
    };
    run_path(viewed, idle, Random(settings.seed, 0, path), settings.steps, record);
    return -plan_flows(planner, model.site(), level, periods).cost;
  });
}

}  // namespace cistern
