#pragma once

// The value of each level as a polyline, and the best move of a continuum against it.

#include <algorithm>
#include <cmath>
#include <vector>

#include "cistern/core/model.hpp"

namespace cistern::detail {

/// What a move earns, the level that it leaves, and the value of that level.
struct Landing {
  double reward = 0;
  double level = 0;
  double later = 0;
  int node = 0;  ///< The polyline's last node at or below the level.

  [[nodiscard]] double total() const { return reward + later; }
};

/// A piecewise-linear function of the level, on nodes that need not be evenly spaced.
class Polyline {
 public:
  /// The highest total on the straight line between two landings, and its share of the way.
  struct Peak {
    double total;
    double share;
  };

  /// `levels` must rise. The function is zero until `values()` is changed.
  explicit Polyline(std::vector<double> levels);

  [[nodiscard]] const std::vector<double>& levels() const { return levels_; }
  [[nodiscard]] std::vector<double>& values() { return values_; }

  /// A level beyond the ends has the value of the nearer one.
  [[nodiscard]] Landing land(double reward, double level) const {
    const double held = std::clamp(level, levels_.front(), levels_.back());
    int node = first_nodes_[bucket(held)];
    const int last = count(levels_) - 1;
    while (node < last && levels_[node + 1] <= held) {
      ++node;
    }
    if (node == last) {
      return {reward, held, values_[last], last};
    }
    return {reward, held, values_[node] + (held - levels_[node]) * slope(node), node};
  }

  /// The highest total on the straight line between two landings.
  [[nodiscard]] double highest(const Landing& a, const Landing& b) const {
    double most = std::max(a.total(), b.total());
    for_nodes_between(a, b, [&](double total, int /*node*/) { most = std::max(most, total); });
    return most;
  }

  [[nodiscard]] Peak peak(const Landing& a, const Landing& b) const;

  /// The least and the most by which the total at `middle` can exceed that of the straight line
  /// from `a` to `b`, over the slopes that the function has around them.
  [[nodiscard]] Interval bulge(const Landing& a, const Landing& middle, const Landing& b) const;

 private:
  [[nodiscard]] int bucket(double level) const {
    return static_cast<int>((level - levels_.front()) * buckets_a_level_);
  }

  [[nodiscard]] double slope(int node) const {
    return (values_[node + 1] - values_[node]) / (levels_[node + 1] - levels_[node]);
  }

  template <class Visit>
  void for_nodes_between(const Landing& a, const Landing& b, const Visit& visit) const {
    if (a.node != b.node) {
      const double price = (b.reward - a.reward) / (b.level - a.level);
      const int last = std::max(a.node, b.node);
      for (int j = std::min(a.node, b.node) + 1; j <= last; ++j) {
        visit(a.reward + price * (levels_[j] - a.level) + values_[j], j);
      }
    }
  }

  std::vector<double> levels_;
  std::vector<double> values_;
  double buckets_a_level_ = 0;
  std::vector<int> first_nodes_;  // For each of some even buckets, a node at or below all of it.
};

/// Brackets the highest total of a continuum of moves, by branch and bound.
///
/// A concave function lies nowhere further above its chord than twice as far as at the middle, and
/// a convex one lies below it. Along the chord itself, the polyline is searched exactly. So a
/// straight reward costs one look at the middle, and any other is halved only where it could win.
class MoveSearch {
 public:
  MoveSearch(const Polyline& later, double tolerance) : later_(later), tolerance_(tolerance) {}

  /// No move that was searched has a higher total.
  [[nodiscard]] double bound() const { return std::max(bound_, attained_); }
  /// Some move has this total, which is within the tolerance of `bound()`.
  [[nodiscard]] double attained() const { return attained_; }

  void add(double total) { attained_ = std::max(attained_, total); }

  /// Searches the moves from `low` to `high`, which land at `a` and `b`. Between them the reward
  /// must be concave or convex.
  template <class Land>
  void search(const Land& land, double low, const Landing& a, double high, const Landing& b,
              int halvings = 48) {
    const double half = (low + high) / 2;
    const Landing middle = land(half);
    const Interval bulge = later_.bulge(a, middle, b);
    const double straight = later_.highest(a, b);
    const double most = straight + 2 * std::max(bulge.high, 0.0);
    add(std::max(middle.total(), straight + 2 * std::min(bulge.low, 0.0)));
    if (most <= attained_ + tolerance_ + 1e-13 * std::abs(most) || halvings == 0) {
      bound_ = std::max(bound_, most);
    } else if (a.total() > b.total()) {
      search(land, low, a, half, middle, halvings - 1);
      search(land, half, middle, high, b, halvings - 1);
    } else {
      search(land, half, middle, high, b, halvings - 1);
      search(land, low, a, half, middle, halvings - 1);
    }
  }

 private:
  const Polyline& later_;
  double tolerance_;
  double attained_ = -unlimited;
  double bound_ = -unlimited;
};

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/kernel/impl/polyline.ipp"
#endif
