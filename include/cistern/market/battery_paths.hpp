#pragma once

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "cistern/learn/lsmc.hpp"
#include "cistern/market/hindsight.hpp"
#include "cistern/paths/model.hpp"
#include "cistern/storage/continuous_storage.hpp"

namespace cistern {

/// A battery that trades at the first entry of an observation, as a PathStore. Its level is in MWh.
class BatteryStore {
 public:
  /// For `steps` decisions, `step_hours` apart. 0 `levels` means 41 to 401, so that a step at full
  /// power is nearly a whole number of them. Throws an ArgumentError for a limit on cycles, a
  /// tariff or a start outside the range of charge, which a store on paths cannot obey.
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
    if (battery.daily_cycle_limit != unlimited || battery.taper || site.export_price_per_mwh ||
        site.demand_charge_per_mw > 0 || !site.grid_charging || !site.battery_export ||
        battery.end_value_per_mwh != 0) {
      throw ArgumentError(
          "a battery on paths takes no daily_cycle_limit, taper, end value, export price, demand "
          "charge or bar on charging or exporting");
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

  /// As that concept describes it.
  [[nodiscard]] int horizon() const { return steps_; }
  [[nodiscard]] Grid levels() const {
    return {battery_.min_level_mwh, battery_.highest_mwh(), levels_};
  }
  [[nodiscard]] double start_level() const { return battery_.start_mwh(); }
  [[nodiscard]] double kept(int /*t*/) const { return kept_; }
  [[nodiscard]] Interval moves(int /*t*/, double /*level*/) const { return moves_; }

  [[nodiscard]] Interval limits(int t) const {
    return {t + 1 == steps_ ? battery_.end_level_mwh.value_or(0) : 0, unlimited};
  }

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
  Estimate value{};      ///< The mean profit on the test paths.
  double intrinsic = 0;  ///< Of the best fixed schedule for the training paths' mean price.
  Estimate hindsight{};  ///< The test paths' mean profit with perfect foresight: a loose bound.
  std::vector<double> profits{};  ///< On each test path.
  Matrix levels_mwh{};            ///< A row for each step, on up to 1,000 test paths.
  int training_paths = 0;         ///< The first so many were trained on.
  std::string regression{};       ///< The one that was chosen, in words.
  Summary summary{};              ///< With the seconds of all the work.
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

/// Learns from two thirds of some training paths, and takes what earns most on the rest.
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

}  // namespace detail

/// Values a battery on `prices`, which has a row for each step and a column for each path.
///
/// It learns by Lsmc on the first half of the columns, where it also chooses the regression, and
/// tests on the second. Throws a DataError for fewer than four paths or a price that is not finite,
/// an ArgumentError as BatteryStore and `on_paths` do, and a NumericalError if `monitor` cancels.
inline BatteryValue value_battery(const Matrix& prices, Seconds step, const Battery& battery,
                                  const Site& site = {}, const Executor& executor = {},
                                  const Monitor& monitor = {}) {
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
  const auto [training, test] = RecordedPaths(prices).split(found.training_paths);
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
  executor.for_each(test.paths(), [&](int path) {
    bounds[path] = best(prices.col(found.training_paths + path));
  });
  found.value = run.value;
  found.intrinsic = best(prices.leftCols(found.training_paths).rowwise().mean());
  found.hindsight = estimate_mean(bounds);
  found.profits = run.totals;
  found.regression = chosen.name;
  found.summary = watch.summary(Status::finished, test.paths());
  if (found.training_paths < 200) {
    found.summary.warnings.push_back(
        fmt::format("{} training paths are few: the policy is likely to be well short of the best",
                    found.training_paths));
  }
  return found;
}

}  // namespace cistern
