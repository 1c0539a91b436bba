#pragma once

// Least-squares approximate policy iteration (Moazeni, Scott and Powell 2019, section 2).

#include <cstdint>
#include <utility>

#include "cistern/core/executor.hpp"
#include "cistern/learn/default_basis.hpp"
#include "cistern/learn/rollout_sampler.hpp"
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
  /// Uses the `default_basis` of whatever model it is trained on, and the default settings.
  LeastSquaresIteration() = default;

  /// Checks and keeps the basis and the settings.
  /// @param basis the basis functions, whose weights are to be learned.
  /// @param settings the sample sizes, the seed and the threads.
  /// @throws ArgumentError if the basis is empty or has a Feature without a function, `samples` is
  /// neither 0 nor at least the size of the basis, `rollout_steps` is negative, `as_printed` comes
  /// with longer rollouts or a `default_basis`, or the samples do not fit in memory.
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
  /// samples, unless the fit is regularised. The message names it.
  template <class M, class Observer = decltype(unobserved)>
  auto train(const M& model, const Observer& observer = unobserved) const;

  /// Replaces the seed and the replication of its settings, as `experiment` does.
  void reseed(std::uint64_t seed, int replication) {
    settings_.seed = seed;
    settings_.replication = replication;
  }

 private:
  template <class V, class Observer, class P, class Move>
  Learned<P> train_on_rollouts(const V& model, const ArrangedBasis& basis,
                               Training<Observer>& training, const P& policy,
                               const Move& move_toward) const;

  Basis basis_;  // Empty for the default.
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
/// By default a transition is a rollout of many steps: see LeastSquaresSettings. With no basis it
/// takes the `default_basis`. That, or any of more than 100 terms, is fitted with a ridge toward
/// the last weights.
///
/// `train` returns a Learned whose policy is a GreedyPolicy with a LinearValue.
/// @code
/// const auto learned = Ivapi{}.train(model);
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
std::vector<int> useful_features(const V& model, const ArrangedBasis& basis, Random random) {
  Matrix features(2000 + 10 * count(basis), count(basis));
  for (int n = 0; n < features.rows(); ++n) {
    basis.fill_row(model, random_live_post(model, random), features, n);
  }
  return independent_features(basis, std::move(features));
}

/// Draws the sample of the published algorithm: one step from each of many uniformly drawn
/// post-decision states.
template <class V, class P>
BellmanSample draw_steps(const V& model, const P& policy, const ArrangedBasis& basis,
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
    basis.fill_row(model, post, before, n);
    if (!model.is_last(state)) {
      basis.fill_row(model, model.post(state, action), after, n);
    }
  });
  combine(after.data(), -model.discount(), after.data(), 1, before.data(), 0, after.size());
  return {std::move(before), std::move(after), std::move(reward)};
}

template <BellmanEstimator Estimator>
template <class M, class Observer>
auto LeastSquaresIteration<Estimator>::train(const M& model, const Observer& observer) const {
  Training training(settings_.iterations, observer);
  const auto viewed = view(model);
  const ArrangedBasis whole = basis_.empty() ? default_basis(viewed) : basis_;
  GreedyPolicy policy(viewed, LinearValue{whole, Vector::Zero(count(whole))});
  const Random stream = training_stream(settings_.seed, settings_.replication);
  const bool regularised = has_many_terms(whole) && !settings_.as_printed;
  std::vector<int> useful(whole.size());
  std::iota(useful.begin(), useful.end(), 0);
  if (!regularised) {
    useful = useful_features(viewed, whole, stream.child(stream_id::feature_check));
  }
  const ArrangedBasis basis = some_of(whole, useful);
  const auto move_toward = [&](const Vector& weights, double step) {
    for (int i = 0; i < count(useful); ++i) {
      double& weight = policy.value().weights[useful[i]];
      weight = std::lerp(weight, weights[i], step);
    }
  };
  training.name_algorithm(settings_.as_printed ? "the paper's algorithm, as printed"
                          : regularised        ? "the regularised variant on paired rollouts"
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
Learned<P> LeastSquaresIteration<Estimator>::train_on_rollouts(const V& model,
                                                               const ArrangedBasis& basis,
                                                               Training<Observer>& training,
                                                               const P& policy,
                                                               const Move& move_toward) const {
  const Random stream = training_stream(settings_.seed, settings_.replication);
  RolloutSampler sampler(model, basis,
                         {settings_.samples, settings_.rollout_steps, settings_.iterations},
                         settings_.executor, stream.child(stream_id::typical_states));
  SettlingCheck check(model, policy, sampler.most_decisions * 5, stream);
  P best = policy;
  double most = -unlimited;
  check.train(training, best, [&] {
    PhasedSample drawn = sampler.draw(policy, stream.child(training.done()));
    Vector weights;
    if (has_many_terms(policy.value().basis)) {
      // The projected estimators have the weights of the instrumented one.
      weights = RidgeEquations(basis, drawn, Estimator != BellmanEstimator::plain)
                    .solve(drawn.reward, policy.value().weights);
    } else {
      const BellmanSample sample{drawn.before, drawn.before - drawn.after, std::move(drawn.reward)};
      weights = bellman_weights<Estimator>(sample, names_of(basis));
      sampler.adapt(sample, weights);
    }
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
