#pragma once

// A stage in one state of the chain, for every outcome of the noise.

#include <array>
#include <vector>

#include "cistern/linear/stage.hpp"

namespace cistern::detail {

/// The first outcome's program, and the few numbers in which the others differ from it.
class StageNode {
 public:
  enum Field { low, high, cost, row_low, row_high, weight };

  struct Varying {
    Field field;
    int index;
    std::vector<double> by_outcome;
  };

  StageNode(std::vector<WrittenStage> outcomes, int stage, int chain);

  [[nodiscard]] const std::vector<std::string>& columns() const { return first_.columns; }
  [[nodiscard]] const std::vector<std::string>& rows() const { return first_.rows; }
  [[nodiscard]] const std::vector<Varying>& varying() const { return varying_; }
  [[nodiscard]] double constant(int outcome) const { return constants_[outcome]; }
  [[nodiscard]] bool weights_vary() const {
    return !varying_.empty() && varying_.back().field == weight;
  }

  [[nodiscard]] LinearProgram program(int outcome) const {
    LinearProgram program = first_.program;
    for (const Varying& number : varying_) {
      (program.*fields[number.field])[number.index] = number.by_outcome[outcome];
    }
    return program;
  }

  /// The program with each number from the outcome in which it is furthest from 0.
  [[nodiscard]] LinearProgram largest_numbers() const;

  template <class Add>
  void for_each_number(const Add& add) const {
    for (const auto field : fields) {
      std::for_each((first_.program.*field).begin(), (first_.program.*field).end(), add);
    }
    for (const Varying& number : varying_) {
      add(number.field);
      add(number.index);
      std::for_each(number.by_outcome.begin(), number.by_outcome.end(), add);
    }
    std::for_each(first_.program.columns.begin(), first_.program.columns.end(), add);
    std::for_each(first_.program.row_starts.begin(), first_.program.row_starts.end(), add);
    std::for_each(constants_.begin(), constants_.end(), add);
  }

 private:
  static constexpr std::array fields{&LinearProgram::lows,      &LinearProgram::highs,
                                     &LinearProgram::costs,     &LinearProgram::row_lows,
                                     &LinearProgram::row_highs, &LinearProgram::weights};

  void find_varying(const std::vector<WrittenStage>& outcomes, Field field) {
    std::vector<double> values(outcomes.size());
    for (int i = 0; i < count(outcomes[0].program.*fields[field]); ++i) {
      std::transform(
          outcomes.begin(), outcomes.end(), values.begin(),
          [&](const WrittenStage& written) { return (written.program.*fields[field])[i]; });
      if (std::count(values.begin(), values.end(), values[0]) < count(values)) {
        varying_.push_back({field, i, values});
      }
    }
  }

  WrittenStage first_;
  std::vector<Varying> varying_;
  std::vector<double> constants_;
};

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/linear/impl/node.ipp"
#endif
