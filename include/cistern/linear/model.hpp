#pragma once

// Multistage stochastic linear programs, as Simulated models.

#include <algorithm>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "cistern/core/model.hpp"
#include "cistern/linear/units.hpp"

namespace cistern {

/// The outcomes of one stage's noise, with their probabilities. Each has any number of values, such
/// as an inflow for each dam.
using StageNoise = std::vector<Outcome<std::vector<double>>>;

/// Returns a noise in which each of these outcomes has the same probability.
inline StageNoise equally_likely(const std::vector<std::vector<double>>& outcomes) {
  StageNoise noise;
  for (const std::vector<double>& values : outcomes) {
    noise.push_back({values, 1.0 / detail::count(outcomes)});
  }
  return noise;
}

/// What a linear model is made of. The chain's state and the noise are seen before each decision.
struct LinearParts {
  int stages = 0;                     ///< The horizon, or the length of the cycle.
  std::vector<LinearStore> stores{};  ///< The state variables, which one stage hands to the next.
  /// The noise, which is independent from stage to stage, and of the chain. Give one for each
  /// stage, one for all, or none.
  std::vector<StageNoise> noise{};
  /// The Markov chain: its values in a stage, and the transition matrix to the next stage. Give one
  /// for each stage, one for all, or none.
  std::vector<Chain> chain{};
  /// The chain's state in stage 0. By default it is the first, whereas a Factored model starts in
  /// the middle one.
  int first_chain_state = 0;
  double discount = 1;  ///< The discount factor for one stage. A cycle needs it below 1.
};

/// A state of a linear model, before or after the decision.
struct LinearState {
  int phase = 0;    ///< The stage.
  int chain = 0;    ///< The state of the chain.
  int outcome = 0;  ///< The number of the noise's outcome.
  Vector levels{};  ///< The level of each store.
};

/// What LinearModel and CyclicLinearModel share. Copies are cheap.
class LinearStages {
 public:
  using State = LinearState;                   ///< What a decision is made in.
  using Action = Vector;                       ///< Every variable of the stage: see `value_of`.
  using Writer = std::function<void(Stage&)>;  ///< Writes a stage's program.

  /// The model's parts, completed with a noise and a chain for every stage.
  [[nodiscard]] const LinearParts& parts() const { return data_->parts; }
  /// Whether the first stage follows the last.
  [[nodiscard]] bool is_cyclic() const { return data_->cyclic; }
  /// The number of the chain's states.
  [[nodiscard]] int chain_states() const { return parts().chain[0].size(); }
  /// The number of stores.
  [[nodiscard]] int stores() const { return detail::count(parts().stores); }
  /// A hash of every number but the start, in single precision. It tells models apart.
  [[nodiscard]] std::uint64_t fingerprint() const { return data_->fingerprint; }

  /// Reads one variable from a decision.
  /// @param name the variable's name. A store's name gives its level after the stage.
  /// @param state the state in which the decision was made.
  /// @param action the decision, such as `policy(state)`.
  /// @return the variable's value.
  /// @throws ArgumentError if the stage has no such variable, or `action` has the wrong size.
  [[nodiscard]] double value_of(std::string_view name, const State& state,
                                const Action& action) const;

  /// The names of the stores, and of the variables that every stage has. `simulate` records these.
  [[nodiscard]] const std::vector<std::string>& trajectory_columns() const { return data_->shared; }

  /// @name The members of a Simulated model
  /// @{
  /// The discount factor for one stage.
  [[nodiscard]] double discount() const { return parts().discount; }
  /// The stage.
  [[nodiscard]] static int phase(const State& state) { return state.phase; }

  /// The first state, with a draw of the first stage's noise.
  [[nodiscard]] State start(Random& random) const {
    return {0, parts().first_chain_state, data_->noises[0].draw(0, random), first_levels()};
  }

  /// Whether the decision `x` keeps every constraint, to a millionth of the size of its terms.
  /// @throws ArgumentError if the state's stage or chain state is out of range.
  [[nodiscard]] bool allows(const State& state, const Action& x) const;

  /// What the stage earns under the decision `x`, less what it pays.
  /// @throws ArgumentError if the state's stage or chain state is out of range.
  [[nodiscard]] double reward(const State& state, const Action& x) const {
    const detail::StageNode& here = node(state.phase, state.chain);
    return here.constant(state.outcome) -
           detail::to_eigen(here.program(state.outcome).costs).dot(x);
  }

  /// The state after the decision.
  [[nodiscard]] State post(State state, const Action& x) const {
    for (int i = 0; i < stores(); ++i) {
      state.levels[i] = std::clamp(x[stores() + i], parts().stores[i].low, parts().stores[i].high);
    }
    return state;
  }

  /// Draws the next state of the chain, and the next noise.
  [[nodiscard]] State next(const State& post, Random& random) const {
    const int stage = (post.phase + 1) % parts().stages;
    const int chain = data_->chains[post.phase].draw(post.chain, random);
    return {stage, chain, data_->noises[stage].draw(0, random), post.levels};
  }
  /// @}

  /// The stores' levels before the first stage.
  [[nodiscard]] Vector first_levels() const {
    return Vector::NullaryExpr(stores(), [&](Eigen::Index i) { return parts().stores[i].start; });
  }

  /// @cond
  [[nodiscard]] double money_unit() const { return data_->units.money; }

  [[nodiscard]] const detail::NodeUnits& units_of(int stage, int chain) const {
    return data_->units.nodes[stage * chain_states() + chain];
  }

  /// Those with a probability above 0, with like ones side by side.
  [[nodiscard]] const std::vector<int>& possible_outcomes(int stage) const {
    return data_->possible[stage];
  }

  [[nodiscard]] const detail::StageNode& node(int stage, int chain) const {
    detail::require_between("the stage", stage, 0, parts().stages - 1);
    detail::require_between("the chain's state", chain, 0, chain_states() - 1);
    return data_->nodes[stage * chain_states() + chain];
  }

 protected:
  LinearStages(LinearParts parts, const Writer& write, bool cyclic);
  /// @endcond

 private:
  struct Data {
    LinearParts parts;
    bool cyclic = false;
    std::vector<detail::StageNode> nodes{};
    std::vector<detail::ChainSampler> chains{}, noises{};
    std::vector<std::string> shared{};
    std::uint64_t fingerprint = 0;
    detail::ModelUnits units{};
    std::vector<std::vector<int>> possible{};
  };

  template <class T>
  static void one_for_each(std::vector<T>& list, int stages, std::string_view name, T otherwise) {
    detail::require(list.size() <= 1 || detail::count(list) == stages, name, list.size(),
                    "0, 1 or the number of stages");
    if (!list.empty()) {
      otherwise = list[0];
    }
    list.resize(stages, otherwise);
  }

  static LinearParts completed(LinearParts parts, bool cyclic);

  static void add_stage(Data& data, int stage, const Writer& write);

  std::shared_ptr<const Data> data_;
};

/// A multistage stochastic linear program: stores coupled by a linear program in each stage.
///
/// It is a Simulated model, and Sddp solves it. Nothing is worth anything after the last stage,
/// unless that stage earns something for what it leaves.
/// @code
/// const LinearModel model({.stages = 12, .stores = {{"dam", 0, 100, 50}}}, [](Stage& stage) {
///   const LinearExpression flow = stage.variable("flow", 0, 20);
///   stage.require("balance", stage.store("dam").after == stage.store("dam").before - flow);
///   stage.earn(30 * flow);
/// });
/// @endcode
class LinearModel : public LinearStages {
 public:
  /// Builds and checks every stage's program.
  /// @param parts the stages, stores, noise, Markov chain and discount.
  /// @param write writes one program. It is called for every stage, state of the chain and outcome
  /// of the noise.
  /// @throws ArgumentError if a part is out of range or of the wrong size. The message names it.
  /// @throws ModelError if a chain or a noise is invalid, Stage refuses a variable or constraint,
  /// two variables share a name, the outcomes of a stage differ in more than numbers, or the
  /// rewards differ in size by more than a solver can resolve.
  LinearModel(LinearParts parts, const Writer& write)
      : LinearStages(std::move(parts), write, false) {}

  /// The number of stages.
  [[nodiscard]] int horizon() const { return parts().stages; }
};

/// A model like LinearModel whose stages repeat for ever, with a discount below 1.
class CyclicLinearModel : public LinearStages {
 public:
  /// Builds and checks every stage's program, from the same arguments as LinearModel.
  /// @throws ArgumentError as LinearModel does. A discount of 1 is also refused.
  /// @throws ModelError as LinearModel does.
  CyclicLinearModel(LinearParts parts, const Writer& write)
      : LinearStages(std::move(parts), write, true) {}

  /// The length of the cycle.
  [[nodiscard]] int phases() const { return parts().stages; }
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/linear/impl/model.ipp"
#endif
