#pragma once

#include <cstdint>
#include <optional>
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
  /// Feasibility cuts, laid out as `planes`: later stages are feasible only from levels at which
  /// each is at least 0. It is empty if the model has needed none.
  std::vector<Matrix> feasibility{};
};

/// Returns an empty set of cuts in the shape that `model` needs, marked with the measure `risk`.
inline Cuts empty_cuts(const LinearStages& model, const RiskMeasure& risk = {}) {
  const auto stages = static_cast<std::size_t>(model.parts().stages);
  return {std::vector<Matrix>(stages * model.chain_states(), Matrix(0, model.stores() + 1)),
          std::vector<Matrix>(stages, Matrix(0, model.stores())), risk, 0, model.fingerprint()};
}

namespace detail {

void validate(const Cuts& cuts, const LinearStages& model);

/// How a stage's program came out. It is open if the cuts do not yet bound it.
enum class StageStatus { solved, infeasible, open };

inline const Matrix& planes_of(const LinearStages& model, const Cuts& cuts, int stage, int chain) {
  return cuts.planes.at(stage * model.chain_states() + chain);
}

/// The cut that has this value, and then these slopes, at `levels`. It is rounded upward, which
/// matters where those levels are far larger than any that it will be used at.
inline Vector plane_of(Vector tangent, const Vector& levels) {
  const Eigen::ArrayXd terms = tangent.tail(levels.size()).array() * levels.array();
  tangent[0] += 8 * epsilon * (std::abs(tangent[0]) + terms.abs().sum()) - terms.sum();
  return tangent;
}

/// The height of every cut at these levels.
Vector heights(const Matrix& planes, const Eigen::Ref<const Vector>& levels);

/// Adds cuts, and keeps only those that are the lowest at some visited levels (de Matos, Philpott
/// and Finardi 2015, "level 1"). So the estimate never rises at any of those. If a store has
/// no limit it drops none, as a cut may be all that keeps a program bounded.
class CutSelection {
 public:
  CutSelection(Cuts& cuts, const LinearStages& model);

  /// `planes` has a cut or none for each state of the chain, made at `levels`.
  void add(int stage, const Vector& levels, const std::vector<std::optional<Vector>>& planes);

  /// A parallel cut that is weaker makes way for it.
  void add_feasibility(int node, const Vector& plane);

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

  void add_one(Matrix& planes, std::vector<Lowest>& lowest, const Matrix& visited,
               const Vector& plane) const;

  Cuts& cuts_;
  std::vector<std::vector<Lowest>> lowest_;  // By node and visited point.
  bool drops_ = true;
};

}  // namespace detail
}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/linear/impl/cuts.ipp"
#endif
