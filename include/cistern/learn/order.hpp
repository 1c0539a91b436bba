#pragma once

#include <vector>

#include "cistern/core/huge_pages.hpp"
#include "cistern/core/types.hpp"

namespace cistern::detail {

/// A model's partial order on post-decision states, as each one's neighbours above and below.
class Order {
 public:
  Order() = default;

  template <class V>
  explicit Order(const V& model) {
    std::vector<std::pair<int, int>> edges;
    for (int i = 0; i < model.posts(); ++i) {
      for (const auto& higher : model.above(model.post_at(i))) {
        edges.emplace_back(i, model.post_split(higher).lower);
      }
    }
    if (edges.empty()) {
      throw ModelError("the model's order puts no state above another: use LookupAdp");
    }
    above_ = Neighbours(edges, model.posts());
    for (auto& [from, to] : edges) {
      std::swap(from, to);
    }
    std::stable_sort(edges.begin(), edges.end());
    below_ = Neighbours(edges, model.posts());
  }

  /// Prefetches the memory that `prefetch_around` will read.
  void prefetch(int state) const {
    detail::prefetch(&above_.list_of[state]);
    detail::prefetch(&below_.list_of[state]);
  }

  /// Prefetches the memory that a projection from this state will read first.
  void prefetch_around(const Vector& values, int state) const {
    for (const Neighbours* next : {&above_, &below_}) {
      const int* list = &next->lists[next->list_of[state]];
      for (int k = 1; k <= list[0]; ++k) {
        detail::prefetch(&values[state + list[k]]);
        detail::prefetch(&next->list_of[state + list[k]]);
      }
    }
  }

  /// Restores the order after `values[changed]` has risen or fallen. This is the projection of
  /// Monotone-ADP (Jiang et al. 2014). Returns the number of values that violated the order.
  ///
  /// The rest is in order already, so whatever lies beyond a neighbour that is in order is in order
  /// too. The search therefore visits only the violators and their neighbours.
  int project(Vector& values, int changed, bool risen);

 private:
  /// Neighbours by their distance in numbers. On a grid a few such lists serve every state, and
  /// they stay in the cache.
  struct Neighbours {
    std::vector<int> list_of;
    std::vector<int> lists;  // Each is its length, then its distances.

    Neighbours() = default;

    /// `edges` must be sorted by the state at which they begin.
    Neighbours(const std::vector<std::pair<int, int>>& edges, int states);
  };

  Neighbours above_;
  Neighbours below_;
  std::vector<int> pending_ = std::vector<int>(64);
};

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/learn/impl/order.ipp"
#endif
