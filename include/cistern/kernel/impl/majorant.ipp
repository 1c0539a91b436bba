#pragma once

#include <utility>

#include "cistern/kernel/majorant.hpp"

namespace cistern::detail {

/// How well the chord between two levels fits the best total.
struct ChordFit {
  double lift = 0;     // The most by which the chord can be too low.
  double sag = 0;      // How much too high it is at the middle.
  double split = 0.5;  // The share of the way at which a node would help most.
};

inline ChordFit fit_chord(const LevelChoice& a, const LevelChoice& middle, const LevelChoice& b,
                          const Polyline& later, bool linear) {
  const double above = middle.best - (a.best + b.best) / 2;
  ChordFit fit{linear ? 0 : 2 * std::abs(above), -above};
  if (a.edges.size() != middle.edges.size() || b.edges.size() != middle.edges.size()) {
    fit.lift = unlimited;
    return fit;
  }
  double highest_corner = std::abs(above) / 2;
  for (int k = 0; k < count(a.edges); ++k) {
    Landing from = a.edges[k];
    Landing to = b.edges[k];
    const Interval bulge = later.bulge(from, middle.edges[k], to);
    const double unseen = 2 * std::max(bulge.high, -bulge.low);
    from.reward -= a.best;
    to.reward -= b.best;
    const Polyline::Peak corner = later.peak(from, to);
    fit.lift = std::max(fit.lift, corner.total + unseen);
    if (corner.total > std::max(highest_corner, unseen)) {
      highest_corner = corner.total;
      fit.split = corner.share;
    }
  }
  return fit;
}

/// Covers the levels from left to right, and keeps the right ends of unfinished cells on a stack.
class MajorantBuilder {
 public:
  MajorantBuilder(const Polyline& later, const std::function<void(LevelChoice&)>& choose,
                  const MajorantSettings& settings, double low, double high)
      : later_(later), choose_(choose), settings_(settings), narrowest_(1e-7 * (high - low)) {
    begin_at(low);
  }

  void begin_at(double level) {
    choose_at(left_, level);
    add_node(left_, left_.best);
  }

  void extend_to(double level) {
    std::size_t open = 1;
    choose_at(stack_[0], level);
    while (open > 0) {
      stack_.resize(std::max(stack_.size(), open + 1));
      if (cover(stack_[open - 1], stack_[open])) {
        std::swap(left_, stack_[--open]);
      } else {
        ++open;
      }
    }
  }

  Polyline finish() {
    Polyline found(std::move(levels_));
    found.values() = std::move(values_);
    return found;
  }

 private:
  /// The tolerance grows tenfold after every so many nodes, so that no model takes without end.
  static constexpr int nodes_a_tolerance = 4096;

  void choose_at(LevelChoice& choice, double level) const {
    choice.level = level;
    choose_(choice);
  }

  void add_node(const LevelChoice& choice, double value) {
    levels_.push_back(choice.level);
    values_.push_back(value);
    if (count(levels_) % nodes_a_tolerance == 0) {
      settings_.tolerance = 10 * std::max(settings_.tolerance, 1e-9 * std::abs(value));
    }
  }

  /// Covers the cell that ends at `right`, or else fills `inner` with the level that divides it.
  bool cover(const LevelChoice& right, LevelChoice& inner) {
    const double width = right.level - left_.level;
    choose_at(inner, left_.level + width / 2);
    const ChordFit fit = fit_chord(left_, inner, right, later_, settings_.linear);
    const double rounding = 1e-12 * (std::abs(left_.best) + std::abs(right.best));
    if (std::max(fit.lift, fit.sag) <= settings_.tolerance + rounding && fit.lift < unlimited) {
      values_.back() = std::max(values_.back(), left_.best + fit.lift);
      add_node(right, right.best + fit.lift);
      return true;
    }
    if (width <= narrowest_ || inner.level <= left_.level || inner.level >= right.level) {
      // A jump: its higher side is widened.
      const double top = std::max(left_.best, right.best);
      values_.back() = std::max(values_.back(), top);
      add_node(right, top);
      return true;
    }
    if (const double corner = left_.level + fit.split * width;
        fit.split != 0.5 && std::min(corner - left_.level, right.level - corner) > narrowest_ / 4) {
      choose_at(inner, corner);
    }
    return false;
  }

  const Polyline& later_;
  const std::function<void(LevelChoice&)>& choose_;
  MajorantSettings settings_;
  double narrowest_;
  LevelChoice left_;
  std::vector<LevelChoice> stack_ = std::vector<LevelChoice>(1);
  std::vector<double> levels_;
  std::vector<double> values_;
};

CISTERN_INLINE Polyline majorant(const std::vector<double>& seeds, const HeldGrid& held,
                                 const Polyline& later,
                                 const std::function<void(LevelChoice&)>& choose,
                                 MajorantSettings settings) {
  MajorantBuilder builder(later, choose, settings, seeds.front(), seeds.back());
  for (int i = 1; i < count(seeds); ++i) {
    if (held.hole_at((seeds[i - 1] + seeds[i]) / 2) != nullptr) {
      builder.begin_at(seeds[i]);
    } else {
      builder.extend_to(seeds[i]);
    }
  }
  return builder.finish();
}

}  // namespace cistern::detail
