#pragma once

#include <algorithm>

#include "cistern/linear/cuts.hpp"

namespace cistern::detail {

CISTERN_INLINE void validate(const Cuts& cuts, const LinearStages& model) {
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

CISTERN_INLINE Vector heights(const Matrix& planes, const Eigen::Ref<const Vector>& levels) {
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

CISTERN_INLINE void CutSelection::add(int stage, const Vector& levels, const Matrix& planes) {
  Matrix& visited = cuts_.visited[stage];
  if (!(visited.rowwise() - levels.transpose()).cwiseEqual(0).rowwise().all().any()) {
    append_row(visited, levels);
  }
  for (int state = 0; state < planes.cols(); ++state) {
    const auto node = stage * planes.cols() + state;
    add_one(cuts_.planes[node], lowest_[node], visited, planes.col(state));
  }
}

CISTERN_INLINE void CutSelection::add_one(Matrix& planes, std::vector<Lowest>& lowest,
                                          const Matrix& visited, const Vector& plane) {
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

}  // namespace cistern::detail
