#pragma once

#include <algorithm>
#include <map>
#include <vector>

#include "cistern/core/worlds.hpp"
#include "cistern/kernel/lanes.hpp"
#include "cistern/kernel/sparse_rows.hpp"
#include "cistern/kernel/stages.hpp"

namespace cistern::detail {

/// Expectations over a factored world, one small dense product a factor. The joint matrix is
/// never built. Within a phase the level runs fastest, then the first factor.
struct FactoredTransitions {
  static constexpr bool is_sparse = false;

  Stages stages{};
  int levels = 1;
  /// By phase, without factors of one state. The matrices belong to the model.
  std::vector<std::vector<BandedChances>> factors{};
  std::vector<SparseRows> drift{};  ///< By phase, level to level. Empty if none.
  double chance_error = 0;          ///< The most that any row's sum is off one.
  int terms = 0;                    ///< The additions in one expectation.

  /// Fills the phase's part of `post` with the expectation of `value` in the next phase.
  void expect(int phase, const Vector& value, Vector& post, Vector& scratch,
              const Executor& executor) const {
    const int size = stages.states_in(phase);
    const double* in = value.data() + stages.first_state[(phase + 1) % stages.phases()];
    double* result = post.data() + stages.first_post[phase];
    int steps = count(factors[phase]) + (drift.empty() ? 0 : 1);
    if (steps == 0) {
      std::copy_n(in, size, result);
    }
    scratch.resize(steps > 1 ? size : 0);
    // Steps alternate between the two buffers, so that the last one lands in the result.
    const auto next_buffer = [&] { return --steps % 2 == 0 ? result : scratch.data(); };
    int stride = levels;
    for (const BandedChances& factor : factors[phase]) {
      double* out = next_buffer();
      apply_factor(factor, in, out, stride, size, executor);
      stride *= static_cast<int>(factor.chances->rows());
      in = out;
    }
    if (!drift.empty()) {
      apply_drift(drift[phase], in, next_buffer(), size, executor);
    }
  }

 private:
  static void apply_factor(const BandedChances& factor, const double* in, double* out, int stride,
                           int size, const Executor& executor) {
    const auto states = static_cast<int>(factor.chances->rows());
    const int block = stride * states;
    // The split into slabs depends on the model alone, so threads cannot change any rounding.
    constexpr int slab = 64 * ColumnMixer::strip;
    const int slabs = std::max(stride / slab, 1);
    const double cost = static_cast<double>(block) * states / slabs;
    share_out(executor, size / block * slabs, cost / lanes, [&](int first, int last) {
      for (int item = first; item < last; ++item) {
        const long offset = long{item / slabs} * block;
        const int part = item % slabs;
        ColumnMixer(factor, in + offset, out + offset, stride)
            .mix(part * slab, part + 1 == slabs ? stride : (part + 1) * slab);
      }
    });
  }

  void apply_drift(const SparseRows& rows, const double* in, double* out, int size,
                   const Executor& executor) const {
    const auto cost = static_cast<double>(rows.entries());
    share_out(executor, size / levels, cost, [&](long first, long last) {
      for (long start = first * levels; start < last * levels; start += levels) {
        for (int level = 0; level < levels; ++level) {
          out[start + level] = rows.dot(level, in + start);
        }
      }
    });
  }
};

/// The transitions of a model's worlds, without drift.
inline FactoredTransitions factored_transitions(const Worlds& worlds, int levels, bool cyclic) {
  FactoredTransitions result;
  result.levels = levels;
  result.chance_error = worlds.chance_error();
  result.stages.cyclic = cyclic;
  result.stages.grain = levels;
  result.factors.resize(worlds.phases());
  std::map<const Matrix*, BandedChances> banded;  // Phases often share a matrix.
  for (int phase = 0; phase < worlds.phases(); ++phase) {
    result.stages.first_state.push_back((phase + 1) * worlds.size() * levels);
    for (int k = 0; k < worlds.factors(); ++k) {
      if (worlds.chain(phase, k).size() > 1) {
        const Matrix& chances = worlds.chain(phase, k).chances();
        result.factors[phase].push_back(banded.try_emplace(&chances, chances).first->second);
        result.terms += phase == 0 ? worlds.chain(phase, k).size() : 0;
      }
    }
  }
  result.stages.first_post = result.stages.first_state;
  return result;
}

}  // namespace cistern::detail
