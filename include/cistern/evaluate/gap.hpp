#pragma once

// A policy's distance from the best possible, in one call.

#include <cstdint>
#include <functional>
#include <vector>

#include "cistern/evaluate/relaxation.hpp"

namespace cistern {

/// Settings of `optimality_gap`.
struct GapSettings {
  /// The number of paths. 0 draws them until `precision` or `seconds` is reached. A model on
  /// recorded paths runs each of its own once instead.
  int paths = 0;
  /// The `ci95` to aim at, as a share of the value, or of half the bound if that is more.
  double precision = 0.01;
  double seconds = 60;  ///< About the longest to go on for it.
  /// As in `upper_bound`. 0 means 100, and 20 on paths of more than 500 steps.
  int inner_draws = 0;
  std::uint64_t seed = 1;  ///< Selects the paths, which are those of `simulate`.
  Executor executor{};     ///< Threads, which share out the paths.
  Monitor monitor{};       ///< Receives progress reports, and may cancel.
};

/// A policy's value and a bound on every policy's, in the reward's units.
struct [[nodiscard]] OptimalityGap {
  Estimate value{};  ///< The policy's expected total from the start.
  Estimate bound{};  ///< No policy's is higher.
  /// The bound less the value, path by path. Its interval is usually much tighter than theirs.
  Estimate gap{};
  /// `iterations` counts the paths. If the gap is wide, a warning says what would narrow it.
  Summary summary{};
};

namespace detail {

/// What the estimate of a gap needs to know of a model.
struct GapProblem {
  /// Solves a numbered path, with all of the inner draws or with a quarter of them.
  std::function<Relaxed(int number, bool fewer_draws)> solve;
  int steps = 0;
  int recorded_paths = 0;  ///< 0 if paths are drawn.
  int inner_draws = 0;     ///< 0 if the penalty's expectation is exact.
};

void validate(const GapSettings& settings);

/// The inner draws that were given, or for 0 as many as the length of a path allows.
template <class V>
int settled_draws(const V& model, int inner_draws) {
  const int usual = settled(model, {}, 0.02).steps > 500 ? 20 : 100;
  return inner_draws != 0 ? inner_draws : usual;
}

OptimalityGap estimate_gap(const GapProblem& problem, const GapSettings& settings, Stopwatch watch);

}  // namespace detail

/// Estimates any policy's distance from the optimum, with a penalty from the values given.
/// @param model A model that has an `upper_bound`.
/// @param policy Any Policy for it.
/// @param values Any values that `upper_bound` takes. The better they are, the tighter the bound.
/// @param settings The precision to aim at, and the time to allow.
/// @return The value, the bound and the gap. The summary is not `ok()` if the time ran out first.
/// @throws ArgumentError, ModelError as `upper_bound` and `simulate` do.
template <class M, class P, class Values>
  requires(!std::same_as<Values, GapSettings>)
OptimalityGap optimality_gap(const M& model, const P& policy, const Values& values,
                             const GapSettings& settings = {}) {
  const detail::Stopwatch watch;
  detail::validate(settings);
  const auto viewed = view(model);
  using V = ViewOf<M>;
  using Inner = detail::Relaxation<V, Values>;
  constexpr bool recorded = detail::HasRecording<typename V::Model>;
  constexpr bool draws = !recorded && requires(const Inner& inner) { inner.with_draws(2); };
  const SimulationSettings paths{.seed = settings.seed};
  const int inner_draws = detail::settled_draws(viewed, settings.inner_draws);
  const Inner inner = detail::relax(viewed, values, paths, inner_draws);
  const auto solve = [&](int number, [[maybe_unused]] bool fewer_draws) {
    if constexpr (draws) {
      if (fewer_draws) {
        return detail::relax_path(viewed, policy, inner.with_draws(inner_draws / 8 * 2), number);
      }
    }
    return detail::relax_path(viewed, policy, inner, number);
  };
  OptimalityGap found =
      detail::estimate_gap({solve, inner.settings().steps, recorded ? inner.settings().paths : 0,
                            draws ? inner_draws : 0},
                           settings, watch);
  detail::add_warnings(found.summary, viewed, inner);
  return found;
}

/// Estimates a greedy policy's value, a bound on the optimum, and the gap between them.
///
/// The bound is that of `upper_bound` with the policy's own values. Both are found on the same
/// paths, so that most of their noise cancels in the gap.
///
/// @code
/// const auto found = cistern::optimality_gap(model, cistern::Lsmc().train(model).policy);
/// fmt::print("earns {:.1f}, and at most {:.1f} is left\n", found.value, found.gap);
/// @endcode
///
/// @param model A model that has an `upper_bound`.
/// @param policy A GreedyPolicy, as every learner of a value function returns.
/// @param settings The precision to aim at, and the time to allow.
/// @return The value, the bound and the gap. The summary is not `ok()` if the time ran out first.
/// @throws ArgumentError, ModelError as `upper_bound` and `simulate` do.
template <class M, class V, class Value>
OptimalityGap optimality_gap(const M& model, const GreedyPolicy<V, Value>& policy,
                             const GapSettings& settings = {}) {
  return optimality_gap(model, policy, policy.value(), settings);
}

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/evaluate/impl/gap.ipp"
#endif
