#pragma once

// The inner problem of information relaxation for a Factored model, which is exact.

#include <utility>
#include <vector>

#include "cistern/evaluate/relaxed_paths.hpp"
#include "cistern/exact/solve.hpp"
#include "cistern/policy/greedy.hpp"

namespace cistern::detail {

/// The expectation of `values` after each post-decision state of a Factored model.
Vector expected_values(const FactoredTransitions& transitions, const Vector& values);

template <class V>
class FactoredRelaxation {
 public:
  /// `values` is a Vector with a number for each state, or a ValueFunction.
  template <class Values>
  FactoredRelaxation(const V& model, const Values& values, const SimulationSettings& given,
                     int /*inner_draws*/)
      : model_(model),
        settings_(settled(model, given)),
        tables_(fastest_tables(model)),
        values_(of_states(values)),
        expected_(expected_values(tables_.transitions, values_)),
        slots_(model.model().slots()) {
    // The optimum lies at most this far above `values`, which accounts for the steps after the
    // last.
    Vector backed_up(values_.size());
    tables_.choices.apply(0, model.states(), expected_, backed_up);
    tail_ = V::has_horizon ? 0 : (backed_up - values_).maxCoeff() / (1 - model.discount());
  }

  [[nodiscard]] const SimulationSettings& settings() const { return settings_; }

  [[nodiscard]] auto policy() const {
    return [this](const FactoredState& state) { return some_action(model_, state); };
  }

  [[nodiscard]] Relaxed solve(const RevealedPath<V>& path) const {
    const auto surprise = [&](int t) {
      const Split slot = model_.model().slot_split(path.posts[t]);
      return values_[model_.index(path.states[t + 1])] -
             slot.blend(&expected_[row_of(path.states[t])]);
    };
    return {best_total(path.states), path.total, luck_on(model_, path, surprise)};
  }

 private:
  template <class Values>
  [[nodiscard]] Vector of_states(const Values& values) const {
    if constexpr (std::same_as<Values, Vector>) {
      return values;
    } else {
      Vector all(model_.states());
      for (int s = 0; s < model_.states(); ++s) {
        const FactoredState state = model_.state_at(s);
        all[s] = best_action(model_, state, values_after(model_, values, state)).value;
      }
      return all;
    }
  }

  [[nodiscard]] int row_of(const FactoredState& state) const {
    return model_.index({state.phase, 0, state.world});
  }

  /// `excess` is what knowing the path adds to the given values of the next step's slots.
  [[nodiscard]] double best_total(const std::vector<FactoredState>& path) const {
    Vector post(values_.size());
    Vector best(values_.size());
    Vector excess = Vector::Constant(slots_, tail_);
    for (int t = count(path) - 1; t >= 0; --t) {
      const int row = row_of(path[t]);
      const auto& drift = tables_.transitions.drift;
      for (int slot = 0; slot < slots_; ++slot) {
        post[row + slot] =
            expected_[row + slot] +
            (drift.empty() ? excess[slot] : drift[path[t].phase].dot(slot, excess.data()));
      }
      tables_.choices.apply(row, row + slots_, post, best);
      excess = best.segment(row, slots_) - values_.segment(row, slots_);
    }
    return best[model_.index(path[0])];
  }

  const V& model_;
  SimulationSettings settings_;
  decltype(fastest_tables(some<V>())) tables_;
  Vector values_;
  Vector expected_;
  int slots_;
  double tail_ = 0;
};

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/evaluate/impl/factored_relaxation.ipp"
#endif
