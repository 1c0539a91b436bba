#pragma once

// Optional component: link cistern::clp.
// Stochastic dual dynamic programming (Pereira and Pinto 1991).

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "cistern/evaluate/simulate.hpp"
#include "cistern/learn/learned.hpp"
#include "cistern/linear/passes.hpp"

namespace cistern {

/// The policy that Sddp learns: it solves each stage's program, with cuts for the later stages.
/// Copies are cheap, and threads may share one.
class SddpPolicy {
 public:
  /// Makes the policy of `model` under `cuts`.
  /// @throws ArgumentError if the cuts are another model's.
  SddpPolicy(LinearStages model, Cuts cuts);

  /// Returns the decision in this state, to be read with the model's `value_of`.
  /// @throws ArgumentError if the state's stage, chain state, outcome or levels are invalid.
  /// @throws ModelError if the stage is infeasible or unbounded there.
  /// @throws NumericalError if it is too poorly scaled to solve.
  Vector operator()(const LinearState& state) const {
    return detail::best_decision(model_, *cuts_, state);
  }

  /// The cuts, to save or to train on from.
  [[nodiscard]] const Cuts& cuts() const { return *cuts_; }

  /// An upper bound on what all later stages earn, which is tight only where training has been.
  /// @param stage the stage, from 0.
  /// @param chain_state the state of the chain in that stage.
  /// @param levels the level that the stage leaves in each store.
  /// @return the lowest cut there, discounted to `stage`, or 0 if the stage has no cuts.
  /// @throws ArgumentError if `stage` or `chain_state` is out of range, or `levels` has the wrong
  /// size.
  [[nodiscard]] double future_value(int stage, int chain_state, const Vector& levels) const;

  /// Returns the slope of `future_value` in each store: what one more unit left there is worth.
  /// @throws ArgumentError as `future_value` does.
  [[nodiscard]] Vector water_values(int stage, int chain_state, const Vector& levels) const {
    return lowest_cut(stage, chain_state, levels).tail(levels.size());
  }

 private:
  [[nodiscard]] Vector lowest_cut(int stage, int chain_state, const Vector& levels) const;

  LinearStages model_;
  std::shared_ptr<const Cuts> cuts_;
};

/// Settings of Sddp. Training stops at the first rule that is met.
struct SddpSettings {
  int iterations = 1000;  ///< The most iterations. Each is one path forward and back.
  /// A time limit, checked between iterations. Results then vary by machine.
  double seconds = unlimited;
  /// Stop when `patience` iterations move the bound by less than this share of it, and neither they
  /// nor paths that stress rare outcomes find the cuts too high. A small tree is checked whole
  /// instead. 0 never stops.
  double tolerance = 1e-7;
  int patience = 100;              ///< See `tolerance`. The `gap` is checked as often.
  std::optional<double> target{};  ///< Stop when the bound has come down to this.
  /// Stop when the low end of the simulated value's confidence interval is within this share of the
  /// bound. Under risk aversion the two are not comparable, and it is refused.
  std::optional<double> gap{};
  int paths = 200;     ///< The paths simulated for the result and for the `gap`. 0 simulates none.
  int steps = 0;       ///< The steps of each of those paths, as in SimulationSettings.
  RiskMeasure risk{};  ///< The risk measure that replaces the expectation.
  std::uint64_t seed = 1;  ///< With `replication`, selects the random stream.
  int replication = 0;     ///< Numbers independent runs of one seed.
  Executor executor{};     ///< Threads for the backward pass and the paths. They change no result.
};

/// The result of Sddp: the policy, an upper bound, and a simulation.
struct [[nodiscard]] SddpResult : Learned<SddpPolicy> {
  /// An upper bound on any policy's value from the start, free of sampling noise. Under risk
  /// aversion it bounds the nested measure, which the simulated mean usually exceeds.
  double bound = 0;
  std::vector<double> bounds{};  ///< The bound after each iteration.
  Simulation simulation{};       ///< The policy's value, on paths that training did not follow.
};

/// Stochastic dual dynamic programming (SDDP), for a LinearModel or a CyclicLinearModel.
///
/// With the levels x, the state j of the chain and the noise w, it approximates Bellman's equation
///
///     V[t](x, j, w) = max of  reward + discount Q[t](y, j),  over decisions that leave levels y
///     Q[t](y, j)    = E[V[t+1](y, next j, next w) | j]  <=  min over cuts k of  a[k] + b[k]' y
///
/// Each iteration simulates one path forward. On the way back it adds a cut at each of the path's
/// levels, from the dual solutions of the next stage (Pereira and Pinto 1991). A RiskMeasure may
/// replace the expectation.
///
/// `train` returns an SddpResult. The solver is CLP, so link `cistern::clp`.
/// @code
/// const SddpResult result = Sddp().train(model);
/// const double gap = result.bound - result.simulation.value.mean;
/// const Vector water_values = result.policy.water_values(0, 0, model.first_levels());
/// @endcode
class Sddp {
 public:
  /// Checks and keeps the settings.
  /// @throws ArgumentError if a setting is out of range, or `gap` is set under risk aversion or
  /// with no paths.
  explicit Sddp(SddpSettings settings = {});

  /// Trains from no cuts.
  /// @param model a LinearModel or a CyclicLinearModel.
  /// @param observer is called after every iteration as `observer(progress)` or
  /// `observer(progress, policy)`, and returns false to cancel.
  /// @return the policy, its bound and its simulation. The summary names the rule that
  /// stopped it. If the budget runs out first, the status is `iteration_limit`. If the solver fails
  /// later than the first iteration, or the simulation does, it is `stalled`, with the cause as a
  /// warning. Either way the cuts are kept, and the bound holds.
  /// @throws ArgumentError if `steps` is out of range for the model.
  /// @throws ModelError if no policy is feasible, or the value is unbounded. The message names the
  /// stage, the state, and the constraint or variable.
  /// @throws NumericalError if the first iteration is too poorly scaled to solve.
  template <class M, class Observer = decltype(detail::unobserved)>
  SddpResult train(const M& model, const Observer& observer = detail::unobserved) const {
    return resume(model, empty_cuts(model, settings_.risk), observer);
  }

  /// Continues training from earlier cuts, along the paths that would have come next.
  /// @param model a LinearModel or a CyclicLinearModel.
  /// @param cuts the cuts to start from, such as `result.policy.cuts()`.
  /// @param observer is called as in `train`.
  /// @return the policy, its bound and its simulation.
  /// @throws ArgumentError if the cuts are those of another model or risk measure, or as `train`
  /// does.
  /// @throws ModelError as `train` does.
  /// @throws NumericalError as `train` does.
  template <class M, class Observer = decltype(detail::unobserved)>
  SddpResult resume(const M& model, Cuts cuts,
                    const Observer& observer = detail::unobserved) const {
    static_assert(std::derived_from<M, LinearStages>,
                  "cistern: SDDP needs a LinearModel or a CyclicLinearModel");
    const auto report = [&](const Progress& progress) {
      if constexpr (std::invocable<const Observer&, const Progress&, const SddpPolicy&>) {
        return observer(progress, SddpPolicy(model, cuts));
      } else {
        return detail::notify(observer, progress, 0);
      }
    };
    const auto simulated = [&](const SddpPolicy& policy) {
      return simulate(model, policy,
                      {settings_.paths, settings_.steps, settings_.seed, settings_.executor});
    };
    return run(model, cuts, report, simulated);
  }

  /// Replaces the seed and the replication of its settings, as `experiment` does.
  void reseed(std::uint64_t seed, int replication) {
    settings_.seed = seed;
    settings_.replication = replication;
  }

 private:
  using Simulate = std::function<Simulation(const SddpPolicy&)>;

  SddpResult run(const LinearStages& model, Cuts& cuts, const Monitor& monitor,
                 const Simulate& simulated) const;

  SddpSettings settings_;
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/linear/impl/sddp.ipp"
#endif
