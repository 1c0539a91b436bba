#pragma once

#include <optional>
#include <vector>

#include "cistern/learn/lsmc_bound.hpp"
#include "cistern/paths/model.hpp"
#include "cistern/process/factor_prices.hpp"
#include "cistern/storage/contract.hpp"

namespace cistern {

/// Settings of `value_contract`.
struct ContractSettings {
  LsmcSettings training{};                 ///< The settings of regression Monte Carlo.
  PolynomialRegression regression{};       ///< The regression for continuation values.
  SimulationSettings test{.paths = 2000};  ///< The paths on which the policy is valued.
  /// The lengths, in steps, of the periods for which deltas are reported. They must sum to the
  /// contract's steps. By default, each run of steps with one forward price is a period.
  std::vector<int> periods{};
};

/// The sensitivity of a contract's value to the forward price of one period.
struct Delta {
  int first_step = 0;  ///< The period's first step, counted from 0.
  int steps = 0;       ///< The period's length, in steps.
  /// The gain in value if each forward price of the period rose by 1. It is the discounted volume
  /// to sell forward as a hedge.
  Estimate volume{};
};

/// The spot prices that trigger a trade at one step, from the expected inventory. They hold the
/// marginal value of inventory at its mean over the paths. Each is empty if that trade is not
/// allowed.
struct Triggers {
  std::optional<double> inject_below{};    ///< The first unit is injected below this price.
  std::optional<double> withdraw_above{};  ///< The first unit is withdrawn above this price.
};

/// The present value of a contract, its hedges and its operating profile.
struct [[nodiscard]] ContractValue {
  Estimate value{};                       ///< The learned policy's value, out of sample.
  double intrinsic = 0;                   ///< The optimal value if prices follow the forward curve.
  double extrinsic = 0;                   ///< The value less the intrinsic value.
  std::vector<Delta> deltas{};            ///< The delta of each period.
  std::vector<double> expected_levels{};  ///< The mean inventory after each decision.
  std::vector<Triggers> triggers{};       ///< The trigger prices of each decision.
  LsmcValue<> learned{};  ///< The fitted values, for `upper_bound` or a GreedyPolicy.
  Summary summary{};      ///< The summary of the test. Its time includes the training.
};

/// Computes a contract's intrinsic value: the most that it earns if spot prices are certain to
/// equal the forward curve. The method is deterministic dynamic programming.
/// @param contract the contract to value.
/// @param forward the price at each step.
/// @param levels the number of inventories in the grid, in place of the contract's own. 0 means
/// those that it would choose from its rates, divided evenly to make at least 2,001.
/// @return the present value.
/// @throws ArgumentError if `levels` is negative or 1, the curve is shorter than the contract, or
/// the inventory limits cannot be met.
double intrinsic_value(const Contract& contract, const std::vector<double>& forward,
                       int levels = 0);

/// Values a contract by regression Monte Carlo (Longstaff and Schwartz 2001; Boogert and de Jong
/// 2008).
///
/// Going backward in time, it regresses the cash realised from each inventory l on the features of
/// the price, which gives a continuation value C. The policy then chooses the change x by
///
///     maximise over feasible x:  reward(t, x, price) + C(t, l + x, features).
///
/// That policy is valued on new paths, so the estimate is a lower bound on the optimum up to
/// sampling error. The deltas are pathwise derivatives: a spot price is proportional to its forward
/// price, and to first order a near-optimal policy need not change.
///
/// @code
/// const auto [contract, prices] = cistern::problems::contract(2);
/// const cistern::ContractValue found = cistern::value_contract(contract, prices);
/// fmt::print("{:.0f}, of which {:.0f} is intrinsic\n", found.value.mean, found.intrinsic);
/// @endcode
///
/// @param contract the contract to value.
/// @param prices the price model, whose forward curve must cover the contract's steps.
/// @param settings the training, the test paths and the periods of the deltas.
/// @return the value, its intrinsic and extrinsic parts, the deltas and the operating profile.
/// @throws ArgumentError if the forward curve is too short, the inventory limits cannot be met, or
/// a setting is out of range.
/// @throws NumericalError if `settings.test.monitor` cancels the training.
ContractValue value_contract(const Contract& contract, const FactorPrices& prices,
                             const ContractSettings& settings = {});

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/storage/impl/contract_value.ipp"
#endif
