#pragma once

#include "cistern/kernel/sparse_transitions.hpp"

namespace cistern::detail {

CISTERN_INLINE void SparseTransitions::expect(int phase, const Vector& value, Vector& post,
                                              Vector& /*scratch*/, const Executor& executor) const {
  const int offset = stages.first_post[phase];
  share_out(executor, stages.posts_in(phase), terms, [&](int first, int last) {
    const SparseView matrix = rows();
    for (int row = offset + first; row < offset + last; ++row) {
      post[row] = matrix.dot(row, value.data());
    }
  });
}

}  // namespace cistern::detail
