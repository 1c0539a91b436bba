#pragma once

// Concave approximate dynamic programming (Jiang, Pham, Powell, Salas and Scott 2014, section VIII,
// after Salas and Powell).

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "cistern/learn/paired_rollouts.hpp"
#include "cistern/learn/settling.hpp"
#include "cistern/learn/step_size.hpp"

namespace cistern {

/// A concave piecewise-linear value function of the level for each cell, as ConcaveAdp learns it.
///
/// A cell is the part of a post-decision state other than its level: see Leveled. The value is zero
/// at the lowest level, as only differences between levels affect a decision. With modes that holds
/// in mode 0, and the others keep their differences from it.
struct ConcaveValue {
  Grid levels{};    ///< The levels at which the slope may change.
  Matrix values{};  ///< A row for each of those levels, and a column for each cell.

  /// The value of a post-decision state.
  template <class V>
  double operator()(const V& model, const typename V::Post& post) const {
    const double* column = &values(0, model.model().cell(post));
    if constexpr (detail::DerivedFromFactored<typename V::Model>) {
      return levels.split_index(post.level).blend(column);
    } else {
      return levels.split(model.model().level(post)).blend(column);
    }
  }

  /// The bid curve of a cell: the marginal value of stored energy at each level.
  ///
  /// The store should buy below that price and sell above it, after allowing for losses and the
  /// discount.
  /// @param cell the number of the cell, from 0.
  /// @return the slope between each level and the next.
  /// @throws ArgumentError if `cell` is out of range.
  [[nodiscard]] Vector slopes(int cell) const;
};

/// A sum of one concave piecewise-linear function of each store's level, for each cell, as
/// ConcaveAdp learns it on a MultiLeveled model.
///
/// Over a Polytope of actions its greedy step is one linear program, if the reward and the levels
/// are linear in the action.
struct SeparableValue {
  std::vector<ConcaveValue> stores{};  ///< The part of each store. Its `slopes` are its bid curve.

  /// The value of a post-decision state.
  template <class V>
  double operator()(const V& model, const typename V::Post& post) const {
    const int cell = model.model().cell(post);
    double sum = 0;
    for (int k = 0; k < detail::count(stores); ++k) {
      sum += stores[k].levels.split(model.model().level(post, k)).blend(&stores[k].values(0, cell));
    }
    return sum;
  }

  /// The same function, in a form that shows the greedy step its pieces.
  template <class V>
  [[nodiscard]] auto after(const V& model, const typename V::State& /*state*/) const {
    return WithCurves<V>{*this, model};
  }

 private:
  template <class V>
  struct WithCurves {
    const SeparableValue& value;
    const V& model;

    double operator()(const typename V::Post& post) const { return value(model, post); }

    [[nodiscard]] std::vector<detail::LevelCurve> curves(const typename V::Post& post) const {
      std::vector<detail::LevelCurve> all;
      all.reserve(value.stores.size());
      for (const ConcaveValue& store : value.stores) {
        all.push_back({store.levels, &store.values(0, model.model().cell(post))});
      }
      return all;
    }
  };
};

/// Settings of ConcaveAdp. A 0 is filled in from the model's size.
struct ConcaveSettings {
  /// The number of backward passes over the phases. The default is 4 with a horizon. Without one it
  /// is 4,000 divided by the number of phases, held between 40 and 1,000. With several
  /// stores it is at least 20, as the states visited must follow the policy.
  long iterations = 0;
  /// The number of updates in one pass. By default the passes together make 50 for each cell, and
  /// at least 500,000. With several stores that least number is 3,000,000 divided by the number of
  /// points of all their grids.
  long samples = 0;
  /// The step size, as a function of the number of a cell's updates. With a horizon one pass
  /// already rests on good values, so the default scale is 1, the plain mean. Without one, value
  /// must propagate from pass to pass, and the scale is 60 divided by the number of phases, and at
  /// least 10. With several stores it is at least 3.
  HarmonicStep step{0};
  /// The share of updates made at random post-decision states, and not along the policy's path.
  /// With several stores only the cell is random, and the levels are those of a path.
  double exploration = 0.5;
  std::uint64_t seed = 1;  ///< With `replication`, selects the random stream.
  int replication = 0;     ///< Numbers independent runs of one seed.
};

namespace detail {

template <class V>
class ConcaveLearner;

/// The grid of each store.
template <class M>
std::vector<Grid> grids_of(const M& model) {
  if constexpr (MultiLeveled<M>) {
    const auto grids = model.levels();
    return {grids.begin(), grids.end()};
  } else {
    return {model.levels()};
  }
}

/// @throws ArgumentError if there is no grid, or one is not a rising one of two points or more.
int total_points(const std::vector<Grid>& grids);

}  // namespace detail

/// Concave approximate dynamic programming (ADP): learns the slopes of a value function that is
/// concave in the level.
///
/// An update of a cell draws the next exogenous state once, and solves the next decision from every
/// level l[i] under that draw:
///
///     v[i]     = max over a of  reward(s[i], a) + discount V(post(s[i], a))
///     slope[i] = (1 - step) slope[i] + step (v[i+1] - v[i]) / (l[i+1] - l[i])
///
/// Here s[i] is the state that follows level l[i]. These finite differences with common random
/// numbers are then projected onto the concave functions. The method follows Jiang, Pham, Powell,
/// Salas and Scott (2014, section VIII), after Salas and Powell. The paper gives no algorithm, so
/// the details are this library's. With modes, an update takes every mode under the same draw, and
/// smooths the differences between their mean values too.
///
/// With several stores V is a sum of one such function for each. An update varies each store's
/// level in turn, and keeps the others where the policy had them. A sum cannot say that one store
/// is worth less when another is full.
///
/// `train` returns a Learned whose policy is a GreedyPolicy with a ConcaveValue, or with a
/// SeparableValue if the model is MultiLeveled.
/// @code
/// const auto learned = ConcaveAdp().train(model);
/// const Vector bid_curve = learned.policy.value().slopes(0);
/// @endcode
class ConcaveAdp {
 public:
  /// Checks and keeps the settings.
  /// @throws ArgumentError if a setting is negative, or `exploration` is above 1.
  explicit ConcaveAdp(ConcaveSettings settings = {}) : settings_(settings) {
    detail::require_at_least("iterations", settings.iterations, 0);
    detail::require_at_least("samples", settings.samples, 0);
    detail::require_non_negative("step.scale", settings.step.scale);
    detail::require_non_negative("step.delay", settings.step.delay);
    detail::require_share("exploration", settings.exploration);
  }

  /// Learns a policy, starting from values of zero.
  /// @param model a Leveled or MultiLeveled model, whose cell must not depend on its actions, but
  /// for a Factored model's mode.
  /// @param observer is called as `observer(progress)` or `observer(progress, policy)`, and returns
  /// false to cancel.
  /// @return a Learned GreedyPolicy with a ConcaveValue or a SeparableValue. Its summary is not
  /// `ok()` if the value is far from concave, or if training ended far from settled, or below the
  /// myopic policy.
  /// @throws ArgumentError if the model has fewer than two levels, a cell or phase is out of range,
  /// the slopes do not fit in memory, or `exploration` is set for a model that cannot draw states.
  /// @throws ModelError if a state has no feasible action, a reward is not finite, or one of
  /// several stores can leave its grid.
  template <class M, class Observer = decltype(detail::unobserved)>
  auto train(const M& model, const Observer& observer = detail::unobserved) const {
    const auto viewed = view(model);
    using Model = typename ViewOf<M>::Model;
    if constexpr (Leveled<Model> || MultiLeveled<Model>) {
      const int points = detail::total_points(detail::grids_of(viewed.model()));
      const ConcaveSettings settings = filled_in(
          viewed.has_horizon, viewed.phases(), viewed.model().cells(), MultiLeveled<Model>, points);
      detail::Training training(settings.iterations, observer);
      detail::ConcaveLearner learner(viewed, settings);
      const double work = static_cast<double>(settings.iterations * settings.samples) * points *
                          detail::modes_of(viewed);
      detail::SettlingCheck check(viewed, learner.policy(), work,
                                  detail::training_stream(settings.seed, settings.replication));
      check.train(
          training, learner.policy(), [&] { learner.learn_from_paths(training.done()); },
          [&] { return learner.judge_concavity(check); });
      return training.result(std::move(learner.policy()));
    } else {
      static_assert(detail::never<M>,
                    "cistern: concave ADP needs the members `levels()`, `level(post)`, "
                    "`with_level(post, level)`, `cells()` and `cell(post)`. With several stores "
                    "they are `level(post, store)` and `with_level(post, store, level)`");
      return Learned<int>{};
    }
  }

  /// Replaces the seed and the replication of its settings, as `experiment` does.
  void reseed(std::uint64_t seed, int replication) {
    settings_.seed = seed;
    settings_.replication = replication;
  }

 private:
  [[nodiscard]] ConcaveSettings filled_in(bool horizon, int phases, int cells, bool several,
                                          int points) const;

  ConcaveSettings settings_;
};

namespace detail {

/// Projects `slopes` onto the non-increasing sequences, by pooling adjacent violators.
void make_falling(Vector& slopes, std::vector<int>& starts);

/// Tests whether the value is concave, from the sampled slopes before they are pooled.
///
/// Earlier samples pick the levels at which the slope seems to rise, and each new sample's second
/// differences are summed at those. The sum has mean zero under pure noise, and is negative for a
/// concave value.
class ConcavityTest {
 public:
  ConcavityTest(int levels, int cells) : bends_(Eigen::MatrixXf::Zero(levels, cells)) {}

  /// Adds `rises`, the n-th sample of a cell's slopes.
  void add(int cell, int n, const Vector& rises);

  /// The share of the sampled curvature that is convex, or 0 if that may be noise or is tiny.
  [[nodiscard]] double convex_share() const {
    constexpr double standard_errors = 4;
    constexpr double negligible_share = 0.01;
    if (convex_ <= standard_errors * std::sqrt(squares_) || convex_ <= negligible_share * total_) {
      return 0;
    }
    return std::min(convex_ / total_, 1.0);
  }

 private:
  Eigen::MatrixXf bends_;  // The mean second difference, by level and cell.
  double convex_ = 0;
  double squares_ = 0;
  double total_ = 0;
};

template <class V>
class ConcaveLearner {
  static constexpr bool several = MultiLeveled<typename V::Model>;
  using Value = std::conditional_t<several, SeparableValue, ConcaveValue>;

 public:
  ConcaveLearner(const V& model, const ConcaveSettings& settings, bool projects = true)
      : model_(model),
        settings_(settings),
        projects_(projects),
        stream_(training_stream(settings.seed, settings.replication)),
        policy_(model, empty_value(model.model())),
        updates_(model.model().cells() / modes_of(model)),
        concavity_(most_points(), model.model().cells() * count(curves())) {
    require(can_begin_anywhere || settings.exploration == 0 ||
                settings.exploration == ConcaveSettings{}.exploration,
            "exploration", settings.exploration,
            "left out, unless the model is given a `random_post` or `posts`");
  }

  [[nodiscard]] GreedyPolicy<V, Value>& policy() { return policy_; }

  /// Fails a value that is mostly convex. A slight bend is common and often harmless, so it fails
  /// only if the same training earns more without the projection.
  [[nodiscard]] Verdict judge_concavity(const SettlingCheck<V>& check) const {
    constexpr double gross_share = 0.5;
    const double share = concavity_.convex_share();
    if (share == 0) {
      return {};
    }
    const std::string finding = fmt::format(
        "the value is not concave in the level: {:.0f}% of its sampled curvature is convex",
        100 * share);
    if (share < gross_share && !check.is_beaten_by(unprojected_policy())) {
      return {Status::finished, {finding + ", but trial paths show no clear loss from that"}};
    }
    return {Status::assumption_failed,
            {finding + ". Use LookupAdp if the states are numbered, and otherwise " +
             (several ? "FittedIteration" : "Lsmc")}};
  }

  /// Collects post-decision states by simulating the policy forward, and draws others at random. It
  /// then updates them from the last phase to the first, so that each update rests on fresh values.
  void learn_from_paths(long pass) {
    Random random = stream_.child(2 * pass);
    visited_.assign(model_.phases(), {});
    long drawn = 0;
    if constexpr (can_begin_anywhere) {
      drawn = std::lround(settings_.exploration * static_cast<double>(settings_.samples));
      for (long n = 0; n < drawn; ++n) {
        visit(model_.random_post(random));
      }
    }
    if constexpr (several) {
      std::vector<int> random_ones;
      for (const auto& posts : visited_) {
        random_ones.push_back(count(posts));
      }
      walk(settings_.samples - drawn, random);
      borrow_levels(random_ones, random);
    } else {
      walk(settings_.samples - drawn, random);
    }
    for (int phase = model_.phases() - (V::has_horizon ? 2 : 1); phase >= 0; --phase) {
      for (const auto& post : visited_[phase]) {
        update(post);
      }
    }
  }

 private:
  [[nodiscard]] GreedyPolicy<V, Value> unprojected_policy() const {
    ConcaveLearner rival(model_, settings_, false);
    for (long pass = 0; pass < settings_.iterations; ++pass) {
      rival.learn_from_paths(pass);
    }
    return std::move(rival.policy());
  }

  template <class M>
  static Value empty_value(const M& model) {
    const std::vector<Grid> grids = grids_of(model);
    require_at_least("cells()", model.cells(), 1);
    require_room("slopes", 1.0 * total_points(grids) * model.cells(), sizeof(double));
    SeparableValue value;
    for (const Grid& levels : grids) {
      value.stores.push_back({levels, Matrix::Zero(levels.points, model.cells())});
    }
    if constexpr (several) {
      return value;
    } else {
      return std::move(value.stores[0]);
    }
  }

  [[nodiscard]] std::span<ConcaveValue> curves() {
    if constexpr (several) {
      return policy_.value().stores;
    } else {
      return {&policy_.value(), 1};
    }
  }

  [[nodiscard]] int most_points() {
    int most = 0;
    for (const ConcaveValue& curve : curves()) {
      most = std::max(most, curve.levels.points);
    }
    return most;
  }

  /// A store's slopes depend on the other levels, so the first `random_ones` states of each phase,
  /// which were drawn at random, take theirs from those on the path.
  void borrow_levels(const std::vector<int>& random_ones, Random& random) {
    for (int phase = 0; phase < model_.phases(); ++phase) {
      auto& posts = visited_[phase];
      const int walked = count(posts) - random_ones[phase];
      for (int n = 0; n < random_ones[phase] && walked > 0; ++n) {
        const auto& lender = posts[random_ones[phase] + random.below(walked)];
        for (int k = 0; k < count(curves()); ++k) {
          posts[n] = model_.model().with_level(posts[n], k, model_.model().level(lender, k));
        }
      }
    }
  }

  /// The greedy step keeps to the grids, so one that is too short would silently shrink its store.
  void require_on_grids(const typename V::Post& post) {
    for (int store = 0; store < count(curves()); ++store) {
      const Grid& grid = curves()[store].levels;
      const double level = model_.model().level(post, store);
      const double slack = 1e-6 * (grid.high - grid.low);
      if (!(level >= grid.low - slack && level <= grid.high + slack)) {
        fail<ModelError>("store {} reaches the level {}, but its levels() run from {} to {}", store,
                         level, grid.low, grid.high);
      }
    }
  }

  static constexpr bool can_begin_anywhere =
      Sampled<typename V::Model> || Indexed<typename V::Model>;

  void visit(const typename V::Post& post) {
    visited_[checked_phase(model_, post)].push_back(post);
  }

  /// Continues the current path. The path restarts at the horizon or, without one, with a
  /// probability that the discount gives.
  void walk(long steps, Random& random) {
    for (long step = 0; step < steps; ++step) {
      const bool goes_on =
          at_ && !model_.is_last(*at_) &&
          (V::has_horizon ||
           random.uniform() < std::max(model_.discount(), 1 - 0.1 / model_.phases()));
      const auto state = goes_on ? model_.next(*at_, random) : model_.start(random);
      visit(at_.emplace(model_.post(state, policy_(state))));
      if constexpr (several) {
        require_on_grids(model_.post(state, random_action(model_, state, random)));
      }
    }
  }

  /// Samples the marginal values of one cell by finite differences. Every level gets the same
  /// random draw (common random numbers), which removes nearly all of the noise.
  void update(const typename V::Post& post) {
    require_between("cell(post)", model_.model().cell(post), 0, model_.model().cells() - 1);
    const int cell = exogenous_cell(model_, post);
    const Random draws = stream_.child(2 * cell + 1).stratum(updates_[cell]);
    const int n = ++updates_[cell];
    if constexpr (several) {
      for (int store = 0; store < count(curves()); ++store) {
        update_store(post, store, n, draws);
      }
    } else {
      update_slots(post, cell, n, draws);
    }
  }

  [[nodiscard]] double value_of_next(const typename V::Post& post, Random draws) const {
    const auto state = model_.next(post, draws);
    return best_action(model_, state, values_after(model_, policy_.value(), state)).value;
  }

  void update_store(const typename V::Post& post, int store, int n, const Random& draws) {
    const Grid& levels = curves()[store].levels;
    std::vector<int> all(levels.points);
    std::iota(all.begin(), all.end(), 0);
    seen_.resize(levels.points);
    for (const int k : all) {
      seen_[k] = value_of_next(model_.model().with_level(post, store, levels.at(k)), draws);
    }
    smooth_cell(model_.model().cell(post), n, all, seen_.data(), store);
  }

  void update_slots(const typename V::Post& post, int cell, int n, const Random& draws) {
    const std::vector<int> usable = usable_slots(model_, post);
    if (usable.size() < 2) {
      return;
    }
    seen_.resize(count(usable));
    for (int k = 0; k < count(usable); ++k) {
      seen_[k] = value_of_next(in_slot(model_, post, usable[k]), draws);
    }
    if constexpr (HasModes<typename V::Model>) {
      smooth_modes(cell * modes_of(model_), n, usable);
    } else {
      smooth_cell(cell, n, usable, seen_.data());
    }
  }

  /// Smooths the slopes of each mode, and the mean of its values. `first` is the cell of mode 0.
  void smooth_modes(int first, int n, const std::vector<int>& usable) {
    const int points = policy_.value().levels.points;
    auto values = policy_.value().values.middleCols(first, modes_of(model_));
    const double shared_error = seen_.mean() - mean_at(values.data(), usable);
    for (int begin = 0, end = 0; begin < count(usable); begin = end) {
      const int mode = usable[begin] / points;
      std::vector<int> levels;
      for (; end < count(usable) && usable[end] / points == mode; ++end) {
        levels.push_back(usable[end] % points);
      }
      const double mean =
          std::lerp(mean_at(&values(0, mode), levels),
                    seen_.segment(begin, end - begin).mean() - shared_error, settings_.step(n));
      if (levels.size() > 1) {
        smooth_cell(first + mode, n, levels, &seen_[begin]);
      }
      values.col(mode).array() += mean - mean_at(&values(0, mode), levels);
    }
    const double origin = values(0, 0);
    values.array() -= origin;
  }

  static double mean_at(const double* values, const std::vector<int>& places) {
    double sum = 0;
    for (const int place : places) {
      sum += values[place];
    }
    return sum / count(places);
  }

  /// Takes in a cell's n-th sample, which has a value for each usable level.
  void smooth_cell(int cell, int n, const std::vector<int>& usable, const double* seen,
                   int store = 0) {
    rises_.resize(count(usable) - 1);
    for (int k = 0; k < rises_.size(); ++k) {
      rises_[k] = (seen[k + 1] - seen[k]) / (usable[k + 1] - usable[k]);
    }
    concavity_.add(cell * count(curves()) + store, n, rises_);
    smooth_into(curves()[store], cell, usable, settings_.step(n));
  }

  /// Smooths the sampled slopes into those of a cell, and restores concavity. No decision leads
  /// beyond the usable levels, so the value is flat there.
  void smooth_into(ConcaveValue& curve, int cell, const std::vector<int>& usable, double step) {
    double* column = &curve.values(0, cell);
    for (int k = 0; k < rises_.size(); ++k) {
      const double old = column[usable[k] + 1] - column[usable[k]];
      rises_[k] = old + step * (rises_[k] - old);
    }
    if (projects_) {
      make_falling(rises_, pools_);
    }
    for (int i = usable[0], k = 0; i + 1 < curve.levels.points; ++i) {
      if (k < rises_.size() && i == usable[k + 1]) {
        ++k;
      }
      column[i + 1] = column[i] + (k < rises_.size() ? rises_[k] : 0);
    }
  }

  const V& model_;
  const ConcaveSettings& settings_;
  bool projects_;
  Random stream_;
  GreedyPolicy<V, Value> policy_;
  std::vector<int> updates_;                            // By exogenous cell.
  std::vector<std::vector<typename V::Post>> visited_;  // By phase.
  std::optional<typename V::Post> at_;
  ConcavityTest concavity_;
  Vector seen_;
  Vector rises_;
  std::vector<int> pools_;
};

}  // namespace detail
}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/learn/impl/concave.ipp"
#endif
