#pragma once

#include <map>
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
  int project(Vector& values, int changed, bool risen) {
    const Neighbours& next = risen ? above_ : below_;
    const double bound = values[changed];
    const double sign = risen ? 1 : -1;
    pending_[0] = changed;
    int found = 1;
    for (int done = 0; done < found; ++done) {
      const int at = pending_[done];
      const int* list = &next.lists[next.list_of[at]];
      if (found + list[0] >= count(pending_)) {
        pending_.resize(2L * (found + list[0]));
      }
      // The processor cannot predict whether a neighbour violates, so there is no branch on it.
      for (int k = 1; k <= list[0]; ++k) {
        double& value = values[at + list[k]];
        pending_[found] = at + list[k];
        found += sign * value < sign * bound ? 1 : 0;
        value = sign * std::max(sign * value, sign * bound);
      }
    }
    return found - 1;
  }

 private:
  /// Neighbours by their distance in numbers. On a grid a few such lists serve every state, and
  /// they stay in the cache.
  struct Neighbours {
    std::vector<int> list_of;
    std::vector<int> lists;  // Each is its length, then its distances.

    Neighbours() = default;

    /// `edges` must be sorted by the state at which they begin.
    Neighbours(const std::vector<std::pair<int, int>>& edges, int states)
        : list_of(large_zeros<std::vector<int>>(states)) {
      std::map<std::vector<int>, int> known;
      std::vector<int> list;
      auto edge = edges.begin();
      for (int state = 0; state < states; ++state) {
        for (list.assign(1, 0); edge != edges.end() && edge->first == state; ++edge, ++list[0]) {
          list.push_back(edge->second - state);
        }
        const auto [place, is_new] = known.try_emplace(list, count(lists));
        if (is_new) {
          lists.insert(lists.end(), list.begin(), list.end());
        }
        list_of[state] = place->second;
      }
    }
  };

  Neighbours above_;
  Neighbours below_;
  std::vector<int> pending_ = std::vector<int>(64);
};

}  // namespace cistern::detail
