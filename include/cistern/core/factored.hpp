#pragma once

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "cistern/core/concepts.hpp"
#include "cistern/core/ending.hpp"
#include "cistern/core/exogenous.hpp"
#include "cistern/core/memory.hpp"

namespace cistern::detail {

template <class Member, class Class>
Class declaring_class(Member Class::*);

/// Whether a model inherits its `exact_reach` from a class that has other rewards.
template <class M>
constexpr bool rewards_outrank_exact_reach() {
  if constexpr (requires {
                  declaring_class(&M::exact_reach);
                  &M::move_reward;
                }) {
    using Base = decltype(declaring_class(&M::exact_reach));
    if constexpr (requires { &Base::move_reward; }) {
      return !std::is_same_v<decltype(&M::move_reward), decltype(&Base::move_reward)>;
    }
  }
  return false;
}

/// Whether it inherits it from a class that has another `reach()`.
template <class M>
constexpr bool reach_outranks_exact_reach() {
  if constexpr (requires {
                  declaring_class(&M::exact_reach);
                  &M::reach;
                }) {
    using Base = decltype(declaring_class(&M::exact_reach));
    if constexpr (requires { &Base::reach; }) {
      return !std::is_same_v<decltype(&M::reach), decltype(&Base::reach)>;
    }
  }
  return false;
}

/// Derives the members of every other concept from a Factored model.
///
/// A slot is a pair of a mode and a level, which is all of a state that decisions change. Slots are
/// numbered with the level running fastest, so without modes they are the levels.
template <class M>
class FactoredModel {
 public:
  using Source = M;
  static constexpr bool has_drift = requires { some<M>().drift(0, 0); };
  static constexpr bool has_landing = requires { some<M>().landing(FactoredState{}, 0); };
  static constexpr bool has_allows = requires { some<M>().allows(FactoredState{}, 0); };
  static constexpr bool has_modes = HasModeAfter<M>;
  static constexpr bool has_world_reach = requires {
    { some<M>().reach_in(0, World{}) } -> std::convertible_to<IntRange>;
  };
  /// A model with its own actions and landings has left rate limits behind.
  static constexpr bool has_exact_reach = requires {
    some<M>().exact_reach(0, World{});
  } && !(has_landing && requires { some<M>().actions(FactoredState{}); });
  static constexpr bool has_terminal = HasTerminal<M>;
  static constexpr bool draws_start = requires(Random& random) { some<M>().start(random); };
  static constexpr bool lists_starts =
      requires { some<M>().starts(); } || requires { some<M>().start(); };
  /// Whether every level has the same moves and rewards, so that one row of them serves all.
  static constexpr bool level_free = HasMoveReward<M> && !has_landing && !has_allows &&
                                     !has_modes &&
                                     !((has_world_reach || has_exact_reach) && has_terminal) &&
                                     !requires { some<M>().reward(FactoredState{}, 0, Theta{}); } &&
                                     !requires { some<M>().actions(FactoredState{}); };

  explicit FactoredModel(M model)
      : model_(std::move(model)),
        levels_(read_levels()),
        modes_(read_modes()),
        exogenous_(read_exogenous()) {
    if constexpr (has_modes || lists_starts) {
      require_first_modes();
    }
    if constexpr (has_modes) {
      require_no_chain_named_mode();
    }
    if constexpr (has_exact_reach) {
      read_exact_reach();
    }
    if constexpr (has_terminal) {
      ending_ = Ending(*this, model_.terminal());
      require_end_in_reach();
    }
    if constexpr (HasMoveReward<M> && requires {
                    { model_.reward(FactoredState{}, 0) } -> std::convertible_to<double>;
                  }) {
      require_rewards_agree();
    }
    if constexpr (!has_landing && requires { model_.actions(FactoredState{}); }) {
      require_actions_in_reach();
    }
  }

  [[nodiscard]] const M& source() const { return model_; }
  [[nodiscard]] const ExogenousStates& exogenous() const { return exogenous_; }
  [[nodiscard]] const Ending& ending() const { return ending_; }

  [[nodiscard]] int modes() const { return has_modes ? modes_ : 1; }
  [[nodiscard]] int slots() const { return modes() * levels_.points; }

  /// The state, or post-decision state, in a slot.
  template <class Place = FactoredState>
  [[nodiscard]] Place in_slot(int phase, int slot, const World& world) const {
    const int mode = has_modes ? slot / levels_.points : 0;
    return {phase, static_cast<decltype(Place::level)>(slot - mode * levels_.points), world, mode};
  }

  /// The slots around a post-decision state, counted from `first`.
  [[nodiscard]] Split slot_split(const FactoredPost& post, int first = 0) const {
    const Split split = levels_.split_index(post.level);
    first += mode_of(post) * levels_.points;
    return {first + split.lower, first + split.upper, split.share};
  }

  [[nodiscard]] Warnings warnings() const {
    Warnings all = exogenous_.warnings();
    if constexpr (HasHorizon<M> && draws_start && !lists_starts) {
      all.push_back(fmt::format(
          "an exact value from the start is the mean over {} draws of `start(random)`: give "
          "`starts()` to make it exact",
          start_draws));
    }
    return all;
  }

  // Simulated

  [[nodiscard]] std::vector<Outcome<FactoredState>> starts() const {
    if constexpr (requires { model_.starts(); }) {
      const auto given = as_outcomes<FactoredState>(model_.starts());
      return {given.begin(), given.end()};
    } else if constexpr (requires { model_.start(); }) {
      return {{model_.start(), 1}};
    } else if constexpr (draws_start) {
      std::vector<Outcome<FactoredState>> drawn(start_draws);
      for (int i = 0; i < start_draws; ++i) {
        Random random = Random(0).stratum(i);
        drawn[i] = {model_.start(random), 1.0 / start_draws};
      }
      return drawn;
    } else {
      return {{{.world = exogenous_.middle()}, 1}};
    }
  }

  [[nodiscard]] FactoredState start(Random& random) const
    requires draws_start
  {
    return model_.start(random);
  }

  [[nodiscard]] auto actions(const FactoredState& state) const {
    if constexpr (has_terminal) {
      return ending_.actions(*this, state);
    } else {
      return listed_actions(state);
    }
  }

  /// The moves within the model's rate limits: `reach()`, rounded out to its `exact_reach` and
  /// narrowed by its `reach_in`, if it has those.
  [[nodiscard]] IntRange reach_in(int phase, const World& world) const {
    IntRange reach = model_.reach();
    if constexpr (has_exact_reach) {
      const auto farthest = [](double limit, int whole) {
        return limit < whole + 1 ? static_cast<int>(std::ceil(limit)) : whole;
      };
      const Interval exact = exact_reach(phase, world);
      reach = {-farthest(-exact.low, -reach.low), farthest(exact.high, reach.high)};
    }
    if constexpr (has_world_reach) {
      const IntRange own = model_.reach_in(phase, world);
      if (own.low > 0 || own.high < 0) {
        fail<ModelError>("reach_in is {} to {} in phase {}, but must include 0", own.low, own.high,
                         phase);
      }
      return {std::max(reach.low, own.low), std::min(reach.high, own.high)};
    } else {
      return reach;
    }
  }

  /// The length of a move in levels, which is short of `move` if a rate limit stops it.
  [[nodiscard]] double length(int phase, const World& world, int move) const {
    if constexpr (has_exact_reach) {
      if (stops_short_) {
        const Interval exact = exact_reach(phase, world);
        return std::clamp<double>(move, exact.low, exact.high);
      }
    }
    return move;
  }

  /// The feasible actions, ignoring any required final level.
  [[nodiscard]] auto listed_actions(const FactoredState& state) const {
    if constexpr (has_allows) {
      return allowed_among(model_, state, offered_actions(state));
    } else {
      return offered_actions(state);
    }
  }

  [[nodiscard]] auto offered_actions(const FactoredState& state) const {
    if constexpr (requires { model_.actions(state); }) {
      return model_.actions(state);
    } else if constexpr (requires { model_.reach(); }) {
      const IntRange reach = reach_in(state.phase, state.world);
      return IntRange{std::max(reach.low, -state.level),
                      std::min(reach.high, levels_.points - 1 - state.level)};
    } else {
      static_assert(never<M>, "cistern: the model needs a member `reach()` or `actions(state)`");
      return IntRange{};
    }
  }

  [[nodiscard]] double reward(const FactoredState& state, int move) const
    requires HasMoveReward<M> || requires(const M& model) { model.reward(state, move); }
  {
    if constexpr (HasMoveReward<M>) {
      return with_terminal(model_.move_reward(state.phase, state.world, move), state, move);
    } else {
      return with_terminal(model_.reward(state, move), state, move);
    }
  }

  [[nodiscard]] FactoredPost post(const FactoredState& state, int action) const {
    const double moved = length(state.phase, state.world, action);
    double level = state.level + moved;
    if constexpr (has_landing) {
      level = model_.landing(state, action);
      if (moved != action) {
        const double inner = model_.landing(state, static_cast<int>(moved));
        level = std::lerp(level, inner, std::abs(action - moved));
      }
    }
    // A little rounding is allowed, as a landing is often a quotient.
    if (!(level > -1e-9 && level < levels_.points - 1 + 1e-9)) {
      refuse_landing(state.level, action, level);
    }
    return {state.phase, level, exogenous_.remembered(state.world), mode_after(state, action)};
  }

  [[nodiscard]] int mode_after(const FactoredState& state, int action) const {
    if constexpr (has_modes) {
      const auto mode = static_cast<int>(model_.mode_after(state, action));
      if (mode < 0 || mode >= modes_) {
        refuse_mode(state.mode, action, mode);
      }
      return mode;
    } else {
      return 0;
    }
  }

  [[nodiscard]] FactoredState next(const FactoredPost& post, Random& random) const {
    FactoredState state{following(post.phase), static_cast<int>(post.level),
                        exogenous_.draw(post.phase, post.world, random), mode_of(post)};
    if (lands_between()) {
      state.level = draw_level(post.level, random);
    }
    if constexpr (has_drift) {
      state.level = draw_level(draw_outcome(drift(post.phase, state.level), random), random);
    }
    return state;
  }

  [[nodiscard]] double discount() const
    requires requires(const M& model) { model.discount(); }
  {
    return model_.discount();
  }

  [[nodiscard]] int horizon() const
    requires HasHorizon<M>
  {
    return model_.horizon();
  }

  [[nodiscard]] int phases() const { return exogenous_.phases(); }
  [[nodiscard]] int phase(const FactoredState& state) const { return state.phase; }
  [[nodiscard]] int phase(const FactoredPost& post) const { return post.phase; }

  // Sampled

  [[nodiscard]] std::vector<Coordinate> coordinates() const {
    std::vector<Coordinate> all{{"level", levels_.low, levels_.high}};
    if (modes() > 1) {
      all.push_back({"mode", 0, modes() - 1.0});
    }
    for (const int k : exogenous_.remembered_factors()) {
      all.push_back(exogenous_.coordinate(k));
    }
    if (phases() > 1) {
      all.push_back({"phase", 0, phases() - 1.0});
    }
    return all;
  }

  [[nodiscard]] Point locate(const FactoredPost& post) const {
    Point point((modes() > 1 ? 2 : 1) + count(exogenous_.remembered_factors()) +
                (phases() > 1 ? 1 : 0));
    int i = 0;
    point[i++] = level(post);
    if (modes() > 1) {
      point[i++] = post.mode;
    }
    for (const int k : exogenous_.remembered_factors()) {
      point[i++] = exogenous_.chain(post.phase, k).values[post.world[k]];
    }
    if (phases() > 1) {
      point[i] = post.phase;
    }
    return point;
  }

  /// Draws a post-decision state, but never one that misses the required final level, as no
  /// decision leads there.
  [[nodiscard]] FactoredPost random_post(Random& random) const
    requires has_terminal
  {
    const FactoredPost post = post_at(random.below(posts()));
    const std::vector<int> safe = safe_slots(post);
    return in_slot<FactoredPost>(post.phase, safe[random.below(count(safe))], post.world);
  }

  // Indexed

  [[nodiscard]] int posts() const { return cells() * levels_.points; }

  [[nodiscard]] FactoredPost post_at(int index) const {
    const int row = index / slots();
    return in_slot<FactoredPost>(row / exogenous_.cells(), index % slots(),
                                 exogenous_.world_of_cell(row % exogenous_.cells()));
  }

  [[nodiscard]] Split post_split(const FactoredPost& post) const {
    const int first = cell(post) * levels_.points;
    if (lands_between()) {
      const Split split = levels_.split_index(post.level);
      return {first + split.lower, first + split.upper, split.share};
    }
    const int index = first + static_cast<int>(post.level);
    return {index, index, 0};
  }

  [[nodiscard]] std::vector<FactoredPost> above(const FactoredPost& post) const
    requires requires(const M& model) { model.monotone_in(); }
  {
    std::vector<FactoredPost> higher;
    for (const auto& name : model_.monotone_in()) {
      FactoredPost step = post;
      if (std::string_view(name) == "level") {
        do {
          ++step.level;
        } while (step.level < levels_.points && !is_safe(step));
        if (step.level < levels_.points) {
          higher.push_back(step);
        }
      } else if (has_modes && std::string_view(name) == "mode") {
        if (++step.mode < modes()) {
          higher.push_back(step);
        }
      } else if (exogenous_.step_up(name, step.world)) {
        higher.push_back(step);
      }
    }
    if constexpr (has_terminal) {
      std::erase_if(higher, [&](const auto& other) { return !is_safe(post) || !is_safe(other); });
    }
    return higher;
  }

  // Leveled

  [[nodiscard]] Grid levels() const { return levels_; }
  [[nodiscard]] double level(const FactoredPost& post) const { return levels_.at(post.level); }
  [[nodiscard]] int cells() const { return phases() * exogenous_.cells() * modes(); }

  [[nodiscard]] int cell(const FactoredPost& post) const {
    return (post.phase * exogenous_.cells() + exogenous_.cell(post.world)) * modes() +
           mode_of(post);
  }

  [[nodiscard]] FactoredPost with_level(FactoredPost post, double level) const {
    post.level = std::nearbyint(levels_.index(level));
    return post;
  }

  [[nodiscard]] FactoredState reached_from(FactoredState state, double level) const
    requires(!has_drift)
  {
    state.level = static_cast<int>(std::nearbyint(levels_.index(level)));
    return state;
  }

  /// The slots that a decision can lead to in the phase and exogenous state of `post`.
  [[nodiscard]] std::vector<int> safe_slots(const FactoredPost& post) const
    requires has_terminal
  {
    return ending_.safe_slots(post.phase, exogenous_.cell(post.world));
  }

  // Finite

  [[nodiscard]] int states() const { return phases() * exogenous_.size() * slots(); }

  [[nodiscard]] FactoredState state_at(int index) const {
    const int row = index / slots();
    return in_slot(row / exogenous_.size(), index % slots(),
                   exogenous_.at(row % exogenous_.size()));
  }

  /// The number of a state, or -1 if it lies outside the model.
  [[nodiscard]] int index(const FactoredState& state) const {
    if (state.phase < 0 || state.phase >= phases() || state.level < 0 ||
        state.level >= levels_.points || state.mode < 0 || state.mode >= modes() ||
        !exogenous_.contains(state.world)) {
      return -1;
    }
    return (state.phase * exogenous_.size() + exogenous_.index(state.world)) * slots() +
           mode_of(state) * levels_.points + state.level;
  }

  [[nodiscard]] std::vector<Outcome<FactoredState>> outcomes(const FactoredPost& post) const {
    std::vector<Outcome<FactoredState>> all;
    const auto exogenous = exogenous_.outcomes(post.phase, post.world);
    const auto levels = level_outcomes(post.phase, post.level);
    all.reserve(exogenous.size() * levels.size());
    for (const auto& [world, exogenous_probability] : exogenous) {
      for (const auto& [level, level_probability] : levels) {
        all.push_back({{following(post.phase), level, world, mode_of(post)},
                       exogenous_probability * level_probability});
      }
    }
    return all;
  }

  /// The distribution of the level at the next decision, given the post-decision level. A level may
  /// appear twice.
  [[nodiscard]] std::vector<Outcome<int>> level_outcomes(int phase, double level) const {
    std::vector<Outcome<int>> landed;
    add_split(landed, level, 1);
    if constexpr (has_drift) {
      std::vector<Outcome<int>> drifted;
      for (const auto& [from, probability] : landed) {
        for (const auto& to : drift(phase, from)) {
          require_finite("the level after a drift", to.state);
          add_split(drifted, to.state, probability * to.chance);
        }
      }
      return drifted;
    } else {
      return landed;
    }
  }

  /// The same from slot to slot. Only decisions change the mode.
  [[nodiscard]] std::vector<Outcome<int>> slot_outcomes(int phase, int slot) const {
    const int level = slot % levels_.points;
    std::vector<Outcome<int>> all = level_outcomes(phase, level);
    for (Outcome<int>& outcome : all) {
      outcome.state += slot - level;
    }
    return all;
  }

  // Parametric

  [[nodiscard]] std::vector<Parameter> parameters() const
    requires requires(const M& model) { model.parameters(); }
  {
    return model_.parameters();
  }

  template <class T>
  T reward(const FactoredState& state, int action, const std::vector<T>& theta) const
    requires requires(const M& model) { model.reward(state, action, theta); }
  {
    if constexpr (has_terminal && requires { model_.discount(theta); }) {
      return model_.reward(state, action, theta) +
             model_.discount(theta) * terminal_after(state, action);
    } else if constexpr (has_terminal) {
      return model_.reward(state, action, theta) + T(with_terminal(0, state, action));
    } else {
      return model_.reward(state, action, theta);
    }
  }

  template <class T>
  T discount(const std::vector<T>& theta) const
    requires requires(const M& model) { model.discount(theta); }
  {
    return model_.discount(theta);
  }

  [[nodiscard]] double shock_scale() const
    requires requires(const M& model) { model.shock_scale(); }
  {
    return model_.shock_scale();
  }

 private:
  static constexpr int start_draws = 4096;

  [[nodiscard]] static int mode_of(const auto& place) { return has_modes ? place.mode : 0; }

  [[nodiscard]] bool lands_between() const {
    return has_landing || (has_exact_reach && stops_short_);
  }

  [[nodiscard]] Interval exact_reach(int phase, const World& world) const {
    const Interval exact = model_.exact_reach(phase, world);
    if constexpr (reach_outranks_exact_reach<M>()) {
      const IntRange own = model_.reach();
      return {std::max<double>(exact.low, own.low), std::min<double>(exact.high, own.high)};
    }
    return exact;
  }

  void read_exact_reach() {
    for (int phase = 0; phase < phases(); ++phase) {
      for (int k = 0; k < exogenous_.size(); ++k) {
        const Interval exact = exact_reach(phase, exogenous_.at(k));
        if (!(exact.low <= 0 && exact.high >= 0)) {
          fail<ModelError>("exact_reach is {} to {} in phase {}, but must include 0", exact.low,
                           exact.high, phase);
        }
        stops_short_ = stops_short_ || exact.low != std::floor(exact.low) ||
                       exact.high != std::floor(exact.high);
      }
    }
    // Its reward might pay for a whole move that stops short.
    if (stops_short_ && rewards_outrank_exact_reach<M>()) {
      throw ModelError(
          "the model has its own `move_reward`, and inherits rate limits that lie between two "
          "levels. Reward the shorter move, as `move_mwh` gives it, and say so with your own "
          "`Interval exact_reach(int phase, World) const` that returns the base's");
    }
  }

  [[nodiscard]] auto drift(int phase, int level) const {
    return as_outcomes<double>(model_.drift(phase, level));
  }

  [[nodiscard]] bool is_safe(const FactoredPost& post) const {
    return ending_.shortfall_after(post, exogenous_.cell(post.world)) == 0;
  }

  [[nodiscard]] double terminal_after(const FactoredState& state, int action) const {
    return state.phase + 1 < phases()
               ? 0
               : slot_split(post(state, action))
                     .blend(&ending_.values()(0, exogenous_.cell(state.world)));
  }

  /// The terminal value is part of the last reward, so no method needs to know of it.
  [[nodiscard]] double with_terminal(double reward, const FactoredState& state, int action) const {
    if constexpr (!has_terminal) {
      return reward;
    } else if constexpr (requires { model_.discount(); }) {
      return reward + model_.discount() * terminal_after(state, action);
    } else {
      static_assert(
          !HasDiscount<M>,
          "cistern: with `terminal()` and `discount(theta)`, the reward must take `theta` too");
      return reward + terminal_after(state, action);
    }
  }

  void require_first_modes() const {
    for (const auto& [state, probability] : starts()) {
      if (state.mode < 0 || state.mode >= modes()) {
        fail<ModelError>("the first state has the mode {}, but {}", state.mode,
                         has_modes ? fmt::format("modes run from 0 to {}", modes() - 1)
                                   : "the model has no member `mode_after`");
      }
    }
  }

  void require_no_chain_named_mode() const {
    for (int k = 0; k < exogenous_.factors(); ++k) {
      if (exogenous_.chain(0, k).name == "mode") {
        throw ModelError("a chain is named 'mode', as the store's own mode is: rename the chain");
      }
    }
  }

  void require_end_in_reach() const {
    for (const auto& [state, probability] : starts()) {
      if (index(state) < 0) {
        throw ModelError("the first state is out of range");
      }
      if (const int missed = ending_.shortfall(*this, state); missed > 0 && probability > 0) {
        fail<ModelError>(
            "the required last level cannot be made sure of from level {} at the start: the "
            "store may end {} levels from it",
            state.level, missed);
      }
    }
  }

  /// A sample that begins at the last state finds a final value, and keeps a large model quick.
  [[nodiscard]] std::vector<FactoredState> some_states() const {
    Random random(0);
    std::vector<FactoredState> sample(200, state_at(states() - 1));
    std::generate(sample.begin() + 1, sample.end(),
                  [&] { return state_at(random.below(states())); });
    return sample;
  }

  /// `actions` takes precedence over the rate limits, so it must keep to any that are given.
  void require_actions_in_reach() const {
    for (const FactoredState& state : some_states()) {
      const auto require_within = [&](std::string_view member, IntRange reach) {
        for (const int move : offered_actions(state)) {
          if (move < reach.low || move > reach.high) {
            fail<ModelError>(
                "in phase {} at level {}, `actions` lists the move {} but `{}` is {} to {}: give "
                "the model one of the two",
                state.phase, state.level, move, member, reach.low, reach.high);
          }
        }
      };
      if constexpr (requires { IntRange(model_.reach()); }) {
        require_within("reach", reach_in(state.phase, state.world));
      } else if constexpr (has_world_reach) {
        require_within("reach_in", model_.reach_in(state.phase, state.world));
      }
    }
  }

  [[nodiscard]] Grid read_levels() const {
    Grid grid;
    if constexpr (!requires { model_.levels(); }) {
      static_assert(never<M>, "cistern: a model with `world()` needs a member `levels()`");
    } else if constexpr (std::integral<decltype(model_.levels())>) {
      grid = {0, model_.levels() - 1.0, model_.levels()};
    } else {
      grid = model_.levels();
    }
    validate(grid, "levels");
    return grid;
  }

  [[nodiscard]] int read_modes() const {
    if constexpr (has_modes && requires {
                    { model_.modes() } -> std::integral;
                  }) {
      require_at_least("modes", model_.modes(), 1);
      require_room("levels in all modes",
                   1.0 * levels_.points * static_cast<double>(model_.modes()), sizeof(double));
      return static_cast<int>(model_.modes());
    } else {
      return has_modes ? 2 : 1;
    }
  }

  [[nodiscard]] ExogenousStates read_exogenous() const {
    int phases = 1;
    if constexpr (HasHorizon<M>) {
      phases = model_.horizon();
      require_at_least("horizon", phases, 1);
    } else if constexpr (requires { model_.phases(); }) {
      phases = model_.phases();
      require_at_least("phases", phases, 1);
    }
    const auto chains = [&](int phase) -> std::vector<Chain> {
      if constexpr (requires { model_.world(phase); }) {
        return model_.world(phase);
      } else {
        return model_.world();
      }
    };
    constexpr bool by_phase = requires { model_.world(0); };
    const auto same_as = [&](int phase) -> int {
      if constexpr (requires { model_.same_world_as(phase); }) {
        return model_.same_world_as(phase);
      } else {
        return phase;
      }
    };
    return {phases, slots(), by_phase, chains, same_as};
  }

  /// `move_reward` takes precedence over `reward`, so a model that has both must make them agree.
  void require_rewards_agree() const {
    for (const FactoredState& state : some_states()) {
      for (const int move : actions(state)) {
        const double used = model_.move_reward(state.phase, state.world, move);
        const double other = model_.reward(state, move);
        if (std::abs(other - used) > 1e-6 * (1 + std::abs(other))) {
          fail<ModelError>(
              "in phase {} at level {}, move {} has the move_reward {} but the reward {}: give the "
              "model one of the two",
              state.phase, state.level, move, used, other);
        }
      }
    }
  }

  [[noreturn]] void refuse_landing(int from, int action, double to) const {
    fail<ModelError>("action {} takes level {} to {}, but levels run from 0 to {}", action, from,
                     to, levels_.points - 1);
  }

  [[noreturn]] void refuse_mode(int from, int action, int to) const {
    fail<ModelError>("action {} takes mode {} to {}, but modes run from 0 to {}", action, from, to,
                     modes_ - 1);
  }

  [[nodiscard]] int following(int phase) const {
    return phase + 1 == phases() && !HasHorizon<M> ? 0 : phase + 1;
  }

  int draw_level(double level, Random& random) const {
    const Split split = levels_.split_index(level);
    return random.uniform() < split.share ? split.upper : split.lower;
  }

  void add_split(std::vector<Outcome<int>>& list, double level, double probability) const {
    const Split split = levels_.split_index(level);
    list.push_back({split.lower, probability * (1 - split.share)});
    if (split.share > 0) {
      list.push_back({split.upper, probability * split.share});
    }
  }

  M model_;
  Grid levels_;
  int modes_;
  ExogenousStates exogenous_;
  Ending ending_;
  bool stops_short_ = false;  // Whether any rate limit lies between two levels.
};

template <class M>
concept DerivedFromFactored = std::same_as<M, FactoredModel<typename M::Source>>;

template <class M>
concept HasModes = DerivedFromFactored<M> && M::has_modes;

}  // namespace cistern::detail
