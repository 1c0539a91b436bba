#pragma once

#include <array>

#include "cistern/evaluate/relaxation.hpp"
#include "cistern/learn/learned.hpp"
#include "cistern/policy/greedy.hpp"
#include "cistern/storage/continuous_storage.hpp"

namespace cistern {

/// The value function of a ContinuousStorage on a grid. It is interpolated multilinearly, and is
/// constant beyond the grid's edges.
struct GridValue {
  Grid levels{};                 ///< The grid of states of charge, in MWh.
  std::array<Grid, 3> noises{};  ///< The grids of the noise y of price, wind and load.
  Vector states{};               ///< Pre-decision values, indexed as in the discretised model.
  Vector posts{};                ///< Post-decision values, indexed in the same way.

  /// The index in `states` and `posts` of the lowest state of charge, for one phase and one grid
  /// point of the exogenous state.
  [[nodiscard]] long row(int phase, int price, int wind, int load) const {
    return (((long{phase} * noises[2].points + load) * noises[1].points + wind) * noises[0].points +
            price) *
           levels.points;
  }

  /// Calls `visit(row, weight)` for each grid point that has a positive weight in interpolating at
  /// the exogenous part of `state`.
  template <class Visit>
  void for_each_corner(const ContinuousStorage::State& state, const Visit& visit) const {
    const std::array splits{noises[0].split(state.noise[0]), noises[1].split(state.noise[1]),
                            noises[2].split(state.noise[2])};
    for (unsigned corner = 0; corner < 8; ++corner) {
      std::array<int, 3> at{};
      double weight = 1;
      for (unsigned k = 0; k < 3; ++k) {
        const bool upper = ((corner >> k) & 1U) != 0;
        at[k] = upper ? splits[k].upper : splits[k].lower;
        weight *= upper ? splits[k].share : 1 - splits[k].share;
      }
      if (weight > 0) {
        visit(row(state.phase, at[0], at[1], at[2]), weight);
      }
    }
  }

  /// The interpolated value of a post-decision state.
  template <class V>
  double operator()(const V& /*model*/, const ContinuousStorage::State& post) const {
    const Split level = levels.split(post.level_mwh);
    double sum = 0;
    for_each_corner(post, [&](long first, double weight) {
      sum += weight * level.blend(posts.data() + first);
    });
    return sum;
  }
};

namespace detail {

// These are in continuous_bound.hpp. Declaring them here keeps the general ones from standing in.
template <>
class Control<View<ContinuousStorage>, GridValue>;
template <>
class Relaxation<View<ContinuousStorage>, GridValue>;

}  // namespace detail

/// Solves a discretised copy of a ContinuousStorage by value iteration, and acts greedily on the
/// result in the continuous model.
///
/// The copy has a chain from `discretise` for each process. With V its post-decision values,
/// interpolated between grid points, the policy chooses the change x in the state of charge by
///
///     maximise over feasible x:  reward(state, x) + discount * V(post(state, x)).
///
/// @code
/// const cistern::ContinuousStorage model = cistern::problems::continuous(7);
/// const auto learned = cistern::GridSolver{}.train(model);
/// const auto earned = cistern::simulate(model, learned.policy).value;
/// const auto bound = cistern::upper_bound(model, learned.policy.value()).value;
/// @endcode
struct GridSolver {
  static constexpr bool is_random = false;  ///< So `experiment` trains it once.

  Resolution resolution{};  ///< The size of the grid.
  SolverSettings solver{};  ///< The settings of value iteration.

  /// Discretises and solves the model.
  /// @param model the continuous model.
  /// @param observer is called with the progress, as is the solver's `monitor`, and returns false
  /// to cancel.
  /// @return a Learned whose `policy` is a GreedyPolicy on a GridValue, and whose `summary` is that
  /// of value iteration. `policy.value()` also serves as the penalty of `upper_bound`.
  /// @throws ArgumentError if the resolution or a solver setting is invalid, the discount factor is
  /// 1, or the grid does not fit in memory.
  [[nodiscard]] Learned<GreedyPolicy<ViewOf<ContinuousStorage>, GridValue>> train(
      const ContinuousStorage& model, const Monitor& observer = {}) const;
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/storage/impl/grid_value.ipp"
#endif
