#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <string>
#include <utility>
#include <vector>

#include "cistern/learn/lsmc.hpp"
#include "cistern/market/hindsight.hpp"
#include "cistern/paths/model.hpp"
#include "cistern/storage/continuous_storage.hpp"

namespace cistern {

/// A battery as a PathStore, for regression Monte Carlo on price paths. The price is the first
/// entry of an observation, and the store's level is the state of charge in MWh.
class BatteryStore {
 public:
  /// Makes the store for a finite horizon.
  /// @param battery The battery.
  /// @param step_hours The time between decisions, in hours.
  /// @param steps The number of decisions.
  /// @param site Its grid limits and import fee.
  /// @param levels The number of grid points for the state of charge. 0 chooses from 41 to 401, so
  /// that a step at full power spans nearly a whole number of grid steps.
  /// @throws ArgumentError if a field is invalid, if `step_hours` is not positive, or for a term
  /// that a store on paths cannot obey: a limit on cycles, a taper, an end value, an export price,
  /// a demand charge, a bar on grid charging or on exports, or a start outside the range of charge.
  BatteryStore(const Battery& battery, double step_hours, int steps, const Site& site = {},
               int levels = 0)
      : battery_(battery),
        fee_(site.import_fee_per_mwh),
        steps_(steps),
        kept_(battery.kept(step_hours)) {
    detail::validate(battery);
    detail::validate(site);
    detail::require_positive("step_hours", step_hours);
    detail::require(battery.max_cycles_per_day == unlimited, "max_cycles_per_day",
                    battery.max_cycles_per_day, "unlimited on paths");
    for (const auto& [given, term] :
         {std::pair{battery.daily_cycle_limit != unlimited, "daily_cycle_limit"},
          {battery.taper.has_value(), "taper"},
          {battery.end_value_per_mwh != 0, "end value"},
          {site.export_price_per_mwh.has_value(), "export price"},
          {site.demand_charge_per_mw > 0, "demand charge"},
          {!site.grid_charging, "bar on charging from the grid"},
          {!site.battery_export, "bar on exporting"}}) {
      if (given) {
        detail::fail<ArgumentError>("a battery on paths takes no {}", term);
      }
    }
    detail::require(battery.start_mwh() >= battery.min_level_mwh &&
                        battery.start_mwh() <= battery.highest_mwh(),
                    "start_level_mwh", battery.start_mwh(), "within the range of charge on paths");
    const detail::DrawRange draws(battery, {site, step_hours, 0, 0}, step_hours);
    moves_ = {detail::move_of(battery, draws.least), detail::move_of(battery, draws.most)};
    const double moves_to_fill =
        battery.usable_mwh() / std::max({-moves_.low, moves_.high, 1e-300});
    const auto fewest = static_cast<int>(std::clamp(2 * moves_to_fill, 40.0, 200.0));
    levels_ = levels != 0
                  ? levels
                  : 1 + detail::steps_that_fit_power(battery, step_hours, 1, fewest, 2 * fewest);
  }

  /// @name The members of a PathStore
  /// @{

  /// The number of decisions.
  [[nodiscard]] int horizon() const { return steps_; }
  /// The grid of states of charge, in MWh.
  [[nodiscard]] Grid levels() const {
    return {battery_.min_level_mwh, battery_.highest_mwh(), levels_};
  }
  /// The initial state of charge, in MWh.
  [[nodiscard]] double start_level() const { return battery_.start_mwh(); }
  /// The share of the stored energy that self-discharge leaves after one step.
  [[nodiscard]] double kept(int /*t*/) const { return kept_; }
  /// The rate limits: the least and the greatest change of the state of charge in a step, in MWh.
  [[nodiscard]] Interval moves(int /*t*/, double /*level*/) const { return moves_; }

  /// The bounds on the state of charge after decision `t`, in MWh. Only the last can bind.
  [[nodiscard]] Interval limits(int t) const {
    return {t + 1 == steps_ ? battery_.end_level_mwh.value_or(0) : 0, unlimited};
  }

  /// The cost of storing one MWh and the revenue from releasing one, after losses, fee and wear.
  [[nodiscard]] Quote quote(int /*t*/, const Point& observed) const {
    return {(observed[0] + fee_) / battery_.charge_efficiency,
            (observed[0] - battery_.wear_per_mwh) * battery_.discharge_efficiency};
  }
  /// @}

 private:
  Battery battery_;
  double fee_;
  int steps_;
  double kept_;
  Interval moves_;
  int levels_ = 0;
};

/// What a battery earns on price paths that its policy has not seen.
struct [[nodiscard]] BatteryValue {
  Estimate value{};  ///< The mean profit on the test paths.
  /// The profit of the best fixed schedule on the training paths' mean prices.
  double intrinsic = 0;
  Estimate hindsight{};  ///< The mean perfect-foresight profit on the test paths: a loose bound.
  std::vector<double> profits{};  ///< The profit on each test path.
  /// The state of charge in MWh, with a row for each step and a column for each of up to 1,000 test
  /// paths.
  Matrix levels_mwh{};
  int training_paths = 0;           ///< The number of paths used for training.
  std::string regression{};         ///< The regression that was chosen, in words.
  Summary summary{};                ///< The warnings, and the seconds that all the work took.
  std::vector<int> test_columns{};  ///< The column of each test path, from 0, as in `profits`.
};

namespace detail {

struct PathRegression {
  std::string name;
  PolynomialRegression regressor;
  std::vector<std::string> coordinates;

  template <class M>
  [[nodiscard]] auto train(const M& model, const Executor& executor,
                           const Monitor& monitor = {}) const {
    return Lsmc(regressor, {.smoothing = 0.3, .coordinates = coordinates, .executor = executor})
        .train(model, monitor);
  }
};

/// Chooses a regression by holdout validation. Each candidate learns from two thirds of at most
/// 3,000 training paths, and the one that earns most on the rest is returned.
inline PathRegression choose_regression(const BatteryStore& store, const RecordedPaths& training,
                                        const Executor& executor) {
  const int size = std::min(training.paths(), 3000);
  std::vector<PathRegression> candidates{{"a line in the price", {1}, {"price"}}};
  if (size < 30) {
    return candidates[0];
  }
  candidates.push_back({"a line in the price and its moving means", {1}, {}});
  if (size >= 600) {
    candidates.push_back({"a cubic in the price", {3}, {"price"}});
    candidates.push_back({"a quadratic in the price and its moving means", {2}, {}});
  } else {
    candidates.push_back({"the time alone", {0}, {"price"}});
  }
  const auto [earlier, later] =
      (size < training.paths() ? training.split(size).first : training).split(size * 2 / 3);
  const auto fitting = view(on_paths(store, earlier));
  const auto checking = view(on_paths(store, later));
  std::vector<double> earned;
  for (const PathRegression& candidate : candidates) {
    earned.push_back(
        simulate(checking, candidate.train(fitting, executor).policy, {.executor = executor})
            .value.mean);
  }
  return candidates[std::max_element(earned.begin(), earned.end()) - earned.begin()];
}

/// Returns the columns in a random order, as scenarios often come grouped or sorted. They are first
/// sorted by their prices, so that the draw does not depend on the order that they came in.
inline std::vector<int> shuffled_columns(const Matrix& prices, std::uint64_t seed) {
  for (Eigen::Index k = 0; k < prices.size(); ++k) {
    if (!std::isfinite(prices(k))) {
      fail<DataError>("path {} is {} at step {}, but must be finite", k / prices.rows(), prices(k),
                      k % prices.rows());
    }
  }
  std::vector<int> order(prices.cols());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](int a, int b) {
    return std::lexicographical_compare(prices.col(a).begin(), prices.col(a).end(),
                                        prices.col(b).begin(), prices.col(b).end());
  });
  Random random(seed);
  for (int left = count(order); left > 1; --left) {
    std::swap(order[left - 1], order[random.below(left)]);
  }
  return order;
}

}  // namespace detail

/// Values a battery on price paths by least-squares Monte Carlo (Lsmc).
///
/// A random half of the paths chooses the regression and trains a policy. The other half estimates
/// that policy's expected profit, which is a lower bound on the optimal one. The order of the
/// columns changes nothing.
///
/// @code
/// const PathTable paths = read_paths(Table::read("paths.csv"));
/// const BatteryValue found = value_battery(paths.values, paths.mean.step, battery);
/// fmt::print("{:.0f} +- {:.0f}\n", found.value.mean, found.value.ci95);
/// @endcode
///
/// @param prices Prices per MWh, with a row for each step and a column for each path.
/// @param step The length of a step, in seconds.
/// @param battery The battery to value.
/// @param site Its grid limits and import fee.
/// @param executor Runs the work, in parallel if it can.
/// @param monitor Receives progress reports, and may cancel.
/// @param seed Draws the two halves.
/// @return The value out of sample, beside the intrinsic value and the perfect-foresight bound.
/// @throws DataError if there are fewer than four paths, or a price is not finite.
/// @throws ArgumentError as BatteryStore and `on_paths` do.
/// @throws NumericalError if `monitor` cancels.
inline BatteryValue value_battery(const Matrix& prices, Seconds step, const Battery& battery,
                                  const Site& site = {}, const Executor& executor = {},
                                  const Monitor& monitor = {}, std::uint64_t seed = 1) {
  const detail::Stopwatch watch;
  const auto paths = static_cast<int>(prices.cols());
  const auto steps = static_cast<int>(prices.rows());
  if (paths < 4) {
    detail::fail<DataError>(
        "there are too few paths: {}, where training and a test need 2 each, and thousands to do "
        "well",
        paths);
  }
  const BatteryStore store(battery, static_cast<double>(step) / detail::hour, steps, site);
  BatteryValue found{.training_paths = paths / 2};
  const std::vector<int> order = detail::shuffled_columns(prices, seed);
  found.test_columns.assign(order.begin() + found.training_paths, order.end());
  Matrix drawn(steps, paths);
  for (int k = 0; k < paths; ++k) {
    drawn.col(k) = prices.col(order[k]);
  }
  const auto [training, test] = RecordedPaths(drawn).split(found.training_paths);
  const auto tested = view(on_paths(store, test));
  const detail::PathRegression chosen = detail::choose_regression(store, training, executor);
  const auto learned = chosen.train(on_paths(store, training), executor, monitor);
  learned.summary.require_ok("the training");
  const int kept = std::min({test.paths(), 1000, 2'000'000 / steps + 1});
  const Simulation run =
      simulate(tested, learned.policy, {.executor = executor, .monitor = monitor, .record = kept});
  run.summary.require_ok("the test");
  found.levels_mwh.resize(steps, kept);
  for (int path = 0; path < kept; ++path) {
    found.levels_mwh.col(path) = run.trajectories[path].column("level");
  }
  const auto best = [&](const Vector& path) {
    return hindsight({regular_series("price", 0, step, detail::to_std(path))}, battery, site)
        .schedule.profit;
  };
  std::vector<double> bounds(test.paths());
  executor.for_each(test.paths(),
                    [&](int path) { bounds[path] = best(drawn.col(found.training_paths + path)); });
  found.value = run.value;
  found.intrinsic = best(drawn.leftCols(found.training_paths).rowwise().mean());
  found.hindsight = estimate_mean(bounds);
  found.profits = run.totals;
  found.regression = chosen.name;
  found.summary = watch.summary(Status::finished, test.paths());
  found.summary.warnings = learned.summary.warnings;
  detail::append(found.summary.warnings, run.summary.warnings);
  if (found.training_paths < 200) {
    found.summary.warnings.push_back(
        fmt::format("{} training paths are few: the policy is likely to be well short of the best",
                    found.training_paths));
  }
  return found;
}

}  // namespace cistern
