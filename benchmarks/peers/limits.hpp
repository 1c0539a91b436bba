#pragma once

// The kernel's speed beside what this core can do at all.

#include "cistern/exact/solve.hpp"
#include "cistern/storage/discrete_storage.hpp"
#include "timing.hpp"

namespace cistern::bench {

/// Independent multiply-adds in registers, enough of them to hide their latency.
inline double peak_flops() {
  constexpr int rounds = 1'000'000;
  constexpr int chains = 12;
  volatile double sink = 0.5;
  const double seconds = median_seconds([&] {
    const double factor = sink;
    std::array<detail::Lanes, chains> sums{};
    for (int k = 0; k < chains; ++k) {
      sums[k] += k * factor;
    }
    for (int round = 0; round < rounds; ++round) {
#pragma GCC unroll 12
      for (detail::Lanes& sum : sums) {
        sum = sum * factor + factor;
      }
    }
    const detail::Lanes total = std::accumulate(sums.begin(), sums.end(), detail::Lanes{});
    sink = (total[0] + total[detail::lanes - 1]) / (4 * chains);
  });
  return 2.0 * rounds * chains * detail::lanes / seconds;
}

inline void time_kernel(const DiscreteStorage& model) {
  const auto viewed = view(model);
  const auto tables = detail::fastest_tables(viewed);
  detail::Values values(tables.transitions.stages);
  values.state.setLinSpaced(0, 1000);
  const auto states = static_cast<int>(values.state.size());
  // A pass that reads one vector of this size and writes another, and does next to no arithmetic.
  const double pass = median_seconds([&] { values.post = 0.5 * values.state; });
  const auto& transitions = tables.transitions;
  const double expectation =
      median_seconds([&] { transitions.expect(0, values.state, values.post, values.scratch, {}); });
  const double backup =
      median_seconds([&] { tables.choices.apply(0, states, values.post, values.state); });

  detail::FactoredPolicyStep step(transitions);
  step.follow(tables.choices, tables.choices.best_moves(values.post));
  const std::vector<float> change(states, 1);
  std::vector<float> next(states);
  const double policy = median_seconds([&] { step(change.data(), next.data(), {}); });

  double terms = 0;
  for (const detail::BandedMatrix<double>& factor : transitions.factors[0]) {
    for (const auto& [first, last] : factor.bands) {
      terms += 1.0 * (last - first) / detail::count(factor.bands);
    }
  }
  fmt::print(
      "{{\"states\": {}, \"peak_flops\": {}, \"flops\": {}, \"pass\": {}, \"expectation\": {}, "
      "\"backup\": {}, \"policy\": {}, \"moves\": {}}}\n",
      states, peak_flops(), 2 * terms * states / expectation, pass, expectation, backup, policy,
      model.reach().size());
}

}  // namespace cistern::bench
