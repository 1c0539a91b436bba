#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "cistern/learn/paired_rollouts.hpp"

namespace cistern::detail {

/// The passes of FittedIteration in which each state has a rollout of its own, as in Jiang et al.
/// (2014).
template <class V, class Learner>
class UnpairedPasses {
 public:
  using FittedPolicy = typename Learner::FittedPolicy;
  using Posts = typename Learner::Posts;

  UnpairedPasses(const V& model, Learner& learner)
      : model_(model), learner_(learner), targets_(model.phases()) {}

  /// The states that `guide` visits, from the model's start or from anywhere in the first phase.
  template <class Guide>
  [[nodiscard]] Posts visited_posts(const Guide& guide, bool from_start, Random random) const {
    Posts posts(model_.phases());
    const Posts anywhere =
        from_start ? Posts{} : learner_.uniform_posts(random.child(stream_id::uniform_states));
    constexpr int path_steps = 100;
    const int cycles = V::has_horizon ? 1 : std::max(1, path_steps / model_.phases());
    const auto keep = [&](int, const auto&, const auto&, double, const auto& post) {
      posts[checked_phase(model_, post)].push_back(post);
    };
    for (int path = 0; path * cycles < (from_start ? learner_.samples() : count(anywhere[0]));
         ++path) {
      const int steps = cycles * model_.phases();
      if (from_start) {
        follow(model_, guide, model_.start(random), steps, random.child(path + 1), keep);
      } else if (const auto& first = posts[0].emplace_back(anywhere[0][path]); steps > 1) {
        follow(model_, guide, model_.next(first, random), steps - 1, random.child(path + 1), keep);
      }
    }
    return posts;
  }

  /// Fits the phases from last to first. `earlier` passes have observed these same states.
  void improve(const Posts& posts, const Random& stream, int earlier) {
    const int steps = learner_.short_rollout();
    learner_.for_each_phase([&](int phase, const FittedPolicy& policy) {
      const auto& list = posts[phase];
      Vector& targets = targets_[phase];
      if (earlier == 0) {
        targets.setZero(count(list));
      }
      in_batches(learner_.settings().executor, count(list), 128, [&](int n) {
        const double seen = observe_value(policy, list[n], steps, stream.child(phase).child(n));
        targets[n] += (seen - targets[n]) / (earlier + 1);
      });
      learner_.refit(phase, list, targets);
    });
  }

 private:
  /// The rewards that follow `post`, and then the fitted value of where the rollout stops.
  [[nodiscard]] double observe_value(const FittedPolicy& policy, const typename V::Post& post,
                                     int steps, Random random) const {
    if (V::has_horizon) {
      steps = std::min(steps, model_.phases() - 1 - model_.phase(post));
    }
    double rest = 0;
    const auto at_end = [&](int t, const auto& state, const auto&, double, const auto& last) {
      if (t + 1 == steps && !model_.is_last(state)) {
        rest = std::pow(model_.discount(), steps) * policy.value()(model_, last);
      }
    };
    const double earned = follow(model_, policy, model_.next(post, random), steps, random, at_end);
    return earned + rest;
  }

  const V& model_;
  Learner& learner_;
  std::vector<Vector> targets_;  // By phase.
};

}  // namespace cistern::detail
