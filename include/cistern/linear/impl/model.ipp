#pragma once

#include <bit>
#include <numeric>

#include "cistern/linear/model.hpp"

namespace cistern {

CISTERN_INLINE double LinearStages::value_of(std::string_view name, const State& state,
                                             const Action& action) const {
  const auto& names = node(state.phase, state.chain).columns();
  const auto found = std::find(names.begin(), names.end(), name);
  if (found == names.end() || action.size() != detail::count(names)) {
    detail::fail<ArgumentError>(
        "stage {} and this decision have no variable '{}'; the stage has {}", state.phase, name,
        detail::joined(names));
  }
  return action[found - names.begin()];
}

CISTERN_INLINE bool LinearStages::allows(const State& state, const Action& x) const {
  const detail::LinearProgram program = node(state.phase, state.chain).program(state.outcome);
  const detail::NodeUnits& units = units_of(state.phase, state.chain);
  const auto within = [](double value, double low, double high, double size, double unit) {
    const double slack = 1e-6 * (size + detail::ModelUnits::usual_size * unit);
    return value >= low - slack && value <= high + slack;
  };
  bool kept = x.size() == detail::count(program.lows);
  for (int j = 0; j < x.size() && kept; ++j) {
    kept =
        within(x[j], j < stores() ? state.levels[j] : program.lows[j],
               j < stores() ? state.levels[j] : program.highs[j], std::abs(x[j]), units.columns[j]);
  }
  for (int i = 0; i < detail::count(program.row_lows) && kept; ++i) {
    double sum = 0;
    double size = 0;
    for (int k = program.row_starts[i]; k < program.row_starts[i + 1]; ++k) {
      sum += program.weights[k] * x[program.columns[k]];
      size += std::abs(program.weights[k] * x[program.columns[k]]);
    }
    kept = within(sum, program.row_lows[i], program.row_highs[i], size, units.rows[i]);
  }
  return kept;
}

CISTERN_INLINE LinearStages::LinearStages(LinearParts parts, const Writer& write, bool cyclic) {
  auto data = std::make_shared<Data>(Data{completed(std::move(parts), cyclic), cyclic});
  for (int stage = 0; stage < data->parts.stages; ++stage) {
    add_stage(*data, stage, write);
  }
  data->units = detail::choose_units(data->nodes, data->parts.stores);
  const auto& names = data->nodes[0].columns();
  std::copy_if(names.begin() + detail::count(data->parts.stores), names.end(),
               std::back_inserter(data->shared), [&](const std::string& name) {
                 return std::all_of(data->nodes.begin(), data->nodes.end(), [&](const auto& other) {
                   return std::count(other.columns().begin(), other.columns().end(), name) > 0;
                 });
               });
  data_ = std::move(data);
}

CISTERN_INLINE LinearParts LinearStages::completed(LinearParts parts, bool cyclic) {
  detail::require_at_least("stages", parts.stages, 1);
  detail::require_at_least("the number of stores", detail::count(parts.stores), 1);
  detail::require(parts.discount > 0 && (cyclic ? parts.discount < 1 : parts.discount <= 1),
                  "discount", parts.discount,
                  cyclic ? "above 0, and below 1 for a cycle" : "above 0 and at most 1");
  for (const LinearStore& store : parts.stores) {
    detail::require(
        std::isfinite(store.start) && store.start >= store.low && store.start <= store.high,
        fmt::format("the start of store '{}'", store.name), store.start,
        "from its low to its high");
  }
  one_for_each(parts.noise, parts.stages, "the number of noises", equally_likely({{}}));
  one_for_each(parts.chain, parts.stages, "the number of chains",
               Chain{"", {0}, Matrix::Ones(1, 1)});
  for (const Chain& chain : parts.chain) {
    detail::validate(chain);
    detail::require(chain.size() == parts.chain[0].size(), "the size of a chain", chain.size(),
                    "the same in every stage");
  }
  detail::require_between("first_chain_state", parts.first_chain_state, 0,
                          parts.chain[0].size() - 1);
  return parts;
}

CISTERN_INLINE void LinearStages::add_stage(Data& data, int stage, const Writer& write) {
  // Single precision, so that another compiler's last bits seldom make another model.
  const auto mix = [&](double number) {
    data.fingerprint =
        (data.fingerprint ^ std::bit_cast<std::uint32_t>(static_cast<float>(number) + 0.0F)) *
        0x100000001b3;
  };
  const StageNoise& noise = data.parts.noise[stage];
  const Chain& chain = data.parts.chain[stage];
  Matrix probabilities(1, noise.size());
  detail::ProbabilitySum sum;
  for (int k = 0; k < detail::count(noise); ++k) {
    sum.add(probabilities(0, k) = noise[k].chance);
    mix(noise[k].chance);
  }
  sum.verify([&] { return fmt::format("the noise of stage {}", stage); });
  std::vector<int>& possible = data.possible.emplace_back(noise.size());
  std::iota(possible.begin(), possible.end(), 0);
  std::erase_if(possible, [&](int k) { return noise[k].chance == 0; });
  const auto total = [&](int k) { return detail::to_eigen(noise[k].state).sum(); };
  std::stable_sort(possible.begin(), possible.end(),
                   [&](int a, int b) { return total(a) < total(b); });
  data.noises.emplace_back(probabilities);
  data.chains.emplace_back(chain.chances);
  std::for_each_n(chain.chances.data(), chain.chances.size(), mix);
  mix(data.cyclic ? -data.parts.discount : data.parts.discount);
  for (int state = 0; state < chain.size(); ++state) {
    std::vector<detail::WrittenStage> outcomes;
    for (int k = 0; k < detail::count(noise); ++k) {
      Stage program(data.parts.stores, {stage, state, k, chain.values[state], noise[k].state});
      write(program);
      outcomes.push_back(std::move(program).written());
    }
    data.nodes.emplace_back(std::move(outcomes), stage, state).for_each_number(mix);
  }
}

}  // namespace cistern
