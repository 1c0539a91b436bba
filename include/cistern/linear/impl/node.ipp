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

CISTERN_INLINE LinearProgram StageNode::largest_numbers() const {
  LinearProgram program = first_.program;
  for (const Varying& number : varying_) {
    (program.*fields[number.field])[number.index] =
        *std::max_element(number.by_outcome.begin(), number.by_outcome.end(),
                          [](double a, double b) { return std::abs(a) < std::abs(b); });
  }
  return program;
}

}  // namespace cistern::detail
