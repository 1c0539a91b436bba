#pragma once

#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

#include "cistern/learn/lsmc_bound.hpp"
#include "cistern/paths/model.hpp"
#include "cistern/process/factor_prices.hpp"
#include "cistern/storage/contract.hpp"

namespace cistern {

/// Settings of `value_contract`.
struct ContractSettings {
  LsmcSettings training{};                 ///< The settings of regression Monte Carlo.
  PolynomialRegression regression{};       ///< The regression for continuation values.
  SimulationSettings test{.paths = 2000};  ///< The paths on which the policy is valued.
  /// The lengths, in steps, of the periods for which deltas are reported. They must sum to the
  /// contract's steps. By default, each run of steps with one forward price is a period.
  std::vector<int> periods{};
};

/// The sensitivity of a contract's value to the forward price of one period.
struct Delta {
  int first_step = 0;  ///< The period's first step, counted from 0.
  int steps = 0;       ///< The period's length, in steps.
  /// The gain in value if each forward price of the period rose by 1. It is the discounted volume
  /// to sell forward as a hedge.
  Estimate volume{};
};

/// The spot prices that trigger a trade at one step, from the expected inventory. They hold the
/// marginal value of inventory at its mean over the paths. Each is empty if that trade is not
/// allowed.
struct Triggers {
  std::optional<double> inject_below{};    ///< The first unit is injected below this price.
  std::optional<double> withdraw_above{};  ///< The first unit is withdrawn above this price.
};

/// The present value of a contract, its hedges and its operating profile.
struct [[nodiscard]] ContractValue {
  Estimate value{};                       ///< The learned policy's value, out of sample.
  double intrinsic = 0;                   ///< The optimal value if prices follow the forward curve.
  double extrinsic = 0;                   ///< The value less the intrinsic value.
  std::vector<Delta> deltas{};            ///< The delta of each period.
  std::vector<double> expected_levels{};  ///< The mean inventory after each decision.
  std::vector<Triggers> triggers{};       ///< The trigger prices of each decision.
  LsmcValue<> learned{};  ///< The fitted values, for `upper_bound` or a GreedyPolicy.
  Summary summary{};      ///< The summary of the test. Its time includes the training.
};

/// Computes a contract's intrinsic value: the most that it earns if spot prices are certain to
/// equal the forward curve. The method is deterministic dynamic programming.
/// @param contract the contract to value.
/// @param forward the price at each step.
/// @param levels the number of inventories in the grid, in place of the contract's own.
/// @return the present value.
/// @throws ArgumentError if `levels` is below 2, the curve is shorter than the contract, or the
/// inventory limits cannot be met.
inline double intrinsic_value(const Contract& contract, const std::vector<double>& forward,
                              int levels = 2001) {
  const auto model = view(on_paths(Contract(contract.terms(), levels),
                                   RecordedPaths(Matrix(detail::to_eigen(forward)), {})));
  // On one path, a regression on a constant is exact.
  return run_path(model, Lsmc(PolynomialRegression{0}).train(model).policy, Random(0));
}

namespace detail {

inline std::vector<Delta> delta_periods(const std::vector<double>& forward, int steps,
                                        const std::vector<int>& lengths) {
  std::vector<Delta> periods;
  int first = 0;
  for (const int length : lengths) {
    require_at_least("the length of a period", length, 1);
    periods.push_back({std::exchange(first, first + length), length});
  }
  require(lengths.empty() || first == steps, "the sum of periods", first, "the contract's steps");
  for (int t = first; t < steps; ++t) {
    if (t == 0 || forward[t] != forward[t - 1]) {
      periods.push_back({t, 0});
    }
    ++periods.back().steps;
  }
  return periods;
}

/// Finds the trigger prices from the mean slope of the learned value function on each side of the
/// expected inventory before each decision.
template <class V>
std::vector<Triggers> trigger_prices(const V& model, const ContractValue& found,
                                     const SimulationSettings& settings) {
  constexpr int most_paths = 500;
  const int paths = std::min(settings.paths, most_paths);
  const Contract& contract = model.model().store();
  const auto state_at = [&](PathState state) {
    state.level = state.step == 0 ? contract.start_level() : found.expected_levels[state.step - 1];
    return state;
  };
  Matrix slopes = Matrix::Zero(model.phases(), 2);
  std::vector<Triggers> triggers(model.phases());
  const auto visit = [&](int t, const PathState& seen, const auto&...) {
    const PathState state = state_at(seen);
    const Interval range = model.actions(state);
    const auto later = found.learned.after(model, state);
    const double step = contract.levels().step();
    const double least = std::clamp(0.0, range.low, range.high);
    const Quote fees = contract.quote(t, Point::Zero(1));
    const Quote unit = contract.quote(t, Point::Ones(1));
    const auto slope = [&](double move) {
      return (later(model.post(state, move)) - later(model.post(state, least))) / (move - least) /
             paths;
    };
    if (range.high > std::max(least, 0.0) + 1e-6 * step) {
      slopes(t, 0) += slope(std::min(least + step, range.high));
      triggers[t].inject_below = (slopes(t, 0) - fees.buy) / (unit.buy - fees.buy);
    }
    if (range.low < std::min(least, 0.0) - 1e-6 * step) {
      slopes(t, 1) += slope(std::max(least - step, range.low));
      triggers[t].withdraw_above = (slopes(t, 1) - fees.sell) / (unit.sell - fees.sell);
    }
  };
  for (int number = 0; number < paths; ++number) {
    follow_path(
        model, [&](const auto& state) { return some_action(model, state); }, settings, number,
        visit);
  }
  return triggers;
}

}  // namespace detail

/// Values a contract by regression Monte Carlo (Longstaff and Schwartz 2001; Boogert and de Jong
/// 2008).
///
/// Going backward in time, it regresses the cash realised from each inventory l on the features of
/// the price, which gives a continuation value C. The policy then chooses the change x by
///
///     maximise over feasible x:  reward(t, x, price) + C(t, l + x, features).
///
/// That policy is valued on new paths, so the estimate is a lower bound on the optimum up to
/// sampling error. The deltas are pathwise derivatives: a spot price is proportional to its forward
/// price, and to first order a near-optimal policy need not change.
///
/// @code
/// const auto [contract, prices] = cistern::problems::contract(2);
/// const cistern::ContractValue found = cistern::value_contract(contract, prices);
/// fmt::print("{:.0f}, of which {:.0f} is intrinsic\n", found.value.mean, found.intrinsic);
/// @endcode
///
/// @param contract the contract to value.
/// @param prices the price model, whose forward curve must cover the contract's steps.
/// @param settings the training, the test paths and the periods of the deltas.
/// @return the value, its intrinsic and extrinsic parts, the deltas and the operating profile.
/// @throws ArgumentError if the forward curve is too short, the inventory limits cannot be met, or
/// a setting is out of range.
/// @throws NumericalError if `settings.test.monitor` cancels the training.
inline ContractValue value_contract(const Contract& contract, const FactorPrices& prices,
                                    const ContractSettings& settings = {}) {
  const detail::Stopwatch watch;
  detail::require_no_record(settings.test);
  const auto model = view(on_paths(contract, prices));
  const std::vector<double>& forward = prices.parts().forward;
  const int steps = contract.horizon();
  ContractValue found{.intrinsic = intrinsic_value(contract, forward),
                      .deltas = detail::delta_periods(forward, steps, settings.periods)};
  const auto learned =
      Lsmc(settings.regression, settings.training).train(model, settings.test.monitor);
  learned.summary.require_ok("the training");
  found.learned = learned.policy.value();

  const SimulationSettings test = detail::settled(model, settings.test);
  const auto numbers_of = [&](int number) {
    std::vector<double> numbers(2 * steps + 1);  // The inventories, the derivatives and the total.
    const auto visit = [&](int t, const PathState& state, double move, double reward,
                           const PathState& post) {
      numbers[t] = post.level;
      numbers[steps + t] =
          (reward - model.reward({t, 0, state.level, Point::Zero(1)}, move)) / forward[t];
    };
    numbers.back() =
        detail::controlled_total(model, learned.policy, found.learned, test, number, visit);
    return numbers;
  };
  Vector levels = Vector::Zero(steps);
  std::vector<std::vector<double>> volumes(found.deltas.size());
  const Simulation run =
      detail::gather_paths(test, numbers_of, [&](std::span<const double> numbers) {
        const Eigen::Map<const Vector> all(numbers.data(), 2 * steps);
        levels += all.head(steps);
        for (int k = 0; k < detail::count(volumes); ++k) {
          volumes[k].push_back(
              all.segment(steps + found.deltas[k].first_step, found.deltas[k].steps).sum());
        }
      });
  for (int k = 0; k < detail::count(volumes); ++k) {
    found.deltas[k].volume = detail::mean_over_paths(volumes[k], test.antithetic);
  }
  found.value = run.value;
  found.extrinsic = found.value.mean - found.intrinsic;
  found.expected_levels = detail::to_std(levels / detail::count(run.totals));
  found.triggers = detail::trigger_prices(model, found, test);
  found.summary = run.summary;
  detail::append(found.summary.warnings, learned.summary.warnings);
  found.summary.seconds = watch.seconds();
  return found;
}

}  // namespace cistern
