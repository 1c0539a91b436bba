#pragma once

// Optional component: link cistern::clp.
// The deterministic lookahead of a linear model.

#include <functional>
#include <memory>
#include <vector>

#include "cistern/learn/tune_lookahead.hpp"
#include "cistern/linear/model.hpp"

namespace cistern {

/// Settings of LinearLookahead.
struct LinearLookaheadSettings {
  /// The number of later stages in a plan. 0 means all that are left, or one round of a cycle.
  int leads = 0;
  /// Replaces the expectations. It is given a state and the expectations from it, with a row for
  /// each lead from 1 and a column for each input, and returns a matrix of the same size.
  std::function<Matrix(const LinearState& state, const Matrix& expected)> forecast{};
  /// What a unit in each store is worth where a plan stops short of the horizon. Empty means
  /// nothing.
  Vector end_prices{};
};

/// The planner of a LookaheadPolicy for a LinearModel or a CyclicLinearModel. It solves the present
/// stage and the next ones as one linear program, as if a forecast were sure.
///
/// Its inputs are the entries of the noise, and then the chain's value. By default their forecasts
/// are their expectations. A later stage's `chain_state()` is the state whose value is nearest to
/// the forecast. A plan that is infeasible on its forecast is halved in length until it is
/// feasible. Copies are cheap, and threads may share one.
///
/// @code
/// const cistern::LinearModel model(parts, write);
/// const cistern::LinearLookahead planner(model, write, {.leads = 12});
/// const auto tuned = cistern::tune_lookahead(model, planner,
/// cistern::constant_parameterisation());
/// @endcode
class LinearLookahead {
 public:
  using State = LinearState;  ///< A state of the model.

  /// Plans for `model`.
  /// @param model the model, which is copied.
  /// @param write the function that wrote the model's stages. It is kept, and called with the
  /// forecasts from any thread, so whatever it refers to must outlive the planner.
  /// @param settings the length of a plan, its forecast, and the value of what it leaves.
  /// @throws ArgumentError if `write` does not write this model, `leads` is negative, or
  /// `end_prices` is not empty or a finite number for each store.
  LinearLookahead(LinearStages model, LinearStages::Writer write,
                  LinearLookaheadSettings settings = {});

  /// The state's stage.
  [[nodiscard]] static int step(const State& state) { return state.phase; }

  /// The present noise and chain's value, and their forecasts, with a row for each lead from 0.
  /// @throws ArgumentError if the state is invalid, or the forecast has the wrong size.
  [[nodiscard]] Matrix inputs(const State& state) const;

  /// The present stage's decision in the best plan on `inputs`, to be read with the model's
  /// `value_of`.
  /// @throws ArgumentError if the state is invalid, or `inputs` has the wrong size.
  /// @throws ModelError if an input is not finite, the present stage is infeasible, the plan is
  /// unbounded, or a forecast gives a stage other variables or constraints, or ones that Stage
  /// refuses.
  /// @throws NumericalError if the plan is too poorly scaled to solve.
  Vector operator()(const State& state, const Matrix& inputs) const;

  /// The model that it plans for.
  [[nodiscard]] const LinearStages& model() const { return data_->model; }
  /// The settings.
  [[nodiscard]] const LinearLookaheadSettings& settings() const { return data_->settings; }

  /// @cond
  [[nodiscard]] double work(const State& state, const Matrix& inputs) const;
  /// @endcond

 private:
  struct Data {
    LinearStages model;
    LinearStages::Writer write;
    LinearLookaheadSettings settings;
    Matrix mean_noise;  // A row for each stage.
  };

  /// The present stage and `leads` more, in the solver's units. The present's columns come first.
  [[nodiscard]] detail::LinearProgram program(const State& state, const Matrix& inputs,
                                              int leads) const;

  /// A later stage on its forecast, in the solver's units.
  [[nodiscard]] detail::LinearProgram foreseen(int stage, const Vector& forecast) const;

  std::shared_ptr<const Data> data_;
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/linear/impl/lookahead.ipp"
#endif
