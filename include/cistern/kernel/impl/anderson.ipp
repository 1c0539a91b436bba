#pragma once

#include <algorithm>

#include "cistern/kernel/anderson.hpp"

namespace cistern::detail {

CISTERN_INLINE Anderson::Anderson(int size, const Executor& executor)
    : size_(size), executor_(executor) {
  reserve_large(room_, std::size_t{2} * (depth + 1) * size);
  for (int k = 0; k <= depth; ++k) {
    history_[k] = {&room_[2L * k * size], &room_[(2L * k + 1) * size]};
  }
}

CISTERN_INLINE void Anderson::start_from(const double* point) {
  // The oldest difference is no longer needed, and the latest iterate is about to become one.
  for (int k = std::min(used_ + 1, depth); k > 0; --k) {
    std::swap(history_[k], history_[k - 1]);
  }
  for_each_block(executor_, size_, [&](Block block) {
    std::copy_n(block.of(point), block.size, block.of(history_[0].residual));
  });
}

CISTERN_INLINE void Anderson::extrapolate(double* image) {
  used_ = std::min(used_ + 1, depth);
  const Products overlaps = record(image);
  if (used_ == 0) {
    return;
  }
  const Products along = orthogonalise(overlaps);
  history_[1].norm = along[0];
  if (!(along[0] > 1e-16 * overlaps[1])) {
    used_ = 0;
  }
  for_each_block(executor_, size_, [&](Block block) {
    for (int k = 1; k <= used_; ++k) {
      add_scaled(block.of(image), -along[k] / history_[k].norm, block.of(history_[k].image),
                 block.size);
    }
  });
}

CISTERN_INLINE Anderson::Products Anderson::record(double* image) {
  const Entry& latest = history_[0];
  const Entry& newest = history_[1];
  const Products sums = sum_over_blocks(executor_, size_, [&](Block block) {
    double* residual = block.of(latest.residual);
    combine(residual, -1, residual, 1, block.of(image), 0, block.size);
    return Products{{sum_of(residual, block.size), sum_of(block.of(image), block.size)}};
  });
  return sum_over_blocks(executor_, size_, [&](Block block) {
    rescale(block.of(latest.residual), 1, block.of(latest.residual), -sums[0] / size_, block.size);
    rescale(block.of(latest.image), 1, block.of(image), -sums[1] / size_, block.size);
    for (const auto part : {&Entry::residual, &Entry::image}) {
      if (used_ > 0) {
        double* difference = block.of(newest.*part);
        combine(difference, -1, difference, 1, block.of(latest.*part), 0, block.size);
      }
    }
    return products_with(newest.residual, block);
  });
}

CISTERN_INLINE Anderson::Products Anderson::orthogonalise(const Products& overlaps) {
  const Entry& newest = history_[1];
  return sum_over_blocks(executor_, size_, [&](Block block) {
    for (const auto part : {&Entry::residual, &Entry::image}) {
      for (int k = 2; k <= used_; ++k) {
        add_scaled(block.of(newest.*part), -overlaps[k] / history_[k].norm,
                   block.of(history_[k].*part), block.size);
      }
    }
    Products products = products_with(history_[0].residual, block);
    products[0] = dot(block.of(newest.residual), block.of(newest.residual), block.size);
    return products;
  });
}

}  // namespace cistern::detail
