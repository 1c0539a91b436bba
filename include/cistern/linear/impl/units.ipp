#pragma once

#include <algorithm>
#include <array>
#include <map>
#include <utility>

#include "cistern/linear/units.hpp"

namespace cistern::detail {

/// Finds a size for each variable, outward from the model's data: the stores' starts and the
/// constraints' constants. A variable's size is its limit, if the terms beside it bear that out.
/// Otherwise it is the largest of those terms, so that neither a tiny one nor a made-up limit
/// counts.
class UnitChooser {
 public:
  UnitChooser(const std::vector<StageNode>& nodes, const std::vector<LinearStore>& stores)
      : stores_(count(stores)) {
    std::map<std::string_view, int> numbers;
    for (const StageNode& node : nodes) {
      Node& read = nodes_.emplace_back(Node{node.largest_numbers(), {}});
      for (int j = 0; j < count(node.columns()); ++j) {
        const std::string& name = node.columns()[j < stores_ ? j + stores_ : j];
        const auto [place, is_new] = numbers.try_emplace(name, count(variables_));
        if (is_new) {
          variables_.push_back({name});
        }
        read.variables.push_back(place->second);
        variables_[place->second].add(read.program, j);
      }
      for (int k = 0; k < count(read.program.weights); ++k) {
        double& heaviest = variables_[read.variables[read.program.columns[k]]].heaviest;
        heaviest = std::max(heaviest, std::abs(read.program.weights[k]));
      }
    }
    // A level that lies far from zero, as one above the sea does, has the size of its changes.
    for (int i = 0; i < stores_; ++i) {
      const double base = std::clamp(0.0, stores[i].low, stores[i].high) * (1 - 1 / most_in_sizes);
      variables_[i].start = std::abs(stores[i].start - base);
      variables_[i].limit = std::max(variables_[i].limit - std::abs(base), 0.0);
    }
  }

  ModelUnits choose() {
    // From the surest step to the least sure, and back to the first after any progress.
    while (settle_limited(false) || settle_unlimited(true) || settle_limited(true) ||
           settle_unlimited(false) || std::exchange(faint_, 0) > 0 || settle_without_data()) {
    }
    ModelUnits units;
    for (const Node& node : nodes_) {
      units.nodes.push_back(units_of(node));
    }
    units.money = money();
    return units;
  }

 private:
  /// A limit up to this many times the terms beside it is taken as it stands.
  static constexpr double believed = 1e4;
  /// Up to this many times, one unit serves whether the limit or the terms are the real size.
  static constexpr double spanned = 1e10;
  static constexpr double most_in_sizes = 1e6;
  /// Beyond that it is a guess, by the limit's own size. So it is for the end of an inequality.
  static constexpr double made_up_limit = 1e6;
  static constexpr double made_up_end = 1e12;

  /// 0 stands for none, or not yet known.
  struct Variable {
    std::string_view name;
    double start = 0;
    double limit = 0;     // The largest in any stage.
    double hint = 0;      // A limit on one side only.
    double heaviest = 0;  // Of its weights.
    double cost = 0;
    double gain = 0;
    bool is_signed = false;
    double attested = 0;  // The size that the data bear out.
    double size = 0;
    double prominence = 0;  // Its largest term beside the largest of the same row.

    void add(const LinearProgram& program, int column) {
      const double low = std::abs(program.lows[column]);
      const double high = std::abs(program.highs[column]);
      double& kept = std::max(low, high) < unlimited ? limit : hint;
      kept = std::max({kept, low < unlimited ? low : 0, high < unlimited ? high : 0});
      cost = std::max(cost, std::abs(program.costs[column]));
      gain = std::max(gain, -program.costs[column]);
      is_signed = is_signed || program.lows[column] < 0;
    }

    [[nodiscard]] double unit() const { return size > 0 ? size / ModelUnits::usual_size : 1; }
  };

  struct Node {
    LinearProgram program;
    std::vector<int> variables;
  };

  /// What the known terms of its rows say of a variable.
  struct Estimate {
    double beside = 0;  ///< The largest of them.
    double bound = 0;   ///< What a row limits it to, in the stage where that is most. Or infinite.

    [[nodiscard]] bool is_bound() const { return bound > 0 && bound < unlimited; }
    [[nodiscard]] double best() const { return is_bound() ? bound : beside; }
  };

  static double end_of(const LinearProgram& program, int row) {
    const double low = program.row_lows[row];
    const double high = program.row_highs[row];
    const auto size = [&](double end) {
      return low == high || std::abs(end) < made_up_end ? std::abs(end) : 0;
    };
    return std::max(size(low), size(high));
  }

  /// A row limits a term to the largest on its other side, once all of those are known.
  void read_row(const Node& node, int row, double Variable::*known,
                std::vector<Estimate>& estimates, std::vector<double>& bounds) const {
    const LinearProgram& program = node.program;
    const int first = program.row_starts[row];
    const int last = program.row_starts[row + 1];
    double largest = end_of(program, row);
    std::array<double, 2> sides{largest, largest};  // Of the negative terms, and of the positive.
    for (int k = first; k < last; ++k) {
      const Variable& variable = variables_[node.variables[program.columns[k]]];
      const double term = std::abs(program.weights[k]) * variable.*known;
      largest = std::max(largest, term);
      for (const int side : {0, 1}) {
        if (program.weights[k] != 0 &&
            (variable.is_signed || (program.weights[k] > 0) == (side == 1))) {
          sides.at(side) = std::max(sides.at(side), variable.*known > 0 ? term : unlimited);
        }
      }
    }
    for (int k = first; k < last; ++k) {
      const int column = program.columns[k];
      const double weight = program.weights[k];
      const double end = std::abs(weight > 0 ? program.row_highs[row] : program.row_lows[row]);
      if (std::abs(weight) > faint_ * variables_[node.variables[column]].heaviest) {
        double& beside = estimates[node.variables[column]].beside;
        beside = std::max(beside, largest / std::abs(weight));
        bounds[column] = std::min(bounds[column],
                                  std::max(end, sides.at(weight > 0 ? 0 : 1)) / std::abs(weight));
      }
    }
  }

  [[nodiscard]] std::vector<Estimate> estimates_from(double Variable::*known) const {
    std::vector<Estimate> estimates(variables_.size());
    for (int i = 0; i < stores_; ++i) {
      estimates[i] = {variables_[i].start, unlimited};
    }
    std::vector<double> bounds;
    for (const Node& node : nodes_) {
      bounds.assign(node.variables.size(), unlimited);
      for (int row = 0; row < count(node.program.row_lows); ++row) {
        read_row(node, row, known, estimates, bounds);
      }
      for (int j = 0; j < count(bounds); ++j) {
        double& bound = estimates[node.variables[j]].bound;
        bound = std::max(bound, bounds[j]);
      }
    }
    return estimates;
  }

  bool settle_limited(bool doubtful) {
    const std::vector<Estimate> estimates = estimates_from(&Variable::attested);
    bool settled = false;
    for (int v = 0; v < count(variables_); ++v) {
      Variable& variable = variables_[v];
      const double beside = estimates[v].best();
      const double ratio = variable.limit / beside;
      if (variable.size > 0 || variable.limit == 0 || beside == 0 ||
          (ratio > believed && !doubtful)) {
        continue;
      }
      settled = true;
      if (ratio <= believed || (ratio > spanned && variable.limit < made_up_limit)) {
        variable.size = variable.attested = variable.limit;
      } else {
        variable.attested = beside;
        variable.size =
            ratio <= spanned ? std::max(beside, variable.limit / most_in_sizes) : beside;
      }
    }
    return settled;
  }

  bool settle_unlimited(bool only_bound) {
    const std::vector<Estimate> attested = estimates_from(&Variable::attested);
    const std::vector<Estimate> sizes = estimates_from(&Variable::size);
    bool settled = false;
    for (int v = 0; v < count(variables_); ++v) {
      Variable& variable = variables_[v];
      if (variable.size == 0 && variable.limit == 0 && std::isnormal(sizes[v].best()) &&
          (sizes[v].is_bound() || !only_bound)) {
        variable.size = sizes[v].best();
        variable.attested = attested[v].best();
        settled = true;
      }
    }
    return settled;
  }

  /// Where no data reach, the most ordinary limit is believed, and those near it.
  bool settle_without_data() {
    const auto given = [](const Variable& variable) {
      return variable.size > 0 ? 0 : variable.limit > 0 ? variable.limit : variable.hint;
    };
    const auto oddness = [](double size) {
      return std::abs(std::log(size / ModelUnits::usual_size));
    };
    double seed = 0;
    for (const Variable& variable : variables_) {
      if (oddness(given(variable)) < oddness(seed)) {
        seed = given(variable);
      }
    }
    for (Variable& variable : variables_) {
      if (const double size = given(variable); size > 0 && size <= believed * seed) {
        variable.size = variable.attested = size;
      }
    }
    return seed > 0;
  }

  NodeUnits units_of(const Node& node) {
    const LinearProgram& program = node.program;
    NodeUnits units{Vector(count(node.variables)), Vector::Zero(count(program.row_lows))};
    for (int j = 0; j < count(node.variables); ++j) {
      units.columns[j] = variables_[node.variables[j]].unit();
    }
    const auto term = [&](int k) {
      return std::abs(program.weights[k]) * units.columns[program.columns[k]];
    };
    for (int row = 0; row < units.rows.size(); ++row) {
      double& unit = units.rows[row];
      for (int k = program.row_starts[row]; k < program.row_starts[row + 1]; ++k) {
        unit = std::max(unit, term(k));
      }
      if (unit == 0) {
        unit = std::isnormal(end_of(program, row)) ? end_of(program, row) : 1;
      }
      for (int k = program.row_starts[row]; k < program.row_starts[row + 1]; ++k) {
        double& prominence = variables_[node.variables[program.columns[k]]].prominence;
        prominence = std::max(prominence, term(k) / unit);
      }
    }
    return units;
  }

  /// The least reward of a unit of any variable that matters, as far as the largest allows. A cost
  /// may be a penalty, beside which a small one still matters. A gain is not.
  [[nodiscard]] double money() const {
    constexpr double negligible = 1e-6;
    constexpr double rounding = 1e-15;
    constexpr double most_for_solver = 1e13;
    constexpr double least_for_solver = 1e-4;
    std::vector<std::pair<double, std::string_view>> costs;
    double gain = 0;
    for (const Variable& variable : variables_) {
      gain = std::max(gain, variable.gain * variable.unit());
      if (variable.cost > 0 && (variable.prominence == 0 || variable.prominence > negligible)) {
        costs.emplace_back(variable.cost * variable.unit(), variable.name);
      }
    }
    if (costs.empty()) {
      return gain > 0 ? gain : 1;
    }
    std::sort(costs.begin(), costs.end());
    const double usual = costs[(costs.size() - 1) / 2].first;
    std::erase_if(costs, [&](const auto& cost) { return cost.first < rounding * usual; });
    const double least = std::max(costs.front().first, least_for_solver * gain);
    const double unit = std::max(least, costs.back().first / most_for_solver);
    if (!(least >= least_for_solver * unit && std::isnormal(unit))) {
      fail<ModelError>(
          "the reward is poorly scaled: '{}' can earn or cost {:.0e} times what '{}' can. Use a "
          "smaller penalty, or a constraint in its place",
          costs.back().second, costs.back().first / costs.front().first, costs.front().second);
    }
    return unit;
  }

  int stores_;
  /// A weight this small beside a variable's heaviest makes it look huge, and so is heard last.
  double faint_ = 1e-4;
  std::vector<Variable> variables_;  // The stores come first.
  std::vector<Node> nodes_;
};

CISTERN_INLINE ModelUnits choose_units(const std::vector<StageNode>& nodes,
                                       const std::vector<LinearStore>& stores) {
  return UnitChooser(nodes, stores).choose();
}

}  // namespace cistern::detail
