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
      !all_have(cuts.planes, model.stores() + 1) || !all_have(cuts.visited, model.stores()) ||
      (!cuts.feasibility.empty() && cuts.feasibility.size() != cuts.planes.size()) ||
      !all_have(cuts.feasibility, model.stores() + 1)) {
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

CISTERN_INLINE CutSelection::CutSelection(Cuts& cuts, const LinearStages& model)
    : cuts_(cuts), lowest_(cuts.planes.size()) {
  constexpr double made_up = 1e12;
  for (int i = 0; i < model.stores(); ++i) {
    const LinearStore& store = model.parts().stores[i];
    drops_ = drops_ && store.high - store.low < made_up * model.units_of(0, 0).columns[i];
  }
}

CISTERN_INLINE void CutSelection::add_feasibility(int node, const Vector& plane) {
  cuts_.feasibility.resize(cuts_.planes.size(), Matrix(0, plane.size()));
  Matrix& planes = cuts_.feasibility[node];
  const auto slopes = plane.tail(plane.size() - 1).transpose().array();
  for (int cut = 0; cut < planes.rows(); ++cut) {
    if (((planes.row(cut).tail(slopes.size()).array() - slopes).abs() <= 1e-12 * slopes.abs())
            .all()) {
      planes(cut, 0) = std::min(planes(cut, 0), plane[0]);
      return;
    }
  }
  append_row(planes, plane);
}

CISTERN_INLINE void CutSelection::add(int stage, const Vector& levels,
                                      const std::vector<std::optional<Vector>>& planes) {
  Matrix& visited = cuts_.visited[stage];
  if (!(visited.rowwise() - levels.transpose()).cwiseEqual(0).rowwise().all().any()) {
    append_row(visited, levels);
  }
  for (int state = 0; state < count(planes); ++state) {
    const int node = stage * count(planes) + state;
    if (const std::optional<Vector>& plane = planes[state]) {
      add_one(cuts_.planes[node], lowest_[node], visited, *plane);
    }
  }
}

CISTERN_INLINE void CutSelection::add_one(Matrix& planes, std::vector<Lowest>& lowest,
                                          const Matrix& visited, const Vector& plane) const {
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
  if (drops_ && count(kept) <= fresh) {
    planes = planes(kept, Eigen::indexing::all).eval();
    std::for_each(lowest.begin(), lowest.end(), [&](Lowest& at) { at.cut = places[at.cut]; });
  }
}

}  // namespace cistern::detail
