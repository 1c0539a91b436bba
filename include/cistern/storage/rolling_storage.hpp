#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include "cistern/learn/tune_lookahead.hpp"
#include "cistern/process/forecasts.hpp"
#include "cistern/storage/slope_planner.hpp"

namespace cistern {

/// A store with known demand and prices, under rolling forecasts of wind (Ghadimi and Powell 2022).
///
/// The state is the state of charge s and the latest forecast. The action is the six Flows, under
/// the constraints of FlowSite with the present wind. The objective is
///
///     maximise  E sum_t -site.cost(period(t), flows(t)),    s' = site.level_after(s, flows).
///
/// The model satisfies the Simulated concept, with a finite horizon and no discounting.
///
/// @code
/// const auto model = cistern::problems::rolling(2);
/// const cistern::LookaheadPolicy policy{cistern::FlowLookahead(model)};
/// const double cost = -cistern::simulate(model, policy).value.mean;
/// @endcode
///
/// @tparam Forecasts a source of wind forecasts, such as MartingaleForecasts or RecordedForecasts.
/// It has `steps()` for the number of decisions, `first(random)` for the Forecast at time 0, and
/// `next(forecast, random)` for the Forecast one step later.
template <class Forecasts>
class RollingStorage {
 public:
  using Action = Flows;  ///< The six flows of one period, in MWh.

  /// A state, before or after the decision.
  struct State {
    double level_mwh = 0;  ///< The state of charge, in MWh.
    Forecast forecast{};   ///< The present and forecast wind, in MWh.
  };

  /// Builds the model.
  /// @param site the store and the grid connection.
  /// @param demand_mwh the demand at each of the `wind.steps()` steps.
  /// @param grid_prices the price per MWh at each step.
  /// @param wind the source of wind forecasts, in MWh.
  /// @param start_level_mwh the initial state of charge.
  /// @throws ArgumentError if the site or the initial state of charge is out of range, a list has
  /// the wrong length, a demand is negative, or a demand or price is not finite.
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

  /// The store and the grid connection.
  [[nodiscard]] const FlowSite& site() const { return site_; }
  /// The source of forecasts.
  [[nodiscard]] const Forecasts& wind() const { return wind_; }
  /// The demand and price of period `t`, with the given wind.
  [[nodiscard]] Period period(int t, double wind_mwh) const {
    return {wind_mwh, demand_[t], prices_[t]};
  }

  /// @name The members of a Simulated model
  /// @{
  /// The number of decisions.
  [[nodiscard]] int horizon() const { return wind_.steps(); }
  /// The state's time step, from 0.
  [[nodiscard]] static int phase(const State& state) { return state.forecast.time; }
  /// Draws the initial state.
  [[nodiscard]] State start(Random& random) const { return {start_level_, wind_.first(random)}; }

  /// Whether the flows are feasible, to within 1e-6 * (1 + capacity) MWh.
  [[nodiscard]] bool allows(const State& state, const Flows& flows) const {
    return site_.violation(state.level_mwh, present(state), flows) <=
           1e-6 * (1 + site_.capacity_mwh);
  }

  /// The negative of the period's cost.
  [[nodiscard]] double reward(const State& state, const Flows& flows) const {
    return -site_.cost(present(state), flows);
  }

  /// The post-decision state.
  [[nodiscard]] State post(const State& state, const Flows& flows) const {
    const double level = site_.level_after(state.level_mwh, flows);
    return {std::clamp(level, 0.0, site_.capacity_mwh), state.forecast};
  }

  /// Draws the next pre-decision state, by revising the forecast.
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

/// An input that the plan of a FlowLookahead takes as given in each future period.
enum class PlanInput { wind, demand, price, capacity, max_charge, max_discharge, import_limit };

namespace detail {

/// A period's capacity, raised to the `lowest` state of charge that the discharge limits can attain
/// by then, so that the plan stays feasible. It lowers `lowest` by this period's limit.
template <class Amount>
Amount capacity_in_reach(Amount capacity, Amount max_discharge, Amount& lowest) {
  lowest -= max_discharge;
  return std::max(capacity, lowest);
}

}  // namespace detail

/// The planner of a LookaheadPolicy for a RollingStorage. Its inputs are those of PlanInput. It
/// keeps a copy of the site, the demand and the prices, and knows nothing of the wind process.
class FlowLookahead {
 public:
  /// Plans for `model` with `planner`, which must respect the limits in each Period.
  template <class Forecasts>
  explicit FlowLookahead(const RollingStorage<Forecasts>& model,
                         FlowPlanner planner = SlopePlanner())
      : site_(model.site()), planner_(std::move(planner)), known_(model.horizon(), input_count) {
    for (int t = 0; t < model.horizon(); ++t) {
      const auto p = detail::terms_of<double>(site_, periods_.emplace_back(model.period(t, 0)));
      known_.row(t) << p.wind, p.demand, p.price, p.capacity, p.charge, p.discharge, p.imports;
    }
  }

  /// The state's time step.
  template <class State>
  [[nodiscard]] static int step(const State& state) {
    return state.forecast.time;
  }

  /// A row for the present and for each period that is forecast, and a column for each PlanInput.
  /// @throws ArgumentError if the forecast runs past the model's horizon.
  template <class State>
  [[nodiscard]] Matrix inputs(const State& state) const {
    const std::vector<double>& wind = state.forecast.values;
    detail::require_between("the forecast's time", step(state), 0,
                            known_.rows() - detail::count(wind));
    Matrix all(wind.size(), input_count);
    for (int k = 0; k < input_count; ++k) {
      std::copy_n(k == 0 ? wind.data() : &known_(step(state), k), wind.size(), &all(0, k));
    }
    return all;
  }

  /// Plans on `inputs`, and returns the present period's flows. Throws as the planner does.
  template <class State>
  Flows operator()(const State& state, const Matrix& inputs) const {
    thread_local std::vector<Period> ahead;
    ahead.resize(inputs.rows());
    double lowest = state.level_mwh;
    for (int lead = 0; lead < inputs.rows(); ++lead) {
      using enum PlanInput;
      const auto at = [&](PlanInput input) { return inputs(lead, static_cast<int>(input)); };
      ahead[lead] = {
          at(wind),        at(demand),
          at(price),       detail::capacity_in_reach(at(capacity), at(max_discharge), lowest),
          at(max_charge),  at(max_discharge),
          at(import_limit)};
    }
    Flows first;
    planner_(site_, state.level_mwh, ahead, {&first, 1});
    return first;
  }

  /// The site that it plans for.
  [[nodiscard]] const FlowSite& site() const { return site_; }
  /// The demand and the price of every period.
  [[nodiscard]] const std::vector<Period>& periods() const { return periods_; }

 private:
  static constexpr int input_count = static_cast<int>(PlanInput::import_limit) + 1;

  FlowSite site_;
  FlowPlanner planner_;
  std::vector<Period> periods_;
  Matrix known_;  // The inputs of every period, with no wind.
};

/// Tunes a parametric lookahead policy by the stochastic averaging numerical gradient method (SANG)
/// of Ghadimi and Powell (2022).
///
/// The policy plans on the wind `family.adjust(forecast, lead, theta)` in each future period, and
/// applies the plan's first flows. Starting from the family's neutral parameters, SANG solves
///
///     maximise over theta:  E[total reward of the policy with parameters theta]
///
/// with gradients estimated from simulations at randomly perturbed parameters.
///
/// @code
/// const auto model = cistern::problems::rolling(2);
/// const auto tuned = cistern::tune_lookahead(model, cistern::constant_parameterisation());
/// fmt::print("plan on {:.2f} times the forecast\n", tuned.theta[0]);
/// @endcode
///
/// @param model the model to simulate.
/// @param family the parametric form of the change to the wind forecast.
/// @param settings for SANG. The family's bounds and scales apply unless these give their own.
/// @param planner solves each lookahead plan.
/// @param observer is called with the progress, and returns false to cancel.
/// @return a PolicyTuning::Result, with the tuned `policy` and its parameters `theta`.
/// @throws ArgumentError if a setting is out of range, the neutral parameters are outside the
/// bounds, or as the planner does.
/// @throws ModelError if the planner returns infeasible flows.
template <class Forecasts, class Observer = decltype(detail::unobserved)>
auto tune_lookahead(const RollingStorage<Forecasts>& model, const Parameterisation& family,
                    SangSettings settings = {}, const FlowPlanner& planner = SlopePlanner(),
                    const Observer& observer = detail::unobserved) {
  const auto policy_at = [lookahead = FlowLookahead(model, planner), family](const Vector& theta) {
    return LookaheadPolicy(lookahead, family, theta);
  };
  return detail::tuning_of(policy_at, {{PlanInput::wind, family}}, std::move(settings))
      .train(model, observer);
}

/// Computes the perfect-foresight bound: the best total reward on each path, had its wind been
/// known from the start. No policy earns more on any path.
/// @param model the model to bound.
/// @param settings selects the same paths as it does in `simulate`.
/// @param planner solves each path as one plan.
/// @return the optimal total of each path, and their mean with a confidence interval.
/// @throws ArgumentError if a setting is out of range, or as the planner does.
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
    run_path(viewed, idle, detail::path_stream(settings, path), settings.steps, record);
    return -plan_flows(planner, model.site(), level, periods).cost;
  });
}

}  // namespace cistern
