#pragma once

#include <algorithm>
#include <vector>

#include "cistern/core/exogenous.hpp"
#include "cistern/kernel/column_mixer.hpp"
#include "cistern/kernel/sparse_rows.hpp"
#include "cistern/kernel/stages.hpp"

namespace cistern::detail {

/// Expectations over a factored exogenous state, by one small dense product for each factor. The
/// joint transition matrix is never built. Within a phase the level runs fastest, then any mode,
/// then the first factor.
struct FactoredTransitions {
  static constexpr bool is_sparse = false;

  Stages stages{};
  int slots = 1;  ///< The number of levels, times that of modes.
  /// By phase, without factors of one state. The matrices belong to the model.
  std::vector<std::vector<BandedMatrix<double>>> factors{};
  std::vector<SparseRows> drift{};  ///< By phase, slot to slot. Empty if none.
  double probability_error = 0;     ///< The most that any row's sum is off one.
  int terms = 0;                    ///< The additions in one expectation.

  /// Fills the phase's part of `post` with the expectation of `value` in the next phase.
  void expect(int phase, const Vector& value, Vector& post, Vector& scratch,
              const Executor& executor) const;

  /// The same in any precision, given the phase's factors in it.
  template <class T>
  void expect(int phase, const std::vector<BandedMatrix<T>>& chains, const T* in, T* result,
              T* scratch, const Executor& executor) const {
    const int size = stages.states_in(phase);
    int steps = steps_in(phase);
    if (steps == 0) {
      std::copy_n(in, size, result);
    }
    // Steps alternate between the two buffers, so that the last one lands in the result.
    const auto next_buffer = [&] { return --steps % 2 == 0 ? result : scratch; };
    int stride = slots;
    for (const BandedMatrix<T>& factor : chains) {
      T* out = next_buffer();
      apply_factor(factor, in, out, stride, size, executor);
      stride *= factor.size;
      in = out;
    }
    if (!drift.empty()) {
      apply_drift(drift[phase], in, next_buffer(), size, executor);
    }
  }

 private:
  [[nodiscard]] int steps_in(int phase) const {
    return count(factors[phase]) + (drift.empty() ? 0 : 1);
  }

  template <class T>
  static void apply_factor(const BandedMatrix<T>& factor, const T* in, T* out, int stride, int size,
                           const Executor& executor) {
    const int block = stride * factor.size;
    // The split into slabs depends on the model alone, so threads cannot change any rounding.
    constexpr int slab = 64 * ColumnMixer<T>::strip;
    const int slabs = std::max(stride / slab, 1);
    const double cost = static_cast<double>(block) * factor.size / slabs;
    share_out(executor, size / block * slabs, cost / width_of<T>, [&](int first, int last) {
      for (int item = first; item < last; ++item) {
        const long offset = long{item / slabs} * block;
        const int part = item % slabs;
        ColumnMixer<T>(factor, in + offset, out + offset, stride)
            .mix(part * slab, part + 1 == slabs ? stride : (part + 1) * slab);
      }
    });
  }

  template <class T>
  void apply_drift(const SparseRows& rows, const T* in, T* out, int size,
                   const Executor& executor) const {
    const auto cost = static_cast<double>(rows.entries());
    share_out(executor, size / slots, cost, [&](long first, long last) {
      for (long start = first * slots; start < last * slots; start += slots) {
        for (int slot = 0; slot < slots; ++slot) {
          out[start + slot] = static_cast<T>(rows.view().dot(slot, in + start));
        }
      }
    });
  }
};

/// The transitions of a model's exogenous state, without drift.
FactoredTransitions factored_transitions(const ExogenousStates& exogenous, int slots, bool cyclic);

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/kernel/impl/factored_transitions.ipp"
#endif
