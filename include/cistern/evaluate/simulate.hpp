#pragma once

#include <cmath>
#include <cstdint>
#include <utility>
#include <vector>

#include "cistern/core/executor.hpp"
#include "cistern/core/progress.hpp"
#include "cistern/core/risk.hpp"
#include "cistern/core/statistics.hpp"
#include "cistern/core/view.hpp"
#include "cistern/evaluate/trajectory.hpp"

namespace cistern {

/// Settings of `simulate` and `compare`.
struct SimulationSettings {
  /// The number of sample paths, at least 2. A model on recorded paths runs each of its own once
  /// instead.
  int paths = 1000;
  /// Decisions on each path. 0 means the horizon, or else until the discount has fallen to 1e-6.
  int steps = 0;
  std::uint64_t seed = 1;  ///< Equal seeds give every policy the same paths.
  Executor executor{};     ///< Runs the paths, possibly in parallel.
  Monitor monitor{};       ///< Receives progress reports, and may cancel.
  int record = 0;          ///< How many of the paths `simulate` keeps step by step, from the first.
  /// Whether to draw the paths in antithetic pairs. Their number must then be even and at least 4,
  /// and confidence intervals allow for the pairing.
  bool antithetic = false;
};

/// What a policy earned on simulated paths.
struct [[nodiscard]] Simulation {
  Estimate value{};                        ///< The mean discounted total.
  std::vector<double> totals{};            ///< The total of each path.
  Summary summary{};                       ///< `iterations` counts the paths.
  std::vector<Trajectory> trajectories{};  ///< The paths that `record` asked for.
  Trajectory mean_trajectory{};            ///< Their mean, step by step.

  /// The quantile of the paths' totals: the total that this `share` of them fall short of.
  /// @throws ArgumentError unless `share` is from 0 to 1 and there is at least one path.
  [[nodiscard]] double quantile(double share) const {
    detail::require_share("share", share);
    detail::require_at_least("the number of paths", detail::count(totals), 1);
    return detail::quantile(detail::sorted(totals), share);
  }

  /// The conditional value at risk (CVaR): the mean total of the worst `share` of the paths. It
  /// measures whole paths, and so is not the nested value of a RiskMeasure.
  /// @throws ArgumentError unless `share` is above 0 and at most 1, and there is at least one path.
  [[nodiscard]] double cvar(double share) const {
    return risk_adjusted({1, share}, totals,
                         std::vector<double>(totals.size(), 1.0 / detail::count(totals)));
  }
};

/// The values of two policies on the same sample paths, as `compare` returns them.
struct Comparison {
  Estimate first{};   ///< The first policy's value.
  Estimate second{};  ///< The second policy's value.
  /// The first minus the second, path by path. Its interval is usually much tighter than theirs.
  Estimate difference{};
  Summary summary{};  ///< That of the simulations, with their time together.
};

namespace detail {

template <class V>
int steps_to_simulate(const V& model, int steps, double negligible = 1e-6) {
  require_at_least("steps", steps, 0);
  if constexpr (V::has_horizon) {
    require_between("steps", steps, 0, model.phases());
    return steps > 0 ? steps : model.phases();
  } else {
    const double enough = std::ceil(std::log(negligible) / std::log(model.discount()));
    return steps > 0 ? steps : static_cast<int>(std::clamp(enough, 1.0, 2e9));
  }
}

template <class V, class P, class Visit>
double follow(const V& model, const P& policy, typename V::State state, int steps,
              const Random& path, const Visit& visit);

inline constexpr auto ignore_steps = [](const auto&... /*step*/) {};

/// The stream of a simulation's path.
inline Random path_stream(const SimulationSettings& settings, int number) {
  const Random path(settings.seed, 0, settings.antithetic ? number / 2 : number);
  return settings.antithetic && number % 2 == 1 ? path.antithetic() : path;
}

template <class V>
typename V::State start_of(const V& model, int number, Random& path);

/// The settings with their number of paths and steps as they are on this model.
template <class V>
SimulationSettings settled(const V& model, SimulationSettings settings, double negligible = 1e-6) {
  if constexpr (HasRecording<typename V::Model>) {
    const Recording recording = model.model().recording();
    require(recording.paths > 1, "the number of recorded paths", recording.paths,
            "at least 2 for an interval: `cut` a history into stretches, or use `run_path`");
    require_between("steps", settings.steps, 0, recording.steps);
    settings.paths = recording.paths;
    if (settings.steps == 0) {
      settings.steps = recording.steps;
    }
    require(!settings.antithetic, "antithetic", "true",
            "left out, as a recorded path has no mirror image");
  }
  settings.steps = steps_to_simulate(model, settings.steps, negligible);
  return settings;
}

/// Runs a policy along a numbered path, under settings that `settled` has completed.
template <class V, class P, class Visit>
double follow_path(const V& model, const P& policy, const SimulationSettings& settings, int number,
                   const Visit& visit) {
  Random path = path_stream(settings, number);
  const typename V::State start = start_of(model, number, path);
  return follow(model, policy, start, settings.steps, path, visit);
}

/// The mean of each pair of antithetic paths, which are independent only in pairs.
inline std::vector<double> pair_means(std::vector<double> totals) {
  for (int i = 0; 2 * i < count(totals); ++i) {
    totals[i] = (totals[2 * i] + totals[2 * i + 1]) / 2;
  }
  totals.resize(totals.size() / 2);
  return totals;
}

inline Estimate mean_over_paths(const std::vector<double>& totals, bool antithetic) {
  return estimate_mean(antithetic ? pair_means(totals) : totals);
}

template <class Function, class Keep>
Simulation gather_paths(const SimulationSettings& settings, const Function& numbers_of,
                        const Keep& keep);

inline void require_no_record(const SimulationSettings& settings) {
  require(settings.record == 0, "record", settings.record,
          "left out, as only `simulate` keeps paths");
}

inline Trajectory mean_of(const std::vector<Trajectory>& all) {
  Trajectory mean = all.empty() ? Trajectory{} : all[0];
  for (int i = 1; i < count(all); ++i) {
    combine(mean.values.data(), i / (i + 1.0), mean.values.data(), 1 / (i + 1.0),
            all[i].values.data(), 0, mean.values.size());
  }
  return mean;
}

#pragma GCC diagnostic push
#pragma GCC diagnostic warning "-Wdeprecated-declarations"

template <class M>
auto passing_view(const M& model);

#pragma GCC diagnostic pop

}  // namespace detail

/// Runs a policy along one sample path, and reports each step to a callback.
///
/// @code
/// const auto viewed = cistern::view(model);
/// const double total = cistern::run_path(viewed, policy, cistern::Random(1), 24);
/// @endcode
///
/// @param model A Simulated model. For a Factored one pass `view(model)`, made once: the model
///   itself draws a compiler warning, as its chains would be read for every path. Any other model
///   is neither read through nor copied.
/// @param policy A Policy for the model.
/// @param path The random stream that draws the initial state and the exogenous information.
/// @param steps The number of decisions. 0 means the horizon, or else until the discount has fallen
///   to 1e-6.
/// @param visit Called after each decision as `visit(t, state, action, reward, post)`.
/// @return The discounted total of the rewards.
/// @throws ArgumentError if `steps` is negative or beyond the horizon, or as `view` does.
/// @throws ModelError as `simulate` does.
template <class M, class P, class Visit = decltype(detail::ignore_steps)>
double run_path(const M& model, const P& policy, Random path, int steps = 0,
                const Visit& visit = detail::ignore_steps) {
  const auto viewed = detail::passing_view(model);
  return detail::follow(viewed, policy, viewed.start(path),
                        detail::steps_to_simulate(viewed, steps), path, visit);
}

/// Estimates a policy's value from the model's start, by Monte Carlo simulation of
///
///     E[ sum over t = 0, ..., steps - 1 of discount^t r(s_t, policy(s_t)) ]
///
/// A path's random draws depend only on the seed and the path's number, so results do not depend on
/// the executor. The paths may be antithetic pairs.
///
/// @code
/// const cistern::Simulation run = cistern::simulate(model, policy, {.paths = 500, .record = 10});
/// fmt::print("value {:.2f}, 5% quantile {:.2f}\n", run.value, run.quantile(0.05));
/// const cistern::Vector rewards = run.mean_trajectory.column("reward");
/// @endcode
///
/// @param model A Simulated model.
/// @param policy A Policy for the model.
/// @param given The settings. The first `given.record` paths are kept step by step.
/// @return A Simulation: the mean with its 95% confidence interval, and the total of each path. If
///   the monitor cancels, it covers the paths that were finished.
/// @throws ArgumentError if a setting is out of range, the recorded paths would not fit in memory,
///   or as `view` does.
/// @throws ModelError if the policy takes an infeasible action, a reward is not finite, or
///   probabilities are negative or do not sum to one.
template <class M, class P>
Simulation simulate(const M& model, const P& policy, const SimulationSettings& given = {}) {
  const auto viewed = view(model);
  const SimulationSettings settings = detail::settled(viewed, given);
  const int steps = settings.steps;
  detail::require_between("record", settings.record, 0, std::max(settings.paths, 0));
  const auto names =
      settings.record > 0 ? detail::trajectory_names(viewed) : std::vector<std::string>{};
  detail::require_room("numbers to record", 1.0 * settings.record * steps * detail::count(names),
                       16);
  const auto numbers_of = [&](int path) {
    std::vector<double> numbers;
    const auto visit = [&](int /*t*/, const auto&... step) {
      if (path < settings.record) {
        detail::record_step(viewed, step..., numbers);
      }
    };
    const double total = detail::follow_path(viewed, policy, settings, path, visit);
    numbers.push_back(total);
    return numbers;
  };
  std::vector<Trajectory> kept;
  Simulation result = detail::gather_paths(settings, numbers_of, [&](std::span<const double> rows) {
    if (rows.size() != names.size() * steps) {
      throw ModelError("locate(post) must give one number for each of coordinates()");
    }
    kept.push_back(
        {names, Eigen::Map<const Matrix>(rows.data(), detail::count(names), steps).transpose()});
  });
  result.mean_trajectory = detail::mean_of(kept);
  result.trajectories = std::move(kept);
  detail::append(result.summary.warnings, viewed.warnings());
  return result;
}

/// Estimates the difference between two policies' values, by simulating both on common random
/// numbers. With G(policy, i) the discounted total on path i:
///
///     difference = mean over i of { G(first, i) - G(second, i) }
///
/// @code
/// const cistern::Comparison paired = cistern::compare(model, first, second, {.paths = 500});
/// fmt::print("the first is ahead by {:.2f}\n", paired.difference);
/// @endcode
///
/// @param model A Simulated model.
/// @param first A Policy for the model.
/// @param second The Policy to compare it with.
/// @param settings The settings of both simulations, without `record`.
/// @return A Comparison: each value and their paired difference, with 95% confidence intervals.
/// @throws NumericalError if the monitor cancels either simulation.
/// @throws ArgumentError, ModelError as `simulate` does.
template <class M, class P, class Q>
Comparison compare(const M& model, const P& first, const Q& second,
                   const SimulationSettings& settings = {}) {
  detail::require_no_record(settings);
  const Simulation a = simulate(model, first, settings);
  a.summary.require_ok("the simulation");
  const Simulation b = simulate(model, second, settings);
  b.summary.require_ok("the simulation");
  const Vector differences = detail::to_eigen(a.totals) - detail::to_eigen(b.totals);
  Summary summary = a.summary;
  summary.seconds += b.summary.seconds;
  return {a.value, b.value,
          detail::mean_over_paths(detail::to_std(differences), settings.antithetic), summary};
}

namespace detail {

/// The one simulator. It calls `visit(t, state, action, reward, post)` after each decision, and
/// returns the discounted total. Each step draws from its own child of `path`, so two policies see
/// the same exogenous information even if their states use different numbers of draws.
template <class V, class P, class Visit>
double follow(const V& model, const P& policy, typename V::State state, int steps,
              const Random& path, const Visit& visit) {
  static_assert(Policy<P, V>,
                "cistern: a policy must be callable as `policy(state)`, giving an action");
  double total = 0;
  double weight = 1;
  for (int t = 0; t < steps; ++t, weight *= model.discount()) {
    const typename V::Action action = policy(state);
    if (!model.allows(state, action)) {
      if constexpr (std::is_arithmetic_v<typename V::Action>) {
        fail<ModelError>("the policy's action at step {} is not feasible: it is {}", t, action);
      }
      fail<ModelError>("the policy's action at step {} is not feasible", t);
    }
    const double reward = model.reward(state, action);
    if (!std::isfinite(reward)) {
      fail<ModelError>("the reward at step {} is {}, but must be finite", t, reward);
    }
    total += weight * reward;
    const auto post = model.post(state, action);
    visit(t, state, action, reward, post);
    if (t + 1 < steps) {
      Random draws = path.child(t);
      state = model.next(post, draws);
    }
  }
  return total;
}

/// The first state of a numbered path.
template <class V>
typename V::State start_of(const V& model, int number, Random& path) {
  if constexpr (HasRecording<typename V::Model>) {
    return model.model().start_on(number);
  } else {
    return model.start(path);
  }
}

/// Gathers `numbers_of(path)` in batches, between which the monitor may cancel. A path's last
/// number is its total, and `keep` gets any before it.
template <class Function, class Keep>
Simulation gather_paths(const SimulationSettings& settings, const Function& numbers_of,
                        const Keep& keep) {
  require_at_least("paths", settings.paths, 2);
  require(!settings.antithetic || (settings.paths % 2 == 0 && settings.paths >= 4), "paths",
          settings.paths, "even and at least 4, for antithetic pairs");
  Stopwatch watch;
  const int batch = settings.monitor ? 2 * std::max(settings.paths / 40, 8) : settings.paths;
  std::vector<double> totals;
  Status status = Status::finished;
  while (count(totals) < settings.paths && status == Status::finished) {
    const int done = count(totals);
    const auto job = [&](int i) { return numbers_of(done + i); };
    for (const auto& result :
         settings.executor.gather(std::min(batch, settings.paths - done), job)) {
      totals.push_back(result.back());
      if (result.size() > 1) {
        keep(std::span(result).first(result.size() - 1));
      }
    }
    if (!watch.report(settings.monitor, count(totals), 1.0 * count(totals) / settings.paths)) {
      status = Status::cancelled;
    }
  }
  return {mean_over_paths(totals, settings.antithetic), totals,
          watch.summary(status, count(totals))};
}

/// Gathers paths that have only a total.
template <class Function>
Simulation over_paths(const SimulationSettings& settings, const Function& total_of) {
  require_no_record(settings);
  return gather_paths(
      settings, [&](int path) { return std::vector<double>{total_of(path)}; }, ignore_steps);
}

template <class M>
[[deprecated(
    "cistern: run_path reads every chain of a Factored model on each call. Make "
    "`cistern::view(model)` once, and pass that")]] constexpr void
reads_the_whole_model() {}

/// A view for the length of one call, at the least cost.
template <class M>
auto passing_view(const M& model) {
  if constexpr (IsView<M>) {
    return model;
  } else if constexpr (HasWorld<M>) {
    reads_the_whole_model<M>();
    return view(model);
  } else {
    check_model_members<M>();
    return View<M>(std::shared_ptr<const M>(std::shared_ptr<void>(), &model), {});
  }
}

}  // namespace detail
}  // namespace cistern
