#pragma once

#include "cistern/process/factor_prices.hpp"
#include "cistern/storage/contract.hpp"

namespace cistern {
namespace problems {

/// A storage contract and the prices that it is valued on.
struct ContractProblem {
  Contract contract;    ///< The storage contract.
  FactorPrices prices;  ///< The simulator of spot prices.
};

}  // namespace problems

namespace detail {

problems::ContractProblem gas_contract(int levels);

problems::ContractProblem ratchet_contract(int levels);

}  // namespace detail

namespace problems {

/// Builds a benchmark storage contract and its price model. docs/problems.md gives the data.
/// @param number 1 for a fast gas store with one price factor, from StOpt, or 2 for a seasonal
/// store with ratchets and three factors, from cmdty/storage.
/// @param levels the number of inventories in the grid. 0 means 31 for problem 1 and 71 for problem
/// 2.
/// @return the arguments of `value_contract`.
/// @throws ArgumentError if `number` is not 1 or 2, or `levels` is negative or 1.
inline ContractProblem contract(int number, int levels = 0) {
  detail::require_between("the contract problem's number", number, 1, 2);
  return number == 1 ? detail::gas_contract(levels != 0 ? levels : 31)
                     : detail::ratchet_contract(levels != 0 ? levels : 71);
}

}  // namespace problems
}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/problems/impl/contract.ipp"
#endif
