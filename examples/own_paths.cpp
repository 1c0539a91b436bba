// A store of one's own on simulated prices, on recorded ones and on a chain, and a gas contract.

#include <cistern/paths/chains.hpp>
#include <cistern/process/factor_prices.hpp>
#include <cistern/storage/contract_value.hpp>

struct Tank {
  [[nodiscard]] static int horizon() { return 60; }
  [[nodiscard]] static cistern::Grid levels() { return {0, 100, 21}; }
  [[nodiscard]] static double start_level() { return 0; }
  [[nodiscard]] static cistern::Interval moves(int /*t*/, double /*level*/) { return {-15, 10}; }
  [[nodiscard]] static cistern::Quote quote(int /*t*/, const cistern::Point& observed) {
    return {.buy = observed[0] + 0.2, .sell = observed[0] - 0.2};
  }
};

int main() {
  const cistern::FactorPrices prices(
      {.forward = std::vector<double>(60, 20), .factors = {{.volatility = 2, .reversion = 60}}});
  const auto model = cistern::on_paths(Tank{}, prices);
  const auto policy = cistern::Lsmc().train(model).policy;
  const cistern::OptimalityGap found = cistern::optimality_gap(model, policy);
  fmt::print("earns {:.0f}, and no policy more than {:.0f}: a gap of {:.1f}\n", found.value,
             found.bound, found.gap);

  const cistern::Matrix table =
      cistern::RecordedPaths(prices, 4000, 60, cistern::Random(1)).series();
  const auto [training, test] = cistern::RecordedPaths(table).split(2000);
  const auto learned = cistern::Lsmc().train(cistern::on_paths(Tank{}, training));
  fmt::print("from a table, {:.0f}\n",
             cistern::simulate(cistern::on_paths(Tank{}, test), learned.policy).value);

  const cistern::Chain price = cistern::independent_chain("price", {18, 22}, {0.5, 0.5});
  const double best = cistern::backward_induction(cistern::on_chains(Tank{}, {price})).value;
  fmt::print("on a chain, exactly {:.0f}\n", best);

  const cistern::Contract contract({.steps = 60,
                                    .capacity = 100,
                                    .end_level = 0,
                                    .ratchets = {{0, 10, 5}, {100, 6, 15}},
                                    .injection_loss = 0.01});
  const cistern::ContractValue valued = cistern::value_contract(contract, prices);
  fmt::print("the contract is worth {:.0f}, of which {:.0f} is intrinsic\n", valued.value,
             valued.intrinsic);
}
