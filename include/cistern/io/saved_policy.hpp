#pragma once

// Optional component: link cistern::io. Saves the policies that learners and solvers return. A
// model, a basis or a planner is code, so loading takes it again and checks that the policy acts
// on it as it did.

#include <filesystem>
#include <string>
#include <utility>
#include <vector>

#include "cistern/io/lookahead_digest.hpp"
#include "cistern/io/model_digest.hpp"
#include "cistern/io/policy_file.hpp"
#include "cistern/io/saved_values.hpp"
#include "cistern/policy/lookahead.hpp"
#include "cistern/policy/tabular.hpp"
#include "cistern/storage/fleet_policy.hpp"

namespace cistern {
namespace detail {

ModelDigest digest_of(const FleetPolicy& policy);

/// The first version of the format to have the digest of a policy's model.
inline constexpr int version_with_digest = 3;

inline constexpr std::string_view own_model_advice =
    "load it with the model, and any basis, that it was learned on. It can then be simulated on "
    "another";

inline void save_with_digest(const std::filesystem::path& path, std::string_view kind, Json fields,
                             const ModelDigest& digest) {
  fields["model"] = digest.saved();
  write_file(path, sealed(kind, fields, version_with_digest));
}

/// Returns a loaded policy, if it acts as it did. A file without a digest cannot be checked.
template <class P>
P as_saved(P policy, const Json& json, std::string_view advice = own_model_advice) {
  if (json.contains("model")) {
    digest_of(policy).require_match(json["model"], advice);
  }
  return policy;
}

template <class M>
[[noreturn]] void refuse_sizes(const Json& json) {
  const bool had_default = !json.contains("model") && requires {
    requires std::derived_from<typename M::Source, DiscreteStorage>;
  };
  fail<DataError>("its sizes or coordinates are not those of this model: {}",
                  had_default
                      ? "if it was learned on the default levels of its day, give the store "
                        "`levels = 33`"
                      : own_model_advice);
}

/// A store on paths, whose greedy step tries the levels of its grid.
template <class M>
concept Regriddable = requires(const M& model) {
  { model.on_levels(Grid{}) } -> std::same_as<M>;
};

/// The model on the grid that a policy was saved with. Before format 3 that was not saved, and a
/// contract had 101 levels by default.
template <class M>
View<M> on_saved_grid(const View<M>& model, [[maybe_unused]] const Json& json) {
  if constexpr (Regriddable<M>) {
    const Grid own = model.model().levels();
    Grid grid = own;
    if constexpr (requires { model.model().store().chose_levels(); }) {
      if (model.model().store().chose_levels()) {
        grid = {0, model.model().store().terms().capacity, 101};
      }
    }
    const Grid widest = grid;
    Loader(json, "policy").added("grid", grid);
    const auto spans = [&](const Grid& other) {
      return grid.low == other.low && grid.high == other.high;
    };
    if (!spans(own) && !spans(widest)) {
      refuse_sizes<M>(json);
    }
    return same_grid(grid, own) ? model : view(model.model().on_levels(grid));
  } else {
    return model;
  }
}

/// The list of actions that a table's places refer to. Before format 3 it had no move that a rate
/// limit stops between two levels.
template <class V>
auto placed_actions(const V& model, const typename V::State& state, [[maybe_unused]] bool whole) {
  std::vector<typename V::Action> actions;
  for (const auto& action : model.actions(state)) {
    if constexpr (DerivedFromFactored<typename V::Model>) {
      if (whole && model.model().length(state.phase, state.world, action) != action) {
        continue;
      }
    }
    actions.push_back(action);
  }
  return actions;
}

}  // namespace detail

/// Saves the greedy policy of any learner of a value function, as JSON. Of the model, only a
/// digest is saved.
///
/// @code
/// const auto learned = ConcaveAdp({.samples = 10'000}).train(model);
/// save_policy("policy.json", learned.policy);
/// const auto policy = load_greedy_policy<ConcaveValue>("policy.json", model);
/// @endcode
///
/// @param path The file, which is replaced atomically.
/// @param policy The policy whose value function is saved.
/// @throws DataError if the file cannot be written.
/// @throws ArgumentError if a number is not finite, or two features of a basis have one name.
template <class V, class Value>
void save_policy(const std::filesystem::path& path, const GreedyPolicy<V, Value>& policy) {
  detail::Json fields = detail::Saver::save(policy.value());
  const Matrix observations = detail::some_observations(policy.model());
  if (observations.size() > 0) {
    fields["observations"] = detail::Saver::save(observations);
  }
  if constexpr (detail::Regriddable<typename V::Model>) {
    fields["grid"] = detail::Saver::save(policy.model().model().levels());
  }
  detail::save_with_digest(path, detail::Describe<Value>::kind, std::move(fields),
                           detail::GreedyDigest(policy, observations).digest());
}

/// Loads a greedy policy that `save_policy` saved.
/// @tparam Value LinearValue, LookupValue, ConcaveValue, SeparableValue, GridValue, a FittedValue
/// or an LsmcValue.
/// @tparam M The type of the model.
/// @param path The file.
/// @param model The model that the policy was learned on.
/// @param blank The value to fill in. For a LinearValue with functions of your own, or from before
/// format 3, pass `LinearValue{basis}`.
/// @return The GreedyPolicy of the loaded value on `model`. A store on paths gets the grid of
/// levels that the policy was saved with.
/// @throws DataError if the file cannot be read, is damaged, has a newer format version or another
/// kind of value, needs a feature that the basis lacks, or could act differently on this model.
template <class Value, class M>
auto load_greedy_policy(const std::filesystem::path& path, const M& model, Value blank = {}) {
  return detail::load_policy(path, detail::Describe<Value>::kind, [&](const detail::Json& json) {
    const auto viewed = detail::on_saved_grid(view(model), json);
    detail::Loader::load(json, blank, "policy");
    if (!detail::Describe<Value>::fits(blank, viewed)) {
      detail::refuse_sizes<typename ViewOf<M>::Model>(json);
    }
    GreedyPolicy policy(viewed, std::move(blank));
    if (json.contains("model")) {
      Matrix observations;
      detail::Loader(json, "policy").added("observations", observations);
      detail::GreedyDigest(policy, observations)
          .digest()
          .require_match(json["model"], detail::own_model_advice);
    }
    return policy;
  });
}

/// Saves an exact solver's policy, as the position of each action in its state's list. The file is
/// replaced atomically.
/// @throws DataError if the file cannot be written.
/// @throws ArgumentError if an action is not feasible in its state.
template <class V>
void save_policy(const std::filesystem::path& path, const TabularPolicy<V>& policy) {
  std::vector<int> places;
  for (int s = 0; s < policy.model().states(); ++s) {
    const auto state = policy.model().state_at(s);
    places.push_back(policy.model().position(state, policy.actions()[s]).value_or(-1));
    detail::require(places.back() >= 0, "the action of state", s, "feasible");
  }
  detail::save_with_digest(path, "tabular", {{"places", places}}, detail::digest_of(policy));
}

/// Loads a TabularPolicy for the model that it was solved on.
/// @throws DataError if the file cannot be read, is damaged, holds another kind of policy, or would
/// act differently on this model.
template <class M>
auto load_tabular_policy(const std::filesystem::path& path, const M& model) {
  return detail::load_policy(path, "tabular", [&](const detail::Json& json) {
    const auto viewed = view(model);
    std::vector<int> places;
    detail::Loader(json, "policy")("places", places);
    if (detail::count(places) != viewed.states()) {
      detail::refuse_sizes<typename ViewOf<M>::Model>(json);
    }
    std::vector<typename ViewOf<M>::Action> actions;
    for (int s = 0; s < viewed.states(); ++s) {
      const auto open = detail::placed_actions(viewed, viewed.state_at(s), !json.contains("model"));
      if (places[s] < 0 || places[s] >= detail::count(open)) {
        detail::fail<DataError>("state {} has no action at place {}: {}", s, places[s],
                                detail::own_model_advice);
      }
      actions.push_back(open[places[s]]);
    }
    return detail::as_saved(TabularPolicy(viewed, std::move(actions)), json);
  });
}

/// Saves the names of a lookahead policy's families, and their parameters. The file is replaced
/// atomically.
/// @throws DataError if the file cannot be written.
/// @throws ArgumentError if a parameter is not finite.
template <class Planner>
void save_policy(const std::filesystem::path& path, const LookaheadPolicy<Planner>& policy) {
  detail::Json fields{{"family", detail::joined_families(policy.adjustments()).name},
                      {"theta", detail::Saver::save(policy.theta())}};
  const Matrix observations = detail::observations_of(policy.planner());
  if (observations.size() > 0) {
    fields["observations"] = detail::Saver::save(observations);
  }
  detail::save_with_digest(path, "lookahead", fields, detail::digest_of(policy, observations));
}

/// Loads a lookahead policy that `save_policy` saved.
/// @param path The file.
/// @param planner The planner that the policy is to use.
/// @param adjustments The adjustments that it was saved with.
/// @return The LookaheadPolicy with the saved parameters.
/// @throws DataError if the file cannot be read, is damaged, or holds another kind of policy or
/// other families, or if one of the library's planners has another model or forecast.
template <class Planner>
auto load_lookahead_policy(const std::filesystem::path& path, Planner planner,
                           const std::vector<Adjustment>& adjustments) {
  const std::string families = detail::joined_families(adjustments).name;
  return detail::load_policy(path, "lookahead", [&](const detail::Json& json) {
    const detail::Loader field(json, "policy");
    std::string name;
    Vector theta;
    Matrix observations;
    field("family", name);
    field("theta", theta);
    field.added("observations", observations);
    detail::require(name == families, "its family", detail::shown(name), families);
    LookaheadPolicy<Planner> policy(std::move(planner), adjustments, theta);
    if (json.contains("model")) {
      detail::digest_of(policy, observations)
          .require_match(json["model"],
                         "load it with the planner and family that it was tuned with. To use its "
                         "`theta()` elsewhere, save that with `save_parameters`");
    }
    return policy;
  });
}

/// Loads a lookahead policy that adjusts its first input by one family. It takes, returns and
/// throws what the form with a list of adjustments does.
template <class Planner>
auto load_lookahead_policy(const std::filesystem::path& path, Planner planner,
                           const Parameterisation& family) {
  return load_lookahead_policy(path, std::move(planner), std::vector{Adjustment{0, family}});
}

/// Saves the parameters of any other policy, such as those that PolicyTuning found. The file is
/// replaced atomically.
/// @throws DataError if the file cannot be written.
/// @throws ArgumentError if a parameter is not finite.
inline void save_parameters(const std::filesystem::path& path, const Vector& theta) {
  detail::write_file(path, detail::sealed("parameters", {{"theta", detail::Saver::save(theta)}}));
}

/// Loads the parameters that `save_parameters` saved.
/// @throws DataError if the file cannot be read, is damaged, or holds another kind of policy.
Vector load_parameters(const std::filesystem::path& path);

/// Saves the value functions of a fleet's stores, with any cross terms. The file is replaced
/// atomically.
/// @throws DataError if the file cannot be written.
/// @throws ArgumentError if a number is not finite.
void save_policy(const std::filesystem::path& path, const FleetPolicy& policy);

/// Loads a FleetPolicy for the fleet that it was learned on.
/// @throws DataError if the file cannot be read, is damaged, holds another kind of policy, or could
/// act differently on this fleet.
FleetPolicy load_fleet_policy(const std::filesystem::path& path, const Fleet& fleet);

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/io/impl/saved_policy.ipp"
#endif
