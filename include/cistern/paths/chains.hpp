#pragma once

// A store that was written for paths, on Markov chains, where it can be solved exactly.

#include <cmath>
#include <utility>
#include <vector>

#include "cistern/paths/model.hpp"

namespace cistern {

/// A PathStore whose observation is the value of each of some chains, as a Factored model. Make one
/// with `on_chains`.
///
/// A state's level is the one that the last decision left, before any self-discharge. The action 0
/// is no move, and k is the move to the k-th level above, or below if it is negative. A limit stops
/// any move short, and one that ends between two levels is a lottery over them.
template <class Store>
class ChainModel {
 public:
  /// Checks the store as `on_paths` does.
  /// @param store a PathStore with a `horizon()`.
  /// @param chains the chains of each step, or of all steps.
  /// @throws ArgumentError, ModelError as `on_chains` does.
  ChainModel(Store store, std::vector<std::vector<Chain>> chains)
      : chains_(std::move(chains)), paths_(std::move(store), Steady{first_observation()}) {
    detail::require(chains_.size() == 1 || detail::count(chains_) == horizon(),
                    "the number of steps with chains", chains_.size(), "1 or the store's horizon");
  }

  /// The change of level that an action makes.
  [[nodiscard]] double move(const FactoredState& state, int action) const {
    return move(on_path(state), action);
  }

  /// @name The members of a Factored model
  /// @{

  /// The number of decisions.
  [[nodiscard]] int horizon() const { return paths_.horizon(); }
  /// The discount factor for one step.
  [[nodiscard]] double discount() const { return paths_.discount(); }
  /// The store's grid of levels.
  [[nodiscard]] Grid levels() const { return paths_.levels(); }
  /// The chains of a step.
  [[nodiscard]] const std::vector<Chain>& world(int t) const { return chains_[same_world_as(t)]; }
  /// The first step that has the same chains.
  [[nodiscard]] int same_world_as(int t) const { return chains_.size() == 1 ? 0 : t; }

  /// The middle state of each chain. At first the level nearest to the store's start stands for it.
  [[nodiscard]] FactoredState start() const {
    return {0, static_cast<int>(std::lround(levels().index(paths_.store().start_level()))),
            middle()};
  }

  /// The moves to each level within the limits, and to the first beyond them.
  [[nodiscard]] IntRange actions(const FactoredState& state) const {
    const OnPath here = on_path(state);
    const Interval range = paths_.actions(here);
    return {std::min(below(here.level + range.low) - above(here.level), 0),
            std::max(above(here.level + range.high) - below(here.level), 0)};
  }

  /// The store's reward. The last one includes any discounted terminal value.
  [[nodiscard]] double reward(const FactoredState& state, int action) const {
    const OnPath here = on_path(state);
    return paths_.reward(here, move(here, action));
  }

  /// The number of the level that an action leaves, which may have a fraction.
  [[nodiscard]] double landing(const FactoredState& state, int action) const {
    const OnPath here = on_path(state);
    const Split place = held_after(state.phase).split(here.level + move(here, action));
    return place.lower + place.share;
  }
  /// @}

 private:
  /// Paths that only let PathModel check the store.
  struct Steady {
    Point observed;

    [[nodiscard]] Point start(Random& /*random*/) const { return observed; }
    [[nodiscard]] Point next(int /*t*/, const Point& /*before*/, Random& /*random*/) const {
      return observed;
    }
  };

  using OnPath = typename PathModel<Store, Steady>::State;

  [[nodiscard]] World middle() const {
    World found{};
    for (int k = 0; k < detail::count(chains_[0]); ++k) {
      found[k] = chains_[0][k].size() / 2;
    }
    return found;
  }

  [[nodiscard]] Point first_observation() const {
    detail::require_at_least("the number of steps with chains", detail::count(chains_), 1);
    detail::require_between("the number of chains", detail::count(chains_[0]), 1, max_factors);
    for (const Chain& chain : chains_[0]) {
      detail::validate(chain);
    }
    return observation(0, middle());
  }

  [[nodiscard]] Point observation(int t, const World& states) const {
    Point observed(detail::count(world(t)));
    for (int k = 0; k < observed.size(); ++k) {
      observed[k] = world(t)[k].values[states[k]];
    }
    return observed;
  }

  [[nodiscard]] const detail::HeldGrid& held_after(int t) const { return paths_.held_after({t}); }

  [[nodiscard]] OnPath on_path(const FactoredState& state) const {
    double left = levels().at(state.level);
    if (state.phase > 0) {
      left = held_after(state.phase - 1).at(state.level);
    } else if (state.level == start().level) {
      left = paths_.store().start_level();
    } else {
      left = first_levels_.nearest(left);
    }
    return paths_.reached_from({state.phase, 0, 0, observation(state.phase, state.world)}, left);
  }

  [[nodiscard]] int below(double level) const {
    return static_cast<int>(std::floor(levels().index(level) + 1e-9));
  }
  [[nodiscard]] int above(double level) const {
    return static_cast<int>(std::ceil(levels().index(level) - 1e-9));
  }

  [[nodiscard]] double move(const OnPath& here, int action) const {
    const Interval range = paths_.actions(here);
    const int target = action + (action > 0 ? below(here.level) : above(here.level));
    const double wanted =
        held_after(here.step).nearest(action == 0 ? here.level : levels().at(target));
    return std::clamp(wanted - here.level, range.low, range.high);
  }

  /// The levels from which the first decision can meet the limits.
  [[nodiscard]] detail::HeldGrid feasible_starts() const {
    if constexpr (detail::HasFixedMoves<Store>) {
      return detail::reaching(paths_.store(), 0, {levels()}, held_after(0));
    } else {
      return {levels()};
    }
  }

  std::vector<std::vector<Chain>> chains_;
  PathModel<Store, Steady> paths_;
  detail::HeldGrid first_levels_ = feasible_starts();
};

/// Makes a Factored model of a store, for the exact solvers. Its optimum is that on the store's
/// grid, which comes nearer to the true one with more levels.
///
/// @code
/// const double best = cistern::backward_induction(cistern::on_chains(store, {price})).value;
/// @endcode
///
/// @param store a PathStore with a `horizon()`.
/// @param chains up to four independent chains, whose values are the observation.
/// @return a ChainModel.
/// @throws ArgumentError if there are no chains or too many, or as `on_paths` does.
/// @throws ModelError if a chain is invalid, or as `on_paths` does.
template <class Store>
ChainModel<Store> on_chains(Store store, const std::vector<Chain>& chains) {
  return {std::move(store), std::vector<std::vector<Chain>>(1, chains)};
}

/// The same with other chains in each step, as `chains_of(t)` gives them.
template <class Store, std::invocable<int> ChainsOf>
ChainModel<Store> on_chains(Store store, const ChainsOf& chains_of) {
  std::vector<std::vector<Chain>> chains;
  for (int t = 0; t < store.horizon(); ++t) {
    chains.push_back(chains_of(t));
  }
  return {std::move(store), std::move(chains)};
}

}  // namespace cistern
