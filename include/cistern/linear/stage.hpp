#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "cistern/linear/expression.hpp"

namespace cistern {

/// A state variable of a linear model: a reservoir, or anything else that one stage hands on.
struct LinearStore {
  std::string name{};  ///< What stages call it.
  double low = 0;      ///< Its least level after any stage.
  double high = 0;     ///< Its highest level after any stage.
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
  [[nodiscard]] double noise(int i = 0) const {
    if (i < 0 || i >= detail::count(place_.noise)) {
      refuse(fmt::format("noise({}) is asked for, but the outcome has {} numbers", i,
                         place_.noise.size()));
    }
    return place_.noise[i];
  }

  /// Returns the levels before and after this stage of the store with this name.
  /// @throws ModelError if there is no such store.
  [[nodiscard]] StoreLevels store(std::string_view name) const {
    const auto is_it = [&](const LinearStore& store) { return store.name == name; };
    const auto i =
        static_cast<int>(std::find_if(stores_.begin(), stores_.end(), is_it) - stores_.begin());
    if (i == detail::count(stores_)) {
      refuse(fmt::format("there is no store '{}'", name));
    }
    return {column(i), column(detail::count(stores_) + i)};
  }

  /// Adds a decision variable.
  /// @param name names it in `value_of`, in trajectories and in errors. It must be unique in the
  /// stage.
  /// @param low its lower bound, which may be `-unlimited`.
  /// @param high its upper bound, which may be `unlimited`.
  /// @return the variable, for use in this stage's constraints and reward.
  /// @throws ModelError if no number lies between the bounds, or a finite one exceeds 1e15 in size.
  LinearExpression variable(std::string name, double low = 0, double high = unlimited) {
    check_range("variable", name, low, high);
    written_.columns.push_back(std::move(name));
    return column(written_.program.add_column(low, high, 0));
  }

  /// Adds a constraint.
  /// @param name names it in errors.
  /// @param constraint a comparison of two expressions by `<=`, `>=` or `==`.
  /// @throws ModelError if a weight or a bound is NaN or poorly scaled, as when the weights span
  /// more than ten powers of ten, or if a variable is not one that this stage has.
  void require(std::string name, const LinearConstraint& constraint) {
    const std::vector<detail::LinearTerm> terms = merged(constraint.sum, "constraint", name);
    const auto shifted = [&](double end) {
      return std::isinf(end) ? end : end - constraint.sum.constant_;
    };
    const double low = shifted(constraint.low);
    const double high = shifted(constraint.high);
    check_range("constraint", name, low, high);
    check_scaling(name, terms);
    // Weights of zero stay, so that every outcome of the noise has one shape.
    detail::LinearProgram& program = written_.program;
    for (const auto& [index, weight] : terms) {
      program.columns.push_back(index);
      program.weights.push_back(weight);
    }
    program.add_row({}, low, high);
    written_.rows.push_back(std::move(name));
  }

  /// Adds an expression to the stage's reward.
  /// @throws ModelError if its constant is not finite, a weight is NaN or exceeds 1e15 in size, or
  /// a variable is not one that this stage has.
  void earn(const LinearExpression& reward) {
    for (const auto& [index, weight] : merged(reward, "the", "reward")) {
      written_.program.costs[index] -= weight;
    }
    if (!std::isfinite(reward.constant_)) {
      refuse(fmt::format("the reward has a constant of {}", reward.constant_));
    }
    written_.constant += reward.constant_;
  }

  /// Subtracts an expression from the stage's reward.
  /// @throws ModelError as `earn` does.
  void pay(const LinearExpression& cost) { earn(-cost); }

  /// @cond
  [[nodiscard]] detail::WrittenStage written() && { return std::move(written_); }
  /// @endcond

 private:
  static constexpr double largest = 1e15;

  [[noreturn]] void refuse(std::string_view why) const {
    detail::fail<ModelError>(
        "{}: {}", detail::place_of_stage(place_.stage, place_.chain_state, place_.outcome), why);
  }

  [[nodiscard]] static LinearExpression column(int index) {
    LinearExpression expression;
    expression.terms_.push_back({index, 1});
    return expression;
  }

  void check_range(std::string_view kind, std::string_view name, double low, double high) const {
    if (!(low <= high && low < unlimited && high > -unlimited)) {
      refuse(
          fmt::format("{} '{}' must lie from {} to {}, and no number does", kind, name, low, high));
    }
    for (const double end : {low, high}) {
      if (std::isfinite(end) && std::abs(end) > largest) {
        refuse(
            fmt::format("{} '{}' is poorly scaled, with a limit of {:g}: use larger units, or "
                        "`unlimited`",
                        kind, name, end));
      }
    }
  }

  void check_scaling(std::string_view name, std::span<const detail::LinearTerm> terms) const {
    detail::LinearTerm least{0, unlimited};
    detail::LinearTerm most{0, 0};
    for (const auto& [index, weight] : terms) {
      const detail::LinearTerm size{index, std::abs(weight)};
      if (weight != 0 && size.weight < least.weight) {
        least = size;
      }
      if (size.weight > most.weight) {
        most = size;
      }
    }
    constexpr double widest_ratio = 1e10;
    constexpr double smallest_weight = 1e-12;
    if (most.weight > widest_ratio * least.weight || least.weight < smallest_weight) {
      refuse(
          fmt::format("constraint '{}' is poorly scaled: '{}' weighs {:g} and '{}' weighs {:g}. "
                      "Change their units",
                      name, written_.columns[least.column], least.weight,
                      written_.columns[most.column], most.weight));
    }
  }

  /// One term for each variable.
  [[nodiscard]] std::vector<detail::LinearTerm> merged(const LinearExpression& sum,
                                                       std::string_view kind,
                                                       std::string_view name) const {
    std::vector<detail::LinearTerm> given = sum.terms_;
    std::stable_sort(given.begin(), given.end(),
                     [](const auto& a, const auto& b) { return a.column < b.column; });
    std::vector<detail::LinearTerm> terms;
    for (const auto& [index, weight] : given) {
      if (index >= detail::count(written_.columns)) {
        refuse(fmt::format("{} '{}' has a variable of another stage", kind, name));
      }
      if (!(std::abs(weight) <= largest)) {
        refuse(fmt::format("in {} '{}', '{}' weighs {:g}, which is poorly scaled or no number",
                           kind, name, written_.columns[index], weight));
      }
      if (terms.empty() || terms.back().column != index) {
        terms.push_back({index, 0});
      }
      terms.back().weight += weight;
    }
    return terms;
  }

  const std::vector<LinearStore>& stores_;
  Place place_;
  detail::WrittenStage written_;
};

}  // namespace cistern
