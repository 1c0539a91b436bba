#pragma once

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
  Anderson(int size, const Executor& executor);

  /// Notes the point that the map is about to be applied to.
  void start_from(const double* point);

  /// Overwrites the map's image of that point with the next iterate.
  void extrapolate(double* image);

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
  Products record(double* image);

  /// Takes the older differences out of the newest. Returns its squared norm, and then the product
  /// of the latest residual with each difference.
  Products orthogonalise(const Products& overlaps);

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

#ifndef CISTERN_COMPILED
#include "cistern/kernel/impl/anderson.ipp"
#endif
