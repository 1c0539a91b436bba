#pragma once

// The inner problem of information relaxation for any store: a Leveled model whose decisions change
// nothing but its level. docs/bounds.md shows why it errs upward.

#include <algorithm>
#include <optional>
#include <vector>

#include "cistern/evaluate/penalty.hpp"
#include "cistern/evaluate/store_survey.hpp"

namespace cistern::detail {

template <class V, class Value>
class StoreRelaxation {
 public:
  using M = typename V::Model;
  static constexpr bool recorded = HasRecording<M>;

  StoreRelaxation(const V& model, const Value& value, const SimulationSettings& given,
                  int inner_draws)
      : model_(model),
        value_(value),
        settings_(settled(model, given, 0.02)),
        survey_(survey(model)),
        grid_(penalty_grid()),
        inner_draws_(recorded ? 0 : inner_draws) {
    choose_tolerance();
  }

  [[nodiscard]] const SimulationSettings& settings() const { return settings_; }

  [[nodiscard]] StoreRelaxation with_draws(int inner_draws) const {
    StoreRelaxation other = *this;
    other.inner_draws_ = inner_draws;
    return other;
  }

  /// The greedy policy, whose total on each path checks the inner problem's.
  [[nodiscard]] auto policy() const {
    return [this](const typename V::State& state) {
      return best_action(model_, state, values_after(model_, value_, state)).action;
    };
  }

  /// Without a horizon, a path goes on after its settled steps with the probability `discount` at
  /// each, in place of the discount itself. So no tail is left out.
  [[nodiscard]] int steps_of(const Random& path) const {
    if (V::has_horizon || recorded || model_.discount() == 0) {
      return settings_.steps;
    }
    const double more =
        std::log(path.child(stream_id::path_length).uniform()) / std::log(model_.discount());
    return static_cast<int>(std::min(settings_.steps + more, 2e9));
  }

  [[nodiscard]] Relaxed solve(const RevealedPath<V>& path) const {
    const Relaxed found = solve(path, inner_draws_, true);
    const double size = std::abs(found.best) + std::abs(found.earned) + std::abs(found.luck);
    if (found.earned - found.luck > found.best + tolerance_ + 1e-6 * size) {
      fail<ModelError>(
          "no bound: on one path a policy earns {:.6g} where {:.6g} seemed the most, so the model "
          "has a kink or a bend that it does not state",
          found.earned - found.luck, found.best);
    }
    return found;
  }

  [[nodiscard]] Warnings warnings() const {
    if (!recorded) {
      return {};
    }
    return {
        "on recorded paths the bound is perfect foresight, which is loose: no policy can come "
        "near it unless prices are predictable. A simulator of the paths would tighten it"};
  }

 private:
  /// The share of the value of perfect foresight that rounding upward may add, at worst.
  static constexpr double rounding_share = 5e-4;

  static StoreSurvey survey(const V& model) {
    validate(model.model().levels(), "levels");
    require_at_least("the number of levels", model.model().levels().points, 2);
    return Surveyor<V>(model).found();
  }

  /// The model's own levels if nothing happens between them, and else some that resolve its rates.
  [[nodiscard]] Grid penalty_grid() const {
    Grid grid = model_.model().levels();
    if (!survey_.on_grid || (HasInterval<M> && !Quoted<M>)) {
      const double wanted = std::clamp(2 * (grid.high - grid.low) / (survey_.rate + 1e-300),
                                       Quoted<M> ? 48.0 : 16.0, Quoted<M> ? 512.0 : 128.0);
      grid.points = 1 + (grid.points - 1) * static_cast<int>(std::ceil(wanted / (grid.points - 1)));
    }
    return grid;
  }

  /// Takes the scale of money from a few paths with no penalty. A huge penalty in the model
  /// inflates it under a rough tolerance, so the two are tightened in turn.
  void choose_tolerance() {
    constexpr int paths = 4;
    SimulationSettings pilot{.steps = std::min(settings_.steps, 1000), .seed = 0};
    const double discount = model_.discount();
    const double steps =
        discount < 1 ? (1 - std::pow(discount, pilot.steps)) / (1 - discount) : pilot.steps;
    const auto idle = [&](const auto& state) { return some_action(model_, state); };
    for (double before = unlimited; tolerance_ <= before / 2;) {
      double total = 0;
      for (int k = 0; k < paths; ++k) {
        const int number = recorded ? k % settings_.paths : k;
        total += std::abs(solve(reveal(model_, idle, pilot, number, pilot.steps), 0, false).best);
      }
      before = tolerance_;
      tolerance_ = rounding_share * std::max(total / paths, 1e-2 * survey_.reward) / steps;
      if (!(tolerance_ > 0 && tolerance_ < unlimited)) {
        break;
      }
    }
  }

  /// A list of actions that keeps to the grid is solved there, as its model may mean nothing
  /// between the levels.
  [[nodiscard]] Relaxed solve(const RevealedPath<V>& path, int inner_draws, bool whole) const {
    bool on_grid = !HasInterval<M> && survey_.on_grid;
    const bool tried_grid = on_grid;
    const Relaxed found = walk_back(path, inner_draws, whole, on_grid);
    return tried_grid && !on_grid ? walk_back(path, inner_draws, whole, on_grid) : found;
  }

  /// Clears `on_grid` if a move leaves the grid, and the result is then of no use.
  [[nodiscard]] Relaxed walk_back(const RevealedPath<V>& path, int inner_draws, bool whole,
                                  bool& on_grid) const {
    const Penalty<V, Value> penalty(model_, value_, grid_, inner_draws, 16 * tolerance_);
    const int last = count(path.posts) - 1;
    const bool stopped = !V::has_horizon && !recorded && whole;
    Relaxed found;
    std::optional<Polyline> later;
    for (int t = last; t >= 0; --t) {
      Polyline charge(nodes_after(path, t));
      const double weight = t == last ? 0 : t + 1 < settings_.steps ? model_.discount() : 1;
      if (inner_draws > 0 && (t < last || stopped)) {
        const NextValues next = penalty.after(path.posts[t], charge.levels(), path.stream, t);
        charge.values() =
            to_std(model_.discount() * next.surprise + (weight - model_.discount()) * next.own);
      }
      if (weight > 0) {
        later = back_up(path, t, weight, charge, *later, on_grid);
      } else {
        later = charge;
        later->values() = to_std(-to_eigen(charge.values()));
      }
      found.earned = path.rewards[t] + weight * found.earned;
      found.luck = charge.land(0, model_.model().level(path.posts[t])).later + weight * found.luck;
    }
    LevelChoice first;
    choose(path.states[0], *later, first, on_grid);
    found.best = first.best;
    return found;
  }

  /// The levels after decision `t` between which the penalty is straight. No later draw moves them.
  [[nodiscard]] std::vector<double> nodes_after(const RevealedPath<V>& path, int t) const {
    const HeldGrid held = levels_after(model_, path.posts[t], grid_);
    std::vector<double> nodes = distinct_levels(held);
    if constexpr (HoldsLevels<M>) {
      if (t + 1 < count(path.states)) {
        insert_levels(nodes, held, model_.model().bends_before(path.states[t + 1]));
      }
    }
    return nodes;
  }

  /// The best total of decision `t + 1` times `weight`, less `charge`, as a function of the level
  /// that decision `t` leaves. The two are rounded up together, as they may jump at the same level.
  [[nodiscard]] Polyline back_up(const RevealedPath<V>& path, int t, double weight,
                                 const Polyline& charge, const Polyline& later,
                                 bool& on_grid) const {
    const NextStates<V> next(model_, path.posts[t], path.stream.child(t));
    const auto choose_from = [&](LevelChoice& choice) {
      choose(next.from(choice.level), later, choice, on_grid);
      const double paid = charge.land(0, choice.level).later / weight;
      choice.best -= paid;
      std::for_each(choice.edges.begin(), choice.edges.end(),
                    [&](Landing& edge) { edge.reward -= paid; });
    };
    Polyline found = charge;
    if (on_grid) {
      LevelChoice choice;
      for (int j = 0; j < count(found.levels()); ++j) {
        choice.level = found.levels()[j];
        choose_from(choice);
        found.values()[j] = choice.best;
      }
    } else {
      // Under a fixed cost, a level that needs no move is worth more than any beside it.
      const HeldGrid held = levels_after(model_, path.posts[t], grid_);
      std::vector<double> seeds = charge.levels();
      insert_levels(seeds, held, {later.levels().front(), later.levels().back()});
      found = majorant(seeds, held, later, choose_from, {tolerance_, Quoted<M>});
    }
    std::for_each(found.values().begin(), found.values().end(),
                  [&](double& value) { value *= weight; });
    return found;
  }

  void choose(const typename V::State& state, const Polyline& later, LevelChoice& choice,
              bool& on_grid) const {
    choice.best = search_moves(model_, state, later, tolerance_ / 4, true, choice.edges).bound();
    for (int k = 0; on_grid && k < count(choice.edges); ++k) {
      on_grid =
          is_on({grid_, later.levels().front(), later.levels().back()}, choice.edges[k].level);
    }
  }

  const V& model_;
  const Value& value_;
  SimulationSettings settings_;
  StoreSurvey survey_;
  Grid grid_;
  int inner_draws_;
  double tolerance_ = unlimited;  // Of one step's backup.
};

}  // namespace cistern::detail
