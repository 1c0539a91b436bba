#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

#include "cistern/core/risk.hpp"
#include "cistern/linear/model.hpp"

namespace cistern {

/// The cutting planes (cuts) that Sddp learns.
///
/// Each lies above the value of all later stages, as a function of the levels that a stage leaves.
/// That value is counted from the next stage, and so is not yet discounted. The cuts are all that
/// Sddp learns, and training can resume from them.
struct Cuts {
  /// The cuts of stage t and chain state j are entry `t * chain_states() + j`. A row is a cut: its
  /// intercept, then its slope in each store. The last stage of a horizon has none.
  std::vector<Matrix> planes{};
  /// For each stage, a row for each vector of levels that a forward pass has left.
  std::vector<Matrix> visited{};
  RiskMeasure risk{};             ///< The risk measure under which the cuts were made.
  int iterations = 0;             ///< The number of iterations that made them.
  std::uint64_t fingerprint = 0;  ///< The fingerprint of their model.
};

/// Returns an empty set of cuts in the shape that `model` needs, marked with the measure `risk`.
inline Cuts empty_cuts(const LinearStages& model, const RiskMeasure& risk = {}) {
  const auto stages = static_cast<std::size_t>(model.parts().stages);
  return {std::vector<Matrix>(stages * model.chain_states(), Matrix(0, model.stores() + 1)),
          std::vector<Matrix>(stages, Matrix(0, model.stores())), risk, 0, model.fingerprint()};
}

namespace detail {

inline void validate(const Cuts& cuts, const LinearStages& model) {
  const auto all_have = [](const std::vector<Matrix>& tables, int columns) {
    return std::all_of(tables.begin(), tables.end(), [&](const Matrix& table) {
      return table.cols() == columns && table.allFinite();
    });
  };
  if (cuts.fingerprint != model.fingerprint() || count(cuts.visited) != model.parts().stages ||
      count(cuts.planes) != model.parts().stages * model.chain_states() ||
      !all_have(cuts.planes, model.stores() + 1) || !all_have(cuts.visited, model.stores())) {
    throw ArgumentError("the cuts are those of another model");
  }
  validate(cuts.risk);
}

/// The height of every cut at these levels.
inline Vector heights(const Matrix& planes, const Eigen::Ref<const Vector>& levels) {
  Vector all = planes.col(0);
  for (int i = 0; i < levels.size(); ++i) {
    all += levels[i] * planes.col(i + 1);
  }
  return all;
}

inline void append_row(Matrix& table, const Vector& row) {
  table.conservativeResize(table.rows() + 1, Eigen::NoChange);
  table.bottomRows(1) = row.transpose();
}

/// Adds cuts, and keeps only those that are the lowest at some visited levels (de Matos, Philpott
/// and Finardi 2015, "level 1"). So the estimate never rises at any of those.
class CutSelection {
 public:
  explicit CutSelection(Cuts& cuts) : cuts_(cuts), lowest_(cuts.planes.size()) {}

  /// `planes` has a column for each state of the chain, made at `levels`.
  void add(int stage, const Vector& levels, const Matrix& planes) {
    Matrix& visited = cuts_.visited[stage];
    if (!(visited.rowwise() - levels.transpose()).cwiseEqual(0).rowwise().all().any()) {
      append_row(visited, levels);
    }
    for (int state = 0; state < planes.cols(); ++state) {
      const auto node = stage * planes.cols() + state;
      add_one(cuts_.planes[node], lowest_[node], visited, planes.col(state));
    }
  }

 private:
  struct Lowest {
    double height = unlimited;
    int cut = -1;

    /// A cut that ties, up to rounding, leaves the older one in place.
    void offer(double other, int number) {
      if (other + 1e-12 * std::abs(other) < height) {
        *this = {other, number};
      }
    }
  };

  static double height_at(const Vector& plane, const Matrix& visited, int point) {
    double height = plane[0];
    for (int i = 0; i < visited.cols(); ++i) {
      height += visited(point, i) * plane[i + 1];
    }
    return height;
  }

  static void add_one(Matrix& planes, std::vector<Lowest>& lowest, const Matrix& visited,
                      const Vector& plane) {
    while (count(lowest) < visited.rows()) {
      const Vector all = heights(planes, visited.row(count(lowest)).transpose());
      Lowest& best = lowest.emplace_back();
      for (int cut = 0; cut < all.size(); ++cut) {
        best.offer(all[cut], cut);
      }
    }
    const auto fresh = static_cast<int>(planes.rows());
    std::vector<int> places(fresh + 1, -1);
    for (int point = 0; point < count(lowest); ++point) {
      lowest[point].offer(height_at(plane, visited, point), fresh);
      places[lowest[point].cut] = 0;
    }
    if (places[fresh] < 0) {
      return;
    }
    std::vector<int> kept;
    for (int cut = 0; cut <= fresh; ++cut) {
      if (places[cut] == 0) {
        places[cut] = count(kept);
        kept.push_back(cut);
      }
    }
    append_row(planes, plane);
    if (count(kept) <= fresh) {
      planes = planes(kept, Eigen::indexing::all).eval();
      std::for_each(lowest.begin(), lowest.end(), [&](Lowest& at) { at.cut = places[at.cut]; });
    }
  }

  Cuts& cuts_;
  std::vector<std::vector<Lowest>> lowest_;  // By node and visited point.
};

}  // namespace detail
}  // namespace cistern
