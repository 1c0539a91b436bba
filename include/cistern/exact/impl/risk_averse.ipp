#pragma once

#include "cistern/exact/risk_averse.hpp"

namespace cistern::detail {

CISTERN_INLINE void RiskTransitions::expect(int phase, const Vector& value, Vector& post,
                                            Vector& /*scratch*/, const Executor& executor) const {
  SparseRows& rows = worst_.chances;
  const int offset = stages.first_post[phase];
  share_out(executor, stages.posts_in(phase), 20.0 * worst_.terms, [&](int first, int last) {
    std::vector<double> values;
    for (int row = offset + first; row < offset + last; ++row) {
      values.clear();
      for (std::size_t k = rows.first[row]; k < rows.first[row + 1]; ++k) {
        values.push_back(value[rows.column[k]]);
        rows.weight[k] = probabilities_[k];
      }
      distort(risk_, values, {rows.weight.data() + rows.first[row], values.size()});
      post[row] = rows.dot(row, value.data());
    }
  });
}

}  // namespace cistern::detail
