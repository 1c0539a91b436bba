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
  int paths = 1000;  ///< At least 2. A model on recorded paths runs each of its own once instead.
  /// Decisions on each path. 0 means the horizon, or else until the discount has fallen to 1e-6.
  int steps = 0;
  std::uint64_t seed = 1;  ///< Equal seeds give every policy the same paths.
  Executor executor{};     ///< Spreads the paths.
  Monitor monitor{};       ///< Hears of progress, and may cancel.
  int record = 0;          ///< How many of the paths `simulate` keeps step by step, from the first.
  /// Draws the paths in antithetic pairs, so their number must be even. Intervals allow for that.
  bool antithetic = false;
};

/// What a policy earned on simulated paths.
struct [[nodiscard]] Simulation {
  Estimate value{};                        ///< The mean discounted total.
  std::vector<double> totals{};            ///< The total of each path.
  Summary summary{};                       ///< `iterations` counts the paths.
  std::vector<Trajectory> trajectories{};  ///< The paths that `record` asked for.
  Trajectory mean_trajectory{};            ///< Their mean, step by step.

  /// The total that this share of the paths fall short of, from 0 to 1.
  [[nodiscard]] double quantile(double share) const {
    detail::require_share("share", share);
    detail::require_at_least("the number of paths", detail::count(totals), 1);
    return detail::quantile(detail::sorted(totals), share);
  }

  /// The mean total of the worst `share` of the paths: the conditional value at risk. It measures
  /// whole paths, and so is not the nested value of a RiskMeasure.
  [[nodiscard]] double cvar(double share) const {
    return risk_adjusted({1, share}, totals,
                         std::vector<double>(totals.size(), 1.0 / detail::count(totals)));
  }
};

/// Two policies on the same paths.
struct Comparison {
  Estimate first{};       ///< The first policy's value.
  Estimate second{};      ///< The second's.
  Estimate difference{};  ///< First less second, path by path. Much tighter than the two apart.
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

/// The one simulator. It calls `visit(t, state, action, reward, post)` after each decision, and
/// returns the discounted total. Each step draws from its own child of `path`, so two policies meet
/// the same news even if their states use different numbers of draws.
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
      Random news = path.child(t);
      state = model.next(post, news);
    }
  }
  return total;
}

inline constexpr auto ignore_steps = [](const auto&... /*step*/) {};

/// The stream of a simulation's path.
inline Random path_stream(const SimulationSettings& settings, int number) {
  const Random path(settings.seed, 0, settings.antithetic ? number / 2 : number);
  return settings.antithetic && number % 2 == 1 ? path.antithetic() : path;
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

/// The settings with their number of paths and steps as they are on this model.
template <class V>
SimulationSettings settled(const V& model, SimulationSettings settings, double negligible = 1e-6) {
  if constexpr (HasRecording<typename V::Model>) {
    const Recording recording = model.model().recording();
    require(recording.paths > 1, "the number of recorded paths", recording.paths,
            "at least 2 for an interval: `cut` a history into stretches, or use `run_path`");
    require_between("steps", settings.steps, 0, recording.steps);
    settings.paths = recording.paths;
    settings.steps = settings.steps > 0 ? settings.steps : recording.steps;
    settings.antithetic = false;
  }
  settings.steps = steps_to_simulate(model, settings.steps, negligible);
  return settings;
}

/// Runs a policy along a numbered path, under settled settings.
template <class V, class P, class Visit>
double follow_path(const V& model, const P& policy, const SimulationSettings& settings, int number,
                   const Visit& visit) {
  Random path = path_stream(settings, number);
  const typename V::State start = start_of(model, number, path);
  return follow(model, policy, start, settings.steps, path, visit);
}

/// The mean over paths. Antithetic paths are independent only in pairs.
inline Estimate mean_over_paths(std::vector<double> totals, bool antithetic) {
  for (int i = 0; antithetic && 2 * i < count(totals); ++i) {
    totals[i] = (totals[2 * i] + totals[2 * i + 1]) / 2;
  }
  totals.resize(antithetic ? totals.size() / 2 : totals.size());
  return estimate_mean(totals);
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

/// The same for a bound or a control variate, whose paths have only a total.
template <class Function>
Simulation over_paths(const SimulationSettings& settings, const Function& total_of) {
  Simulation result = gather_paths(
      settings, [&](int path) { return std::vector<double>{total_of(path)}; }, ignore_steps);
  if (settings.record != 0) {
    result.summary.warnings.emplace_back("`record` is ignored: only `simulate` keeps paths");
  }
  return result;
}

inline Trajectory mean_of(const std::vector<Trajectory>& all) {
  Trajectory mean = all.empty() ? Trajectory{} : all[0];
  for (int i = 1; i < count(all); ++i) {
    combine(mean.values.data(), i / (i + 1.0), mean.values.data(), 1 / (i + 1.0),
            all[i].values.data(), 0, mean.values.size());
  }
  return mean;
}

template <class M>
[[deprecated(
    "cistern: run_path reads every chain of a Factored model on each call. Make "
    "`cistern::view(model)` once, and pass that")]] constexpr void
reads_the_whole_model() {}

#pragma GCC diagnostic push
#pragma GCC diagnostic warning "-Wdeprecated-declarations"

/// A view for the length of one call, at the least cost.
template <class M>
auto passing_view(const M& model) {
  if constexpr (IsView<M>) {
    return model;
  } else if constexpr (HasWorld<M>) {
    reads_the_whole_model<M>();
    return view(model);
  } else {
    return View<M>(std::shared_ptr<const M>(std::shared_ptr<void>(), &model),
                   check_optional_members<M>());
  }
}

#pragma GCC diagnostic pop

}  // namespace detail

/// Runs a policy along the one path that `path` draws, and returns its discounted total.
/// `visit(t, state, action, reward, post)` sees each decision. `steps` is as in the settings.
///
/// For a Factored model pass `view(model)`, made once: the model itself draws a compiler warning,
/// as its chains would be read for every path. Any other model is neither read through nor copied.
template <class M, class P, class Visit = decltype(detail::ignore_steps)>
double run_path(const M& model, const P& policy, Random path, int steps = 0,
                const Visit& visit = detail::ignore_steps) {
  const auto viewed = detail::passing_view(model);
  return detail::follow(viewed, policy, viewed.start(path),
                        detail::steps_to_simulate(viewed, steps), path, visit);
}

/// Estimates a policy's value from the model's start, and keeps the first `given.record` paths.
/// Throws a ModelError if the policy takes an action that is not feasible.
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

/// Runs two policies on common random numbers.
template <class M, class P, class Q>
Comparison compare(const M& model, const P& first, const Q& second,
                   const SimulationSettings& settings = {}) {
  const Simulation a = simulate(model, first, settings);
  a.summary.require_ok("the simulation");
  const Simulation b = simulate(model, second, settings);
  b.summary.require_ok("the simulation");
  const Vector differences = detail::to_eigen(a.totals) - detail::to_eigen(b.totals);
  const bool paired = settings.antithetic && !detail::HasRecording<typename ViewOf<M>::Model>;
  return {a.value, b.value, detail::mean_over_paths(detail::to_std(differences), paired)};
}

}  // namespace cistern
