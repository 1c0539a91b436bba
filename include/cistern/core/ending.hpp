#pragma once

#include <algorithm>
#include <limits>
#include <vector>

#include "cistern/core/exogenous.hpp"

namespace cistern::detail {

/// A Factored model's Terminal, worked back into tables over post-decision states.
///
/// The shortfall of a state is how many levels it ends from the required ones, under the best
/// actions and the worst draws. An action is feasible if it leaves no shortfall.
class Ending {
 public:
  Ending() = default;

  /// `model` is a FactoredModel, of which only the members that ignore the ending are used.
  template <class F>
  Ending(const F& model, const Terminal& terminal)
      : levels_(model.levels()), values_(Matrix::Zero(model.slots(), model.exogenous().cells())) {
    if (terminal.value) {
      expect_values(model, terminal);
    }
    if (terminal.levels) {
      work_back(model, *terminal.levels);
    }
  }

  /// The expected terminal value after the last decision, by slot and exogenous cell.
  [[nodiscard]] const Matrix& values() const { return values_; }

  /// The shortfall of a post-decision state, whose exogenous state is in this cell.
  [[nodiscard]] int shortfall_after(const FactoredPost& post, int cell) const;

  /// The post-decision slots with no shortfall, or all if there are none. They may have gaps, as
  /// when moves come in lots.
  [[nodiscard]] std::vector<int> safe_slots(int phase, int cell) const;

  /// The listed actions that leave no shortfall. A state that has none is never reached from the
  /// start, and keeps the one action with the least shortfall.
  template <class F>
  [[nodiscard]] std::vector<int> actions(const F& model, const FactoredState& state) const {
    std::vector<int> kept;
    int least = std::numeric_limits<int>::max();
    for (const int action : model.listed_actions(state)) {
      const int left = shortfall_after(model, state, action);
      if (left < least) {
        kept.assign(1, action);
        least = left;
      } else if (left == 0) {
        kept.push_back(action);
      }
    }
    return kept;
  }

  template <class F>
  [[nodiscard]] int shortfall(const F& model, const FactoredState& state) const {
    int least = std::numeric_limits<int>::max();
    for (const int action : model.listed_actions(state)) {
      least = std::min(least, shortfall_after(model, state, action));
    }
    return least;
  }

 private:
  using Table = Eigen::MatrixXi;  // A row for each slot.

  template <class F>
  [[nodiscard]] int shortfall_after(const F& model, const FactoredState& state, int action) const {
    return shortfall_after(model.post(state, action), model.exogenous().cell(state.world));
  }

  [[nodiscard]] int slots() const { return static_cast<int>(values_.rows()); }

  [[nodiscard]] const int* shortfalls(int phase, int cell) const {
    const Table& table = shortfalls_[phase];
    return &table(0, table.cols() == 1 ? 0 : cell);
  }

  template <class F>
  void expect_values(const F& model, const Terminal& terminal) {
    const ExogenousStates& exogenous = model.exogenous();
    const int last = model.phases() - 1;
    Matrix at_end(slots(), exogenous.size());
    for (int world = 0; world < exogenous.size(); ++world) {
      for (int slot = 0; slot < slots(); ++slot) {
        const FactoredState end = model.in_slot(last + 1, slot, exogenous.at(world));
        at_end(slot, world) = terminal.value(end);
        if (!std::isfinite(at_end(slot, world))) {
          fail<ModelError>(
              "the terminal value of level {} is {}, but must be finite: to forbid a level, give "
              "the Terminal's `levels`",
              end.level, at_end(slot, world));
        }
      }
    }
    Matrix drifted = Matrix::Zero(slots(), exogenous.size());
    for (int slot = 0; slot < slots(); ++slot) {
      for (const auto& [to, probability] : model.slot_outcomes(last, slot)) {
        drifted.row(slot) += probability * at_end.row(to);
      }
    }
    for (int cell = 0; cell < exogenous.cells(); ++cell) {
      for (const auto& [world, probability] :
           exogenous.outcomes(last, exogenous.world_of_cell(cell))) {
        values_.col(cell) += probability * drifted.col(exogenous.index(world));
      }
    }
  }

  template <class F>
  void work_back(const F& model, IntRange required) {
    if (std::max(required.low, 0) > std::min(required.high, levels_.points - 1)) {
      fail<ModelError>("the last level must be from {} to {}, but levels run from 0 to {}",
                       required.low, required.high, levels_.points - 1);
    }
    Table later(slots(), 1);
    for (int slot = 0; slot < slots(); ++slot) {
      const int level = slot % levels_.points;
      later(slot, 0) = std::abs(level - std::clamp(level, required.low, required.high));
    }
    shortfalls_.resize(model.phases());
    for (int phase = model.phases() - 1; phase >= 0; --phase) {
      shortfalls_[phase] = worst_case(model, phase, later);
      later.resize(slots(), F::level_free ? 1 : model.exogenous().size());
      for (int world = 0; world < later.cols(); ++world) {
        for (int slot = 0; slot < slots(); ++slot) {
          later(slot, world) =
              shortfall(model, model.in_slot(phase, slot, model.exogenous().at(world)));
        }
      }
    }
  }

  /// Computes the shortfalls by cell from those by exogenous state one step later. One column
  /// stands for all where they agree, as they do unless the exogenous state limits the actions.
  template <class F>
  [[nodiscard]] Table worst_case(const F& model, int phase, const Table& later) const {
    const ExogenousStates& exogenous = model.exogenous();
    Table by_cell = later.col(0);
    if (later != by_cell.replicate(1, later.cols())) {
      by_cell.setZero(slots(), exogenous.cells());
      for (int cell = 0; cell < exogenous.cells(); ++cell) {
        for (const auto& outcome : exogenous.outcomes(phase, exogenous.world_of_cell(cell))) {
          by_cell.col(cell) = by_cell.col(cell).cwiseMax(later.col(exogenous.index(outcome.state)));
        }
      }
    }
    Table worst = Table::Zero(slots(), by_cell.cols());
    for (int slot = 0; slot < slots(); ++slot) {
      for (const auto& [to, probability] : model.slot_outcomes(phase, slot)) {
        if (probability > 1e-12) {
          worst.row(slot) = worst.row(slot).cwiseMax(by_cell.row(to));
        }
      }
    }
    return worst;
  }

  Grid levels_;
  Matrix values_;
  std::vector<Table> shortfalls_;  // By phase. Empty if no level is required.
};

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/core/impl/ending.ipp"
#endif
