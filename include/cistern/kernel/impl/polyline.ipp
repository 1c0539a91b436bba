#pragma once

#include <utility>

#include "cistern/kernel/polyline.hpp"

namespace cistern::detail {

CISTERN_INLINE Polyline::Polyline(std::vector<double> levels)
    : levels_(std::move(levels)), values_(levels_.size()) {
  const int nodes = count(levels_);
  if (nodes > 1) {
    buckets_a_level_ = 2 * nodes / (levels_.back() - levels_.front());
  }
  first_nodes_.reserve(2 * nodes + 1);
  for (int node = 0; node < nodes; ++node) {
    first_nodes_.resize(bucket(levels_[node]) + 1, std::max(node - 1, 0));
  }
}

CISTERN_INLINE Polyline::Peak Polyline::peak(const Landing& a, const Landing& b) const {
  Peak found{std::max(a.total(), b.total()), 0.5};
  for_nodes_between(a, b, [&](double total, int node) {
    if (total > found.total) {
      found = {total, (levels_[node] - a.level) / (b.level - a.level)};
    }
  });
  return found;
}

CISTERN_INLINE Interval Polyline::bulge(const Landing& a, const Landing& middle,
                                        const Landing& b) const {
  const double reward = middle.reward - (a.reward + b.reward) / 2;
  const double level = middle.level - (a.level + b.level) / 2;
  if (count(levels_) == 1 ||
      std::abs(level) <= 1e-14 * (std::abs(levels_.front()) + std::abs(levels_.back()))) {
    return {reward, reward};
  }
  // Just before a jump, the levels may run further than any of the three.
  const auto [least, most] = std::minmax({a.level, middle.level, b.level});
  const int lowest = land(0, least - 2 * std::abs(level)).node;
  const int highest = land(0, most + 2 * std::abs(level)).node;
  Interval range{unlimited, -unlimited};
  for (int node = std::min(lowest, count(levels_) - 2);
       node <= std::min(highest, count(levels_) - 2); ++node) {
    range.low = std::min(range.low, reward + level * slope(node));
    range.high = std::max(range.high, reward + level * slope(node));
  }
  return range;
}

}  // namespace cistern::detail
