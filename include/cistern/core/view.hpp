#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "cistern/core/concepts.hpp"
#include "cistern/core/factored.hpp"
#include "cistern/core/optional_members.hpp"
#include "cistern/core/wide.hpp"

namespace cistern {
namespace detail {

/// Only for `decltype`: the class that declares a member function.
template <class Result, class Owner>
Owner owner_of(Result (Owner::*)() const);

/// Whether the model has both `starts()` and a `start()` that it did not merely inherit.
template <class M>
concept StartsTwice = requires {
  { some<M>().starts().begin()->state == some<M>().start() } -> std::same_as<bool>;
} && !requires { requires !std::same_as<decltype(owner_of(&M::start)), M>; };

/// Where one member outranks another, the two must not describe different models.
template <class M>
void require_members_agree([[maybe_unused]] const M& model) {
  if constexpr (HasHorizon<M> && requires { model.phases(); }) {
    if (model.phases() > 1 && model.phases() < model.horizon()) {
      fail<ModelError>(
          "phases() is {} and horizon() is {}, but with a horizon the phase is the time, and never "
          "begins again: take it modulo {} in the model's members, and rename `phases`",
          model.phases(), model.horizon(), model.phases());
    }
  }
  if constexpr (StartsTwice<M>) {
    const auto starts = model.starts();
    const auto is_start = [&](const auto& outcome) { return outcome.state == model.start(); };
    if (std::none_of(starts.begin(), starts.end(), is_start)) {
      throw ModelError("start() is not among starts(): give the model one of the two");
    }
  }
}

}  // namespace detail

/// A model as methods see it: every member in one form, with what can be derived filled in.
///
/// Make one with `view(model)`. It owns a copy of the model and is cheap to copy, so policies hold
/// one and never dangle. Using a member that the model lacks is a compile error that names it.
template <class M>
class View {
 public:
  using Model = M;                       ///< The model behind the view.
  using State = detail::StateType<M>;    ///< The pre-decision state.
  using Action = detail::ActionType<M>;  ///< The action.
  using Post = detail::PostType<M>;      ///< The post-decision state.

  /// Whether the model ends after a number of decisions.
  static constexpr bool has_horizon = detail::HasHorizon<M>;
  /// Whether the model declares a partial order in which value is nondecreasing.
  static constexpr bool has_order = requires(const M& model, Post post) { model.above(post); };

  /// Takes ownership of a model that is not Factored. Prefer `view(model)`, which takes any model.
  /// @throws ArgumentError if the horizon is below 1, or the discount is not from 0 to 1. Without a
  ///   horizon the discount must be below 1.
  explicit View(M model) : View(std::make_shared<const M>(std::move(model)), {}) {
    detail::check_model_members<M>();
  }

  /// Shares a model without copying it, and throws as the other constructor does.
  /// @param model The model.
  /// @param warnings What is known to be amiss in it, which `warnings()` will return.
  View(std::shared_ptr<const M> model, const Warnings& warnings) : model_(std::move(model)) {
    static_assert(detail::HasStart<M>, "cistern: the model needs a member `start() const`");
    static_assert(detail::HasDiscount<M> || has_horizon,
                  "cistern: the model needs a member `discount() const` or `horizon() const`");
    if constexpr (requires { model_->parameters(); }) {
      for (const Parameter& parameter : model_->parameters()) {
        theta_.push_back(parameter.value);
      }
    }
    if constexpr (has_horizon) {
      detail::require_at_least("horizon", model_->horizon(), 1);
    }
    read_discount();
    shared_->warnings = warnings;
    read_terminal();
  }

  /// What is only approximate in the model, such as a Tauchen chain whose moments are off. Every
  /// result on this model has them in its summary.
  [[nodiscard]] const Warnings& warnings() const { return shared_->warnings; }

  /// The model itself.
  [[nodiscard]] const M& model() const { return *model_; }

  /// @name Simulated
  /// @{

  /// The discount factor of one step. It is 1 for a model that has only a horizon.
  [[nodiscard]] double discount() const { return discount_; }

  /// Draws the initial state.
  /// @throws ModelError if the probabilities of `starts()` are negative or do not sum to one.
  [[nodiscard]] State start(Random& random) const {
    if constexpr (requires { model_->start(random); }) {
      return model_->start(random);
    } else {
      return detail::draw_outcome(starts(), random);
    }
  }

  /// The feasible actions: a list, an Interval or a Polytope.
  [[nodiscard]] auto actions(const State& state) const {
    if constexpr (detail::HasActions<M> && !detail::HasInterval<M> &&
                  requires(const Action& action) { model_->allows(state, action); }) {
      return detail::allowed_among(*model_, state, model_->actions(state));
    } else if constexpr (detail::HasActions<M> || detail::HasPolytope<M>) {
      return model_->actions(state);
    } else {
      static_assert(detail::never<M>, "cistern: the model needs a member `actions(state) const`");
      return std::vector<Action>{};
    }
  }

  /// Whether `action` is feasible. The model's own `allows` decides if it has one, and otherwise
  /// its `actions` do. The answer is true if the model cannot tell.
  [[nodiscard]] bool allows(const State& state, const Action& action) const {
    if constexpr (requires { model_->allows(state, action); }) {
      return model_->allows(state, action);
    } else if constexpr (detail::HasPolytope<M>) {
      return detail::contains(detail::tightened(actions(state)), action.data(),
                              detail::count(action));
    } else if constexpr (detail::HasInterval<M>) {
      const Interval range = actions(state);
      const double slack = 1e-9 * (std::abs(range.low) + std::abs(range.high));
      return action >= range.low - slack && action <= range.high + slack;
    } else if constexpr (detail::HasActions<M> && std::equality_comparable<Action>) {
      return position(state, action).has_value();
    } else {
      return true;
    }
  }

  /// The place of `action` in the list of feasible actions, if it is there.
  [[nodiscard]] std::optional<int> position(const State& state, const Action& action) const {
    static_assert(std::equality_comparable<Action>, "cistern: actions need an `operator==`");
    int place = 0;
    for (const auto& feasible : actions(state)) {
      if (feasible == action) {
        return place;
      }
      ++place;
    }
    return std::nullopt;
  }

  /// The one-step reward. That of the last decision includes the discounted expected terminal
  /// value.
  [[nodiscard]] double reward(const State& state, const Action& action) const {
    return reward(state, action, theta_);
  }

  /// The post-decision state: the state after an action, before new exogenous information arrives.
  /// @throws ModelError if the action takes a Factored model outside its range of levels.
  [[nodiscard]] Post post(const State& state, const Action& action) const {
    if constexpr (detail::HasPost<M>) {
      return model_->post(state, action);
    } else {
      return {state, action};
    }
  }

  /// Draws the state of the next decision.
  /// @throws ModelError if it is drawn from probabilities that are negative or do not sum to one.
  [[nodiscard]] State next(const Post& post, Random& random) const {
    if constexpr (detail::HasPostNext<M>) {
      return model_->next(post, random);
    } else if constexpr (detail::HasPairNext<M>) {
      return model_->next(post.state, post.action, random);
    } else if constexpr (detail::HasOutcomes<M>) {
      return detail::draw_outcome(outcomes(post), random);
    } else {
      static_assert(
          detail::never<M>,
          "cistern: the model needs a member `next(post, random) const` or `outcomes(post) const`");
      return {};
    }
  }

  /// The horizon, or else the length of the cycle, which is 1 by default.
  [[nodiscard]] int phases() const {
    if constexpr (has_horizon) {
      return model_->horizon();
    } else if constexpr (requires { model_->phases(); }) {
      return model_->phases();
    } else {
      return 1;
    }
  }

  /// The phase of a state, or that of the decision that led to a post-decision state.
  template <class Place>
  [[nodiscard]] int phase(const Place& place) const {
    if constexpr (!has_horizon && !requires { model_->phases(); }) {
      return 0;
    } else if constexpr (std::same_as<Place, StateAction<State, Action>>) {
      return phase(place.state);
    } else if constexpr (requires { model_->phase(place); }) {
      return model_->phase(place);
    } else {
      static_assert(detail::never<M>,
                    "cistern: a model with a horizon or phases needs a member `phase(state) "
                    "const`, for post-decision states too");
      return 0;
    }
  }

  /// Whether nothing follows this state's decision.
  template <class Place>
  [[nodiscard]] bool is_last(const Place& place) const {
    if constexpr (has_horizon) {
      return phase(place) + 1 >= phases();
    } else {
      return false;
    }
  }

  /// @}
  /// @name Sampled
  /// @{

  /// Draws a post-decision state from the whole space: by default, uniformly over the numbered
  /// ones.
  [[nodiscard]] Post random_post(Random& random) const {
    if constexpr (requires { model_->random_post(random); }) {
      return model_->random_post(random);
    } else if constexpr (Indexed<M>) {
      return post_at(random.below(posts()));
    } else {
      static_assert(detail::never<M>,
                    "cistern: the model needs a member `random_post(random) const` or `posts() "
                    "const`");
      return {};
    }
  }

  /// The names and ranges of the coordinates.
  /// @throws ArgumentError if there are none.
  [[nodiscard]] std::vector<Coordinate> coordinates() const {
    if constexpr (requires { model_->coordinates(); }) {
      const auto given = model_->coordinates();
      detail::require_at_least("the number of coordinates", detail::count(given), 1);
      return {given.begin(), given.end()};
    } else {
      static_assert(detail::never<M>, "cistern: the model needs a member `coordinates() const`");
      return {};
    }
  }

  /// The coordinates of a post-decision state: a Point if the model's own type cannot hold more,
  /// and otherwise a Vector.
  /// @throws ArgumentError if the model gives none.
  [[nodiscard]] auto locate(const Post& post) const {
    if constexpr (!requires { model_->locate(post); }) {
      static_assert(detail::never<M>, "cistern: the model needs a member `locate(post) const`");
      return Point{};
    } else if constexpr (std::is_arithmetic_v<decltype(model_->locate(post))>) {
      return Point(Point::Constant(1, model_->locate(post)));
    } else if constexpr (detail::IsColumn<decltype(model_->locate(post))>) {
      return own_point(post);
    } else {
      const auto& given = model_->locate(post);
      detail::require_at_least("the size of locate(post)", detail::count(given), 1);
      std::conditional_t<detail::FitsPoint<detail::Plain<decltype(given)>>, Point, Vector> point(
          detail::count(given));
      std::copy_n(given.data(), point.size(), point.data());
      return point;
    }
  }

  /// @}
  /// @name Indexed
  /// @{

  /// The number of post-decision states.
  [[nodiscard]] int posts() const {
    if constexpr (numbers_pairs) {
      return first_pairs().back();
    } else if constexpr (detail::HasPosts<M>) {
      return model_->posts();
    } else {
      static_assert(detail::never<M>, "cistern: the model needs a member `posts() const`");
      return 0;
    }
  }

  /// The post-decision state with this number.
  [[nodiscard]] Post post_at(int index) const {
    if constexpr (numbers_pairs) {
      const std::vector<int>& first = first_pairs();
      const auto after = std::upper_bound(first.begin(), first.end(), index);
      const State state = state_at(static_cast<int>(after - first.begin()) - 1);
      return {state, action_at(state, index - *(after - 1))};
    } else if constexpr (requires { model_->post_at(index); }) {
      return model_->post_at(index);
    } else if constexpr (std::integral<Post>) {
      return index;
    } else {
      static_assert(detail::never<M>, "cistern: the model needs a member `post_at(index) const`");
      return {};
    }
  }

  /// The number of a post-decision state, or the two numbers of a lottery between levels.
  /// @throws ModelError if a model that is not Factored gives a number outside 0 to `posts()` - 1.
  [[nodiscard]] Split post_split(const Post& post) const {
    if constexpr (detail::DerivedFromFactored<M>) {
      return model_->post_split(post);
    } else {
      const int number = post_index(post);
      if (number < 0 || number >= posts()) {
        detail::fail<ModelError>("a post-decision state has the number {}, but posts() is {}",
                                 number, posts());
      }
      return {number, number, 0};
    }
  }

  /// The post-decision states one step higher in the model's order.
  /// @throws ModelError if `monotone_in()` gives a name that is neither "level" nor a chain's.
  [[nodiscard]] auto above(const Post& post) const {
    if constexpr (has_order) {
      return model_->above(post);
    } else {
      static_assert(detail::never<M>,
                    "cistern: the model needs a member `above(post) const`, or `monotone_in() "
                    "const` if it is Factored");
      return std::vector<Post>{};
    }
  }

  /// @}
  /// @name Finite
  /// @{

  /// The number of states.
  [[nodiscard]] int states() const {
    if constexpr (detail::HasStates<M>) {
      return model_->states();
    } else {
      static_assert(detail::never<M>, "cistern: the model needs a member `states() const`");
      return 0;
    }
  }

  /// The state with this number.
  [[nodiscard]] State state_at(int index) const {
    if constexpr (requires { model_->state_at(index); }) {
      return model_->state_at(index);
    } else if constexpr (std::integral<State>) {
      return index;
    } else {
      static_assert(detail::never<M>, "cistern: the model needs a member `state_at(index) const`");
      return {};
    }
  }

  /// The number of a state.
  /// @throws ModelError if the state is not one of the model's.
  [[nodiscard]] int index(const State& state) const {
    int number = 0;
    if constexpr (requires { model_->index(state); }) {
      number = model_->index(state);
    } else if constexpr (std::integral<State>) {
      number = static_cast<int>(state);
    } else {
      static_assert(detail::never<M>, "cistern: the model needs a member `index(state) const`");
    }
    if (number < 0 || number >= states()) {
      detail::fail<ModelError>("a state is out of range: its number is {}, and states() is {}",
                               number, states());
    }
    return number;
  }

  /// The feasible action at this place in the list.
  [[nodiscard]] Action action_at(const State& state, int position) const {
    const auto feasible = actions(state);
    auto it = feasible.begin();
    for (int i = 0; i < position; ++i) {
      ++it;
    }
    return *it;
  }

  /// The possible initial states, with their probabilities.
  [[nodiscard]] std::vector<Outcome<State>> starts() const {
    if constexpr (requires { model_->starts(); }) {
      const auto given = detail::as_outcomes<State>(model_->starts());
      return {given.begin(), given.end()};
    } else if constexpr (requires { model_->start(); }) {
      return {{model_->start(), 1}};
    } else {
      static_assert(!detail::HasStart<M>, "cistern: exact methods need `start()` or `starts()`");
      return {};
    }
  }

  /// The states that can follow a post-decision state, with their probabilities.
  [[nodiscard]] auto outcomes(const Post& post) const { return outcomes(post, theta_); }

  /// @}
  /// @name Parametric
  /// @{

  /// The values of the parameters.
  [[nodiscard]] const std::vector<double>& theta() const { return theta_; }

  /// The same model with other values of its parameters.
  /// @param theta A value for each of the model's `parameters()`, in their order.
  /// @throws ArgumentError if the size of `theta` is wrong, or the discount at it is out of range.
  [[nodiscard]] View at(const std::vector<double>& theta) const {
    detail::require(theta.size() == theta_.size(), "the number of parameter values", theta.size(),
                    fmt::format("{}, as in parameters()", theta_.size()));
    View other = *this;
    other.theta_ = theta;
    other.read_discount();
    return other;
  }

  /// The same model with another scale of its extreme-value shocks.
  /// @throws ArgumentError unless `scale` is finite and above 0.
  [[nodiscard]] View with_shock_scale(double scale) const {
    detail::require_positive("shock_scale", scale);
    View other = *this;
    other.shock_scale_ = scale;
    return other;
  }

  /// The scale of the extreme-value shock to each action's reward. It is 1 by default.
  /// @throws ArgumentError unless the model's own scale is finite and above 0.
  [[nodiscard]] double shock_scale() const {
    if (shock_scale_) {
      return *shock_scale_;
    }
    if constexpr (requires { model_->shock_scale(); }) {
      detail::require_positive("shock_scale", model_->shock_scale());
      return model_->shock_scale();
    } else {
      return 1;
    }
  }

  /// The one-step reward at the parameters `theta`, in their scalar type.
  template <class T>
  [[nodiscard]] T reward(const State& state, const Action& action,
                         const std::vector<T>& theta) const {
    static_assert(detail::HasReward<M, std::vector<T>> || !detail::HasReward<M, detail::Theta>,
                  "cistern: `reward(state, action, theta)` must be a template on the scalar type");
    if constexpr (detail::HasReward<M, std::vector<T>>) {
      return with_terminal<T>(model_->reward(state, action, theta), state, action, theta);
    } else if constexpr (detail::HasReward<M>) {
      return with_terminal(T(model_->reward(state, action)), state, action, theta);
    } else {
      static_assert(detail::never<M>,
                    "cistern: the model needs a member `reward(state, action) const`");
      return T(0);
    }
  }

  /// The discount factor at the parameters `theta`.
  template <class T>
  [[nodiscard]] T discount(const std::vector<T>& theta) const {
    if constexpr (requires { model_->discount(theta); }) {
      return model_->discount(theta);
    } else if constexpr (requires { model_->discount(theta_); }) {
      static_assert(detail::never<T>,
                    "cistern: `discount(theta)` must be a template on the scalar type");
      return T(0.0);
    } else if constexpr (requires { model_->discount(); }) {
      return T(model_->discount());
    } else {
      return T(1.0);
    }
  }

  /// The next states, with their probabilities at the parameters `theta`.
  template <class T>
  [[nodiscard]] auto outcomes(const Post& post, const std::vector<T>& theta) const {
    if constexpr (detail::HasPostOutcomes<M, std::vector<T>>) {
      return detail::as_outcomes<State, T>(model_->outcomes(post, theta));
    } else if constexpr (detail::HasPairOutcomes<M, std::vector<T>>) {
      return detail::as_outcomes<State, T>(model_->outcomes(post.state, post.action, theta));
    } else if constexpr (detail::HasParametricOutcomes<M>) {
      static_assert(detail::never<T>,
                    "cistern: `outcomes(post, theta)` must be a template on the scalar type");
      return std::vector<Outcome<State, T>>{};
    } else if constexpr (detail::HasPostOutcomes<M>) {
      return detail::as_outcomes<State>(model_->outcomes(post));
    } else if constexpr (detail::HasPairOutcomes<M>) {
      return detail::as_outcomes<State>(model_->outcomes(post.state, post.action));
    } else {
      static_assert(detail::never<M>, "cistern: the model needs a member `outcomes(post) const`");
      return std::vector<Outcome<State>>{};
    }
  }

  /// @}

 private:
  static constexpr bool numbers_pairs =
      detail::HasStates<M> && !detail::HasPost<M> && !detail::HasPosts<M>;

  /// What copies of a view have in common.
  struct Shared {
    Warnings warnings;
    TerminalValue<State> terminal;
    detail::Lazy<std::vector<int>> first_pairs;
  };

  /// A function of its own, so that the point is built where the caller wants it.
  [[nodiscard]] auto own_point(const Post& post) const {
    auto point = model_->locate(post);
    detail::require_at_least("the size of locate(post)", point.size(), 1);
    return point;
  }

  void read_terminal() {
    if constexpr (detail::HasTerminal<M>) {
      shared_->terminal = model_->terminal();
    }
  }

  /// The terminal value is part of the last reward, so no method needs to know of it.
  template <class T>
  [[nodiscard]] T with_terminal(T earned, const State& state, const Action& action,
                                const std::vector<T>& theta) const {
    if constexpr (detail::HasTerminal<M>) {
      if (is_last(state) && shared_->terminal.value) {
        for (const auto& outcome : outcomes(post(state, action), theta)) {
          earned += discount(theta) * outcome.chance * shared_->terminal.value(outcome.state);
        }
      }
    }
    return earned;
  }

  void read_discount() {
    discount_ = discount(theta_);
    if constexpr (has_horizon) {
      detail::require_share("discount", discount_);
    } else if constexpr (detail::HasDiscount<M>) {
      detail::require(discount_ >= 0 && discount_ < 1, "discount", discount_,
                      "at least 0 and below 1 when there is no horizon");
    }
  }

  /// The number of each state's first pair. It takes a pass over all states, which simulation
  /// never needs.
  [[nodiscard]] const std::vector<int>& first_pairs() const {
    return shared_->first_pairs.get([this] {
      std::vector<int> first{0};
      if constexpr (!detail::HasInterval<M>) {
        detail::require_at_least("states()", states(), 1);
        detail::require_room("states", states(), 100);
        for (int i = 0; i < states(); ++i) {
          first.push_back(first.back() + detail::count(actions(state_at(i))));
        }
      }
      return first;
    });
  }

  [[nodiscard]] int post_index(const Post& post) const {
    if constexpr (numbers_pairs) {
      const auto place = position(post.state, post.action);
      return place ? first_pairs()[index(post.state)] + *place : -1;
    } else if constexpr (requires { model_->post_index(post); }) {
      return model_->post_index(post);
    } else if constexpr (std::integral<Post>) {
      return static_cast<int>(post);
    } else {
      static_assert(detail::never<M>, "cistern: the model needs a member `post_index(post) const`");
      return 0;
    }
  }

  std::shared_ptr<const M> model_;
  std::shared_ptr<Shared> shared_ = std::make_shared<Shared>();
  std::vector<double> theta_;
  std::optional<double> shock_scale_;
  double discount_ = 1;
};

/// Copies a model into a View, which offers every member in one form. The chains of a Factored
/// model are read and checked here, so make the view once if many calls will use it.
/// @param model A model that is at least Simulated.
/// @return A View, of the type `ViewOf<M>`.
/// @throws ArgumentError if the discount, the horizon, the phases, the levels or the number of
///   chains is out of range, or a Factored model would not fit in memory.
/// @throws ModelError if the model contradicts itself: a chain is invalid, two members such as
///   `move_reward` and `reward` disagree, a terminal value is not finite, or the required final
///   level cannot be guaranteed from the start.
template <class M>
auto view(const M& model) {
  detail::check_model_members<M>();
  detail::require_members_agree(model);
  if constexpr (detail::HasWorld<M>) {
    auto factored = std::make_shared<const detail::FactoredModel<M>>(model);
    const Warnings warnings = factored->warnings();
    return View<detail::FactoredModel<M>>(std::move(factored), warnings);
  } else {
    return View<M>(std::make_shared<const M>(model), {});
  }
}

/// A view is its own view, so every function that takes a model takes a view too.
template <class M>
View<M> view(const View<M>& model) {
  return model;
}

/// The type that `view` returns.
template <class M>
using ViewOf = decltype(view(std::declval<const M&>()));

namespace detail {

template <class M>
concept IsView = std::same_as<M, View<typename M::Model>>;

}  // namespace detail

/// A deterministic decision rule `P` for the model `M`, such as a lambda, a TabularPolicy or a
/// GreedyPolicy. It has one member:
///
/// - `Action operator()(const State&) const`: the action to take in a state. The result may be of
///   any type that converts to the model's `Action`, and must be feasible in that state.
template <class P, class M>
concept Policy = requires(const P& policy, const typename ViewOf<M>::State& state) {
  { policy(state) } -> std::convertible_to<typename ViewOf<M>::Action>;
};

}  // namespace cistern
