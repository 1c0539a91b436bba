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
      : levels_(model.levels()), values_(Matrix::Zero(levels_.points, model.exogenous().cells())) {
    if (terminal.value) {
      expect_values(model, terminal);
    }
    if (terminal.levels) {
      work_back(model, *terminal.levels);
    }
  }

  /// The expected terminal value after the last decision, by level and cell.
  [[nodiscard]] const Matrix& values() const { return values_; }

  [[nodiscard]] double value(int cell, double level) const {
    return levels_.split_index(level).blend(&values_(0, cell));
  }

  [[nodiscard]] int shortfall(int phase, int cell, double level) const;

  /// The post-decision levels with no shortfall, or all if there are none. They may have gaps, as
  /// when moves come in lots.
  [[nodiscard]] std::vector<int> safe_levels(int phase, int cell) const;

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
  using Table = Eigen::MatrixXi;  // A row for each level.

  template <class F>
  [[nodiscard]] int shortfall_after(const F& model, const FactoredState& state, int action) const {
    return shortfall(state.phase, model.exogenous().cell(state.world),
                     model.post(state, action).level);
  }

  template <class F>
  void expect_values(const F& model, const Terminal& terminal) {
    const ExogenousStates& exogenous = model.exogenous();
    const int last = model.phases() - 1;
    Matrix at_end(levels_.points, exogenous.size());
    for (int world = 0; world < exogenous.size(); ++world) {
      for (int level = 0; level < levels_.points; ++level) {
        at_end(level, world) = terminal.value({last + 1, level, exogenous.at(world)});
        if (!std::isfinite(at_end(level, world))) {
          fail<ModelError>(
              "the terminal value of level {} is {}, but must be finite: to forbid a level, give "
              "the Terminal's `levels`",
              level, at_end(level, world));
        }
      }
    }
    Matrix drifted = Matrix::Zero(levels_.points, exogenous.size());
    for (int level = 0; level < levels_.points; ++level) {
      for (const auto& [to, probability] : model.level_outcomes(last, level)) {
        drifted.row(level) += probability * at_end.row(to);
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
    Table later(levels_.points, 1);
    for (int level = 0; level < levels_.points; ++level) {
      later(level, 0) = std::abs(level - std::clamp(level, required.low, required.high));
    }
    shortfalls_.resize(model.phases());
    for (int phase = model.phases() - 1; phase >= 0; --phase) {
      shortfalls_[phase] = worst_case(model, phase, later);
      later.resize(levels_.points, F::level_free ? 1 : model.exogenous().size());
      for (int world = 0; world < later.cols(); ++world) {
        for (int level = 0; level < levels_.points; ++level) {
          later(level, world) = shortfall(model, {phase, level, model.exogenous().at(world)});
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
      by_cell.setZero(levels_.points, exogenous.cells());
      for (int cell = 0; cell < exogenous.cells(); ++cell) {
        for (const auto& outcome : exogenous.outcomes(phase, exogenous.world_of_cell(cell))) {
          by_cell.col(cell) = by_cell.col(cell).cwiseMax(later.col(exogenous.index(outcome.state)));
        }
      }
    }
    Table worst = Table::Zero(levels_.points, by_cell.cols());
    for (int level = 0; level < levels_.points; ++level) {
      for (const auto& [to, probability] : model.level_outcomes(phase, level)) {
        if (probability > 1e-12) {
          worst.row(level) = worst.row(level).cwiseMax(by_cell.row(to));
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
