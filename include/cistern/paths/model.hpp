#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "cistern/core/statistics.hpp"
#include "cistern/core/view.hpp"
#include "cistern/paths/feasible_levels.hpp"
#include "cistern/paths/recorded.hpp"

namespace cistern {

/// A state of a store on paths, before or after the decision.
///
/// It carries its own observation, so a policy that was trained on some paths runs on any others.
/// @tparam Observation A Point, or a Vector for a store whose members take one.
template <class Observation>
struct BasicPathState {
  int step = 0;            ///< The time step on its path, from 0.
  int path = 0;            ///< The number of that path, if it is recorded.
  double level = 0;        ///< What the store holds.
  Observation observed{};  ///< The exogenous state: what is observed at this step.

  /// The same state for a policy that takes a PathState.
  /// @throws ModelError if a Point cannot hold the observation.
  template <std::same_as<Point> Small>
  operator BasicPathState<Small>() const {  // NOLINT(google-explicit-constructor)
    return {step, path, level, detail::narrowed(observed, "a function of a PathState")};
  }
};

/// The state of a store whose members take a Point.
using PathState = BasicPathState<Point>;

/// A PathStore with a source of observations, as a Sampled and Leveled model whose action is the
/// change of level. Make one with `on_paths` or `on_history`.
///
/// Its coordinates are "level", "price" if a learner sees that, "feature 1" and so on, and "phase".
template <class Store, class Source, bool Endless = false>
class PathModel {
 public:
  /// What the store's members take.
  using Observation = std::conditional_t<detail::TakesWide<Store>, Vector, Point>;
  using State = BasicPathState<Observation>;  ///< A state, before or after the decision.

  /// Whether the source is RecordedPaths, and not a simulator.
  static constexpr bool is_recorded = std::same_as<Source, RecordedPaths>;

  /// Checks the store, and finds the levels from which all of its later limits can be met.
  /// @param store a PathStore.
  /// @param source a PathSimulator or RecordedPaths.
  /// @param endless_discount the discount for each step of a model with no horizon.
  /// @throws ArgumentError, ModelError as `on_paths` does.
  PathModel(Store store, Source source, double endless_discount = 1)
      : store_(std::move(store)), source_(std::move(source)), discount_(endless_discount) {
    static_assert(PathStore<Store>,
                  "cistern: a store on paths needs `levels()`, `start_level()`, `moves(t, level)`, "
                  "and `reward(t, level, move, observed)` or `quote(t, observed)`, all const");
    static_assert(
        is_recorded || PathSimulator<Source>,
        "cistern: a simulator needs `start(random)` and `next(t, observed, random)`, both const");
    detail::check_store_members<Store, !Endless>();
    if constexpr (!is_recorded) {
      detail::check_simulator_members<Source>();
    }
    if constexpr (!Endless) {
      detail::require_at_least("horizon", horizon(), 1);
      if constexpr (requires { source_.steps(); }) {
        detail::require(source_.steps() >= horizon(), "the number of steps of the paths",
                        source_.steps(),
                        fmt::format("at least the store's horizon, {}", horizon()));
      }
      if constexpr (requires { store_.discount(); }) {
        discount_ = store_.discount();
      }
    } else if constexpr (requires { store_.discount(); }) {
      detail::require(discount_ == store_.discount(), "discount", discount_,
                      fmt::format("the store's own `discount()`, {}", store_.discount()));
    }
    ranges_ = detail::feasible_levels(store_, store_.levels(), times());
    Random random(0);
    width_ = detail::count(start(random).observed);
    if constexpr (detail::HasQuote<Store> && requires { store_.reward(0, 0.0, 0.0, Point{}); }) {
      require_rewards_agree();
    }
  }

  /// The store.
  [[nodiscard]] const Store& store() const { return store_; }
  /// The simulator or the paths.
  [[nodiscard]] const Source& source() const { return source_; }

  /// The same model with its values kept on another grid, in place of the store's `levels()`.
  /// @throws ArgumentError as `on_paths` does.
  [[nodiscard]] PathModel on_levels(const Grid& grid) const {
    PathModel other = *this;
    other.ranges_ = detail::feasible_levels(store_, grid, times());
    other.bends_ = std::make_shared<Bends>();
    other.sample_ = std::make_shared<detail::Lazy<Sample>>();
    return other;
  }

  /// @name The members of a Simulated model
  /// @{

  /// The number of decisions.
  [[nodiscard]] int horizon() const
    requires(!Endless)
  {
    return store_.horizon();
  }
  /// The discount factor for one step.
  [[nodiscard]] double discount() const { return discount_; }
  /// The state's step, or 0 without a horizon.
  [[nodiscard]] static int phase(const State& state) { return Endless ? 0 : state.step; }

  /// The number of recorded paths, and of decisions on each.
  [[nodiscard]] Recording recording() const
    requires is_recorded
  {
    return {source_.paths(), Endless ? source_.steps() : times()};
  }

  /// The first state of the recorded path with this number.
  /// @throws ArgumentError if there is no such path.
  [[nodiscard]] State start_on(int path) const
    requires is_recorded
  {
    detail::require_between("path", path, 0, source_.paths() - 1);
    return {0, path, first_level(), for_store(source_.column(path, 0))};
  }

  /// Draws a first state, from the simulator or from a random recorded path.
  [[nodiscard]] State start(Random& random) const {
    if constexpr (is_recorded) {
      return start_on(random.below(source_.paths()));
    } else {
      return {0, 0, first_level(), for_store(source_.start(random))};
    }
  }

  /// The least and the most move within the rate limits from which every later limit on the level
  /// can be met.
  /// @throws ModelError if there is no such move.
  [[nodiscard]] Interval actions(const State& state) const {
    const int t = phase(state);
    const Interval moves = rates(t, state.level, state.observed);
    const detail::HeldGrid& range = ranges_[t];
    double low = std::max(moves.low, range.low - state.level);
    double high = std::min(moves.high, range.high - state.level);
    if (const auto* hole = range.hole_at(state.level + low, slack() / 8)) {
      low = hole->high - state.level;
    }
    if (const auto* hole = range.hole_at(state.level + high, slack() / 8)) {
      high = hole->low - state.level;
    }
    if (!(low <= high + slack())) {
      detail::fail<ModelError>(
          "at step {}, no move from {} to {} takes the level {} to between {} and {}", state.step,
          moves.low, moves.high, state.level, range.low, range.high);
    }
    return {std::min(low, high), high, moves.kinks};
  }

  /// Whether a move is feasible. Where a ratchet steps, some between those of `actions` may lead to
  /// levels from which a later limit cannot be met.
  [[nodiscard]] bool allows(const State& state, double move) const {
    const Interval range = actions(state);
    const double rounding = 1e-9 * (std::abs(range.low) + std::abs(range.high));
    return move >= range.low - rounding && move <= range.high + rounding &&
           held_after(state).hole_at(state.level + move, slack()) == nullptr;
  }

  /// Returns the move with the highest `value(move)`. It tries no move, the ends of the feasible
  /// range, its kinks, and the move to each level of the grid between them.
  /// @throws ModelError if no move is feasible.
  template <class ValueOf>
  [[nodiscard]] double greedy(const State& state, const ValueOf& value_of) const {
    const Interval range = actions(state);
    const detail::HeldGrid& held = held_after(state);
    const auto is_open = [&](double move) {
      return move >= range.low && move <= range.high &&
             held.hole_at(state.level + move, slack()) == nullptr;
    };
    const double stay = std::clamp(0.0, range.low, range.high);
    double best = is_open(stay) ? stay : range.low;
    double most = value_of(best);
    const auto consider = [&](double move) {
      const double candidate = is_open(move) ? value_of(move) : most;
      best = candidate > most ? move : best;
      most = std::max(candidate, most);
    };
    consider(range.low);
    consider(range.high);
    std::for_each(range.kinks.begin(), range.kinks.end(), consider);
    const Grid& grid = ranges_[0].grid;
    const int last = grid.split(state.level + range.high).lower;
    for (int i = grid.split(state.level + range.low).upper; i <= last; ++i) {
      consider((held.holes ? held.at(i) : grid.at(i)) - state.level);
    }
    return best;
  }

  /// The store's reward for a move. The last one includes any discounted terminal value.
  [[nodiscard]] double reward(const State& state, double move) const {
    double earned = 0;
    if constexpr (detail::HasQuote<Store>) {
      earned = store_.quote(phase(state), state.observed).reward(move);
    } else {
      earned = store_.reward(phase(state), state.level, move, state.observed);
    }
    if constexpr (!Endless && detail::HasTerminalValue<Store>) {
      if (state.step + 1 == horizon()) {
        earned += discount_ * store_.terminal_value(state.level + move, state.observed);
      }
    }
    return earned;
  }

  /// The prices to buy and to sell. This member exists if the store's quote is all of its reward,
  /// and no observation changes its moves.
  [[nodiscard]] Quote quote(const State& state) const
    requires(detail::HasQuote<Store> && !detail::HasObservedMoves<Store> &&
             !detail::HasTerminalValue<Store>)
  {
    return store_.quote(phase(state), state.observed);
  }

  /// The post-decision state after a move.
  [[nodiscard]] State post(const State& state, double move) const {
    return with_level(state, state.level + move);
  }

  /// The next state: the level after self-discharge, with the next observation. A recorded path
  /// begins again after its end, for learners that simulate further.
  [[nodiscard]] State next(const State& post, Random& random) const {
    int step = post.step + 1;
    if constexpr (is_recorded) {
      if (step >= source_.steps()) {
        step = 0;
      }
    }
    const double level = post.level * detail::kept_by(store_, Endless ? 0 : step);
    if constexpr (is_recorded) {
      return {step, post.path, level, for_store(source_.column(post.path, step))};
    } else {
      return {step, post.path, level,
              for_store(detail::next_observation(source_, post.step, post.observed, random))};
    }
  }

  /// Replaces post-decision states of one step with their next states, using one stream for each.
  /// This member exists if the simulator draws in bulk.
  void next_many(std::span<State> states, std::span<Random> streams) const
    requires requires(const Source& source, Matrix& observed) {
      source.next_many(0, observed, streams);
    }
  {
    Matrix observed(detail::count(states), states[0].observed.size());
    for (Eigen::Index k = 0; k < observed.cols(); ++k) {
      std::transform(states.begin(), states.end(), observed.col(k).begin(),
                     [&](auto& state) { return state.observed[k]; });
    }
    source_.next_many(states[0].step, observed, streams);
    for (int row = 0; row < observed.rows(); ++row) {
      states[row].level *= detail::kept_by(store_, ++states[row].step);
      for (Eigen::Index k = 0; k < observed.cols(); ++k) {
        states[row].observed[k] = observed(row, k);
      }
    }
  }
  /// @}

  /// @name The members of a Sampled model
  /// @{

  /// Draws a post-decision state: a random step of a random path, at a uniform feasible level.
  [[nodiscard]] State random_post(Random& random) const {
    const RecordedPaths& paths = *sample().paths;
    State post{random.below(Endless ? paths.steps() : times()), random.below(paths.paths())};
    post.level =
        held_after(post).nearest(random.uniform(held_after(post).low, held_after(post).high));
    post.observed = for_store(paths.column(post.path, post.step));
    return post;
  }

  /// The names and ranges of the coordinates.
  /// @throws ArgumentError if there are no features.
  [[nodiscard]] std::vector<Coordinate> coordinates() const { return sample().coordinates; }

  /// The coordinates of a post-decision state.
  /// @throws ModelError if its observation has another size than this model's.
  [[nodiscard]] auto locate(const State& post) const {
    if (post.observed.size() != width_) {
      refuse_observation(post.observed.size());
    }
    const auto& seen = features_of(post.observed);
    constexpr bool is_small = detail::FitsPoint<detail::Plain<decltype(seen)>>;
    detail::Bounded<is_small ? max_coordinates + 2 : Eigen::Dynamic> point(seen.size() +
                                                                           (Endless ? 1 : 2));
    point[point.size() - 1] = post.step;
    point[0] = post.level;
    for (Eigen::Index i = 0; i < seen.size(); ++i) {
      point[i + 1] = seen[i];
    }
    return point;
  }
  /// @}

  /// @name The members of a Leveled model
  /// @{

  /// The store's grid of levels.
  [[nodiscard]] Grid levels() const { return ranges_[0].grid; }
  /// The level of a post-decision state.
  [[nodiscard]] static double level(const State& post) { return post.level; }

  /// The same post-decision state at the feasible level that is nearest to `level`.
  [[nodiscard]] State with_level(State post, double level) const {
    post.level = held_after(post).nearest(level);
    return post;
  }

  /// The same state, had the decision before it left this level.
  [[nodiscard]] State reached_from(State state, double level) const {
    state.level = level * detail::kept_by(store_, phase(state));
    return state;
  }

  /// @cond
  /// The levels that the decision before a state must leave for its rate limits to bend, or for no
  /// move to be just enough.
  [[nodiscard]] std::vector<double> bends_before(const State& state) const {
    std::vector<double> levels = bends_->get([this] { return all_bends(); })[phase(state)];
    for (const double edge : held_after(state).edges()) {
      levels.push_back(edge / detail::kept_by(store_, phase(state)));
    }
    return levels;
  }

  /// The store's grid, divided until a move at full rate lands near a level. Interpolation acts as
  /// noise on any other, and a learner would shun it.
  [[nodiscard]] Grid levels_for_rates() const {
    if constexpr (detail::HasObservedMoves<Store>) {
      return levels();
    } else {
      return detail::divided_for_rates(store_, levels(), times(),
                                       detail::HasQuote<Store> ? 401 : 101);
    }
  }

  /// The level of `post(state, move)`, without a copy of the observation.
  [[nodiscard]] double level_after(const State& state, double move) const {
    return held_after(state).nearest(state.level + move);
  }

  /// The levels that this state's decision may leave.
  [[nodiscard]] const detail::HeldGrid& held_after(const State& state) const {
    return ranges_[phase(state)];
  }
  /// @endcond

  /// The number of cells, which is 16 for each phase.
  [[nodiscard]] int cells() const { return times() * price_cells; }

  /// The cell of a post-decision state: its phase, and the quantile bin of the observation's first
  /// entry in that phase.
  [[nodiscard]] int cell(const State& post) const {
    const auto borders = sample().borders.col(phase(post)).array();
    return phase(post) * price_cells + static_cast<int>((borders < post.observed[0]).count());
  }
  /// @}

 private:
  static constexpr int price_cells = 16;

  /// Some paths, and what they show of the observations' range.
  struct Sample {
    std::optional<RecordedPaths> paths;
    std::vector<Coordinate> coordinates;
    Matrix borders;
  };

  [[nodiscard]] std::vector<std::vector<double>> all_bends() const {
    std::vector<std::vector<double>> all;
    for (int t = 0; t < times(); ++t) {
      all.push_back(detail::rate_bends(store_, levels(), t));
    }
    return all;
  }

  [[noreturn]] void refuse_observation(Eigen::Index size) const {
    detail::fail<ModelError>(
        "an observation has {} numbers, but those of the policy's own model have {}: a policy runs "
        "only on paths with the same series and features",
        size, width_);
  }

  [[nodiscard]] double slack() const { return 1e-9 * (levels().high - levels().low); }

  [[nodiscard]] int times() const {
    if constexpr (Endless) {
      return 1;
    } else {
      return horizon();
    }
  }

  /// `quote` takes precedence over `reward`, so a store that has both must make them agree.
  void require_rewards_agree() const {
    constexpr bool wide = requires(const detail::Wide& any) { store_.reward(0, 0.0, 0.0, any); };
    Random random(0);
    State state = start(random);
    for (int t = 0; t < times(); ++t) {
      if (t > 0) {
        state = next(state, random);
      }
      const double level = random.uniform(ranges_[t].low, ranges_[t].high);
      const Interval moves = rates(t, level, state.observed);
      for (const double to : {ranges_[t].low, level, ranges_[t].high}) {
        const double move = std::min(std::max(to - level, moves.low), moves.high);
        const double used = store_.quote(t, state.observed).reward(move);
        const double other = store_.reward(
            t, level, move, detail::passed<wide>(state.observed, "the store's `reward`"));
        if (std::abs(other - used) > 1e-6 * (1 + std::abs(other))) {
          detail::fail<ModelError>(
              "at step {}, the move {} earns {} by `quote` but {} by `reward`: give the store one "
              "of the two",
              t, move, used, other);
        }
      }
    }
  }

  [[nodiscard]] Interval rates(int t, double level, const Observation& observed) const {
    if constexpr (detail::HasObservedMoves<Store>) {
      return store_.moves(t, level, observed);
    } else {
      return store_.moves(t, level);
    }
  }

  [[nodiscard]] double first_level() const {
    return detail::kept_by(store_, 0) * store_.start_level();
  }

  template <class Numbers>
  [[nodiscard]] static Observation for_store(Numbers&& observed) {
    if constexpr (detail::TakesWide<Store> || std::same_as<Numbers, Point>) {
      return std::forward<Numbers>(observed);
    } else {
      return detail::narrowed(observed, "a member of the store");
    }
  }

  [[nodiscard]] decltype(auto) features_of(const Observation& observed) const {
    if constexpr (requires { source_.features(observed); }) {
      constexpr bool wide = requires(const detail::Wide& any) { source_.features(any); };
      const auto& given = detail::passed<wide>(observed, "the simulator's `features`");
      using Seen = decltype(source_.features(given));
      return std::conditional_t<detail::FitsPoint<Seen>, Point, Vector>(source_.features(given));
    } else {
      return observed;
    }
  }

  [[nodiscard]] const Sample& sample() const {
    return sample_->get([this] {
      Sample found;
      if constexpr (is_recorded) {
        found.paths = source_;
      } else {
        found.paths.emplace(source_, 256, times(), Random(0, 0, detail::stream_id::model_sample));
      }
      describe(found);
      return found;
    });
  }

  void describe(Sample& found) const {
    const RecordedPaths& paths = *found.paths;
    const int size = detail::count(features_of(for_store(paths.column(0, 0))));
    detail::require_at_least("the number of features", size, 1);
    std::vector<std::vector<double>> prices(times());
    Vector low = Vector::Constant(size, unlimited);
    Vector high = -low;
    bool price_first = true;
    for (int path = 0; path < std::min(paths.paths(), 1000); ++path) {
      for (int t = 0; t < (Endless ? paths.steps() : times()); ++t) {
        const Observation observed = for_store(paths.column(path, t));
        const auto& seen = features_of(observed);
        detail::require_between("the number of features", seen.size(), size, size);
        low = low.cwiseMin(seen);
        high = high.cwiseMax(seen);
        price_first = price_first && seen[0] == observed[0];
        prices[Endless ? 0 : t].push_back(observed[0]);
      }
    }
    found.coordinates = {{"level", levels().low, levels().high}};
    for (int k = 0; k < size; ++k) {
      const int number = price_first ? k : k + 1;
      found.coordinates.push_back(
          {number == 0 ? "price" : fmt::format("feature {}", number), low[k], high[k]});
    }
    if constexpr (!Endless) {
      found.coordinates.push_back({"phase", 0, times() - 1.0});
    }
    found.borders.resize(price_cells - 1, times());
    for (int t = 0; t < times(); ++t) {
      std::sort(prices[t].begin(), prices[t].end());
      for (int k = 1; k < price_cells; ++k) {
        found.borders(k - 1, t) = detail::quantile(prices[t], 1.0 * k / price_cells);
      }
    }
  }

  Store store_;
  Source source_;
  double discount_;
  int width_ = 0;                         // Of an observation.
  std::vector<detail::HeldGrid> ranges_;  // The feasible levels after each decision.
  using Bends = detail::Lazy<std::vector<std::vector<double>>>;
  std::shared_ptr<Bends> bends_ = std::make_shared<Bends>();
  std::shared_ptr<detail::Lazy<Sample>> sample_ = std::make_shared<detail::Lazy<Sample>>();
};

/// Makes the model of a store with a horizon, on simulated or recorded paths.
/// @param store a PathStore with a `horizon()`.
/// @param source a PathSimulator or RecordedPaths.
/// @return a Sampled and Leveled model, for Lsmc, `simulate` and the other methods.
/// @throws ArgumentError if the paths are shorter than the horizon, the store's levels, start
/// level, horizon or `kept(t)` are out of range, or its limits on the level cannot all be met from
/// its start.
/// @throws ModelError if the store has both `quote` and `reward`, and they disagree, or a member
/// takes a Point and an observation has more than 16 numbers.
template <class Store, class Source>
PathModel<Store, Source> on_paths(Store store, Source source) {
  return {std::move(store), std::move(source)};
}

/// Makes the model of a store that runs for ever, on one long history or several.
/// @param store a PathStore. Its members are called with t = 0 alone, so any time of day must be
/// among the features.
/// @param history the recorded observations.
/// @param discount the discount factor for each step.
/// @return a Sampled and Leveled model with no horizon.
/// @throws ArgumentError if the store's levels, start level or `kept(0)` are out of range, or its
/// limits on the level cannot be met from its start, or it has another `discount()` of its own.
template <class Store>
PathModel<Store, RecordedPaths, true> on_history(Store store, RecordedPaths history,
                                                 double discount) {
  return {std::move(store), std::move(history), discount};
}

}  // namespace cistern
