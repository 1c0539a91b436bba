#pragma once

#include <algorithm>
#include <vector>

#include "cistern/learn/concave_part.hpp"
#include "cistern/learn/factor_survey.hpp"
#include "cistern/regression/polynomial.hpp"

namespace cistern::detail {

/// The passes of FittedIteration under paired sampling, where decisions move several inputs.
///
/// A policy visits little of such a space, so the groups are twins on paths near its own. The first
/// half of the passes draw them anew as the policy improves, and the rest average their targets.
template <class V, class Learner>
class TwinPasses {
 public:
  using FittedPolicy = typename Learner::FittedPolicy;

  TwinPasses(const V& model, Learner& learner, const Random& stream)
      : model_(model),
        learner_(learner),
        stream_(stream),
        paths_((learner.samples() + group_size - 1) / group_size),
        last_draw_(std::max(learner.settings().iterations / 2 - 1, 0)),
        groups_(model.phases()),
        targets_(model.phases()),
        moved_(moved_inputs()) {}

  /// Whether decisions move more than one of the regressor's inputs, besides those made from knots.
  [[nodiscard]] bool applies() const {
    const auto& value = learner_.policy().value();
    return moved_.size() > 1 && moved_[1] < value.width() - value.knots;
  }

  void improve(const Random& stream, int pass) {
    if (pass <= last_draw_) {
      draw_groups(stream.child(model_.phases() + 1), pass);
    }
    std::vector<double> shortfalls(model_.phases());
    if constexpr (!V::has_horizon) {
      shortfalls.assign(model_.phases(), learner_.shortfall(learner_.short_rollout(),
                                                            stream.child(model_.phases())));
    }
    // With a horizon every pass is a whole induction, and otherwise the later ones are better.
    const int earlier = std::max(pass - last_draw_, 0);
    const double step = V::has_horizon ? 1.0 / (earlier + 1) : 2.0 / (earlier + 2);
    learner_.for_each_phase([&](int phase, const FittedPolicy& policy) {
      const std::vector<typename V::Post> list = listed(phase);
      Vector seen(count(list));
      in_batches(learner_.settings().executor, count(list) / group_size, 8, [&](int g) {
        const auto first = list.begin() + g * group_size;
        observe(policy, {first, first + group_size}, stream_.child(phase + 1).child(g), pass,
                shortfalls, &seen[g * group_size]);
      });
      Vector& targets = targets_[phase];
      targets = earlier == 0 ? seen : Vector(targets + step * (seen - targets));
      refit(phase, list, targets);
      shortfalls[phase] *= 1 - step;
    });
  }

 private:
  static constexpr int group_size = 8;
  /// The share of its steps in which the boldest twin ignores the policy, roughly.
  static constexpr double exploration = 0.5;

  [[nodiscard]] std::vector<int> moved_inputs() const {
    const auto& value = learner_.policy().value();
    return controlled_entries(model_, value.width(),
                              [&](const auto& post) { return value.scaled(model_, post); });
  }

  /// From the third pass on half of the paths are kept, so that one poor policy cannot lead the
  /// samples astray. Without a horizon a policy should be good anywhere, so a few begin at random.
  void draw_groups(const Random& stream, int pass) {
    constexpr int anywhere_period = 7;
    const auto anywhere = learner_.uniform_posts(stream.child(paths_))[0];
    for (auto& groups : groups_) {
      groups.resize(paths_);
    }
    in_batches(learner_.settings().executor, paths_, 2, [&](int path) {
      if (pass > 1 && (path + pass) % 2 == 1) {
        return;
      }
      Random random = stream.child(path);
      const bool roams =
          !V::has_horizon && (path + 1) % anywhere_period == 0 && path < count(anywhere);
      const auto start = roams ? model_.next(anywhere[path], random) : model_.start(random);
      constexpr int longest_lead_in = 200;
      const int lead_in =
          V::has_horizon ? 0 : random.below(std::min(effective_horizon(model_), longest_lead_in));
      for (Twins<V>& twins : twin_path(model_, learner_.policy(), start, group_size,
                                       lead_in + model_.phases(), random, exploration)) {
        const int phase = checked_phase(model_, twins[0]);
        groups_[phase][path] = std::move(twins);
      }
    });
  }

  [[nodiscard]] std::vector<typename V::Post> listed(int phase) const {
    std::vector<typename V::Post> list;
    for (const Twins<V>& twins : groups_[phase]) {
      if (count(twins) == group_size) {
        list.insert(list.end(), twins.begin(), twins.end());
      }
    }
    return list;
  }

  /// Noise in a fit passes for a gain in the phase before, and so compounds. As many repeats as the
  /// limit on work allows keep it small.
  [[nodiscard]] int repeats() const {
    constexpr double most_repeats = 21;
    const double once = 1.0 * std::min(learner_.samples(), learner_.usual_samples()) *
                        model_.phases() * learner_.short_rollout();
    return static_cast<int>(
        std::clamp(std::round(learner_.most_decisions() / once), 1.0, most_repeats));
  }

  /// The repeats of all passes are the strata of one stream, so their draws spread out evenly.
  /// A pass that only shows the next where to sample makes half as many.
  void observe(const FittedPolicy& policy, const Twins<V>& twins, const Random& stream, int pass,
               const std::vector<double>& shortfalls, double* mean) const {
    std::fill_n(mean, group_size, 0.0);
    const int times = pass < last_draw_ ? (repeats() + 1) / 2 : repeats();
    for (int repeat = 0; repeat < times; ++repeat) {
      const auto rollouts = paired_rollouts(model_, policy, twins, learner_.short_rollout(), stream,
                                            false, pass * repeats() + repeat);
      for (int i = 0; i < group_size; ++i) {
        mean[i] += observed_value(policy, rollouts[i], shortfalls) / times;
      }
    }
  }

  /// A polynomial is too stiff for the value of several stores, so it fits only what a concave part
  /// leaves. Any other regressor gets the values themselves, as it may rely on that.
  void refit(int phase, const std::vector<typename V::Post>& list, Vector targets) {
    if constexpr (std::same_as<typename Learner::Fit, Polynomial>) {
      if (!list.empty()) {
        targets = fit_concave(phase, list, targets);
      }
    }
    learner_.refit(phase, list, targets);
  }

  /// Returns what is left of the targets.
  Vector fit_concave(int phase, const std::vector<typename V::Post>& list, const Vector& targets) {
    auto& value = learner_.policy().value();
    GroupedSamples samples{Matrix(value.width(), count(list)), targets, group_size, moved_};
    for (int n = 0; n < count(list); ++n) {
      samples.inputs.col(n) = value.scaled(model_, list[n]);
    }
    value.concave_parts.resize(model_.phases());
    const ConcavePart& part = value.concave_parts[phase] = fit_concave_part(samples);
    for (int n = 0; n < count(list); ++n) {
      samples.targets[n] -= part(&samples.inputs(0, n));
    }
    return without_group_noise(samples);
  }

  /// Puts a fit on the exogenous inputs alone in the place of each group's mean, whose noise and
  /// misfit would otherwise pass for slopes.
  [[nodiscard]] Vector without_group_noise(const GroupedSamples& samples) const {
    Matrix exogenous = samples.inputs.transpose();
    for (const int input : moved_) {
      exogenous.col(input).setZero();
    }
    const auto shared = learner_.fit_to(exogenous, samples.targets);
    Vector targets = samples.targets;
    take_off_group_means(targets.data(), targets.size(), group_size);
    for (int n = 0; n < count(targets); ++n) {
      targets[n] += shared(Vector(exogenous.row(n).transpose()));
    }
    return targets;
  }

  const V& model_;
  Learner& learner_;
  Random stream_;
  int paths_;
  int last_draw_;                              // The last pass that draws groups.
  std::vector<std::vector<Twins<V>>> groups_;  // By phase and path. Some are empty.
  std::vector<Vector> targets_;                // By phase.
  std::vector<int> moved_;
};

}  // namespace cistern::detail
