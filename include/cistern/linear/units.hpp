#pragma once

// The units in which a solver sees a linear model. Its tolerances are absolute, so they mean the
// same in any of the user's units only if each variable, constraint and reward is of a usual size.

#include <vector>

#include "cistern/linear/node.hpp"

namespace cistern::detail {

/// What 1 stands for in each column and each row of a node's program.
struct NodeUnits {
  Vector columns;
  Vector rows;
};

/// A variable has one unit in every stage, and a store's levels before and after share theirs.
struct ModelUnits {
  /// A variable whose limits bind runs to about this many of its unit.
  static constexpr double usual_size = 100;

  std::vector<NodeUnits> nodes;
  double money = 1;
};

/// Other units in the model change these in proportion, and so leave the solver the same programs.
/// @throws ModelError if the rewards differ in size by more than a solver can resolve.
ModelUnits choose_units(const std::vector<StageNode>& nodes,
                        const std::vector<LinearStore>& stores);

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/linear/impl/units.ipp"
#endif
