#pragma once

// Least-squares approximate policy iteration (Moazeni, Scott and Powell 2019, section 2).

#include <cstdint>
#include <utility>

#include "cistern/core/executor.hpp"
#include "cistern/learn/bellman_sample.hpp"
#include "cistern/learn/settling.hpp"

namespace cistern {

/// Settings of Ivapi, Lsapi, Lspbem and Ivpbem. "The paper" is Moazeni, Scott and Powell (2019).
///
/// By default these methods run a variant of the paper's algorithm. It uses multi-step rollouts
/// with common random numbers, averages the weights over the iterations, and returns the policy
/// that did best on trial paths. `as_printed` selects the paper's own algorithm.
struct LeastSquaresSettings {
  /// The number of rollouts drawn afresh for each policy. 0 means as many as the basis and the
  /// noise call for, or with `as_printed` the paper's 5,000.
  int samples = 0;
  int iterations = 30;     ///< The number of policy improvements.
  std::uint64_t seed = 1;  ///< With `replication`, selects the random stream.
  int replication = 0;     ///< Numbers independent runs of one seed.
  Executor executor{};     ///< Threads for drawing the samples.
  /// The most steps of a rollout. 0 means 1 / (1 - discount), and at most 500.
  int rollout_steps = 0;
  /// Whether to run the paper's algorithm, which takes one step from each uniform sample, and
  /// returns its last weights. It is quicker, and its policies are worse.
  bool as_printed = false;
};

namespace detail {

/// Checks the settings against the basis, and fills in the paper's number of samples.
LeastSquaresSettings checked_settings(const Basis& basis, LeastSquaresSettings settings);

/// The policy iteration loop of Moazeni, Scott and Powell (2019, Figure 1), with one of their four
/// estimators.
template <BellmanEstimator Estimator>
class LeastSquaresIteration {
 public:
  /// Checks and keeps the basis and the settings.
  /// @param basis the basis functions, whose weights are to be learned.
  /// @param settings the sample sizes, the seed and the threads.
  /// @throws ArgumentError if the basis is empty or has a Feature without a function, `samples` is
  /// neither 0 nor at least the size of the basis, `rollout_steps` is negative, or above 1 with
  /// `as_printed`, or the samples do not fit in memory.
  explicit LeastSquaresIteration(Basis basis, LeastSquaresSettings settings = {})
      : basis_(std::move(basis)), settings_(checked_settings(basis_, std::move(settings))) {}

  /// Learns a policy, starting from weights of zero.
  /// @param model a Sampled model.
  /// @param observer is called as `observer(progress)` or `observer(progress, policy)`, and returns
  /// false to cancel.
  /// @return a Learned GreedyPolicy with a LinearValue. Its summary names the algorithm, and is
  /// not `ok()` if training ended far from settled, or below the myopic policy.
  /// @throws ArgumentError if `iterations` is below 1.
  /// @throws ModelError if a basis function or a reward is not finite, a state has no feasible
  /// action, or every post-decision state drawn is in the last phase.
  /// @throws NumericalError if a basis function is linearly dependent on earlier ones over the
  /// samples. The message names it.
  template <class M, class Observer = decltype(unobserved)>
  auto train(const M& model, const Observer& observer = unobserved) const;

 private:
  template <class V, class Observer, class P, class Move>
  Learned<P> train_on_rollouts(const V& model, const Basis& basis, Training<Observer>& training,
                               const P& policy, const Move& move_toward) const;

  Basis basis_;
  LeastSquaresSettings settings_;
};

}  // namespace detail

/// Least-squares approximate policy iteration (LSAPI), by Bellman error minimisation.
///
/// In the notation of Ivapi, each policy is evaluated by ordinary least squares:
///
///     w = (X' X)^-1 X' c
///
/// This is equation 10 of Moazeni, Scott and Powell (2019). Noise in the regressors X biases it, so
/// prefer Ivapi. `train` returns a Learned whose policy is a GreedyPolicy with a LinearValue.
/// @code
/// const Lsapi method(quadratic_basis(model), {.as_printed = true});
/// const auto learned = method.train(model);
/// @endcode
struct Lsapi : detail::LeastSquaresIteration<detail::BellmanEstimator::plain> {
  using LeastSquaresIteration::LeastSquaresIteration;
};

/// Least-squares approximate policy iteration with instrumental variables (IVAPI).
///
/// The value of a post-decision state is a weighted sum of basis functions. Each iteration samples
/// transitions under the greedy policy. With a row for each, let F0 and F1 hold the basis functions
/// of the post-decision states before and after, and c the rewards. The new weights are
///
///     w = (F0' X)^-1 F0' c,  where  X = F0 - discount F1
///
/// This is equation 11 of Moazeni, Scott and Powell (2019), after Bradtke and Barto (1996). The
/// instruments F0 make it consistent, and it is the one of the four least-squares methods to use.
/// By default a transition is a rollout of many steps: see LeastSquaresSettings.
///
/// `train` returns a Learned whose policy is a GreedyPolicy with a LinearValue.
/// @code
/// const auto learned = Ivapi(quadratic_basis(model)).train(model);
/// const Vector weights = learned.policy.value().weights;
/// @endcode
struct Ivapi : detail::LeastSquaresIteration<detail::BellmanEstimator::instrumented> {
  using LeastSquaresIteration::LeastSquaresIteration;
};

/// Policy iteration by least-squares projected Bellman error minimisation (LSPBEM).
///
/// In the notation of Ivapi, the Bellman errors are first projected onto the basis:
///
///     w minimises |P (c - X w)|,  where  P = F0 (F0' F0)^-1 F0'
///
/// This is equation 14 of Moazeni, Scott and Powell (2019), and gives the same weights as Ivapi.
/// `train` returns a Learned whose policy is a GreedyPolicy with a LinearValue.
/// @code
/// const Lspbem method(quadratic_basis(model), {.as_printed = true});
/// const auto learned = method.train(model);
/// @endcode
struct Lspbem : detail::LeastSquaresIteration<detail::BellmanEstimator::projected> {
  using LeastSquaresIteration::LeastSquaresIteration;
};

/// Policy iteration by instrumental variables projected Bellman error minimisation (IVPBEM).
///
/// In the notation of Ivapi, the weights are
///
///     w = (F0' P X)^-1 F0' P c,  where  P = F0 (F0' F0)^-1 F0'
///
/// This is equation 15 of Moazeni, Scott and Powell (2019), and gives the same weights as Ivapi.
/// `train` returns a Learned whose policy is a GreedyPolicy with a LinearValue.
/// @code
/// const Ivpbem method(quadratic_basis(model), {.as_printed = true});
/// const auto learned = method.train(model);
/// @endcode
struct Ivpbem : detail::LeastSquaresIteration<detail::BellmanEstimator::instrumented_projected> {
  using LeastSquaresIteration::LeastSquaresIteration;
};

namespace detail {

/// The indices of the basis functions that are of use on this model's states.
template <class V>
std::vector<int> useful_features(const V& model, const Basis& basis, Random random) {
  Matrix features(2000 + 10 * count(basis), count(basis));
  for (int n = 0; n < features.rows(); ++n) {
    fill_row(basis, model.locate(random_live_post(model, random)), features, n);
  }
  return independent_features(basis, std::move(features));
}

/// Draws the sample of the published algorithm: one step from each of many uniformly drawn
/// post-decision states.
template <class V, class P>
BellmanSample draw_steps(const V& model, const P& policy, const Basis& basis,
                         const LeastSquaresSettings& settings, const Random& stream) {
  Matrix before(settings.samples, count(basis));
  Matrix after = Matrix::Zero(settings.samples, count(basis));
  Vector reward(settings.samples);
  in_batches(settings.executor, settings.samples, 256, [&](int n) {
    Random random = stream.child(n);
    const auto post = random_live_post(model, random);
    const auto state = model.next(post, random);
    const auto action = policy(state);
    reward[n] = model.reward(state, action);
    fill_row(basis, model.locate(post), before, n);
    if (!model.is_last(state)) {
      fill_row(basis, model.locate(model.post(state, action)), after, n);
    }
  });
  combine(after.data(), -model.discount(), after.data(), 1, before.data(), 0, after.size());
  return {std::move(before), std::move(after), std::move(reward)};
}

/// Draws the sample of the default variant: the same system over many steps, from groups of
/// rollouts with common random numbers.
template <class V>
class RolloutSampler {
 public:
  RolloutSampler(const V& model, const Basis& basis, const LeastSquaresSettings& settings,
                 const Random& stream)
      : model_(model),
        basis_(basis),
        settings_(settings),
        steps_(settings.rollout_steps > 0 ? settings.rollout_steps
                                          : std::min(effective_horizon(model), 500)),
        groups_(settings.samples > 0 ? (settings.samples - 1) / group_size + 1 : fewest_groups()) {
    if constexpr (Leveled<typename V::Model>) {
      for (auto& posts :
           typical_posts(model, std::clamp(400'000 / model.phases(), 8, 4000), stream)) {
        std::copy(posts.begin(), posts.end(), std::back_inserter(typical_));
      }
    }
  }

  template <class P>
  BellmanSample draw(const P& policy, const Random& stream) {
    const int rows = groups_ * group_size;
    BellmanSample sample{Matrix::Zero(rows, count(basis_)), Matrix::Zero(rows, count(basis_)),
                         Vector::Zero(rows)};
    decisions_.assign(groups_, 0);
    in_batches(settings_.executor, groups_, 8,
               [&](int group) { observe(policy, group, stream.child(group), sample); });
    return sample;
  }

  /// Sizes the next sample by the noise in this one, within a limit on work.
  void adapt(const BellmanSample& sample, const Vector& weights) {
    if (settings_.samples > 0) {
      return;
    }
    const double wanted = groups_wanted(sample, weights);
    const double cost = mean(decisions_);
    // About half of the iterations count in the average of the weights.
    groups_ = static_cast<int>(std::max<double>(
        std::min(2 * wanted / settings_.iterations, most_decisions / cost), fewest_groups()));
  }

  /// The limit on simulated decisions for one policy.
  static constexpr double most_decisions = 2e5;

 private:
  static constexpr int group_size = 4;

  [[nodiscard]] int fewest_groups() const { return std::max(10 * count(basis_), 100); }

  [[nodiscard]] std::vector<typename V::Post> draw_group(int number, Random& random) const {
    if constexpr (Leveled<typename V::Model>) {
      // A few cells are drawn uniformly, so that every basis function is identified.
      const bool anywhere = typical_.empty() || number % uniform_cell_period == 0;
      return across_levels(
          model_,
          anywhere ? random_live_post(model_, random) : typical_[random.below(count(typical_))],
          group_size, random);
    } else {
      std::vector<typename V::Post> group;
      for (int i = 0; i < group_size; ++i) {
        group.push_back(random_live_post(model_, random));
      }
      return group;
    }
  }

  template <class P>
  void observe(const P& policy, int number, Random random, BellmanSample& sample) {
    const auto group = draw_group(number, random);
    const auto rollouts = paired_rollouts(model_, policy, group, steps_, random);
    const int first = number * group_size;
    for (int i = 0, n = first; i < count(group); ++i, ++n) {
      fill_row(basis_, model_.locate(group[i]), sample.before, n);
      if (rollouts[i].weight > 0) {
        fill_row(basis_, model_.locate(rollouts[i].last), sample.difference, n);
      }
      for (int k = 0; k < count(basis_); ++k) {
        sample.difference(n, k) =
            sample.before(n, k) - rollouts[i].weight * sample.difference(n, k);
      }
      sample.reward[n] = rollouts[i].earned;
      decisions_[number] += rollouts[i].decisions;
    }
    centre_group(sample, first, count(group));
  }

  const V& model_;
  const Basis& basis_;
  const LeastSquaresSettings& settings_;
  int steps_;
  int groups_;
  std::vector<typename V::Post> typical_;
  std::vector<double> decisions_;  // By group.
};

template <BellmanEstimator Estimator>
template <class M, class Observer>
auto LeastSquaresIteration<Estimator>::train(const M& model, const Observer& observer) const {
  Training training(settings_.iterations, observer);
  const auto viewed = view(model);
  GreedyPolicy policy(viewed, LinearValue{basis_, Vector::Zero(count(basis_))});
  const Random stream = training_stream(settings_.seed, settings_.replication);
  const std::vector<int> useful =
      useful_features(viewed, basis_, stream.child(stream_id::feature_check));
  Basis basis;
  for (const int k : useful) {
    basis.push_back(basis_[k]);
  }
  const auto move_toward = [&](const Vector& weights, double step) {
    for (int i = 0; i < count(useful); ++i) {
      double& weight = policy.value().weights[useful[i]];
      weight = std::lerp(weight, weights[i], step);
    }
  };
  training.name_algorithm(settings_.as_printed ? "the paper's algorithm, as printed"
                                               : "the variant on paired rollouts");
  if (!settings_.as_printed) {
    return train_on_rollouts(viewed, basis, training, policy, move_toward);
  }
  SettlingCheck check(viewed, policy, 1.0 * settings_.samples * settings_.iterations, stream);
  check.advise("Leave out `as_printed`: the variant damps such swings");
  check.train(training, policy, [&] {
    const auto sample = draw_steps(viewed, policy, basis, settings_, stream.child(training.done()));
    move_toward(bellman_weights<Estimator>(sample, names_of(basis)), 1);
  });
  return training.result(std::move(policy));
}

/// Averaging the weights damps the swings of policy iteration, and its noise. Where the basis
/// fits poorly a later policy may still be worse, so the best on trial paths is kept.
template <BellmanEstimator Estimator>
template <class V, class Observer, class P, class Move>
Learned<P> LeastSquaresIteration<Estimator>::train_on_rollouts(const V& model, const Basis& basis,
                                                               Training<Observer>& training,
                                                               const P& policy,
                                                               const Move& move_toward) const {
  const Random stream = training_stream(settings_.seed, settings_.replication);
  RolloutSampler sampler(model, basis, settings_, stream.child(stream_id::typical_states));
  SettlingCheck check(model, policy, sampler.most_decisions * 5, stream);
  P best = policy;
  double most = -unlimited;
  check.train(training, best, [&] {
    const BellmanSample sample = sampler.draw(policy, stream.child(training.done()));
    const Vector weights = bellman_weights<Estimator>(sample, names_of(basis));
    sampler.adapt(sample, weights);
    move_toward(weights, 2.0 / static_cast<double>(training.done() + 2));
    if (const double earned = mean(check.totals(policy)); earned >= most) {
      most = earned;
      best = policy;
    }
  });
  return training.result(std::move(best));
}

}  // namespace detail
}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/learn/impl/least_squares.ipp"
#endif
