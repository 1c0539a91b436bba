#pragma once

// Where decisions change more than one level, nothing says which part of a state is exogenous. But
// paths that share their random draws, and differ in their decisions, agree in just that part.

#include <vector>

#include "cistern/learn/paired_rollouts.hpp"

namespace cistern::detail {

/// Follows a policy, but for spells in which it keeps to one random kind of action. Single random
/// actions would cancel, and never fill or empty a slow store.
class Explorer {
 public:
  /// `share` is about that of the steps which ignore the policy.
  Explorer(double share, const Random& stream) : share_(share), random_(stream), spell_(stream) {}

  template <class V, class P>
  typename V::Action operator()(const V& model, const P& policy, const typename V::State& state) {
    if (left_-- == 0) {
      constexpr double longest_spell = 12;
      left_ = static_cast<int>(std::pow(longest_spell, random_.uniform())) - 1;
      explores_ = random_.uniform() < share_;
      spell_ = Random(random_.bits());
    }
    Random draws = spell_;
    return explores_ ? random_action(model, state, draws) : policy(state);
  }

 private:
  double share_;
  Random random_;
  Random spell_;
  int left_ = 0;
  bool explores_ = false;
};

/// Post-decision states of one phase that the same random draws led to.
template <class V>
using Twins = std::vector<typename V::Post>;

/// The twins at each of `steps` steps, or until the last decision, which is left out. They begin
/// together at `start`, and twin i of `size` explores in about `exploration` (i + 1) / (size + 1)
/// of its steps.
template <class V, class P>
std::vector<Twins<V>> twin_path(const V& model, const P& policy, const typename V::State& start,
                                int size, int steps, const Random& stream, double exploration = 1) {
  std::vector<Twins<V>> path;
  for (int i = 0; i < size; ++i) {
    Explorer explorer(exploration * (i + 1) / (size + 1), stream.child(1).child(i));
    typename V::State state = start;
    for (int t = 0; t < steps && !model.is_last(state); ++t) {
      path.resize(std::max(count(path), t + 1));
      path[t].push_back(model.post(state, explorer(model, policy, state)));
      Random draws = stream.child(0).child(t);
      state = model.next(path[t].back(), draws);
    }
  }
  return path;
}

}  // namespace cistern::detail
