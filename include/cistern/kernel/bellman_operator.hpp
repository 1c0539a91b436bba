#pragma once

#include <cmath>
#include <optional>
#include <vector>

#include "cistern/kernel/elimination.hpp"
#include "cistern/kernel/newton.hpp"
#include "cistern/kernel/policy_sweeps.hpp"
#include "cistern/kernel/sweep.hpp"

namespace cistern::detail {

/// Rounding errors of a sum grow like the root of its length.
template <class Transitions, class Backup>
double error_per_backup(const Transitions& transitions, const Backup& backup, double largest) {
  return (2 + std::sqrt(transitions.terms)) * epsilon * largest + backup.table_error();
}

/// The map T of V = T(V), on the values that it was made with. The solver is then compiled once,
/// and not for every kind of transition and backup.
class BellmanOperator {
 public:
  const Stages& stages;
  double discount;
  double probability_error;  ///< The most that any row's probabilities are off one.
  bool is_sparse;

  /// The rounding error of one backup of values no larger than this.
  [[nodiscard]] virtual double rounding(double largest) const = 0;

  /// Applies the operator once, which is one sweep.
  virtual void apply() = 0;

  /// Makes `values.post` show the policy of that sweep, if it does not already.
  virtual void show_expectations() {}

  /// Does `times` more sweeps after one that changed the values by `change`. They may be of that
  /// sweep's policy alone, and give the values up to a constant, for only a guess rests on them.
  virtual void repeat(int times, const Vector& change, const Extent& extent) = 0;

  /// Whether earlier iterates are a guide to the next, given the last round's error bound over the
  /// one before.
  [[nodiscard]] virtual bool suits_extrapolation(double /*rate*/) const { return true; }

  /// The Newton-Kantorovich step from before that sweep, or nothing if it cannot be found.
  virtual std::optional<Vector> newton(const Vector& change, long& sweeps) const = 0;

 protected:
  BellmanOperator(const Stages& layout, double discount_factor, double error, bool sparse)
      : stages(layout), discount(discount_factor), probability_error(error), is_sparse(sparse) {}
  ~BellmanOperator() = default;
};

/// Sweeps every action, every time.
template <class Transitions, class Backup>
class PlainOperator : public BellmanOperator {
 public:
  PlainOperator(const Transitions& transitions, const Backup& backup, Values& values,
                const Executor& executor)
      : BellmanOperator(transitions.stages, backup.discount, transitions.probability_error,
                        Transitions::is_sparse),
        transitions_(transitions),
        backup_(backup),
        values_(values),
        executor_(executor) {}
  virtual ~PlainOperator() = default;

  [[nodiscard]] double rounding(double largest) const override {
    return error_per_backup(transitions_, backup_, largest);
  }

  void apply() override { sweep(transitions_, backup_, values_, executor_); }

  void repeat(int times, const Vector& /*change*/, const Extent& /*extent*/) override {
    if constexpr (std::same_as<Backup, LogitBackup>) {
      // A logit's tangent takes no exponentials.
      if (stages.phases() == 1) {
        return repeat_tangent(times, values_);
      }
    }
    for (int k = 0; k < times; ++k) {
      apply();
    }
  }

  std::optional<Vector> newton(const Vector& change, long& sweeps) const override {
    // A backup without a tangent is for a horizon, which takes one sweep.
    if constexpr (requires { backup_.linearise(values_.post); }) {
      return newton_step(transitions_, backup_.linearise(values_.post), change, executor_, sweeps);
    } else {
      return std::nullopt;
    }
  }

 protected:
  const Transitions& transitions_;
  const Backup& backup_;
  Values& values_;
  const Executor& executor_;

 private:
  void repeat_tangent(int times, Values& values) const {
    // The entropy of the choice is part of the reward, and makes the tangent touch the backup.
    PolicyBackup policy = backup_.linearise(values.post);
    for (int s = 0; s < stages.states(); ++s) {
      policy.reward[s] = values.state[s] - discount * policy.mix.dot(s, values.post.data());
    }
    for (int k = 0; k < times; ++k) {
      sweep(transitions_, policy, values, executor_);
    }
  }
};

/// For a discounted factored model of one phase under the max backup. It notes each sweep's policy,
/// and repeats that alone.
template <class Backup>
class FactoredGreedyOperator final : public PlainOperator<FactoredTransitions, Backup> {
  using Plain = PlainOperator<FactoredTransitions, Backup>;
  using Plain::backup_;
  using Plain::executor_;
  using Plain::transitions_;
  using Plain::values_;

 public:
  FactoredGreedyOperator(const FactoredTransitions& transitions, const Backup& backup,
                         Values& values, const Executor& executor)
      : Plain(transitions, backup, values, executor),
        chosen_(large_zeros<std::vector<int>>(transitions.stages.states())),
        step_(transitions) {}

  void apply() override {
    transitions_.expect(0, values_.state, values_.post, values_.scratch, executor_);
    share_states(executor_, transitions_.stages, 0, 8, [&](int first, int last) {
      backup_.choose(first, last, values_.post, values_.state, chosen_.data());
    });
  }

  void repeat(int times, const Vector& change, const Extent& extent) override {
    step_.follow(backup_, chosen_);
    add_policy_sweeps([&](const float* in, float* out) { step_(in, out, executor_); }, times,
                      backup_.discount, change.data(), extent, values_.state, room_, executor_);
  }

 private:
  std::vector<int> chosen_;
  FactoredPolicyStep step_;
  std::vector<float> room_;
};

/// The same for a sparse model, with action elimination. It is a template only so that programs
/// without such a model do not compile it.
template <class Transitions>
class SparseGreedyOperator final : public PlainOperator<Transitions, ChoiceTable> {
  using Plain = PlainOperator<Transitions, ChoiceTable>;

 public:
  SparseGreedyOperator(const Transitions& transitions, const ChoiceTable& choices, Values& values,
                       const Executor& executor)
      : Plain(transitions, choices, values, executor),
        sweeps_(transitions, choices, values, executor) {}

  void apply() override { sweeps_.sweep(); }
  void show_expectations() override { sweeps_.show_expectations(); }

  /// Iterates of other policies mislead, and a policy that converges fast needs no help.
  [[nodiscard]] bool suits_extrapolation(double rate) const override {
    return sweeps_.share_changed() < 0.01 && rate > 0.1;
  }

  void repeat(int times, const Vector& change, const Extent& extent) override {
    add_policy_sweeps([&](const float* in, float* out) { sweeps_.follow_policy(in, out); }, times,
                      this->discount, change.data(), extent, this->values_.state, room_,
                      this->executor_);
  }

 private:
  EliminatingSweeps sweeps_;
  std::vector<float> room_;
};

}  // namespace cistern::detail
