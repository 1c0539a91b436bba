#pragma once

#include "cistern/evaluate/score.hpp"
#include "cistern/problems/steady.hpp"
#include "support/models.hpp"

namespace cistern::test {

inline DiscreteStorageParts small_parts() {
  const Chain price =
      transformed(tauchen("price", {0.6, 1}, 5, 2), [](double y) { return 40 + 12 * y; });
  const Chain wind =
      transformed(tauchen("wind", {0.5, 1}, 2, 1), [](double y) { return y > 0 ? 0.5 : 0; });
  return {.battery = {8, 2, 2, 1, 1, 4},
          .levels = 9,
          .discount_per_hour = 0.97,
          .price = {price},
          .wind_mw = {wind}};
}

/// Small enough to learn in a moment.
inline auto small_store() { return view(DiscreteStorage(small_parts())); }

/// The same with a season of four phases.
inline auto cyclic_store() {
  DiscreteStorageParts parts = small_parts();
  for (const double shift : {15, 30, 10}) {
    parts.price.push_back(transformed(parts.price[0], [&](double x) { return x + shift; }));
  }
  return view(DiscreteStorage(parts));
}

/// Whether a result has a warning with these words.
inline bool warns(const Summary& summary, std::string_view words) {
  return detail::joined(summary.warnings).find(words) != std::string::npos;
}

/// Runs a learner on a discounted, a cyclic and a finite-horizon model.
template <class Train>
void check_on_every_kind(const Train& train, double least_percent_of_gain) {
  const auto gain = [&](const auto& model) {
    const auto learned = train(model);
    CHECK(learned.summary.ok());
    return score(model, learned.policy, value_iteration(model, {1e-10}))
        .percent_of_gain.value_or(0);
  };
  CHECK(gain(small_store()) > least_percent_of_gain);
  CHECK(gain(cyclic_store()) > least_percent_of_gain);
  CHECK(gain(view(ShortTrade{})) > least_percent_of_gain);
}

}  // namespace cistern::test
