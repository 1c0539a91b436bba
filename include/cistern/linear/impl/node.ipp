#pragma once

#include <set>
#include <utility>

#include "cistern/linear/node.hpp"

namespace cistern::detail {

CISTERN_INLINE StageNode::StageNode(std::vector<WrittenStage> outcomes, int stage, int chain) {
  for (int k = 0; k < count(outcomes); ++k) {
    const WrittenStage& a = outcomes[0];
    const WrittenStage& b = outcomes[k];
    if (a.columns != b.columns || a.rows != b.rows || a.program.columns != b.program.columns ||
        a.program.row_starts != b.program.row_starts) {
      fail<ModelError>(
          "{} has other variables or constraints than outcome 0, but noise may change only "
          "numbers",
          place_of_stage(stage, chain, k));
    }
    constants_.push_back(b.constant);
  }
  for (const Field field : {low, high, cost, row_low, row_high, weight}) {
    find_varying(outcomes, field);
  }
  first_ = std::move(outcomes[0]);
  std::set<std::string_view> names;
  for (const std::string& name : first_.columns) {
    if (!names.insert(name).second) {
      fail<ModelError>("{} has two variables named '{}'", place_of_stage(stage, chain, 0), name);
    }
  }
}

CISTERN_INLINE LinearProgram StageNode::largest_sizes() const {
  LinearProgram sizes = first_.program;
  for (const auto field : fields) {
    for (double& number : sizes.*field) {
      number = std::abs(number);
    }
  }
  for (const Varying& number : varying_) {
    (sizes.*fields[number.field])[number.index] = to_eigen(number.by_outcome).cwiseAbs().maxCoeff();
  }
  return sizes;
}

}  // namespace cistern::detail
