#pragma once

// Regression Monte Carlo (Longstaff and Schwartz 2001), for a store (Boogert and de Jong 2008).

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "cistern/learn/learned.hpp"
#include "cistern/learn/level_steps.hpp"
#include "cistern/regression/basis.hpp"
#include "cistern/regression/piecewise.hpp"

namespace cistern {
namespace detail {

/// A fit's predictions as multiples of `unit`, or zeros if there is no fit.
template <class Real, class Fit>
Eigen::MatrixX<Real> predict_levels(const std::optional<Fit>& fit, int levels,
                                    const Matrix& features, double unit) {
  if (!fit) {
    return Eigen::MatrixX<Real>::Zero(features.rows(), levels);
  }
  if constexpr (std::same_as<Fit, PiecewisePolynomial>) {
    return fit->template predict<Matrix, Real>(features, unit);
  } else {
    return (fit->predict(features) / unit).template cast<Real>();
  }
}

}  // namespace detail

/// The value function that Lsmc learns: for each phase, a regression of the value of every level on
/// the features of the exogenous state.
template <class Fit = PiecewisePolynomial>
struct LsmcValue {
  Grid levels{};              ///< The levels, one for each target of a fit.
  std::vector<int> inputs{};  ///< The numbers of the coordinates that are features.
  /// The fit of each phase. Without one, the value is zero.
  std::vector<std::optional<Fit>> fits{};
  int modes = 1;  ///< The number of modes. A fit has the levels of mode 0, then those of mode 1.

  /// Predicts the value of every level, for many exogenous states of one phase.
  /// @param phase the phase, from 0.
  /// @param features a row for each exogenous state, and a column for each of `inputs`.
  /// @return a row for each state and a column for each mode and level, in the precision of
  /// `features`.
  /// @throws ArgumentError if the library's fits are given the wrong number of features.
  /// @throws std::out_of_range if there is no such phase.
  template <class Rows>
  [[nodiscard]] Rows predict(int phase, const Rows& features) const {
    return detail::predict_levels<typename Rows::Scalar>(fits.at(phase), modes * levels.points,
                                                         features.template cast<double>(), 1);
  }

  /// Returns the value as a function of the post-decision states that can follow `state`. The
  /// features are evaluated once for all of them. The function refers to `model` and to this
  /// object.
  template <class V>
  [[nodiscard]] auto after(const V& model, const typename V::State& state) const {
    return beside(model, detail::some_post(model, state));
  }

  /// The value of a post-decision state.
  template <class V>
  double operator()(const V& model, const typename V::Post& post) const {
    return beside(model, post)(post);
  }

  /// The value of every level, in single precision, with a row for the exogenous state of each of
  /// some post-decision states of one phase.
  template <class V>
  [[nodiscard]] Eigen::MatrixXf at_levels(const V& model,
                                          std::span<const typename V::Post> posts) const {
    Matrix features(detail::count(posts), detail::count(inputs));
    for (int k = 0; k < detail::count(posts); ++k) {
      features.row(k) = detail::features_at(model, inputs, posts[k]);
    }
    return detail::predict_levels<float>(fits.at(model.phase(posts[0])), modes * levels.points,
                                         features, 1);
  }

  /// Checks that these values can be read on a model, which may have another number of levels.
  /// @throws ArgumentError if they were learned for another horizon, for other modes, or for levels
  /// that it lacks.
  template <class V>
  void require_fits(const V& model) const {
    const Grid own = model.model().levels();
    const bool numbered = detail::DerivedFromFactored<typename V::Model>;
    if (detail::count(fits) != model.phases() || levels.low > own.low || levels.high < own.high ||
        (numbered && levels.points != own.points)) {
      throw ArgumentError(
          "the values were learned for other levels or another horizon than the model's");
    }
    if (modes != detail::modes_of(model)) {
      detail::fail<ArgumentError>("the values were learned for {} modes, but the model has {}",
                                  modes, detail::modes_of(model));
    }
  }

 private:
  template <class V>
  [[nodiscard]] auto beside(const V& model, const typename V::Post& some) const {
    if constexpr (detail::HasModes<typename V::Model>) {
      require_fits(model);
    }
    const std::optional<Fit>& fit = fits.at(model.phase(some));
    constexpr bool wide = requires(const detail::Wide& any) { fit->at(any); };
    const auto features = detail::features_at(model, inputs, some);
    auto of_level =
        fit ? std::optional(fit->at(detail::passed<wide>(features, "the regressor's fit")))
            : std::nullopt;
    auto of_place = [value = std::move(of_level)](const Split& place) -> double {
      const double lower = value ? (*value)(place.lower) : 0;
      return value && place.share > 0 ? lower + place.share * ((*value)(place.upper) - lower)
                                      : lower;
    };
    return detail::AlongLevels{model, detail::levels_after(model, some, levels),
                               std::move(of_place)};
  }
};

/// Settings of Lsmc.
struct LsmcSettings {
  /// The number of paths to draw. 0 means 10,000 with a horizon, and 8 without. Of recorded paths
  /// the first so many are used, and by default all.
  int paths = 0;
  /// Without a horizon, the length of each path. 0 means 500 cycles, held between 10,000 and 50,000
  /// steps, and 50 cycles at least, or the whole of a history.
  int steps = 0;
  /// Without a horizon, the rounds of improvement after the one that starts from perfect foresight.
  int rounds = 5;
  /// At each step back, the share of the realised value that the fitted one replaces. 0 is the
  /// method of Longstaff and Schwartz (2001), and 1 that of Tsitsiklis and Van Roy (2001). A larger
  /// share cuts the noise, and carries more of the fit's error.
  double smoothing = 0.1;
  /// The coordinates to regress on. By default all but the level, any mode and the phase.
  std::vector<std::string> coordinates{};
  bool antithetic = true;  ///< Whether to draw the paths in antithetic pairs.
  std::uint64_t seed = 1;  ///< With `replication`, selects the random stream.
  int replication = 0;     ///< Numbers independent runs of one seed.
  Executor executor{};     ///< Threads, which share out the paths.
};

namespace detail {

template <class V, class R>
class LsmcLearner;

}  // namespace detail

/// Least-squares Monte Carlo (LSMC): learns the value of each level by regression on paths.
///
/// With a horizon it makes one backward pass. Let x[t] be a path's features at step t, and Y[t](l)
/// the cash that the path realises after leaving level l at that step. For every level,
///
///     V[t](l, x) = the regression of Y[t](l) on x[t], over the paths
///     move       = argmax over m of  reward(l, m) + discount V[t](l + m, x[t])
///     Y[t-1](l)  = reward(l, move) + discount Y[t](l + move)
///
/// So it decides by the fit, and carries the realised cash, into which `smoothing` blends a share
/// of the fit. This is the method of Longstaff and Schwartz (2001), as Boogert and de Jong (2008)
/// apply it to storage. Without a horizon, it improves one fit for each phase in rounds, along long
/// paths or one history.
///
/// `train` returns a Learned whose policy is a GreedyPolicy with an LsmcValue.
/// @code
/// const auto model = on_paths(store, prices);
/// const auto learned = Lsmc().train(model);
/// const Simulation test = simulate(model, learned.policy);
/// @endcode
/// @tparam R a ManyRegressor, or any Regressor, which is then fitted once for each level.
template <class R = PolynomialRegression>
class Lsmc {
 public:
  /// Keeps the regressor, which makes every fit, and the settings.
  /// @throws ArgumentError if `paths`, `steps` or `rounds` is negative, or `smoothing` is outside 0
  /// to 1.
  Lsmc(R regressor, LsmcSettings settings)
      : regressor_(std::move(regressor)), settings_(std::move(settings)) {
    detail::require_at_least("paths", settings_.paths, 0);
    detail::require_at_least("steps", settings_.steps, 0);
    detail::require_at_least("rounds", settings_.rounds, 0);
    detail::require_share("smoothing", settings_.smoothing);
  }

  /// Uses `regressor` with the default settings. It is a template so that a list in braces means
  /// settings.
  template <std::same_as<R> Regressor>
  explicit Lsmc(Regressor regressor) : Lsmc(std::move(regressor), LsmcSettings{}) {}

  /// Uses a default-constructed regressor.
  /// @throws ArgumentError if a setting is out of its range.
  explicit Lsmc(LsmcSettings settings = {}) : Lsmc(R{}, std::move(settings)) {}

  /// Learns a policy. Exceptions from the regressor pass through.
  /// @param model a Sampled and Leveled model: one from `on_paths` or `on_history`, a Factored one,
  /// or a ContinuousStorage.
  /// @param observer is called as `observer(progress)` or `observer(progress, policy)`, and returns
  /// false to cancel.
  /// @return a Learned GreedyPolicy with an LsmcValue. Where the constant rates of a store on paths
  /// miss its grid, the values are on a finer one.
  /// @throws ArgumentError if the model has fewer than two levels, `coordinates` names one that it
  /// lacks, the paths do not fit in memory, or, without a horizon, they are no longer than two
  /// cycles. Also if `steps` or `rounds` is set under a horizon, or more is asked than was
  /// recorded.
  /// @throws ModelError if decisions change more of the state than its level and mode, a state has
  /// no feasible action, or a quote or a reward is not finite.
  template <class M, class Observer = decltype(detail::unobserved)>
  auto train(const M& model, const Observer& observer = detail::unobserved) const {
    using V = ViewOf<M>;
    static_assert(
        Leveled<typename V::Model> && Sampled<typename V::Model>,
        "cistern: Lsmc needs a model that is Sampled and Leveled, such as one from `on_paths`");
    const V viewed = detail::on_levels_for_rates(view(model));
    return detail::LsmcLearner<V, R>(viewed, regressor_, settings_).train(observer);
  }

  /// Replaces the seed and the replication of its settings, as `experiment` does.
  void reseed(std::uint64_t seed, int replication) {
    settings_.seed = seed;
    settings_.replication = replication;
  }

 private:
  R regressor_;
  LsmcSettings settings_;
};

/// Deduces the default regressor.
Lsmc(LsmcSettings) -> Lsmc<>;

/// Deduces a regressor that is given alone.
template <class R>
Lsmc(R) -> Lsmc<R>;

namespace detail {

template <class V>
std::vector<int> exogenous_coordinates(const V& model, const std::vector<std::string>& names) {
  Random random(0);
  const auto post = some_post(model, model.start(random));
  const Grid grid = model.model().levels();
  validate(grid, "levels");
  require_at_least("the number of levels", grid.points, 2);
  const auto low = model.locate(in_mode(model, model.model().with_level(post, grid.low), 0));
  const auto high =
      model.locate(in_mode(model, model.model().with_level(post, grid.high), modes_of(model) - 1));
  std::vector<int> inputs;
  for (const Centred& c : centred(model.coordinates(), names)) {
    if (c.name != "level" && c.name != "phase" && low[c.index] == high[c.index]) {
      inputs.push_back(c.index);
    }
  }
  return inputs;
}

template <class V, class R>
class LsmcLearner {
 public:
  using Fit = decltype(fit_many(some<R>(), Matrix{}, Matrix{}));

  LsmcLearner(const V& model, const R& regressor, const LsmcSettings& settings)
      : model_(model),
        regressor_(regressor),
        settings_(settings),
        stream_(training_stream(settings.seed, settings.replication)),
        inputs_(exogenous_coordinates(model, settings.coordinates)),
        policy_(model, {model.model().levels(), inputs_,
                        std::vector<std::optional<Fit>>(model.phases()), modes_of(model)}),
        paths_(settings.paths > 0 ? settings.paths
               : V::has_horizon   ? 10'000
                                  : 8),
        steps_(V::has_horizon       ? model.phases()
               : settings.steps > 0 ? settings.steps
                                    : std::max(std::clamp(500 * model.phases(), 10'000, 50'000),
                                               50 * model.phases())),
        carried_(1 - settings.smoothing) {
    if constexpr (HasRecording<typename V::Model>) {
      const Recording recorded = model.model().recording();
      require(settings.paths <= recorded.paths, "paths", settings.paths,
              fmt::format("left out, or at most the {} that were recorded", recorded.paths));
      require(V::has_horizon || settings.steps <= recorded.steps, "steps", settings.steps,
              fmt::format("left out, or at most the {} that were recorded", recorded.steps));
      paths_ = settings.paths > 0 ? settings.paths : recorded.paths;
      steps_ = settings.steps > 0 ? settings.steps : recorded.steps;
    }
    if constexpr (V::has_horizon) {
      const char* rule = "left out, as one backward pass covers the model's horizon";
      require(settings.steps == 0 || settings.steps == model.phases(), "steps", settings.steps,
              rule);
      require(settings.rounds == LsmcSettings{}.rounds, "rounds", settings.rounds, rule);
    }
    money_ = usual_money();
  }

  template <class Observer>
  auto train(const Observer& observer) {
    Training training(V::has_horizon ? std::max(steps_ - 1, 1) : settings_.rounds + 1, observer);
    training.warn(check_draws(model_));
    if constexpr (V::has_horizon) {
      learn_backward(training);
    } else {
      learn_in_rounds(training);
    }
    return training.result(std::move(policy_));
  }

 private:
  using Post = typename V::Post;
  using Rows = typename LevelSteps<V>::Rows;
  /// The number of paths that go through a step together. It is not a power of two, which would
  /// crowd the cache's sets.
  static constexpr int block = 240;

  [[nodiscard]] int slots() const { return policy_.value().modes * policy_.value().levels.points; }

  [[nodiscard]] Random stream_of(int path) const {
    const Random stream = stream_.child(settings_.antithetic ? path / 2 : path);
    return settings_.antithetic && path % 2 == 1 ? stream.antithetic() : stream;
  }

  [[nodiscard]] Post first_post(int path) const {
    Random random = stream_of(path);
    return some_post(model_, start_of(model_, path, random));
  }

  /// Single precision rounds the same in any of the user's units if it counts in the store's own.
  /// That matters, as one decision that falls the other way changes every earlier fit.
  [[nodiscard]] double usual_money() const {
    double price = 0;
    if constexpr (LevelSteps<V>::quoted) {
      Random draws = stream_;
      Post post = first_post(0);
      for (int t = 1; t < std::min(steps_, 100); ++t) {
        post = model_.next(post, draws);
        const Quote quote = finite_quote(model_, post);
        price += (std::abs(quote.buy) + std::abs(quote.sell)) / 100;
      }
    }
    const Grid& grid = policy_.value().levels;
    return price > 0 ? price * (grid.high - grid.low) : 1;
  }

  [[nodiscard]] Fit fit(const Matrix& features, const Rows& targets) const {
    if constexpr (std::same_as<R, PolynomialRegression>) {
      Fit found = regressor_.fit_many(features, targets);
      std::for_each(found.weights.begin(), found.weights.end(),
                    [&](Matrix& cell) { cell *= money_; });
      return found;
    } else {
      return fit_many(regressor_, features, money_ * targets.template cast<double>());
    }
  }

  [[nodiscard]] Rows predict(int phase, const Matrix& features) const {
    return predict_levels<typename Rows::Scalar>(policy_.value().fits.at(phase), slots(), features,
                                                 money_);
  }

  template <class Work>
  void for_each_block(const Work& work) const {
    settings_.executor.for_each((paths_ + block - 1) / block, [&](int k) {
      work(k * block, std::min(block, paths_ - k * block));
    });
  }

  /// Moves every path on from step `first` to step `last`. `kept`, unless empty, records the steps.
  void advance(std::vector<Post>& posts, int first, int last,
               std::vector<LevelSteps<V>>& kept) const {
    for_each_block([&](int begin, int rows) {
      std::vector<Random> streams;
      for (int path = begin; path < begin + rows; ++path) {
        streams.push_back(stream_of(path));
      }
      std::vector<Random> draws = streams;
      for (int t = first; t < last; ++t) {
        std::transform(streams.begin(), streams.end(), draws.begin(),
                       [&](const Random& stream) { return stream.child(t); });
        if (kept.empty()) {
          move_on(model_, std::span(posts).subspan(begin, rows), std::span(draws));
        } else {
          kept[t - first].draw(begin, std::span(posts).subspan(begin, rows), draws);
        }
      }
    });
  }

  /// The paths are needed from last step to first, and can only be drawn the other way. So as not
  /// to keep them whole, each stretch of steps is drawn again from its start when its turn comes.
  template <class Training>
  void learn_backward(Training& training) {
    const int last = steps_ - 1;
    const double step_bytes = paths_ * LevelSteps<V>::bytes_a_row(count(inputs_));
    const double balanced = std::sqrt(last * sizeof(Post) * 1.0 * paths_ / step_bytes);
    const int stretch = static_cast<int>(
        std::clamp(std::max(64e6 / step_bytes, balanced), 1.0, std::max(last, 1) * 1.0));
    require_room("paths", paths_, 8.0 * slots() + 2 * stretch * step_bytes / paths_ + sizeof(Post));
    std::vector<LevelSteps<V>> kept;
    std::vector<std::vector<Post>> starts(1);
    for (int path = 0; path < paths_; ++path) {
      starts[0].push_back(first_post(path));
    }
    for (int first = 0; first + stretch < last; first += stretch) {
      advance(starts.emplace_back(std::vector(starts.back())), first, first + stretch, kept);
    }
    for (int k = 0; k < stretch; ++k) {
      kept.emplace_back(model_, inputs_, paths_, money_);
    }
    Rows realised = Rows::Zero(paths_, slots());
    for (; last > 0 && !starts.empty() && training.running(); starts.pop_back()) {
      const int first = (count(starts) - 1) * stretch;
      const int end = std::min(first + stretch, last);
      Matrix features(paths_, count(inputs_));
      for (int path = 0; path < paths_; ++path) {
        features.row(path) = features_at(model_, inputs_, starts.back()[path]);
      }
      advance(starts.back(), first, end, kept);
      for (int t = end - 1; t >= first && training.running(); --t) {
        step_back(t + 1, kept[t - first], realised);
        policy_.value().fits[t] =
            fit(t > first ? kept[t - first - 1].features() : features, realised);
        training.completed_iteration(policy_);
      }
    }
  }

  void step_back(int t, const LevelSteps<V>& steps, Rows& realised) const {
    for_each_block([&](int begin, int rows) {
      const Rows fitted = predict(t, steps.features().middleRows(begin, rows));
      steps.back_up(begin, fitted, realised.middleRows(begin, rows), carried_);
    });
  }

  /// Approximate policy iteration: each round runs the present policy backward along every path
  /// from every level, and fits what it realised.
  template <class Training>
  void learn_in_rounds(Training& training) {
    require_at_least("the steps of each path", steps_, 2 * model_.phases() + 1);
    const int length = steps_ - 1;
    require_room("steps", 1.0 * paths_ * length,
                 32.0 * slots() + LevelSteps<V>::bytes_a_row(count(inputs_)));
    LevelSteps<V> steps(model_, inputs_, paths_ * length, money_);
    std::vector<std::vector<int>> rows_of_phase(model_.phases());
    for (int path = 0; path < paths_; ++path) {
      const Random stream = stream_of(path);
      Post post = first_post(path);
      for (int t = 0; t < length; ++t) {
        Random draws = stream.child(t);
        steps.draw(path * length + t, {&post, 1}, {&draws, 1});
        rows_of_phase.at(model_.phase(post)).push_back(path * length + t);
      }
    }
    Rows values = Rows::Zero(paths_ * length, slots());
    while (training.running()) {
      settings_.executor.for_each(paths_, [&](int path) {
        realise(steps, path * length, length, training.done() == 0, values);
      });
      settings_.executor.for_each(model_.phases(), [&](int phase) {
        const std::vector<int>& rows = rows_of_phase[phase];
        const Matrix features = rows_of(steps.features(), rows);
        policy_.value().fits[phase] = fit(features, rows_of(values, rows));
        const Rows fitted = predict(phase, features);
        for (int i = 0; i < count(rows); ++i) {
          values.row(rows[i]) = fitted.row(i);
        }
      });
      training.completed_iteration(policy_);
    }
  }

  /// Replaces the fitted `values` of one path with realised ones. Only differences between levels
  /// affect a decision, and they have far less noise, so the mean over levels is subtracted.
  void realise(const LevelSteps<V>& steps, int first, int length, bool foresight,
               Rows& values) const {
    Rows realised = values.row(first + length - 1);
    Rows guide;
    for (int row = first + length - 1; row >= first; --row) {
      realised.array() -= realised.mean();
      guide = foresight ? realised : values.row(row);
      values.row(row) = realised;
      steps.back_up(row, guide, realised, carried_);
    }
  }

  const V& model_;
  const R& regressor_;
  const LsmcSettings& settings_;
  Random stream_;
  std::vector<int> inputs_;
  GreedyPolicy<V, LsmcValue<Fit>> policy_;
  int paths_;
  int steps_;
  double carried_;
  double money_ = 1;  // The unit of the values in training.
};

}  // namespace detail
}  // namespace cistern
