#pragma once

// The parametric cost function approximation (Ghadimi and Powell 2022, section 4.2).

#include <cmath>
#include <functional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "cistern/core/types.hpp"

namespace cistern {

/// A parametric family of adjustments to a forecast, for a deterministic lookahead to plan on
/// (Ghadimi and Powell 2022, equation 7):
///
///     planned value = adjust(forecast, lead, theta)
///
/// Four families are ready-made. Fill in the fields to define another.
struct Parameterisation {
  std::string name{};  ///< The family's name, which appears in saved policies.
  /// The value to plan on, given a forecast `lead` steps ahead (1 or more).
  std::function<double(double forecast, int lead, const Vector& theta)> adjust{};
  Vector neutral{};  ///< The parameters that change nothing, where tuning starts.
  Box bounds{};      ///< The bounds within which tuning keeps the parameters.
  /// The size of each parameter's sensible range, for SangSettings::scales. Empty means 1.
  Vector scales{};
  /// Replaces `adjust` in a family that depends on the time. The forecast is made at `step`, for
  /// `step + lead`.
  std::function<double(double forecast, int step, int lead, const Vector& theta)> adjust_at{};

  /// The value to plan on, by whichever of `adjust` and `adjust_at` the family has.
  double operator()(double forecast, int step, int lead, const Vector& theta) const {
    return adjust ? adjust(forecast, lead, theta) : adjust_at(forecast, step, lead, theta);
  }
};

/// The family that multiplies every forecast by `theta[0]`, which is tuned from 0 to 2.
Parameterisation constant_parameterisation();

/// The family that multiplies each forecast by `theta[lead - 1]`, which is tuned from 0 to 2.
/// @param lookahead The longest lead, in steps, which is also the number of parameters.
/// @return A family whose `adjust` throws an ArgumentError for a lead outside 1 to `lookahead`.
/// @throws ArgumentError if `lookahead` is below 1.
Parameterisation lookup_parameterisation(int lookahead);

/// The family that multiplies each forecast by `theta[0] * exp(theta[1] * lead)`.
inline Parameterisation exponential_parameterisation() {
  const auto pair = [](double a, double b) { return detail::to_eigen({a, b}); };
  return {"exponential",
          [](double forecast, int lead, const Vector& theta) {
            return theta[0] * std::exp(theta[1] * lead) * forecast;
          },
          pair(1, 0),
          {pair(0, -1), pair(2, 0.1)},
          pair(1, 0.1)};
}

/// The family that multiplies each forecast by `theta[(step + lead) % period]`, which is tuned from
/// 0 to 2. It corrects a bias that depends on the time that is forecast, such as the hour of the
/// day.
/// @param period The length of the cycle, in steps, which is also the number of parameters.
/// @throws ArgumentError if `period` is below 1.
Parameterisation cyclic_parameterisation(int period);

namespace detail {

/// The number of a planner's input, given as itself or as an enumerator.
struct InputNumber {
  int number = 0;

  InputNumber() = default;
  template <class T>
    requires(std::is_integral_v<T> || std::is_enum_v<T>)
  // NOLINTNEXTLINE(google-explicit-constructor): each planner names its inputs in its own way.
  InputNumber(T input) : number(static_cast<int>(input)) {}

  bool operator==(const InputNumber&) const = default;
};

}  // namespace detail

/// A parametric change to one input of a plan, in every period but the present.
struct Adjustment {
  /// The input that is changed: a column of the planner's forecast, or a PlanInput.
  detail::InputNumber input{};
  Parameterisation family{};  ///< The parametric form of the change.
};

namespace detail {

/// Concatenates the names, parameters, bounds and scales of several families, in order. The result
/// adjusts nothing itself.
Parameterisation joined_families(const std::vector<Adjustment>& adjustments);

/// The parameters of each adjustment, out of those of all.
std::vector<Vector> split_parameters(const std::vector<Adjustment>& adjustments,
                                     const Vector& theta);

template <class Planner, class State>
concept HasInputs = requires(const Planner& planner, const State& state) { planner.inputs(state); };

}  // namespace detail

template <class Planner>
class LookaheadValue;

/// A deterministic lookahead policy, which adjusts a forecast, plans on it, and takes the plan's
/// first action. This is the parametric cost function approximation of Ghadimi and Powell (2022).
///
/// With b(k) an input of the plan k steps ahead, and f the family that adjusts it, the plan uses
///
///     b'(0) = b(0),    b'(k) = f(b(k), k, theta)  for k >= 1.
///
/// @tparam Planner A PathLookahead, a LinearLookahead, a FlowLookahead, or a type with these
/// members:
///
///     Matrix inputs(const State& state) const;
///         The forecast, with a column for each input and a row for each lead from 0, the present.
///     int step(const State& state) const;
///         The present time.
///     Action operator()(const State& state, const Matrix& inputs) const;
///         The first action of the best plan on these inputs.
///
///   Where the one input is `state.forecast.values`, any callable `planner(state, values)` will do.
template <class Planner>
class LookaheadPolicy {
 public:
  /// The plain lookahead, which takes forecasts as they are.
  explicit LookaheadPolicy(Planner planner)
      : LookaheadPolicy(std::move(planner), constant_parameterisation(), Vector::Ones(1)) {}

  /// The lookahead that adjusts its first input by one member of a family.
  /// @param planner Solves the deterministic problem, and returns its first action.
  /// @param family The form of the adjustment.
  /// @param theta The parameters of the adjustment.
  /// @throws ArgumentError unless `theta` is finite and has the size of `family.neutral`, and the
  /// family has one of `adjust` and `adjust_at`.
  LookaheadPolicy(Planner planner, Parameterisation family, Vector theta)
      : LookaheadPolicy(std::move(planner), std::vector{Adjustment{0, std::move(family)}},
                        std::move(theta)) {}

  /// The lookahead that adjusts any of its inputs.
  /// @param planner Solves the deterministic problem, and returns its first action.
  /// @param adjustments The inputs to change. Two adjustments of one input apply in sequence.
  /// @param theta The parameters of all the adjustments, concatenated.
  /// @throws ArgumentError if `adjustments` is empty, or as the other constructor does.
  LookaheadPolicy(Planner planner, std::vector<Adjustment> adjustments, Vector theta)
      : planner_(std::move(planner)),
        adjustments_(std::move(adjustments)),
        theta_(std::move(theta)),
        thetas_(detail::split_parameters(adjustments_, theta_)) {}

  /// The first action of the plan from this state.
  /// @throws ArgumentError if an adjusted input is not among the planner's, or as the family or the
  /// planner does.
  template <class State>
  auto operator()(const State& state) const {
    return planner_(state, inputs(state));
  }

  /// The adjusted forecast that it plans on in this state. It throws as a decision does.
  template <class State>
  [[nodiscard]] auto inputs(const State& state) const {
    if constexpr (detail::HasInputs<Planner, State>) {
      Matrix inputs = planner_.inputs(state);
      adjust(planner_.step(state), inputs.data(), inputs.rows(), inputs.cols());
      return inputs;
    } else {
      std::vector<double> values = state.forecast.values;
      adjust(time_of(state.forecast), values.data(), detail::count(values), 1);
      return values;
    }
  }

  /// What the plans of a PathLookahead make each level worth, as a ValueFunction.
  [[nodiscard]] LookaheadValue<Planner> value() const
    requires requires { &Planner::values; }
  {
    return LookaheadValue<Planner>(*this);
  }

  /// The planner.
  [[nodiscard]] const Planner& planner() const { return planner_; }
  /// The inputs that it changes, each with its family.
  [[nodiscard]] const std::vector<Adjustment>& adjustments() const { return adjustments_; }
  /// The family of the first adjustment.
  [[nodiscard]] const Parameterisation& family() const { return adjustments_[0].family; }
  /// The parameters of all the adjustments, concatenated.
  [[nodiscard]] const Vector& theta() const { return theta_; }
  /// The parameters of adjustment `k` alone.
  [[nodiscard]] const Vector& theta(int k) const { return thetas_.at(k); }

 private:
  /// `table` holds one input after another, each with a number for every lead from 0.
  void adjust(int step, double* table, Eigen::Index leads, Eigen::Index inputs) const {
    for (int k = 0; k < detail::count(adjustments_) && leads > 1; ++k) {
      const auto& [input, family] = adjustments_[k];
      detail::require_between("an adjustment's input", input.number, 0, inputs - 1);
      double* values = table + input.number * leads;
      for (int lead = 1; lead < leads; ++lead) {
        values[lead] = family(values[lead], step, lead, thetas_[k]);
      }
    }
  }

  template <class Forecast>
  [[nodiscard]] int time_of([[maybe_unused]] const Forecast& forecast) const {
    if constexpr (requires { int{forecast.time}; }) {
      return forecast.time;
    } else {
      for (const Adjustment& adjustment : adjustments_) {
        if (adjustment.family.adjust_at) {
          throw ArgumentError("a family that depends on the time needs an `int forecast.time`");
        }
      }
      return 0;
    }
  }

  Planner planner_;
  std::vector<Adjustment> adjustments_;
  Vector theta_;
  std::vector<Vector> thetas_;
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/policy/impl/lookahead.ipp"
#endif
