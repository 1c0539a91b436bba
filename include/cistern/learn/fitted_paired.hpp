#pragma once

#include <algorithm>
#include <map>
#include <utility>
#include <vector>

#include "cistern/learn/paired_rollouts.hpp"

namespace cistern::detail {

/// The passes of FittedIteration under paired sampling. Every pass observes the same groups of
/// states again, by rollouts that share their random numbers within a group.
template <class V, class Learner>
class PairedPasses {
 public:
  using FittedPolicy = typename Learner::FittedPolicy;
  using Posts = typename Learner::Posts;

  PairedPasses(const V& model, Learner& learner, const Random& stream)
      : model_(model),
        learner_(learner),
        groups_(draw_groups(stream)),
        targets_(model.phases()),
        shortfalls_(model.phases()) {}

  /// Fits the phases from last to first. Later passes get more weight in the averaged targets.
  void improve(const Random& stream, int earlier) {
    if constexpr (!V::has_horizon) {
      shortfalls_.assign(model_.phases(),
                         learner_.shortfall(rollout_steps(), stream.child(model_.phases())));
    }
    const double step = 2.0 / (earlier + 2);
    Tally pass;
    learner_.for_each_phase([&](int phase, const FittedPolicy& policy) {
      std::vector<typename V::Post> list;
      std::vector<int> first;
      for (const auto& group : groups_[phase]) {
        first.push_back(count(list));
        list.insert(list.end(), group.begin(), group.end());
      }
      Vector seen(count(list));
      std::vector<Tally> tallies(first.size());
      in_batches(learner_.settings().executor, count(first), 8, [&](int g) {
        seen.segment(first[g], count(groups_[phase][g])) =
            observe_group(policy, groups_[phase][g], stream.child(phase).child(g), tallies[g]);
      });
      if constexpr (DerivedFromFactored<typename V::Model> && !V::has_horizon) {
        pool_by_cell(groups_[phase], seen);
      }
      Vector& targets = targets_[phase];
      targets = earlier == 0 ? seen : Vector(targets + step * (seen - targets));
      learner_.refit(phase, list, targets);
      if (learner_.settings().backward) {
        shortfalls_[phase] *= 1 - step;
      }
      std::for_each(tallies.begin(), tallies.end(), [&](const Tally& tally) { pass += tally; });
    });
    choose_repeats(pass);
  }

 private:
  static constexpr int group_size = 8;

  /// The sums of squares within groups, and the work done.
  struct Tally {
    double noise = 0;
    double signal = 0;
    double decisions = 0;

    void operator+=(const Tally& other) {
      *this = {noise + other.noise, signal + other.signal, decisions + other.decisions};
    }
  };

  [[nodiscard]] std::vector<Posts> draw_groups(const Random& stream) const {
    std::vector<Posts> groups(model_.phases());
    const Posts anywhere = learner_.uniform_posts(stream.child(stream_id::uniform_states));
    if constexpr (Leveled<typename V::Model>) {
      Random random = stream.child(stream_id::group_levels);
      const Posts typical =
          typical_posts(model_, (learner_.samples() + group_size - 1) / group_size,
                        stream.child(stream_id::group_cells));
      for (int phase = 0; phase < model_.phases(); ++phase) {
        for (int n = 0, kept = 0; kept < learner_.samples() && n < count(anywhere[phase]); ++n) {
          // A few cells are drawn uniformly, so that the fit stays sane outside the typical ones.
          const bool usual = (n + 1) % uniform_cell_period != 0 && !typical[phase].empty();
          const auto& post = usual ? typical[phase][n % typical[phase].size()] : anywhere[phase][n];
          kept +=
              count(groups[phase].emplace_back(across_levels(model_, post, group_size, random)));
        }
      }
    } else {
      for (int phase = 0; phase < model_.phases(); ++phase) {
        for (int n = 0; n < count(anywhere[phase]); ++n) {
          groups[phase].resize(n / group_size + 1);
          groups[phase].back().push_back(anywhere[phase][n]);
        }
      }
    }
    return groups;
  }

  [[nodiscard]] int rollout_steps() const {
    return learner_.settings().rollout_steps > 0
               ? learner_.settings().rollout_steps
               : std::min(effective_horizon(model_), learner_.affordable_steps());
  }

  void choose_repeats(const Tally& pass) {
    if (pass.decisions > 0) {
      // About half of the passes count in the average of the targets.
      const double groups = 0.5 * learner_.settings().iterations * learner_.samples() / group_size;
      const double wanted = groups_for_noise(learner_.terms(), pass.noise, pass.signal) / groups;
      const double budget =
          learner_.most_decisions() * learner_.samples() / learner_.usual_samples();
      const double affordable = repeats_ * budget / pass.decisions;
      constexpr double most_repeats = 8;
      repeats_ =
          static_cast<int>(std::clamp(std::min(std::ceil(wanted), affordable), 1.0, most_repeats));
    }
  }

  /// Observes the values of a group's states. The noise that they share moves no decision, so the
  /// tally leaves it out.
  [[nodiscard]] Vector observe_group(const FittedPolicy& policy,
                                     const std::vector<typename V::Post>& group,
                                     const Random& stream, Tally& tally) const {
    Vector fitted(count(group));
    std::transform(group.begin(), group.end(), fitted.data(),
                   [&](const auto& post) { return policy.value()(model_, post); });
    // With a horizon, only a backward pass has fitted the phases in which a group might stop.
    const bool until_met = learner_.settings().backward || !V::has_horizon;
    Vector mean = Vector::Zero(count(group));
    Vector seen(count(group));
    for (int repeat = 0; repeat < repeats_; ++repeat) {
      const auto rollouts =
          paired_rollouts(model_, policy, group, rollout_steps(), stream.child(repeat), until_met);
      for (int i = 0; i < count(group); ++i) {
        seen[i] = observed_value(policy, rollouts[i], shortfalls_);
        tally.decisions += rollouts[i].decisions;
      }
      const Vector residual = seen - fitted;
      tally.noise += (residual.array() - residual.mean()).square().sum();
      tally.signal += (fitted.array() - fitted.mean()).square().sum();
      mean += seen / repeats_;
    }
    return mean;
  }

  /// Groups of one cell differ in their mean residual only by noise, which a flexible regressor
  /// would take for a reason to smooth. So each is given the mean of them all.
  void pool_by_cell(const Posts& groups, Vector& seen) const {
    std::map<int, std::vector<std::pair<int, int>>> cells;  // The first row and size of each group.
    Vector residual = seen;
    int row = 0;
    for (const auto& group : groups) {
      cells[exogenous_cell(model_, group[0])].emplace_back(row, count(group));
      for (const auto& post : group) {
        residual[row++] -= learner_.policy().value()(model_, post);
      }
    }
    for (const auto& [cell, spans] : cells) {
      double pooled = 0;
      for (const auto& [first, size] : spans) {
        pooled += residual.segment(first, size).mean() / count(spans);
      }
      for (const auto& [first, size] : spans) {
        seen.segment(first, size).array() += pooled - residual.segment(first, size).mean();
      }
    }
  }

  const V& model_;
  Learner& learner_;
  std::vector<Posts> groups_;       // By phase.
  std::vector<Vector> targets_;     // By phase.
  std::vector<double> shortfalls_;  // By phase: see `FittedLearner::shortfall`.
  int repeats_ = 1;
};

}  // namespace cistern::detail
