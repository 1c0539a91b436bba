#pragma once

// Information relaxation for a ContinuousStorage with a GridValue, whose expectation has a closed
// form. docs/bounds.md shows why it is a true bound.

#include <array>
#include <vector>

#include "cistern/evaluate/gap.hpp"
#include "cistern/storage/grid_value.hpp"

namespace cistern::detail {

/// The value after a random draw less its conditional expectation. Its mean is zero whatever the
/// values are, because the expectation is exact.
template <>
class Control<View<ContinuousStorage>, GridValue> {
 public:
  using State = ContinuousStorage::State;

  Control(const View<ContinuousStorage>& model, const GridValue& value);

  /// For consecutive states of charge on the grid.
  const Vector& on_levels(const State& before, const State& after, int first, int levels);

  double operator()(const Random& path, int t, const State& before, const State& after);

 private:
  const ContinuousStorage& model_;
  const GridValue& value_;
  std::array<std::vector<double>, 3> weights_;
  Vector sum_;
};

/// The bound holds for the infinite horizon, and for any run of the settings' steps or more.
template <>
class Relaxation<View<ContinuousStorage>, GridValue> {
 public:
  using V = View<ContinuousStorage>;

  Relaxation(const V& model, const GridValue& value, const SimulationSettings& given,
             int inner_draws);

  [[nodiscard]] const SimulationSettings& settings() const { return settings_; }

  [[nodiscard]] static auto policy() {
    return [](const V::State& /*state*/) { return 0.0; };
  }

  [[nodiscard]] Relaxed solve(const RevealedPath<V>& path) const;

 private:
  const V& model_;
  const GridValue& value_;
  SimulationSettings settings_;
  double tail_;
};

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/storage/impl/continuous_bound.ipp"
#endif
