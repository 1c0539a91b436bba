#pragma once

#include <span>
#include <string>
#include <utility>
#include <vector>

#include "cistern/linear/expression.hpp"

namespace cistern {

/// A state variable of a linear model: a reservoir, or anything else that one stage hands on.
struct LinearStore {
  std::string name{};  ///< What stages call it.
  double low = 0;      ///< Its least level after any stage, which may be `-unlimited`.
  double high = 0;     ///< Its highest level after any stage, which may be `unlimited`.
  double start = 0;    ///< Its level before the first stage.
};

/// A store's level on both sides of a stage.
struct StoreLevels {
  LinearExpression before{};  ///< The level that the previous stage left.
  /// The level that this stage leaves, which its constraints must determine.
  LinearExpression after{};
};

namespace detail {

/// A stage as it was written. Its columns are the levels before, the levels after, and then the
/// variables. Its costs are minus the rewards.
struct WrittenStage {
  LinearProgram program;
  double constant = 0;  ///< The part of the reward that no variable moves.
  std::vector<std::string> columns, rows;
};

inline std::string place_of_stage(int stage, int chain, int noise) {
  return fmt::format("stage {} (chain state {}, noise outcome {})", stage, chain, noise);
}

}  // namespace detail

/// One stage's linear program, as it is being written. It is written once for each state of the
/// chain and each outcome of the noise, which are then plain numbers and may appear anywhere. Every
/// outcome must give the same variables and constraints.
class Stage {
 public:
  /// Where in the model a program stands.
  struct Place {
    int stage = 0;                    ///< The stage's number, from 0.
    int chain_state = 0;              ///< The state of the chain, from 0.
    int outcome = 0;                  ///< The number of the noise's outcome, from 0.
    double chain_value = 0;           ///< What the chain's state stands for.
    std::span<const double> noise{};  ///< The outcome's numbers.
  };

  /// A program with nothing but the stores. Models make these themselves.
  Stage(const std::vector<LinearStore>& stores, const Place& place)
      : stores_(stores), place_(place) {
    for (const char* side : {" before", ""}) {
      for (const LinearStore& store : stores) {
        variable(store.name + side, store.low, store.high);
      }
    }
  }

  /// The stage's number, from 0.
  [[nodiscard]] int number() const { return place_.stage; }
  /// The state of the chain, from 0.
  [[nodiscard]] int chain_state() const { return place_.chain_state; }
  /// What that state stands for in this stage, such as a price.
  [[nodiscard]] double chain_value() const { return place_.chain_value; }

  /// Returns entry `i` of this outcome of the noise.
  /// @throws ModelError if there is no such entry.
  [[nodiscard]] double noise(int i = 0) const;

  /// Returns the levels before and after this stage of the store with this name.
  /// @throws ModelError if there is no such store.
  [[nodiscard]] StoreLevels store(std::string_view name) const;

  /// Adds a decision variable.
  /// @param name names it in `value_of`, in trajectories and in errors. It must be unique in the
  /// stage.
  /// @param low its lower bound, which may be `-unlimited`.
  /// @param high its upper bound, which may be `unlimited`.
  /// @return the variable, for use in this stage's constraints and reward.
  /// @throws ModelError if no number lies between the bounds.
  LinearExpression variable(std::string name, double low = 0, double high = unlimited) {
    check_range("variable", name, low, high);
    written_.columns.push_back(std::move(name));
    return column(written_.program.add_column(low, high, 0));
  }

  /// Adds a constraint.
  /// @param name names it in errors.
  /// @param constraint a comparison of two expressions by `<=`, `>=` or `==`.
  /// @throws ModelError if a weight is NaN or exceeds 1e50 in size, no number lies between the
  /// bounds, or a variable is not one that this stage has.
  void require(std::string name, const LinearConstraint& constraint);

  /// Adds an expression to the stage's reward.
  /// @throws ModelError if its constant is not finite, a weight is NaN or exceeds 1e50 in size, or
  /// a variable is not one that this stage has.
  void earn(const LinearExpression& reward);

  /// Subtracts an expression from the stage's reward.
  /// @throws ModelError as `earn` does.
  void pay(const LinearExpression& cost) { earn(-cost); }

  /// @cond
  [[nodiscard]] detail::WrittenStage written() && { return std::move(written_); }
  /// @endcond

 private:
  static constexpr double largest = 1e50;

  [[noreturn]] void refuse(std::string_view why) const {
    detail::fail<ModelError>(
        "{}: {}", detail::place_of_stage(place_.stage, place_.chain_state, place_.outcome), why);
  }

  [[nodiscard]] static LinearExpression column(int index) {
    LinearExpression expression;
    expression.terms_.push_back({index, 1});
    return expression;
  }

  void check_range(std::string_view kind, std::string_view name, double low, double high) const;

  /// One term for each variable.
  [[nodiscard]] std::vector<detail::LinearTerm> merged(const LinearExpression& sum,
                                                       std::string_view kind,
                                                       std::string_view name) const;

  const std::vector<LinearStore>& stores_;
  Place place_;
  detail::WrittenStage written_;
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/linear/impl/stage.ipp"
#endif
