#pragma once

#include <map>

#include "cistern/learn/order.hpp"

namespace cistern::detail {

CISTERN_INLINE int Order::project(Vector& values, int changed, bool risen) {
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

CISTERN_INLINE Order::Neighbours::Neighbours(const std::vector<std::pair<int, int>>& edges,
                                             int states)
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

}  // namespace cistern::detail
