#pragma once

#include <algorithm>
#include <iterator>
#include <vector>

#include "cistern/learn/bellman_sample.hpp"
#include "cistern/learn/factor_survey.hpp"
#include "cistern/learn/ridge_equations.hpp"

namespace cistern::detail {

/// What a RolloutSampler is asked for. A 0 is filled in from the model.
struct RolloutSizes {
  int samples = 0;
  int steps = 0;
  int iterations = 1;
};

/// Draws the samples of least-squares policy iteration's variant: the Bellman equation over many
/// steps, from groups of rollouts with common random numbers.
template <class V>
class RolloutSampler {
 public:
  /// The limit on simulated decisions for one policy, where the noise sizes the sample.
  static constexpr double most_decisions = 2e5;

  RolloutSampler(const V& model, ArrangedBasis basis, const RolloutSizes& sizes,
                 const Executor& executor, const Random& stream)
      : model_(model),
        basis_(std::move(basis)),
        many_terms_(has_many_terms(basis_)),
        sizes_(sizes),
        executor_(executor),
        steps_(sizes.steps > 0
                   ? sizes.steps
                   : std::min(effective_horizon(model), many_terms_ ? short_steps : 500)),
        groups_(sizes.samples > 0 ? (sizes.samples - 1) / group_size + 1 : fewest_groups()) {
    if constexpr (Leveled<typename V::Model>) {
      for (auto& posts :
           typical_posts(model, std::clamp(400'000 / model.phases(), 8, 4000), stream)) {
        std::move(posts.begin(), posts.end(), std::back_inserter(typical_));
      }
    }
  }

  template <class P>
  PhasedSample draw(const P& policy, const Random& stream) {
    PhasedSample sample(groups_ * group_size, basis_.width());
    decisions_.assign(groups_, 0);
    if (many_terms_ && (!Leveled<typename V::Model> || basis_.own_phases() > 0)) {
      draw_twins(policy, stream.child(groups_));
    }
    in_batches(executor_, groups_, 8, [&](int group) { observe(policy, group, stream, sample); });
    return sample;
  }

  /// Sizes the next sample by the noise in this one, within a limit on work.
  void adapt(const BellmanSample& sample, const Vector& weights) {
    if (sizes_.samples > 0) {
      return;
    }
    const double wanted = groups_wanted(sample, weights);
    const double cost = mean(decisions_);
    // About half of the iterations count in the average of the weights.
    groups_ = static_cast<int>(std::max<double>(
        std::min(2 * wanted / sizes_.iterations, most_decisions / cost), fewest_groups()));
  }

 private:
  static constexpr int group_size = 4;
  /// A rich basis can stand for what follows, so longer rollouts would only add noise and time.
  /// The greedy step over a Polytope is slow, and so gets fewer still.
  static constexpr int short_steps = !HasPolytope<typename V::Model> ? 6 : V::has_horizon ? 1 : 2;

  [[nodiscard]] int repeats() const {
    return many_terms_ && !HasRecording<typename V::Model> ? 2 : 1;
  }

  [[nodiscard]] int fewest_groups() const {
    return many_terms_ ? std::max(4 * count(basis_), 3000) : std::max(10 * count(basis_), 100);
  }

  template <class P>
  void draw_twins(const P& policy, const Random& stream) {
    const int steps = V::has_horizon ? model_.phases() : std::max(2 * model_.phases(), 50);
    std::vector<std::vector<Twins<V>>> paths(groups_ / repeats() / std::max(steps - 1, 1) + 1);
    executor_.for_each(count(paths), [&](int path) {
      Random random = stream.child(path);
      const auto start = V::has_horizon ? model_.start(random) : survey_start(model_, path, random);
      paths[path] = twin_path(model_, policy, start, group_size, steps, random);
    });
    twins_.clear();
    for (auto& path : paths) {
      std::move(path.begin(), path.end(), std::back_inserter(twins_));
    }
  }

  [[nodiscard]] std::vector<typename V::Post> draw_group(int number, Random& random) const {
    // Twins keep near the policy's paths. Where the level can be set, half cover the rest of it.
    if (!twins_.empty() && (!Leveled<typename V::Model> || number % 2 == 1)) {
      return twins_[number / (Leveled<typename V::Model> ? 2 : 1) % count(twins_)];
    }
    if constexpr (Leveled<typename V::Model>) {
      // A few cells are drawn uniformly, so that every basis function is identified.
      const bool anywhere = typical_.empty() || number % uniform_cell_period == 0;
      const auto post =
          anywhere ? random_live_post(model_, random) : typical_[random.below(count(typical_))];
      auto group = across_levels(model_, post, group_size, random);
      if (many_terms_) {
        // Levels that are always the same distance apart could not show a zigzag of that length.
        auto others = across_levels(model_, post, group_size, random);
        for (int i = 1; i < count(group); i += 2) {
          group[i] = std::move(others[i]);
        }
      }
      return group;
    } else {
      std::vector<typename V::Post> group;
      for (int i = 0; i < group_size; ++i) {
        group.push_back(random_live_post(model_, random));
      }
      return group;
    }
  }

  template <class P>
  void observe(const P& policy, int number, const Random& stream, PhasedSample& sample) {
    // With many terms each group is followed twice, on antithetic draws, as noise is then the
    // limit.
    const int drawn = number / repeats();
    Random random = stream.child(drawn);
    const auto group = draw_group(drawn, random);
    const auto rollouts = paired_rollouts(model_, policy, group, steps_,
                                          number % repeats() == 0 ? random : random.antithetic());
    const int first = number * group_size;
    for (int i = 0, n = first; i < count(group); ++i, ++n) {
      basis_.fill_row(model_, group[i], sample.before, n);
      if (rollouts[i].weight > 0) {
        basis_.fill_row(model_, rollouts[i].last, sample.after, n, rollouts[i].weight);
      }
      sample.phases[n] = checked_phase(model_, group[i]);
      sample.later_phases[n] = checked_phase(model_, rollouts[i].last);
      sample.reward[n] = rollouts[i].earned;
      decisions_[number] += rollouts[i].decisions;
    }
    centre_group(sample, first, count(group));
  }

  /// Subtracts a group's mean from its rows, which removes the shared noise, and any misfit in
  /// terms that no action changes. Without a ridge a little is left, as in a random-effects
  /// regression, so that those terms are identified.
  void centre_group(PhasedSample& sample, int first, int size) const {
    const double left = many_terms_ ? 0 : 0.01;
    const auto centre = [&](double* rows) {
      const double shift = (left - 1) * std::accumulate(rows, rows + size, 0.0) / size;
      std::for_each(rows, rows + size, [&](double& number) { number += shift; });
    };
    for (int k = 0; k < sample.before.cols(); ++k) {
      centre(&sample.before(first, k));
      centre(&sample.after(first, k));
    }
    centre(&sample.reward[first]);
  }

  const V& model_;
  ArrangedBasis basis_;
  bool many_terms_;
  RolloutSizes sizes_;
  const Executor& executor_;
  int steps_;
  int groups_;
  std::vector<typename V::Post> typical_;
  std::vector<Twins<V>> twins_;
  std::vector<double> decisions_;  // By group.
};

}  // namespace cistern::detail
