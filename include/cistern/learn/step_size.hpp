#pragma once

#include "cistern/core/error.hpp"

namespace cistern {

/// A generalised harmonic step size: the n-th observation of a value gets the weight
/// `scale / (scale + delay + n - 1)`.
///
/// A scale of 1 is the plain mean. A larger one forgets early observations sooner, which helps
/// because those rest on values that were still wrong.
struct HarmonicStep {
  double scale = 10;  ///< Above 0. In a learner's settings, 0 selects the learner's default.
  double delay = 0;   ///< The number of observations that the initial value counts for.

  /// The step for observation `n`, counted from 1.
  [[nodiscard]] double operator()(int n) const { return scale / (scale + delay + n - 1); }
};

namespace detail {

/// A learner's step size. A scale of 0 selects the usual scale, and a delay of 0 then selects the
/// usual delay.
inline HarmonicStep step_or(const HarmonicStep& given, const HarmonicStep& usual) {
  return given.scale > 0 ? given
                         : HarmonicStep{usual.scale, given.delay > 0 ? given.delay : usual.delay};
}

}  // namespace detail
}  // namespace cistern
