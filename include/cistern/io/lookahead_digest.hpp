#pragma once

// The digest of a lookahead policy: its families, and what is known of its planner.

#include <array>
#include <concepts>

#include "cistern/io/model_digest.hpp"
#include "cistern/policy/path_lookahead.hpp"
#include "cistern/storage/rolling_storage.hpp"

namespace cistern::detail {

/// The observations on which a planner of a store on paths is tried. Any other needs none.
template <class Planner>
Matrix observations_of(const Planner& /*planner*/) {
  return {};
}

template <class Model>
Matrix observations_of(const PathLookahead<Model>& planner) {
  return some_observations(view(planner.model()));
}

template <class Planner>
void add_families(ModelDigest& digest, const LookaheadPolicy<Planner>& policy) {
  for (int k = 0; k < count(policy.adjustments()); ++k) {
    const Parameterisation& family = policy.adjustments()[k].family;
    for (int lead = 1; lead <= policy.theta(k).size(); ++lead) {
      for (const double forecast : {0.5, 40.0}) {
        digest.add(ModelPart::values, family(forecast, 0, lead, policy.theta(k)));
      }
    }
  }
}

inline void add_site(ModelDigest& digest, const FlowLookahead& planner) {
  const FlowSite& site = planner.site();
  digest.add(ModelPart::states, site.capacity_mwh);
  digest.add(ModelPart::actions,
             std::array{site.max_charge_mwh, site.max_discharge_mwh, site.charge_efficiency,
                        site.discharge_efficiency, site.import_limit_mwh});
  digest.add(ModelPart::rewards, std::array{site.market_price, site.penalty});
  for (const Period& period : planner.periods()) {
    digest.add(ModelPart::rewards, std::array{period.demand_mwh, period.grid_price});
  }
}

/// A LinearLookahead's model, its end prices, and its forecast from every stage.
template <class Planner>
void add_stages(ModelDigest& digest, const LookaheadPolicy<Planner>& policy) {
  constexpr unsigned prime = 65'521;
  const auto& model = policy.planner().model();
  digest.add(ModelPart::states, model.fingerprint() % prime);
  digest.add(ModelPart::rewards, policy.planner().settings().end_prices);
  for (int stage = 0; stage < model.parts().stages; ++stage) {
    const typename Planner::State state{stage, stage % model.chain_states(), 0,
                                        model.first_levels()};
    const Matrix inputs = policy.inputs(state);
    digest.add(ModelPart::values, inputs.reshaped());
  }
}

/// A user's own planner has states of a type that is not known, so only its families can be tried.
template <class Planner>
ModelDigest digest_of(const LookaheadPolicy<Planner>& policy, const Matrix& /*observations*/) {
  ModelDigest digest;
  add_families(digest, policy);
  if constexpr (std::same_as<Planner, FlowLookahead>) {
    add_site(digest, policy.planner());
  } else if constexpr (requires { policy.planner().settings().end_prices; }) {
    // It is not named, as its header needs CLP.
    add_stages(digest, policy);
  }
  return digest;
}

template <class Model>
ModelDigest digest_of(const LookaheadPolicy<PathLookahead<Model>>& policy,
                      const Matrix& observations) {
  const auto greedy = greedy_policy(policy.planner().model(), policy.value());
  return GreedyDigest(greedy, observations).digest();
}

}  // namespace cistern::detail
