#pragma once

// Regression Monte Carlo on a market's own history. docs/markets.md describes the method.

#include <algorithm>
#include <utility>
#include <vector>

#include "cistern/market/features.hpp"
#include "cistern/regression/network.hpp"

namespace cistern::detail {

/// The value is learned as its slopes over this many equal parts of the range of charge.
inline constexpr int value_slopes = 9;

/// Holds a history as regression samples: the features of each interval, and the marginal values
/// that a policy went on to realise from there.
class HistorySamples {
 public:
  Matrix inputs;
  Matrix targets;  ///< Each target is (slope - centre) / unit.

  /// Runs `features` through the history. Each interval's row sees what was known `lag` intervals
  /// before it, and its own price.
  HistorySamples(const Market& history, const Battery& battery, const Site& site,
                 const Timing& timing, MarketFeatures& features);

  /// Runs the policy of `fit` backward over the history from every state of charge, or the
  /// perfect-foresight policy if `fit` is null. States of charge are shares of the range of charge,
  /// and money is per MWh of that range.
  void realise(const NetworkFit* fit);

  /// Leaves out the first samples, whose features had not settled.
  void drop_first(int samples);

 private:
  /// Lists the moves that can be optimal, in grid steps: no move, whole steps, the rate limits, and
  /// the kinks of the cash.
  void list_moves(const SiteInterval& site);

  void step_back(int i, const Vector& fitted, Vector& realised);

  const Market& history_;
  const Battery& battery_;
  const Site& site_;
  int lag_;
  Grid levels_;
  Matrix integrating_;
  std::vector<std::pair<double, double>> frames_;  // The centre and the unit of each sample.
  std::vector<double> moves_;
  Vector best_;
  Vector earned_;
};

/// Fits one neural network to the marginal value of energy at all times, in rounds of approximate
/// policy iteration.
struct HistoryRegression {
  static constexpr int rounds = 3;
  static constexpr int refit_days = 14;
  static constexpr int kept_days = 126;

  MarketFeatures features;
  NetworkFit network;
  std::vector<MarketInterval> recent;
  int since_refit = 0;
  int seed = 1;

  HistoryRegression() = default;

  /// Trains on `history`. It calls `report(share)` after each round, which may throw to cancel.
  template <class Report>
  HistoryRegression(const Market& history, const Battery& given, const Site& site,
                    const Timing& timing, int first_seed, const Report& report)
      : features(history.price, given, site,
                 !history.generation_mw.empty() || !history.load_mw.empty() ||
                     !history.export_price.empty()),
        seed(first_seed) {
    HistorySamples samples(history, given, site, timing, features);
    const auto steps =
        static_cast<int>(std::clamp<Eigen::Index>(samples.inputs.rows() / 50, 1000, 8000));
    constexpr double learning_rate = 0.005;
    for (int round = 0; round <= rounds; ++round) {
      samples.realise(round > 0 ? &network : nullptr);
      const NeuralNetwork learner =
          trainer(round == rounds ? 2 * steps : steps, learning_rate, round);
      network = round > 0 ? learner.refit(std::move(network), samples.inputs, samples.targets)
                          : learner.fit_many(samples.inputs, samples.targets);
      report((round + 1.0) / (rounds + 1));
    }
    const Informer informer(history);
    for (int i = std::max(history.price.size() - kept_days * features.prices.slots(), 0);
         i < history.price.size(); ++i) {
      recent.push_back(informer.interval(i));
    }
  }

  void observe(const MarketInterval& seen, const Site& site, const Timing& timing, bool refits);

  /// Returns a column of values on `levels` for each price at which the interval at `clock` may
  /// clear.
  [[nodiscard]] Matrix values(Seconds now, Seconds clock, const BidRequest& request,
                              const std::vector<double>& prices, const Grid& levels);

 private:
  /// A year has few spikes, and a network without strong regularisation overfits each of them.
  [[nodiscard]] NeuralNetwork trainer(int steps, double rate, int round) const {
    return {.steps = steps,
            .learning_rate = rate,
            .weight_decay = 1.5,
            .sinh_unit = 0.5,
            .input_noise = 0.2,
            .seed = static_cast<std::uint64_t>(seed) * 1000 + round};
  }

  [[nodiscard]] Market recent_market() const;

  /// Takes a few small gradient steps on the last months alone.
  void refit(const Site& site, const Timing& timing);

  Matrix integrating_;
};

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/market/impl/history_regression.ipp"
#endif
