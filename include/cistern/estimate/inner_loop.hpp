#pragma once

// The inner loop of the nested fixed point estimator: the post-decision values at given parameters,
// and their derivatives.

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "cistern/estimate/dual.hpp"
#include "cistern/exact/solve.hpp"

namespace cistern::detail {

struct PostValues {
  Vector values;
  Matrix slopes;  ///< A column for each free parameter.
};

/// The mean shock on the action chosen in each state, per unit of the shocks' scale.
inline Vector entropies(const ChoiceTable& choices, const std::vector<double>& chances) {
  Vector result = Vector::Zero(choices.states());
  for (int s = 0; s < choices.states(); ++s) {
    for (int c = choices.first[s]; c < choices.first[s + 1]; ++c) {
      result[s] -= chances[c] > 0 ? chances[c] * std::log(chances[c]) : 0;
    }
  }
  return result;
}

/// Every table is rebuilt for every set of parameters. All that lasts from one to the next is where
/// the solver starts, which changes its time and not its answer.
template <class V>
class InnerLoop {
 public:
  using Tables = decltype(tabulate(some<V>()));

  explicit InnerLoop(Executor executor) : executor_(std::move(executor)) {}

  /// Tabulates the model, for the calls that follow.
  void read(const V& model) {
    const Stages before = tables_.transitions.stages;
    tables_ = {};
    tables_ = tabulate(model);
    const Stages& stages = tables_.transitions.stages;
    // A probability that becomes zero can change the layout, and old values then mean nothing.
    if (stages.first_state != before.first_state || stages.first_post != before.first_post) {
      starts_.assign(model.theta().size() + 2, Values(stages));
    }
  }

  [[nodiscard]] const Tables& tables() const { return tables_; }

  /// The probability of every choice, given post-decision values.
  [[nodiscard]] std::vector<double> chances(const V& model, const Vector& post) const {
    return logit(model).chances(post);
  }

  /// Solves for the post-decision values, and their derivatives in the `free` parameters. With
  /// `beliefs`, a probability for every choice, the values are those of an agent who expects to act
  /// by them in future. That is one Newton step toward the fixed point.
  PostValues solve(const V& model, const std::vector<int>& free,
                   const std::vector<double>* beliefs) {
    const ChoiceTable& choices = tables_.choices;
    if (beliefs != nullptr) {
      PolicyBackup policy = choices.randomise(*beliefs);
      policy.reward += model.shock_scale() * entropies(choices, *beliefs);
      settle(policy, starts_[0], executor_);
    } else {
      settle(logit(model), starts_[0], executor_);
    }
    PostValues result{starts_[0].post, Matrix(starts_[0].post.size(), count(free))};
    if (free.empty()) {
      return result;
    }
    const std::vector<double> future =
        beliefs != nullptr ? *beliefs : chances(model, result.values);
    const PolicyBackup policy = choices.randomise(future);
    // Each derivative is a system of its own, and threads do better with one each than with parts.
    const Executor within = count(free) == 1 ? executor_ : Executor();
    executor_.for_each(count(free), [&](int k) {
      result.slopes.col(k) = slopes(model, free[k], future, policy, within);
    });
    return result;
  }

 private:
  [[nodiscard]] LogitBackup logit(const V& model) const {
    return {&tables_.choices, model.shock_scale(), model.discount()};
  }

  template <class Backup>
  void settle(const Backup& backup, Values& values, const Executor& executor) const {
    const double tolerance = 1e-13 / std::max(1 - backup.discount, 1e-12);
    const Summary summary =
        fixed_point(tables_.transitions, backup, values,
                    {.tolerance = tolerance, .max_sweeps = 100'000, .executor = executor});
    if (summary.status != Status::stalled) {
      summary.require_ok("the inner fixed point");
    }
  }

  /// What a change in the transition probabilities adds to each post-decision value, with the
  /// values held fixed.
  [[nodiscard]] Vector probability_effects(const V& model, const std::vector<Dual>& theta) const {
    const Values& values = starts_[0];
    Vector effects = Vector::Zero(values.post.size());
    if constexpr (HasParametricOutcomes<typename V::Model>) {
      for (int row = 0; row < effects.size(); ++row) {
        if (const auto post = model.post_at(tables_.post_of_row[row]); !model.is_last(post)) {
          for (const auto& outcome : model.outcomes(post, theta)) {
            effects[row] +=
                derivative(outcome.chance) * values.state[tables_.row(model.index(outcome.state))];
          }
        }
      }
    }
    return effects;
  }

  /// What a parameter adds to each state's value, with later values held fixed.
  [[nodiscard]] Vector direct_effects(const V& model, const std::vector<Dual>& theta,
                                      const std::vector<double>& future,
                                      const Vector& of_probabilities) const {
    const ChoiceTable& choices = tables_.choices;
    const Vector later =
        derivative(model.discount(theta)) * starts_[0].post + choices.discount * of_probabilities;
    Vector effects = Vector::Zero(choices.states());
    for (int row = 0, c = 0; row < choices.states(); ++row) {
      const auto state = model.state_at(tables_.state(row));
      for (const auto& action : model.actions(state)) {
        effects[row] +=
            future[c] * (derivative(model.reward(state, action, theta)) + choices.later(c, later));
        ++c;
      }
    }
    return effects;
  }

  /// The direct effects are the reward of a policy whose value is the derivative of the fixed
  /// point: the Newton step's system again.
  Vector slopes(const V& model, int parameter, const std::vector<double>& future,
                PolicyBackup tangent, const Executor& executor) {
    const std::vector<Dual> theta = seeded(model.theta(), parameter);
    const Vector of_probabilities = probability_effects(model, theta);
    tangent.reward = parameter == count(theta)
                         ? entropies(tables_.choices, future)
                         : direct_effects(model, theta, future, of_probabilities);
    if (!tangent.reward.allFinite()) {
      fail<ModelError>("the derivative in parameter {} is not finite at {}", parameter,
                       model.theta()[parameter]);
    }
    Values& moved = starts_[1 + parameter];
    if (tangent.reward.isZero(0)) {
      moved.state.setZero();
    }
    settle(tangent, moved, executor);
    return moved.post + of_probabilities;
  }

  Executor executor_;
  Tables tables_;
  std::vector<Values> starts_;  // The values, then their derivative in each parameter.
};

}  // namespace cistern::detail
