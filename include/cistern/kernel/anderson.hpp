#pragma once

#include <algorithm>
#include <array>

#include "cistern/core/huge_pages.hpp"
#include "cistern/kernel/blocks.hpp"

namespace cistern::detail {

/// Anderson (1965) acceleration: the next iterate is the mix of recent ones whose residual is
/// least.
///
/// Residuals are taken about their mean, because the span bounds already deal with a constant.
/// Their differences are kept orthogonal, which turns the least-squares problem into dot products.
class Anderson {
 public:
  Anderson(int size, const Executor& executor) : size_(size), executor_(executor) {
    reserve_large(room_, std::size_t{2} * (depth + 1) * size);
    for (int k = 0; k <= depth; ++k) {
      history_[k] = {&room_[2L * k * size], &room_[(2L * k + 1) * size]};
    }
  }

  /// Notes the point that the map is about to be applied to.
  void start_from(const double* point) {
    // The oldest difference is no longer needed, and the latest iterate is about to become one.
    for (int k = std::min(used_ + 1, depth); k > 0; --k) {
      std::swap(history_[k], history_[k - 1]);
    }
    for_each_block(executor_, size_, [&](Block block) {
      std::copy_n(block.of(point), block.size, block.of(history_[0].residual));
    });
  }

  /// Overwrites the map's image of that point with the next iterate.
  void extrapolate(double* image) {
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

  /// Skips this round, and forgets those before it.
  void restart() { used_ = -1; }

 private:
  static constexpr int depth = 5;

  struct Entry {
    double* residual = nullptr;
    double* image = nullptr;
    double norm = 0;  ///< The squared norm of the residual.
  };

  /// A number for each entry of the history.
  struct Products : std::array<double, depth + 1> {
    void operator+=(const Products& other) { add_scaled(data(), 1, other.data(), depth + 1); }
  };

  /// Stores the latest iterate and its difference from the one before. Returns the product of that
  /// difference with each one in use.
  Products record(double* image) {
    const Entry& latest = history_[0];
    const Entry& newest = history_[1];
    const Products sums = sum_over_blocks(executor_, size_, [&](Block block) {
      double* residual = block.of(latest.residual);
      combine(residual, -1, residual, 1, block.of(image), 0, block.size);
      return Products{{sum_of(residual, block.size), sum_of(block.of(image), block.size)}};
    });
    return sum_over_blocks(executor_, size_, [&](Block block) {
      rescale(block.of(latest.residual), 1, block.of(latest.residual), -sums[0] / size_,
              block.size);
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

  /// Takes the older differences out of the newest. Returns its squared norm, and then the product
  /// of the latest residual with each difference.
  Products orthogonalise(const Products& overlaps) {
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

  [[nodiscard]] Products products_with(const double* numbers, Block block) const {
    Products products{};
    for (int k = 1; k <= used_; ++k) {
      products[k] = dot(block.of(history_[k].residual), block.of(numbers), block.size);
    }
    return products;
  }

  int size_;
  const Executor& executor_;
  Vector room_;
  std::array<Entry, depth + 1> history_;  // The latest iterate, then differences, newest first.
  int used_ = -1;  // How many differences there are. The first round has none.
};

}  // namespace cistern::detail
