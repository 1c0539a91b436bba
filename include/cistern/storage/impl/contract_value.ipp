#pragma once

#include <algorithm>
#include <utility>

#include "cistern/storage/contract_value.hpp"

namespace cistern {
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

CISTERN_INLINE double intrinsic_value(const Contract& contract, const std::vector<double>& forward,
                                      int levels) {
  const auto given = on_paths(Contract(contract.terms(), levels),
                              RecordedPaths(Matrix(detail::to_eigen(forward)), {}));
  Grid grid = given.levels();
  if (levels == 0) {
    grid.points = 1 + (grid.points - 1) * (1 + 1999 / (grid.points - 1));
  }
  const auto model = view(given.on_levels(grid));
  // On one path, a regression on a constant is exact.
  return run_path(model, Lsmc(PolynomialRegression{0}).train(model).policy, Random(0));
}

CISTERN_INLINE ContractValue value_contract(const Contract& contract, const FactorPrices& prices,
                                            const ContractSettings& settings) {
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
    // The inventories, the derivatives, the luck and the total.
    std::vector<double> numbers(2 * steps);
    const auto visit = [&](int t, const PathState& state, double move, double reward,
                           const PathState& post) {
      numbers[t] = post.level;
      numbers[steps + t] =
          (reward - model.reward({t, 0, state.level, Point::Zero(1)}, move)) / forward[t];
    };
    const detail::Relaxed path =
        detail::follow_with_control(model, learned.policy, found.learned, test, number, visit);
    numbers.insert(numbers.end(), {path.luck, path.earned});
    return numbers;
  };
  Vector levels = Vector::Zero(steps);
  std::vector<std::vector<double>> volumes(found.deltas.size());
  std::vector<double> lucks;
  Simulation run = detail::gather_paths(test, numbers_of, [&](std::span<const double> numbers) {
    const Eigen::Map<const Vector> all(numbers.data(), 2 * steps);
    levels += all.head(steps);
    lucks.push_back(numbers.back());
    for (int k = 0; k < detail::count(volumes); ++k) {
      volumes[k].push_back(
          all.segment(steps + found.deltas[k].first_step, found.deltas[k].steps).sum());
    }
  });
  for (int k = 0; k < detail::count(volumes); ++k) {
    found.deltas[k].volume = detail::mean_over_paths(volumes[k], test.antithetic);
  }
  detail::apply_control(run, lucks, test.antithetic);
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
