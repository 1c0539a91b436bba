#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "cistern/linear/passes.hpp"

namespace cistern::detail {

CISTERN_INLINE PathKind usual_path(int iteration, const RiskMeasure& risk) {
  if (risk.is_neutral()) {
    constexpr int paths_for_one_stressed = 16;
    return (iteration + 1) % paths_for_one_stressed == 0 ? PathKind::stressed : PathKind::plain;
  }
  constexpr std::array cycle{PathKind::plain, PathKind::averse, PathKind::stressed,
                             PathKind::averse};
  return cycle.at(iteration % cycle.size());
}

/// Draws the states of one forward path.
class PathDrawer {
 public:
  PathDrawer(const LinearStages& model, const RiskMeasure& risk, BackwardStep& backward,
             PathKind kind, Random random)
      : model_(model), risk_(risk), backward_(backward), kind_(kind), random_(random) {
    // A cycle goes on after each round with the probability that its discount gives.
    const int stages = steps_ = model.parts().stages;
    if (model.is_cyclic()) {
      const double rounds = std::log(1 - random_.uniform()) / (stages * std::log(model.discount()));
      steps_ *= 1 + static_cast<int>(std::min(rounds, 1e5 / stages));
    }
    if (kind == PathKind::stressed) {
      // From one step of the path to all of them, and all on a third of such paths.
      stress_ = std::pow(steps_, std::min(random_.uniform(-1, 0.5), 0.0));
      const std::array<std::optional<double>, 4> styles{0.0, 1.0, random_.uniform(), std::nullopt};
      favourite_ = styles.at(random_.below(count(styles)));
    }
  }

  [[nodiscard]] int steps() const { return steps_; }

  /// The most that the path so far can weigh in the value, over its probability of being drawn.
  [[nodiscard]] double weight() const { return std::exp(std::min(log_weight_, 0.0)); }

  LinearState after(const LinearState& post) {
    if (kind_ == PathKind::plain) {
      return post.phase < 0 ? model_.start(random_) : model_.next(post, random_);
    }
    const auto children = children_of(model_, post);
    std::vector<double> drawn = probabilities_of(children);
    if (!risk_.is_neutral()) {
      distort(risk_, backward_.values_of(children), drawn);
    }
    const int size = count(children);
    for (int k = 0; k < size; ++k) {
      const double unlikely = !favourite_                                  ? 1.0 / size
                              : k == std::lround(*favourite_ * (size - 1)) ? 1
                                                                           : 0;
      drawn[k] = std::lerp(drawn[k], unlikely, stress_);
    }
    const int k = ChainSampler(to_eigen(drawn).transpose()).draw(0, random_);
    const double most = children[k].chance * (1 - risk_.weight + risk_.weight / risk_.share);
    log_weight_ += std::log(std::min(most, 1.0) / drawn[k]);
    return children[k].state;
  }

  /// The same state with each level moved by up to a quarter of its usual size.
  LinearState beside(LinearState post) {
    const Vector& units = model_.units_of(post.phase, post.chain).columns;
    for (int i = 0; i < model_.stores(); ++i) {
      const double moved =
          post.levels[i] + random_.uniform(-0.25, 0.25) * ModelUnits::usual_size * units[i];
      post.levels[i] =
          std::clamp(moved, model_.parts().stores[i].low, model_.parts().stores[i].high);
    }
    return post;
  }

 private:
  const LinearStages& model_;
  const RiskMeasure& risk_;
  BackwardStep& backward_;
  PathKind kind_;
  Random random_;
  int steps_ = 0;
  double stress_ = 0;                // The probability that a step takes an unlikely outcome.
  std::optional<double> favourite_;  // Its place among the outcomes, from 0 to 1, or else any.
  double log_weight_ = 0;
};

CISTERN_INLINE double run_passes(const LinearStages& model, Cuts& cuts, BackwardStep& backward,
                                 PathKind kind, Random random) {
  PathDrawer drawer(model, cuts.risk, backward, kind, random);
  std::vector<LinearState> posts;
  std::vector<double> weights;
  for (int t = 0; t < drawer.steps(); ++t) {
    const LinearState state = drawer.after(t == 0 ? before_start(model) : posts.back());
    const std::optional<Vector> decision = try_decision(model, cuts, state);
    if (!decision) {
      break;
    }
    posts.push_back(model.post(state, *decision));
    weights.push_back(drawer.weight() * (model.is_cyclic() ? 1 : std::pow(model.discount(), t)));
  }
  const int beside_at = cuts.iterations % std::max(drawer.steps() - 1, 1);
  double fall = 0;
  for (int t = count(posts) - 1; t >= 0; --t) {
    if (model.is_cyclic() || t + 1 < drawer.steps()) {
      const Vector& guess = posts[std::min(t + 1, count(posts) - 1)].levels;
      const double here = backward.add_cuts(posts[t], guess);
      // A policy rests on kinks, where a cut shows the slope on one side only.
      if (kind == PathKind::stressed && t == beside_at) {
        backward.add_cuts(drawer.beside(posts[t]), guess);
      }
      fall += here < unlimited ? weights[t] * here : unlimited;
    }
  }
  ++cuts.iterations;
  return fall;
}

/// The post-decision states that a policy can reach, stage by stage, each once.
class PolicyTree {
 public:
  PolicyTree(const LinearStages& model, const Cuts& cuts)
      : model_(model), cuts_(cuts), layers_{{Node{before_start(model)}}} {}

  /// False if that takes more than `budget` solves.
  bool grow(double budget) {
    for (int stage = 0; stage < model_.parts().stages; ++stage) {
      for (const Node& node : layers_.back()) {
        budget -= count(children_of(model_, node.post));
      }
      if (budget < 0) {
        return false;
      }
      add_layer();
    }
    return true;
  }

  /// Returns whether any estimate was too high, and a new cut has lowered it.
  bool correct(BackwardStep& backward, double slack) {
    bool improved = false;
    for (int layer = count(layers_) - 2; layer > 0; --layer) {
      for (Node& node : layers_[layer]) {
        node.value = value_of(node, layers_[layer + 1]);
        if (backward.estimate(node.post) > node.value + slack) {
          improved =
              backward.add_cuts(node.post, node.post.levels) > slack / count(layers_) || improved;
        }
      }
    }
    return improved;
  }

 private:
  struct Branch {
    double probability;
    double reward;
    int next;  // -1 where the policy has no feasible decision.
  };

  struct Node {
    LinearState post;
    std::vector<Branch> branches{};
    double value = 0;
  };

  void add_layer() {
    std::vector<Node> next;
    std::map<std::pair<int, std::vector<double>>, int> numbers;
    for (Node& node : layers_.back()) {
      for (const auto& [state, probability] : children_of(model_, node.post)) {
        Branch& branch = node.branches.emplace_back(Branch{probability, 0, -1});
        if (const std::optional<Vector> decision = try_decision(model_, cuts_, state)) {
          LinearState post = model_.post(state, *decision);
          const auto [place, is_new] =
              numbers.try_emplace({post.chain, rounded(post)}, count(next));
          if (is_new) {
            next.push_back({std::move(post)});
          }
          branch = {probability, model_.reward(state, *decision), place->second};
        }
      }
    }
    layers_.push_back(std::move(next));
  }

  /// Levels that differ only by a solver's rounding are one.
  [[nodiscard]] std::vector<double> rounded(const LinearState& post) const {
    const Vector& units = model_.units_of(post.phase, post.chain).columns;
    return to_std((1e9 * post.levels.array() / units.head(model_.stores()).array()).round());
  }

  [[nodiscard]] double value_of(const Node& node, const std::vector<Node>& next) const {
    std::vector<double> values;
    std::vector<double> probabilities;
    for (const Branch& branch : node.branches) {
      if (branch.next < 0 || next[branch.next].value == -unlimited) {
        return -unlimited;
      }
      values.push_back(branch.reward + model_.discount() * next[branch.next].value);
      probabilities.push_back(branch.probability);
    }
    return apply_measure(cuts_.risk, values, probabilities);
  }

  const LinearStages& model_;
  const Cuts& cuts_;
  std::vector<std::vector<Node>> layers_;
};

CISTERN_INLINE TreeCheck check_whole_tree(const LinearStages& model, const Cuts& cuts,
                                          BackwardStep& backward, double slack, double budget) {
  PolicyTree tree(model, cuts);
  if (model.is_cyclic() || !tree.grow(budget)) {
    return TreeCheck::too_large;
  }
  return tree.correct(backward, slack) ? TreeCheck::improved : TreeCheck::optimal;
}

}  // namespace cistern::detail
