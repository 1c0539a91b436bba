#pragma once

#include <algorithm>
#include <numeric>
#include <utility>

#include "cistern/market/battery_paths.hpp"

namespace cistern {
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

CISTERN_INLINE BatteryStore::BatteryStore(const Battery& battery, double step_hours, int steps,
                                          const Site& site, int levels)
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
  detail::require(
      battery.start_mwh() >= battery.min_level_mwh && battery.start_mwh() <= battery.highest_mwh(),
      "start_level_mwh", battery.start_mwh(), "within the range of charge on paths");
  const detail::DrawRange draws(battery, {site, step_hours, 0, 0}, step_hours);
  moves_ = {detail::move_of(battery, draws.least), detail::move_of(battery, draws.most)};
  const double moves_to_fill = battery.usable_mwh() / std::max({-moves_.low, moves_.high, 1e-300});
  const auto fewest = static_cast<int>(std::clamp(2 * moves_to_fill, 40.0, 200.0));
  levels_ = levels != 0
                ? levels
                : 1 + detail::steps_that_fit_power(battery, step_hours, 1, fewest, 2 * fewest);
}

CISTERN_INLINE BatteryValue value_battery(const Matrix& prices, Seconds step,
                                          const Battery& battery, const Site& site,
                                          const Executor& executor, const Monitor& monitor,
                                          std::uint64_t seed) {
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
