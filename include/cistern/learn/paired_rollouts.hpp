#pragma once

// A decision rests on differences in value between post-decision states, and those are tiny beside
// the noise of a long rollout. So rollouts go in groups that use common random numbers.

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "cistern/core/executor.hpp"
#include "cistern/evaluate/levels.hpp"
#include "cistern/policy/greedy.hpp"

namespace cistern::detail {

/// The number of steps over which the future matters: 1 / (1 - discount), or the horizon if that is
/// shorter.
template <class V>
int effective_horizon(const V& model) {
  const double life =
      model.discount() < 1 ? std::ceil(1 / (1 - model.discount()) - 1e-6) : unlimited;
  return static_cast<int>(std::min<double>(life, V::has_horizon ? model.phases() : 1e9));
}

template <class V>
int checked_phase(const V& model, const typename V::Post& post) {
  require_between("phase(post)", model.phase(post), 0, model.phases() - 1);
  return model.phase(post);
}

/// One group of rollouts in this many starts from a uniformly drawn cell, and not a typical one.
inline constexpr int uniform_cell_period = 16;

/// Draws post-decision states until one has a decision after it.
template <class V>
typename V::Post random_live_post(const V& model, Random& random) {
  for (int attempt = 0; attempt < 1000; ++attempt) {
    if (auto post = model.random_post(random); !model.is_last(post)) {
      return post;
    }
  }
  throw ModelError(
      "every post-decision state drawn is in the last phase: there is nothing to learn");
}

/// The slots that a decision can lead to in the exogenous cell of `post`.
template <class V>
std::vector<int> usable_slots(const V& model, const typename V::Post& post) {
  if constexpr (DerivedFromFactored<typename V::Model> &&
                requires { model.model().safe_slots(post); }) {
    return model.model().safe_slots(post);
  } else {
    std::vector<int> all(model.model().levels().points * modes_of(model));
    std::iota(all.begin(), all.end(), 0);
    return all;
  }
}

/// Copies of `post` at up to `size` levels that cover the range, and any modes. They mirror each
/// other about its middle, so that noise which is common to the group cannot pass for a slope.
template <class V>
std::vector<typename V::Post> across_levels(const V& model, const typename V::Post& post, int size,
                                            Random& random) {
  const Grid levels = model.model().levels();
  const std::vector<int> usable = usable_slots(model, post);
  constexpr bool whole = Indexed<typename V::Model>;
  if constexpr (whole) {
    size = std::min(size, count(usable));
  }
  const double shift = random.uniform();
  std::vector<typename V::Post> group;
  for (int i = 0; i < size; ++i) {
    const double share = (i + (2 * i + 1 < size   ? shift
                               : 2 * i + 1 > size ? 1 - shift
                                                  : 0.5)) /
                         size;
    group.push_back(whole ? in_slot(model, post, usable[static_cast<int>(share * count(usable))])
                          : model.model().with_level(post, levels.at(share * usable.back())));
  }
  return group;
}

/// For each phase, a post-decision state from each of `paths` paths, for a model whose actions
/// change nothing but its level and mode. Cells then come up as often as they matter to the model's
/// value.
template <class V>
std::vector<std::vector<typename V::Post>> typical_posts(const V& model, int paths,
                                                         const Random& stream) {
  std::vector<std::vector<typename V::Post>> posts(model.phases());
  for (int path = 0; path < paths; ++path) {
    Random random = stream.child(path);
    auto state =
        V::has_horizon ? model.start(random) : model.next(model.random_post(random), random);
    const int lead_in = V::has_horizon ? 0 : random.below(std::min(effective_horizon(model), 200));
    for (int t = 0; t < lead_in + model.phases(); ++t) {
      const auto post = model.post(state, random_action(model, state, random));
      if (model.is_last(post)) {
        break;
      }
      if (t >= lead_in) {
        posts[checked_phase(model, post)].push_back(post);
      }
      state = model.next(post, random);
    }
  }
  return posts;
}

template <class Post>
struct Rollout {
  Post last;          ///< The post-decision state at which it stopped.
  double earned = 0;  ///< The discounted rewards until then.
  double weight = 1;  ///< The discount on the value of `last`, or 0 at the horizon.
  int decisions = 0;  ///< The decisions computed for it, and not shared with another rollout.
};

/// Follows `policy` from each of `posts` with common random numbers. It stops after `steps`
/// decisions. With `until_met` it also stops once all are at the same level and mode, after which
/// no difference between them can change. Calls that differ only in `stratum` spread their draws
/// evenly.
template <class V, class P>
std::vector<Rollout<typename V::Post>> paired_rollouts(const V& model, const P& policy,
                                                       const std::vector<typename V::Post>& posts,
                                                       int steps, const Random& path,
                                                       bool until_met = true, int stratum = 0) {
  std::vector<Rollout<typename V::Post>> all;
  for (const auto& post : posts) {
    all.push_back({post});
  }
  std::vector<char> merged(all.size());  // Whether it has met the one before it.
  for (int t = 0, apart = count(all); t < steps && (apart > 1 || t == 0 || !until_met); ++t) {
    const Random draws = path.child(t).stratum(stratum);
    double reward = 0;
    for (int i = 0; i < count(all); ++i) {
      auto& rollout = all[i];
      if (rollout.weight == 0) {
        continue;
      }
      if (merged[i] != 0) {
        rollout.last = all[i - 1].last;
      } else {
        Random random = draws;
        const auto state = model.next(rollout.last, random);
        const auto action = policy(state);
        reward = model.reward(state, action);
        rollout.last = model.post(state, action);
        ++rollout.decisions;
      }
      rollout.earned += rollout.weight * reward;
      rollout.weight *= model.is_last(rollout.last) ? 0 : model.discount();
      if constexpr (Leveled<typename V::Model>) {
        if (i > 0 && merged[i] == 0 &&
            model.model().level(rollout.last) == model.model().level(all[i - 1].last) &&
            model.model().cell(rollout.last) == model.model().cell(all[i - 1].last)) {
          merged[i] = 1;
          --apart;
        }
      }
    }
  }
  return all;
}

/// What a rollout earned, and the value of where it stopped, raised by that phase's shortfall.
template <class P, class Post>
double observed_value(const P& policy, const Rollout<Post>& rollout,
                      const std::vector<double>& shortfalls) {
  if (rollout.weight == 0) {
    return rollout.earned;
  }
  const double shortfall = shortfalls[checked_phase(policy.model(), rollout.last)];
  return rollout.earned +
         rollout.weight * (policy.value()(policy.model(), rollout.last) + shortfall);
}

/// The total number of groups that brings the error of a fit's differences down to 0.5% of their
/// size. `noise` and `signal` are the sums of squares within groups of its residuals and of its
/// predictions.
inline double groups_for_noise(int features, double noise, double signal) {
  constexpr double relative_error = 0.005;
  return signal > 0 ? features * noise / signal / square(relative_error) : 0;
}

/// Calls `task(n)` for each n below `items`, handing the executor `batch` of them at a time.
template <class Task>
void in_batches(const Executor& executor, int items, int batch, const Task& task) {
  executor.for_each((items + batch - 1) / batch, [&](int part) {
    for (int n = part * batch; n < std::min(items, (part + 1) * batch); ++n) {
      task(n);
    }
  });
}

}  // namespace cistern::detail
