#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "cistern/linear/diagnosis.hpp"
#include "cistern/linear/lookahead.hpp"

namespace cistern {
namespace detail {

/// The expected noise, with a row for each stage. Entries that a stage lacks are 0.
inline Matrix mean_noise(const LinearParts& parts) {
  int entries = 0;
  for (const StageNoise& noise : parts.noise) {
    for (const auto& outcome : noise) {
      entries = std::max(entries, count(outcome.state));
    }
  }
  Matrix means = Matrix::Zero(parts.stages, entries);
  for (int stage = 0; stage < parts.stages; ++stage) {
    for (const auto& [values, probability] : parts.noise[stage]) {
      for (int i = 0; i < count(values); ++i) {
        means(stage, i) += probability * values[i];
      }
    }
  }
  return means;
}

inline void require_state_of(const LinearStages& model, const LinearState& state) {
  require(state.levels.size() == model.stores() && state.levels.allFinite(), "the number of levels",
          state.levels.size(), "one finite level for each store");
  static_cast<void>(model.node(state.phase, state.chain));
  require_between("the noise's outcome", state.outcome, 0,
                  count(model.parts().noise[state.phase]) - 1);
}

inline void require_writer_of(const LinearStages& model, const LinearStages::Writer& write) {
  const auto written = [&] {
    return model.is_cyclic() ? CyclicLinearModel(model.parts(), write).fingerprint()
                             : LinearModel(model.parts(), write).fingerprint();
  };
  if (!write || written() != model.fingerprint()) {
    throw ArgumentError("`write` must be the function that wrote this model's stages");
  }
}

/// Adds a stage whose rewards count `weight` times. Its levels before are the columns of `plan`
/// from `levels`, which become those of its levels after.
inline void append_stage(const LinearProgram& stage, int stores, double weight, int& levels,
                         LinearProgram& plan) {
  const int shift = count(plan.costs) - stores;
  for (int j = 0; j < count(stage.costs); ++j) {
    if (j < stores) {
      plan.costs[levels + j] += weight * stage.costs[j];
    } else {
      plan.add_column(stage.lows[j], stage.highs[j], weight * stage.costs[j]);
    }
  }
  std::vector<LinearTerm> terms;
  for (int row = 0; row < count(stage.row_lows); ++row) {
    terms.clear();
    for (int k = stage.row_starts[row]; k < stage.row_starts[row + 1]; ++k) {
      const int j = stage.columns[k];
      terms.push_back({j + (j < stores ? levels : shift), stage.weights[k]});
    }
    plan.add_row(terms, stage.row_lows[row], stage.row_highs[row]);
  }
  levels = shift + stores;
}

/// The optimal columns of a plan, or nothing if it is infeasible. CLP's own word that it is
/// infeasible or unbounded is not relied on.
inline std::optional<Vector> solve_plan(const LinearProgram& plan, int stage) {
  constexpr double negligible = 1e-7;
  for (const int scaling : {0, 2, 1}) {
    ClpSimplex solver;
    load_program(plan, solver);
    solver.scaling(scaling);
    if (scaling == 0) {
      solver.dual();
    } else {
      solver.primal();
    }
    if (solver.isProvenOptimal() && is_optimum(solver)) {
      return Eigen::Map<const Vector>(solver.getColSolution(), count(plan.costs));
    }
    if (scaling == 0 &&
        least_shortfall(plan, Vector::Ones(count(plan.row_lows))).total > negligible) {
      return std::nullopt;
    }
  }
  if (!runaway_columns(plan).empty()) {
    fail<ModelError>("the plan from stage {} is unbounded: a variable or a store needs a limit",
                     stage);
  }
  fail<NumericalError>("the plan from stage {} is too poorly scaled for CLP", stage);
}

}  // namespace detail

CISTERN_INLINE LinearLookahead::LinearLookahead(LinearStages model, LinearStages::Writer write,
                                                LinearLookaheadSettings settings) {
  detail::require_at_least("leads", settings.leads, 0);
  const Vector& prices = settings.end_prices;
  detail::require(prices.size() == 0 || (prices.size() == model.stores() && prices.allFinite()),
                  "the size of end_prices", prices.size(),
                  fmt::format("0, or {} finite numbers", model.stores()));
  detail::require_writer_of(model, write);
  Matrix means = detail::mean_noise(model.parts());
  data_ = std::make_shared<const Data>(
      Data{std::move(model), std::move(write), std::move(settings), std::move(means)});
}

CISTERN_INLINE Matrix LinearLookahead::inputs(const State& state) const {
  detail::require_state_of(model(), state);
  const LinearParts& parts = model().parts();
  int leads = settings().leads > 0 ? settings().leads : parts.stages;
  if (!model().is_cyclic()) {
    leads = std::min(leads, parts.stages - 1 - state.phase);
  }
  const Eigen::Index entries = data_->mean_noise.cols();
  Matrix all = Matrix::Zero(leads + 1, entries + 1);
  const std::vector<double>& noise = parts.noise[state.phase][state.outcome].state;
  std::copy(noise.begin(), noise.end(), all.row(0).begin());
  all(0, entries) = parts.chain[state.phase].values[state.chain];
  Vector probabilities = Vector::Unit(model().chain_states(), state.chain);
  for (int lead = 1, stage = state.phase; lead <= leads; ++lead) {
    probabilities = parts.chain[stage].chances.transpose().lazyProduct(probabilities).eval();
    stage = (stage + 1) % parts.stages;
    all.row(lead).head(entries) = data_->mean_noise.row(stage);
    all(lead, entries) = probabilities.dot(detail::to_eigen(parts.chain[stage].values));
  }
  if (settings().forecast && leads > 0) {
    const Matrix given = settings().forecast(state, all.bottomRows(leads));
    if (given.rows() != leads || given.cols() != all.cols()) {
      detail::fail<ArgumentError>(
          "the forecast from stage {} is {} by {}, but must be {} by {}, as the expectations are",
          state.phase, given.rows(), given.cols(), leads, all.cols());
    }
    all.bottomRows(leads) = given;
  }
  return all;
}

CISTERN_INLINE Vector LinearLookahead::operator()(const State& state, const Matrix& inputs) const {
  detail::require_state_of(model(), state);
  detail::require_between("the number of inputs", inputs.cols(), data_->mean_noise.cols() + 1,
                          data_->mean_noise.cols() + 1);
  detail::require_at_least("the number of rows of the inputs", inputs.rows(), 1);
  if (!inputs.allFinite()) {
    detail::fail<ModelError>("a forecast at stage {} is NaN or infinite", state.phase);
  }
  for (int leads = static_cast<int>(inputs.rows()) - 1;; leads /= 2) {
    if (const auto found = detail::solve_plan(program(state, inputs, leads), state.phase)) {
      const Vector& units = model().units_of(state.phase, state.chain).columns;
      Vector decision = found->head(units.size()).cwiseProduct(units);
      decision.head(model().stores()) = state.levels;
      return decision;
    }
    if (leads == 0) {
      detail::fail<ModelError>(
          "{} is infeasible from the levels [{}], to which earlier plans led. A plan allows only "
          "for its forecast: let the stage miss its constraints at a cost",
          detail::place_of_stage(state.phase, state.chain, state.outcome),
          detail::joined(state.levels));
    }
  }
}

CISTERN_INLINE double LinearLookahead::work(const State& state, const Matrix& inputs) const {
  constexpr double of_a_program = 8000;
  constexpr double of_a_row_or_column = 200;
  const detail::StageNode& node = model().node(state.phase, state.chain);
  const int size = detail::count(node.columns()) + detail::count(node.rows());
  return of_a_program + of_a_row_or_column * size * static_cast<double>(inputs.rows());
}

CISTERN_INLINE detail::LinearProgram LinearLookahead::program(const State& state,
                                                              const Matrix& inputs,
                                                              int leads) const {
  const int stores = model().stores();
  const int stages = model().parts().stages;
  const detail::NodeUnits& units = model().units_of(state.phase, state.chain);
  detail::LinearProgram present = model().node(state.phase, state.chain).program(state.outcome);
  present.change_units(units.columns, units.rows, model().money_unit());
  detail::LinearProgram plan;
  for (int i = 0; i < stores; ++i) {
    plan.add_column(state.levels[i] / units.columns[i], state.levels[i] / units.columns[i], 0);
  }
  int levels = 0;
  double weight = 1;
  detail::append_stage(present, stores, weight, levels, plan);
  for (int lead = 1; lead <= leads; ++lead) {
    weight *= model().discount();
    detail::append_stage(foreseen((state.phase + lead) % stages, inputs.row(lead).transpose()),
                         stores, weight, levels, plan);
  }
  if (model().is_cyclic() || state.phase + leads + 1 < stages) {
    for (int i = 0; i < settings().end_prices.size(); ++i) {
      plan.costs[levels + i] -= weight * model().discount() * settings().end_prices[i] *
                                units.columns[i] / model().money_unit();
    }
  }
  return plan;
}

CISTERN_INLINE detail::LinearProgram LinearLookahead::foreseen(int stage,
                                                               const Vector& forecast) const {
  const std::size_t entries = forecast.size() - 1;
  const double value = forecast[forecast.size() - 1];
  const std::vector<double>& values = model().parts().chain[stage].values;
  const auto nearer = [&](double a, double b) { return std::abs(a - value) < std::abs(b - value); };
  const auto chain =
      static_cast<int>(std::min_element(values.begin(), values.end(), nearer) - values.begin());
  Stage writing(model().parts().stores, {stage, chain, 0, value, {forecast.data(), entries}});
  try {
    data_->write(writing);
  } catch (const ModelError& error) {
    detail::fail<ModelError>("a plan cannot be made on the forecast [{}]: {}",
                             detail::joined(forecast), error.what());
  }
  detail::WrittenStage written = std::move(writing).written();
  const detail::StageNode& node = model().node(stage, chain);
  if (written.columns != node.columns() || written.rows != node.rows()) {
    detail::fail<ModelError>(
        "the forecast [{}] gives stage {} other variables or constraints, but may change only "
        "numbers",
        detail::joined(forecast), stage);
  }
  const detail::NodeUnits& units = model().units_of(stage, chain);
  written.program.change_units(units.columns, units.rows, model().money_unit());
  return std::move(written.program);
}

}  // namespace cistern
