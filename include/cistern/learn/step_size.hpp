#pragma once

#include "cistern/core/error.hpp"

namespace cistern {

/// The weight of the n-th observation of a value: scale / (scale + delay + n - 1).
///
/// A scale of 1 is the plain mean. A larger one forgets early observations sooner, which helps
/// because those rest on values that were still wrong.
struct HarmonicStep {
  double scale = 10;  ///< Above 0.
  double delay = 0;   ///< The observations that the value it starts from counts for.

  /// The step for observation `n`, counted from 1.
  [[nodiscard]] double operator()(int n) const { return scale / (scale + delay + n - 1); }
};

namespace detail {

/// A learner's step. A scale of 0 stands for the usual one, and then so does a delay of 0.
inline HarmonicStep step_or(const HarmonicStep& given, const HarmonicStep& usual) {
  return given.scale > 0 ? given
                         : HarmonicStep{usual.scale, given.delay > 0 ? given.delay : usual.delay};
}

}  // namespace detail
}  // namespace cistern
