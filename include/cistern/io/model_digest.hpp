#pragma once

// A model is code, and is not saved with its policy. A digest of what the policy's decisions rest
// on is saved in its place, so that loading can tell a model on which it would act differently.
// What no decision rests on, such as the transition probabilities, is left out where possible.

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <numeric>
#include <string>
#include <type_traits>
#include <vector>

#include "cistern/io/archive.hpp"
#include "cistern/paths/model.hpp"
#include "cistern/policy/greedy.hpp"
#include "cistern/policy/tabular.hpp"

namespace cistern::detail {

/// Random projections of a stream of numbers. Unlike a hash, they can be compared with a tolerance,
/// so that another compiler's rounding does not make another model.
class Projections {
 public:
  /// On a logarithmic scale a huge penalty does not hide the other numbers, but noise near 0 looms.
  Projections(bool logarithmic, double tolerance)
      : logarithmic_(logarithmic), tolerance_(tolerance) {}

  void add(double number) {
    constexpr double largest = 1e90;
    const double finite = std::isnan(number) ? 0 : std::clamp(number, -largest, largest);
    const double size = logarithmic_ ? std::asinh(finite) : finite;
    const double weight = weights_.uniform(-1, 1);
    const std::size_t k = added_++ % sums_.size();
    sums_[k] += (weight + std::copysign(0.5, weight)) * size;
    squares_[k] += size * size;
  }

  [[nodiscard]] const std::vector<double>& sums() const { return sums_; }

  [[nodiscard]] bool matches(const std::vector<double>& saved) const {
    bool same = saved.size() == sums_.size();
    for (std::size_t k = 0; k < saved.size() && same; ++k) {
      same = std::abs(saved[k] - sums_[k]) <= tolerance_ * std::sqrt(squares_[k]);
    }
    return same;
  }

 private:
  static constexpr std::size_t projections = 4;
  bool logarithmic_;
  double tolerance_;
  std::vector<double> sums_ = std::vector<double>(projections);
  std::array<double, projections> squares_{};
  std::size_t added_ = 0;
  Random weights_{0};
};

/// The parts of a model, in the order in which a difference is reported.
enum class ModelPart { states, actions, rewards, values };

class ModelDigest {
 public:
  /// Adds a number, a list of them or a struct of integers. False for any other type.
  template <class T>
  bool add(ModelPart part, const T& item) {
    Projections& to = parts_.at(static_cast<std::size_t>(part));
    if constexpr (std::is_arithmetic_v<T> || std::is_enum_v<T>) {
      to.add(static_cast<double>(item));
    } else if constexpr (requires { static_cast<double>(*item.begin()); }) {
      for (const auto& number : item) {
        to.add(static_cast<double>(number));
      }
    } else if constexpr (std::has_unique_object_representations_v<T> && alignof(T) <= 4) {
      // The alignment rules out pointers, which differ from run to run.
      constexpr unsigned prime = 65'521;
      unsigned hash = 0;
      for (const unsigned char byte : std::bit_cast<std::array<unsigned char, sizeof(T)>>(item)) {
        hash = (hash * 257 + byte) % prime;
      }
      to.add(hash);
    } else {
      return false;
    }
    return true;
  }

  /// Mode 0 adds nothing, so that a model without modes has the digest that its files hold.
  bool add(ModelPart part, const FactoredState& state) {
    struct WithoutMode {
      int phase;
      int level;
      World world;
    };
    if (state.mode != 0) {
      add(part, state.mode);
    }
    return add(part, WithoutMode{state.phase, state.level, state.world});
  }

  [[nodiscard]] Json saved() const {
    Saver field;
    for (std::size_t k = 0; k < parts_.size(); ++k) {
      field(keys[k], parts_[k].sums());
    }
    return std::move(field.json);
  }

  /// Throws a DataError that ends with `advice`, unless `saved` is this digest.
  void require_match(const Json& saved, std::string_view advice) const {
    const Loader field(saved, "policy.model");
    for (std::size_t k = 0; k < parts_.size(); ++k) {
      std::vector<double> sums;
      field(keys[k], sums);
      if (!parts_[k].matches(sums)) {
        fail<DataError>("it was saved on a model with other {}, and could act differently: {}",
                        meanings[k], advice);
      }
    }
  }

 private:
  static constexpr std::array keys{"states", "actions", "rewards", "values"};
  static constexpr std::array meanings{"states or levels", "actions", "rewards",
                                       "coordinates, features, post-decision states or discount"};
  static constexpr double tolerance = 1e-9;
  static constexpr double value_tolerance = 1e-5;  // A network works in single precision.
  std::array<Projections, keys.size()> parts_{
      {{true, tolerance}, {true, tolerance}, {true, tolerance}, {false, value_tolerance}}};
};

template <class V>
void add_levels(ModelDigest& digest, const V& model) {
  if constexpr (DerivedFromFactored<typename V::Model>) {
    const Grid levels = model.model().levels();
    digest.add(ModelPart::states, std::array{levels.low, levels.high, 1.0 * levels.points});
  }
}

/// A chain's states are numbered too, and other values make them other states.
template <class V>
void add_chains(ModelDigest& digest, const V& model) {
  if constexpr (DerivedFromFactored<typename V::Model>) {
    const auto& exogenous = model.model().exogenous();
    for (int phase = 0; phase < model.phases(); ++phase) {
      for (int k = 0; k < exogenous.factors(); ++k) {
        digest.add(ModelPart::states, exogenous.chain(phase, k).values);
      }
    }
  }
}

/// A table's decisions rest on nothing but the numbering of states, and the lists of actions.
template <class V>
ModelDigest digest_of(const TabularPolicy<V>& policy) {
  const V& model = policy.model();
  ModelDigest digest;
  add_levels(digest, model);
  add_chains(digest, model);
  for (int s = 0; s < model.states(); ++s) {
    const auto state = model.state_at(s);
    const typename V::Action action = policy.actions()[s];
    const bool knows_state = digest.add(ModelPart::states, state);
    if (!digest.add(ModelPart::actions, action) || !knows_state) {
      digest.add(ModelPart::rewards, model.reward(state, action));
    }
    if constexpr (DerivedFromFactored<typename V::Model>) {
      digest.add(ModelPart::actions, model.model().length(state.phase, state.world, action));
    }
  }
  return digest;
}

template <class V>
concept OnPaths = std::same_as<typename V::State, BasicPathState<decltype(V::State::observed)>>;

/// The digest of a greedy policy: each action of many states, with its reward and the discounted
/// value that follows it. Those settle the decisions, and unlike them have no ties to break.
template <class V, class Value>
class GreedyDigest {
 public:
  /// `observations` are those of `some_observations`, from the model that the policy was saved on.
  GreedyDigest(const GreedyPolicy<V, Value>& policy, const Matrix& observations)
      : policy_(policy), model_(policy.model()) {
    add_levels(digest_, model_);
    if constexpr (OnPaths<V>) {
      add_observed_states(observations);
    } else if constexpr (HasStates<M> && (std::integral<State> ||
                                          requires(const M& model) { model.state_at(0); })) {
      add_numbered_states();
    } else {
      add_drawn_states();
    }
  }

  [[nodiscard]] const ModelDigest& digest() const { return digest_; }

 private:
  using M = typename V::Model;
  using State = typename V::State;

  /// All of them, or as many as the limit allows, spread over the whole model.
  void add_numbered_states() {
    constexpr long most_actions = 1L << 18;
    const int states = model_.states();
    auto stride = static_cast<std::int64_t>(0.618 * states) + 1;
    while (std::gcd(stride, states) > 1) {
      ++stride;
    }
    digest_.add(ModelPart::states, states);
    for (int i = 0; i < states && actions_ < most_actions; ++i) {
      add_state(model_.state_at(static_cast<int>(i * stride % states)));
    }
  }

  void add_drawn_states() {
    const int draws = std::clamp(8 * model_.phases(), 256, 8192);
    Random random(0);
    State state = model_.start(random);
    for (int i = 0; i < draws; ++i) {
      if constexpr (Sampled<M> || Indexed<M>) {
        random = Random(0, 0, i);
        state = after(model_.random_post(random), random);
      } else {
        state = after(model_.post(state, random_action(model_, state, random)), random);
      }
      add_state(state);
    }
  }

  [[nodiscard]] State after(const typename V::Post& post, Random& random) const {
    return model_.is_last(post) ? model_.start(random) : model_.next(post, random);
  }

  /// The observations are saved, as a policy is meant to run on other paths than its own.
  void add_observed_states(const Matrix& observations) {
    const Grid levels = model_.model().levels();
    Random random(0);
    const Eigen::Index size = model_.start(random).observed.size();
    digest_.add(ModelPart::states, size);
    random = Random(0);
    for (int row = 0; row < observations.rows() && observations.cols() == size; ++row) {
      for (const double share : {0.0, random.uniform(0, 0.5), random.uniform(0.5, 1), 1.0}) {
        add_state({row % model_.phases(), 0, std::lerp(levels.low, levels.high, share),
                   observations.row(row).transpose()});
      }
    }
  }

  void add_state(const State& state) {
    try {
      add_actions(state, values_after(model_, policy_.value(), state));
    } catch (const ModelError&) {
      // A state that is never reached may have no feasible action.
      digest_.add(ModelPart::actions, -1);
    }
  }

  template <class Later>
  void add_actions(const State& state, const Later& later) {
    const auto add = [&](const typename V::Action& action) {
      ++actions_;
      digest_.add(ModelPart::actions, action);
      digest_.add(ModelPart::rewards, model_.reward(state, action));
      if (!model_.is_last(state)) {
        digest_.add(ModelPart::values, model_.discount() * later(model_.post(state, action)));
      }
    };
    if constexpr (HasInterval<M>) {
      const Interval range = model_.actions(state);
      for (const double share : {0.0, 0.3, 0.6, 1.0}) {
        add(std::lerp(range.low, range.high, share));
      }
    } else if constexpr (HasActions<M>) {
      for (const auto& action : model_.actions(state)) {
        add(action);
      }
    } else if constexpr (HasPolytope<M>) {
      for (int draw = 0; draw < 4; ++draw) {
        Random random(0, draw);
        add(random_action(model_, state, random));
      }
    } else {
      add(policy_(state));
    }
  }

  const GreedyPolicy<V, Value>& policy_;
  const V& model_;
  ModelDigest digest_;
  long actions_ = 0;
};

/// For a store on paths, a row for each step of a few paths. It is empty for any other model.
template <class V>
Matrix some_observations([[maybe_unused]] const V& model) {
  if constexpr (OnPaths<V>) {
    const int rows = model.phases() * std::max(2, 32 / model.phases());
    Random random(0);
    auto state = model.start(random);
    Matrix observations(rows, state.observed.size());
    for (int row = 0; row < rows; ++row) {
      observations.row(row) = state.observed.transpose();
      state = model.is_last(state) ? model.start(random) : model.next(state, random);
    }
    return observations;
  } else {
    return {};
  }
}

}  // namespace cistern::detail
