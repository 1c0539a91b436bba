#pragma once

#include <array>
#include <cmath>
#include <numbers>
#include <utility>

#include "cistern/problems/contract.hpp"

namespace cistern::detail {

CISTERN_INLINE problems::ContractProblem gas_contract(int levels) {
  FactorPriceParts prices{.factors = {{.volatility = 0.94, .reversion = 0.29}}, .step_years = 0.01};
  for (int t = 0; t < 100; ++t) {
    prices.forward.push_back(50 + 20 * std::sin(0.52 * std::numbers::pi * t));
  }
  return {Contract({.steps = 100,
                    .capacity = 90'000,
                    .start_level = 90'000,
                    .ratchets = {{.injection = 60'000, .withdrawal = 45'000}},
                    .injection_cost = 0.35,
                    .withdrawal_cost = 0.35},
                   levels),
          FactorPrices(std::move(prices))};
}

CISTERN_INLINE problems::ContractProblem ratchet_contract(int levels) {
  constexpr std::array spells{6, 31, 30, 31, 31, 30, 31, 30, 31, 31, 28, 31};
  constexpr std::array forward{16.61, 15.68, 15.42, 15.31, 15.27, 15.13,
                               15.96, 17.22, 17.32, 17.66, 17.59, 16.81};
  ContractTerms terms{
      .capacity = 7000,
      .start_level = 1500,
      .end_level = 0,
      .ratchets = {{0, 250, 150}, {2000, 175, 200}, {5000, 155, 260}, {7000, 132, 275}},
      .injection_cost = 0.01,
      .withdrawal_cost = 0.025,
      .discount_curve = {
          {0, 0.005}, {37, 0.006}, {98, 0.0072}, {220, 0.0087}, {341, 0.0101}, {585, 0.0115}}};
  FactorPriceParts prices{.factors = {{.volatility = 0.85, .reversion = 91},
                                      {.volatility = 0.3},
                                      {.volatility = 0.095}}};
  for (int k = 0; k < count(spells); ++k) {
    terms.steps += spells[k];
    terms.payment_days.resize(terms.steps, terms.steps + 19);
    prices.forward.resize(terms.steps, forward[k]);
  }
  for (int t = 0; t < terms.steps; ++t) {
    prices.factors[2].loadings.push_back(std::cos(2 * std::numbers::pi * (t + 83) / 365.25));
  }
  return {Contract(std::move(terms), levels), FactorPrices(std::move(prices))};
}

}  // namespace cistern::detail
