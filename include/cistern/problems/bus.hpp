#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "cistern/estimate/panel.hpp"

namespace cistern::problems {

/// The forms of the monthly running cost c(x) at mileage bin x in Rust's (1987) Table V, with the
/// scale factors of the ruspy package. The letters a, b and c are the parameters `running_cost`,
/// `running_cost_2` and `running_cost_3`, and n is the number of bins.
enum class RunningCost {
  linear,       ///< 0.001 a x.
  quadratic,    ///< 1e-5 (a x + b x^2).
  cubic,        ///< 1e-8 (a x + b x^2 + c x^3).
  square_root,  ///< 0.01 a sqrt(x).
  hyperbolic,   ///< 0.1 a / (n + 1 - x).
  mixed,        ///< 0.1 a / (n + 1 - x) + 0.01 b sqrt(x).
  power,        ///< 0.001 a x^(1 + b).
};

/// The bus engine replacement problem of Rust (1987), as a Parametric model.
///
/// The state x is the mileage in bins. Action 0 keeps the engine and action 1 replaces it. Each
/// reward also has an extreme-value shock. With c the running cost and j the month's random
/// increment,
///
///     keep:     reward = -c(x),                       x' = min(x + j, bins - 1),
///     replace:  reward = -replacement_cost - c(0),    x' = min(j, bins - 1).
///
/// The parameters are `replacement_cost`, `running_cost`, `discount`, and then `stop_j` for each
/// increment j but the largest: the probability of exactly j bins in a month, given at least j. Any
/// further coefficients of the running cost come last, and start at 0.
///
/// @code
/// const cistern::problems::BusEngine bus{.replacement_cost = 8};
/// const auto optimum = cistern::solve_logit(bus);
/// @endcode
struct BusEngine {
  double replacement_cost = 10;     ///< The cost of a new engine.
  double running_cost = 2;          ///< The first coefficient of the running cost.
  double discount_factor = 0.9999;  ///< The discount factor for one month.
  /// The probabilities that the mileage grows by 0, 1, 2, ... bins in a month.
  std::vector<double> increments{0.35, 0.64, 0.01};
  int bins = 90;                           ///< The number of states.
  RunningCost form = RunningCost::linear;  ///< The functional form of the running cost.

  /// @name The members of a Parametric model
  /// @{
  /// The initial state, which is a new engine.
  [[nodiscard]] static int start() { return 0; }
  /// The number of states.
  [[nodiscard]] int states() const { return bins; }
  /// The number of post-decision states.
  [[nodiscard]] int posts() const { return bins; }
  /// The actions: 0 keeps the engine, and 1 replaces it.
  [[nodiscard]] static IntRange actions(int /*state*/) { return {0, 1}; }
  /// The mileage bin after the decision.
  [[nodiscard]] static int post(int state, int replace) { return replace == 1 ? 0 : state; }

  /// The parameters with their present values, in the order that the class's description gives.
  /// @throws ModelError if `increments` has a negative entry or does not sum to one.
  [[nodiscard]] std::vector<Parameter> parameters() const;

  /// The discount factor for one month, under the parameters `theta`.
  template <class T>
  [[nodiscard]] T discount(const std::vector<T>& theta) const {
    return theta[2];
  }

  /// The negative of the month's cost, without the shock.
  template <class T>
  [[nodiscard]] T reward(int state, int replace, const std::vector<T>& theta) const {
    return replace == 1 ? T(-theta[0] - cost(0, theta)) : T(-cost(state, theta));
  }

  /// The distribution of the mileage bin a month later.
  template <class T>
  [[nodiscard]] std::vector<Outcome<int, T>> outcomes(int post, const std::vector<T>& theta) const {
    std::vector<Outcome<int, T>> all;
    all.reserve(increments.size());
    T left(1.0);
    for (int j = 0; j < detail::count(increments); ++j) {
      const T probability = j + 1 < detail::count(increments) ? T(left * theta[3 + j]) : left;
      all.push_back({std::min(post + j, bins - 1), probability});
      left -= probability;
    }
    return all;
  }
  /// @}

 private:
  [[nodiscard]] int terms() const {
    using enum RunningCost;
    return form == cubic ? 3 : form == quadratic || form == mixed || form == power ? 2 : 1;
  }

  template <class T>
  [[nodiscard]] T cost(double x, const std::vector<T>& theta) const {
    using std::exp;
    const T& a = theta[1];
    const T& b = theta[theta.size() - std::max(terms() - 1, 1)];
    switch (form) {
      case RunningCost::quadratic:
        return 1e-5 * x * (a + x * b);
      case RunningCost::cubic:
        return 1e-8 * x * (a + x * (b + x * theta.back()));
      case RunningCost::square_root:
        return 0.01 * std::sqrt(x) * a;
      case RunningCost::hyperbolic:
        return 0.1 / (bins + 1 - x) * a;
      case RunningCost::mixed:
        return 0.1 / (bins + 1 - x) * a + 0.01 * std::sqrt(x) * b;
      case RunningCost::power:
        return 0.001 * x * a * exp(std::log(std::max(x, 1.0)) * b);
      case RunningCost::linear:
        break;
    }
    return 0.001 * x * a;
  }
};

/// Computes the long-run demand for replacement engines (Rust 1987, Figure 7).
/// @param model supplies the other parameters, as `at_estimate(model, found)` does.
/// @param replacement_costs the costs at which to evaluate the demand.
/// @return the expected number of engines for one bus in a year, at each cost.
/// @throws NumericalError if the solver does not converge.
std::vector<double> engine_demand(const View<BusEngine>& model,
                                  const std::vector<double>& replacement_costs);

}  // namespace cistern::problems

#ifndef CISTERN_COMPILED
#include "cistern/problems/impl/bus.ipp"
#endif
