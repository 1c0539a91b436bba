#pragma once

#include <algorithm>
#include <map>

#include "cistern/linear/units.hpp"

namespace cistern::detail {

/// Finds a size for each variable: its limit, unless it has none or the limit is a made-up large
/// one. It is then the size of the smallest term beside it in its constraints.
class UnitChooser {
 public:
  UnitChooser(const std::vector<StageNode>& nodes, const std::vector<LinearStore>& stores) {
    std::map<std::string_view, int> numbers;
    for (const StageNode& node : nodes) {
      Node& read = nodes_.emplace_back(Node{node.largest_sizes(), {}});
      for (int j = 0; j < count(node.columns()); ++j) {
        const std::string& name = node.columns()[j < count(stores) ? j + count(stores) : j];
        const auto [place, is_new] = numbers.try_emplace(name, count(variables_));
        if (is_new) {
          variables_.push_back({name});
        }
        read.variables.push_back(place->second);
        variables_[place->second].add(read.sizes.lows[j], read.sizes.highs[j], read.sizes.costs[j]);
      }
    }
    for (int i = 0; i < count(stores); ++i) {
      variables_[i].hint = std::max(variables_[i].hint, std::abs(stores[i].start));
    }
  }

  ModelUnits choose() {
    for (Variable& variable : variables_) {
      variable.size = variable.limit;
    }
    while (learn_from_rows(true) || learn_from_rows(false) || take_hints()) {
    }
    ModelUnits units{{}, money()};
    for (const Node& node : nodes_) {
      units.nodes.push_back(units_of(node));
    }
    return units;
  }

 private:
  /// A limit this many times the terms beside it says nothing of the variable's size.
  static constexpr double made_up = 1e3;
  /// A term this small beside a row's limit, or a usual reward, is rounding in the model's own
  /// arithmetic.
  static constexpr double rounding = 1e-15;

  struct Variable {
    std::string_view name;
    double limit = 0;  // The largest in any stage. 0 stands for none, here and below.
    double hint = 0;   // A limit on one side only, or a start.
    double cost = 0;
    double size = 0;
    bool inferred = false;

    void add(double low, double high, double its_cost) {
      const bool is_held = std::max(low, high) < unlimited;
      double& kept = is_held ? limit : hint;
      kept = std::max({kept, low < unlimited ? low : 0, high < unlimited ? high : 0});
      cost = std::max(cost, its_cost);
    }

    [[nodiscard]] double unit() const {
      if (size == 0) {
        return 1;
      }
      return inferred && limit > 0 ? size * made_up / ModelUnits::usual_size
                                   : size / ModelUnits::usual_size;
    }
  };

  struct Node {
    LinearProgram sizes;
    std::vector<int> variables;
  };

  /// The known terms of a row, each with its place among the program's weights.
  using Terms = std::vector<std::pair<double, int>>;

  void read_terms(const Node& node, int row, Terms& terms) const {
    const LinearProgram& program = node.sizes;
    terms.clear();
    const double end = limit_of(program, row);
    if (end > 0) {
      terms.emplace_back(end, -1);
    }
    for (int k = program.row_starts[row]; k < program.row_starts[row + 1]; ++k) {
      const double term = program.weights[k] * variables_[node.variables[program.columns[k]]].size;
      if (term > rounding * end) {
        terms.emplace_back(term, k);
      }
    }
    std::sort(terms.begin(), terms.end());
  }

  /// The size of a row's smaller end, of those that are neither 0 nor open, or else 0.
  static double limit_of(const LinearProgram& program, int row) {
    const auto [smaller, larger] = std::minmax(program.row_lows[row], program.row_highs[row]);
    const double end = smaller > 0 ? smaller : larger;
    return end < unlimited ? end : 0;
  }

  /// Each variable learns once at most, so that no loop of constraints shrinks it without end.
  bool learn_from_rows(bool limited) {
    std::vector<std::vector<double>> sizes(variables_.size());
    Terms terms;
    for (const Node& node : nodes_) {
      const LinearProgram& program = node.sizes;
      for (int row = 0; row < count(program.row_lows); ++row) {
        read_terms(node, row, terms);
        for (int k = program.row_starts[row]; k < program.row_starts[row + 1]; ++k) {
          const int other = !terms.empty() && terms[0].second == k ? 1 : 0;
          if (other < count(terms) && program.weights[k] > 0) {
            sizes[node.variables[program.columns[k]]].push_back(terms[other].first /
                                                                program.weights[k]);
          }
        }
      }
    }
    bool learned = false;
    for (int v = 0; v < count(variables_); ++v) {
      Variable& variable = variables_[v];
      if (!variable.inferred && !sizes[v].empty() && (variable.size > 0) == limited) {
        if (const double size = lower_median(sizes[v]);
            !limited || size * made_up < variable.limit) {
          variable.size = size;
          variable.inferred = learned = true;
        }
      }
    }
    return learned;
  }

  bool take_hints() {
    bool learned = false;
    for (Variable& variable : variables_) {
      if (variable.size == 0 && variable.hint > 0) {
        variable.size = variable.hint;
        variable.inferred = learned = true;
      }
    }
    return learned;
  }

  /// The least reward of a unit of any variable, as far as the largest allows.
  [[nodiscard]] double money() const {
    constexpr double most_for_solver = 1e13;
    constexpr double least_for_solver = 1e-4;
    std::vector<std::pair<double, std::string_view>> costs;
    for (const Variable& variable : variables_) {
      if (variable.cost > 0) {
        costs.emplace_back(variable.cost * variable.unit(), variable.name);
      }
    }
    if (costs.empty()) {
      return 1;
    }
    std::sort(costs.begin(), costs.end());
    const double usual = costs[(costs.size() - 1) / 2].first;
    std::erase_if(costs, [&](const auto& cost) { return cost.first < rounding * usual; });
    const double unit = std::max(costs.front().first, costs.back().first / most_for_solver);
    if (!(costs.front().first >= least_for_solver * unit && std::isnormal(unit))) {
      fail<ModelError>(
          "the reward is poorly scaled: '{}' can earn or cost {:.0e} times what '{}' can. Use a "
          "smaller penalty, or a constraint in its place",
          costs.back().second, costs.back().first / costs.front().first, costs.front().second);
    }
    return unit;
  }

  [[nodiscard]] NodeUnits units_of(const Node& node) const {
    const LinearProgram& program = node.sizes;
    NodeUnits units{Vector(count(node.variables)), Vector::Zero(count(program.row_lows))};
    for (int j = 0; j < count(node.variables); ++j) {
      units.columns[j] = variables_[node.variables[j]].unit();
    }
    for (int row = 0; row < units.rows.size(); ++row) {
      for (int k = program.row_starts[row]; k < program.row_starts[row + 1]; ++k) {
        units.rows[row] =
            std::max(units.rows[row], program.weights[k] * units.columns[program.columns[k]]);
      }
      if (units.rows[row] == 0) {
        const double end = limit_of(program, row);
        units.rows[row] = std::isnormal(end) ? end : 1;
      }
    }
    return units;
  }

  std::vector<Variable> variables_;  // The stores come first.
  std::vector<Node> nodes_;
};

CISTERN_INLINE ModelUnits choose_units(const std::vector<StageNode>& nodes,
                                       const std::vector<LinearStore>& stores) {
  return UnitChooser(nodes, stores).choose();
}

}  // namespace cistern::detail
