#pragma once

// Direct policy search over a basis's weights (Moazeni, Scott and Powell 2019, sections 3 and 7).

#include <cstdint>
#include <optional>
#include <utility>

#include "cistern/learn/least_squares.hpp"
#include "cistern/learn/policy_trials.hpp"
#include "cistern/learn/tuning.hpp"
#include "cistern/search/kgcp.hpp"

namespace cistern {

/// Settings of PolicySearch.
struct PolicySearchSettings {
  /// The number of policies to simulate. Moazeni, Scott and Powell (2019) take 50. 0 means 30 for
  /// each term searched, held between 50 and 200.
  int budget = 0;
  /// The number of paths, which are common to all policies. 0 means about 40,000 steps in all.
  int paths = 0;
  /// The steps of a path. 0 means the horizon, or until the discount has fallen to a tenth.
  int steps = 0;
  /// Half the width of the search box. One unit moves the differences in value between actions by
  /// as much as those in reward vary.
  double half_width = 1;
  std::uint64_t seed = 1;  ///< With `replication`, selects the random stream.
  int replication = 0;     ///< Numbers independent runs of one seed.
  Executor executor{};     ///< Threads, which share out the paths.
  /// Weights to search around, one for each basis function, such as those of an earlier policy.
  Vector start{};
};

/// Settings of IvapiSearch.
struct IvapiSearchSettings {
  /// The settings of Ivapi. Leave out its seed, replication and executor: those below apply.
  LeastSquaresSettings start{};
  int iterations = 300;  ///< The iterations of Sang in each round.
  /// The number of rounds of Sang. Each takes shorter steps and smaller perturbations than the
  /// last.
  int rounds = 4;
  int batch = 4;           ///< The pairs of paths in each iteration.
  int steps = 0;           ///< The steps of a path, as in PolicySearchSettings.
  std::uint64_t seed = 1;  ///< With `replication`, selects the random stream.
  int replication = 0;     ///< Numbers independent runs of one seed.
  Executor executor{};     ///< Threads, which share out the samples and paths.
};

/// Direct policy search: tunes the weights of a basis by the knowledge gradient.
///
/// It sees only simulated totals, on paths that are common to all policies, and solves
///
///     maximise over w:  E sum over t of discount^t reward(s[t], a[t])
///     where  a[t] = argmax over a of  reward(s[t], a) + discount w' basis(post(s[t], a))
///
/// This is the method of Moazeni, Scott and Powell (2019, section 3), and the search is Kgcp. It
/// suits up to about six terms that affect decisions. Terms that never differ between two actions
/// are dropped.
///
/// With a `start`, the `default_basis` or more than 16 such terms it runs a variant, which searches
/// a few directions around the start, or around the weights of Ivapi. It keeps those unless it
/// beats them. `summary.algorithm` says which ran.
///
/// `train` returns a Searched whose policy is a GreedyPolicy with a LinearValue.
/// @code
/// const PolicySearch search(quadratic_basis(model, {"level", "price"}), {.budget = 50});
/// const auto learned = search.train(model);
/// @endcode
class PolicySearch {
 public:
  /// Uses the `default_basis` of whatever model it is trained on, and the default settings.
  PolicySearch() = default;

  /// Keeps the basis and the settings.
  /// @param basis the basis functions. The first that affects decisions centres the search box, and
  /// should be the plainest, such as the level.
  /// @param settings the budget, the paths and the size of the box.
  /// @throws ArgumentError if the basis is empty or has a Feature without a function, `paths` is
  /// negative, `half_width` is not a finite number above 0, or `start` has the wrong size.
  explicit PolicySearch(Basis basis, PolicySearchSettings settings = {})
      : basis_(std::move(basis)), settings_(std::move(settings)) {
    detail::validate(basis_);
    const Vector& start = settings_.start;
    detail::require(
        start.size() == 0 || (start.size() == detail::count(basis_) && start.allFinite()),
        "the size of start", start.size(), fmt::format("0, or {} finite numbers", basis_.size()));
    detail::require_at_least("paths", settings_.paths, 0);
    detail::require_positive("half_width", settings_.half_width);
  }

  /// Searches for the best weights.
  /// @param model a Sampled model.
  /// @param observer is called as `observer(progress)` or `observer(progress, policy)`, and returns
  /// false to cancel.
  /// @return a GreedyPolicy with a LinearValue, whose basis lacks any dropped terms. Its
  /// summary is not `ok()` if it earns less than the myopic policy.
  /// @throws ArgumentError if `budget` or `steps` is out of range.
  /// @throws ModelError if no basis function differs between actions, the reward does not, either
  /// is not finite, or a state has no feasible action.
  template <class M, class Observer = decltype(detail::unobserved)>
  auto train(const M& model, const Observer& observer = detail::unobserved) const {
    const detail::Stopwatch watch;
    const PolicySearchSettings& s = settings_;
    const Random stream =
        detail::training_stream(s.seed, s.replication).child(detail::stream_id::search_paths);
    const auto viewed = view(model);
    const Basis basis = basis_.empty() ? default_basis(viewed) : basis_;
    detail::PolicyTrials trials(viewed, basis, s.start, s.steps, stream);
    Maximum best;
    double half_width = s.half_width;
    if (trials.needs_start()) {
      const LeastSquaresSettings settings{
          .seed = s.seed, .replication = s.replication, .executor = s.executor};
      const auto fitted = Ivapi(basis, settings).train(viewed, detail::before_search(observer));
      trials.centre_on(fitted.policy.value().weights);
      best = {Vector::Zero(trials.space().size()), 0, fitted.summary};
      half_width *= fitted_share;
    }
    const double setup_seconds = watch.seconds();
    constexpr int decisions_per_trial =
        detail::HasPolytope<typename ViewOf<M>::Model> ? 8000 : 40'000;
    const int paths = s.paths > 0 ? s.paths : decisions_per_trial / trials.steps() + 1;
    // Common random numbers leave the search a smooth function, in place of one buried in noise.
    const auto mean_total = [&](const Vector& point, Random /*own*/) {
      const auto job = [&](int i) { return std::vector{trials.total(point, stream.child(i))}; };
      double sum = 0;
      for (const auto& total : s.executor.gather(paths, job)) {
        sum += total[0];
      }
      return sum / paths;
    };
    const auto policy_at = [&](const Vector& point) { return trials.policy(point); };
    const int budget = s.budget != 0 ? s.budget : std::clamp(30 * trials.space().size(), 50, 200);
    if (best.summary.status != Status::cancelled) {
      best = Kgcp({.budget = budget, .seed = s.seed, .replication = s.replication})
                 .maximise(mean_total, trials.space().box(half_width),
                           detail::observe_points(observer, policy_at));
      best.summary.seconds += setup_seconds;
    }
    best.summary.algorithm =
        trials.is_around_start() ? "the variant around a start" : "the paper's algorithm";
    return trials.result(Vector::Zero(best.point.size()), best.point, best.summary,
                         detail::training_stream(s.seed, s.replication));
  }

  /// Replaces the seed and the replication of its settings, as `experiment` does.
  void reseed(std::uint64_t seed, int replication) {
    settings_.seed = seed;
    settings_.replication = replication;
  }

 private:
  /// The share of the box that is searched around fitted weights, which are already near the best.
  static constexpr double fitted_share = 0.25;

  Basis basis_;  // Empty for the default.
  PolicySearchSettings settings_;
};

/// Direct policy search that starts from the weights of Ivapi.
///
/// It maximises the objective of PolicySearch in two stages:
///
///     w0 = the weights from approximate policy iteration with instrumental variables (IVAPI)
///     w  = a local maximum of the expected total of the greedy policy, sought from w0
///
/// Moazeni, Scott and Powell (2019) propose the combination in their conclusion. The search is
/// Sang, which copes with more terms than the knowledge gradient does. It starts at the best, by
/// simulation, of five points from w0 to the centre of the search box. With the `default_basis`, or
/// more than 100 terms, it searches a few directions around w0, as PolicySearch does.
///
/// `train` returns a Searched whose policy is a GreedyPolicy with a LinearValue.
/// @code
/// const IvapiSearch search(quadratic_basis(model), {.rounds = 2});
/// const auto learned = search.train(model);
/// @endcode
class IvapiSearch {
 public:
  /// Uses the `default_basis` of whatever model it is trained on, and the default settings.
  IvapiSearch() = default;

  /// Keeps the basis, whose weights are to be learned and then searched, and the settings.
  /// @throws ArgumentError if the basis is empty, `rounds` is below 1, or `start` has a seed, a
  /// replication or threads of its own. `train` checks the rest.
  explicit IvapiSearch(Basis basis, IvapiSearchSettings settings = {})
      : basis_(std::move(basis)), settings_(std::move(settings)) {
    detail::require_at_least("rounds", settings_.rounds, 1);
    const LeastSquaresSettings& start = settings_.start;
    if ((start.seed != 1 && start.seed != settings_.seed) ||
        (start.replication != 0 && start.replication != settings_.replication) ||
        start.executor.threads() > settings_.executor.threads()) {
      throw ArgumentError(
          "`start` has a seed, replication or executor of its own: set those beside it instead");
    }
    detail::validate(basis_);
  }

  /// Runs Ivapi, and then the search.
  /// @param model a Sampled model.
  /// @param observer is called during the search as `observer(progress)` or
  /// `observer(progress, policy)`, and returns false to cancel.
  /// @return a GreedyPolicy with a LinearValue, whose basis may lack the terms that never
  /// differ between two actions. Its summary is not `ok()` if it earns less than the myopic policy.
  /// @throws ArgumentError if Ivapi or Sang refuses the basis or a setting, or `steps` is out of
  /// range.
  /// @throws ModelError as Ivapi and PolicySearch do.
  /// @throws NumericalError if Ivapi finds a basis function linearly dependent on earlier ones.
  template <class M, class Observer = decltype(detail::unobserved)>
  auto train(const M& model, const Observer& observer = detail::unobserved) const {
    const detail::Stopwatch watch;
    const IvapiSearchSettings& s = settings_;
    const auto viewed = view(model);
    LeastSquaresSettings start = s.start;
    start.seed = s.seed;
    start.replication = s.replication;
    start.executor = s.executor;
    const Basis basis = basis_.empty() ? default_basis(viewed) : basis_;
    const auto first = Ivapi(basis, start).train(viewed, detail::before_search(observer));
    const Vector& weights = first.policy.value().weights;
    const detail::PolicyTrials trials(
        viewed, basis, detail::has_many_terms(basis) ? weights : Vector(), s.steps,
        detail::training_stream(s.seed, s.replication).child(detail::stream_id::search_paths));
    const auto policy_at = [&](const Vector& point) { return trials.policy(point); };
    const Vector origin = trials.is_around_start() ? Vector::Zero(trials.space().size())
                                                   : best_start(trials, weights);
    SangResult found{origin};
    if (first.summary.status == Status::cancelled) {
      found.summary.status = Status::cancelled;
    }
    found.summary.seconds = watch.seconds();
    const auto total = [&](const Vector& point, Random path) { return trials.total(point, path); };
    for (int round = 0; round < s.rounds && found.summary.ok(); ++round) {
      const Summary before = found.summary;
      const auto tell = [&](const Progress& at, const Vector& point) {
        return detail::notify(observer,
                              {before.iterations + at.iterations, (round + at.share) / s.rounds,
                               before.seconds + at.seconds},
                              policy_at(point));
      };
      found = sang(round).maximise(total, found.point, tell);
      found.summary.iterations += before.iterations;
      found.summary.seconds += before.seconds;
    }
    found.summary.algorithm = "a search after " + first.summary.algorithm;
    return trials.result(origin, found.point, found.summary,
                         detail::training_stream(s.seed, s.replication));
  }

  /// Replaces the seed and the replication of its settings, as `experiment` does.
  void reseed(std::uint64_t seed, int replication) {
    settings_.seed = seed;
    settings_.replication = replication;
  }

 private:
  /// Ivapi's weights can be so extreme that the policy takes the same action in every state, and
  /// the search would see no gradient. So it starts at the best of a few points from them to the
  /// box's centre.
  template <class Trials>
  [[nodiscard]] Vector best_start(const Trials& trials, const Vector& weights) const {
    const Vector learned = trials.space().box(0.75).clamp(trials.space().point(weights));
    const Random stream = detail::training_stream(settings_.seed, settings_.replication)
                              .child(detail::stream_id::search_start);
    constexpr int decisions_per_start = 100'000;
    detail::Best<double> best;
    for (const double share : {1.0, 0.5, 0.25, 0.1, 0.0}) {
      double sum = 0;
      for (int path = 0; path <= decisions_per_start / trials.steps(); ++path) {
        sum += trials.total(share * learned, stream.child(path));
      }
      if (sum > best.value) {
        best = {share, sum};
      }
    }
    return best.action * learned;
  }

  [[nodiscard]] Sang sang(int round) const {
    const IvapiSearchSettings& s = settings_;
    const double shrunk = std::pow(0.6, round);
    return Sang({.iterations = s.iterations,
                 .batch = s.batch,
                 .averaging = 10,
                 .step = 0.12 * shrunk,
                 .smoothing = 0.04 * shrunk,
                 .seed = s.seed,
                 .replication = s.replication * s.rounds + round,
                 .executor = s.executor});
  }

  Basis basis_;  // Empty for the default.
  IvapiSearchSettings settings_;
};

}  // namespace cistern
