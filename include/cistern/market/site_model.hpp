#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "cistern/core/chain.hpp"
#include "cistern/market/bidding.hpp"
#include "cistern/process/counted_chain.hpp"
#include "cistern/process/daily_profile.hpp"

namespace cistern::detail {

/// A Markov model of a site's generation and load, which learns online.
///
/// Each is the user's forecast, or else a recent profile of the day, plus an error. The state is
/// the bin of the error in load less generation, divided by its usual size at that time of day. The
/// estimates that plans use change only when a day closes.
struct SiteModel {
  static constexpr double profile_half_life_days = 15;
  static constexpr double slow_half_life_days = 40;

  DailyProfile generation;
  DailyProfile load;
  DailyProfile weekday_load;  ///< What a weekday adds to the profile of the load.
  DailyProfile weekend_load;
  DailyProfile generation_error;  ///< This and the next two are mean absolute errors.
  DailyProfile load_error;
  DailyProfile net_error;
  DailyProfile export_price;
  DailyProfile price;  ///< The price's profile over the intervals that had an export price.
  std::vector<double> borders{};
  Matrix moves{};    ///< The counts of transitions between states.
  Matrix errors{};   ///< The sum and the number of each state's errors.
  Matrix chances{};  ///< The transition probabilities, as of the last day's close.
  Vector means{};
  /// Sums of the export price's departure times the price's, and of the price's squared.
  std::vector<double> export_moments{0, 0};
  double export_slope = 0;
  double most_generation = 0;  ///< The highest so far. `capacity` is this at the last day's close.
  double capacity = 0;
  bool has_export_price = false;
  int days = 0;
  int state = 0;

  SiteModel() = default;

  /// `fine` takes seven states in place of three.
  SiteModel(int slots, bool fine)
      : generation(slots),
        load(slots),
        weekday_load(slots),
        weekend_load(slots),
        generation_error(slots),
        load_error(slots),
        net_error(slots),
        export_price(slots),
        price(slots),
        borders(fine ? std::vector{-1.6, -0.8, -0.25, 0.25, 0.8, 1.6} : std::vector{-0.6, 0.6}),
        moves(Matrix::Zero(states(), states())),
        errors(Matrix::Zero(states(), 2)),
        state(states() / 2) {
    publish();
  }

  [[nodiscard]] int states() const { return count(borders) + 1; }
  [[nodiscard]] int slot(Seconds clock) const { return slot_of(clock, day / count(load.means)); }

  /// Whether generation or load has ever differed from what was expected.
  [[nodiscard]] bool varies() const { return to_eigen(net_error.means).maxCoeff() > 0; }

  [[nodiscard]] SiteReading expected(Seconds clock, const Forecasts& given) const {
    const int at = slot(clock);
    const double usual_load =
        load.means[at] +
        0.7 * (time_of_week(clock) >= 5 * day ? weekend_load : weekday_load).means[at];
    return {std::max(given.generation_mw.value_or(generation.means[at]), 0.0),
            std::max(given.load_mw.value_or(usual_load), 0.0)};
  }

  /// Returns the generation and load when the error is `error` times its usual size.
  [[nodiscard]] SiteReading with_error(Seconds clock, const Forecasts& given, double error) const {
    const int at = slot(clock);
    SiteReading site = expected(clock, given);
    const double both = square(generation_error.means[at]) + square(load_error.means[at]);
    const double net = error * net_error.means[at];
    const double of_generation = both > 0 ? net * square(generation_error.means[at]) / both : 0;
    site.generation_mw =
        std::clamp(site.generation_mw - of_generation, 0.0, std::max(capacity, site.generation_mw));
    site.load_mw = std::max(site.load_mw + net - of_generation, 0.0);
    return site;
  }

  [[nodiscard]] std::optional<double> export_price_at(Seconds clock, double at_price) const {
    const int at = slot(clock);
    return has_export_price
               ? std::optional(export_price.means[at] + export_slope * (at_price - price.means[at]))
               : std::nullopt;
  }

  [[nodiscard]] double error_of(Seconds clock, const Forecasts& given,
                                const SiteReading& seen) const {
    const SiteReading usual = expected(clock, given);
    const double size = net_error.means[slot(clock)];
    const double error = seen.load_mw - usual.load_mw - (seen.generation_mw - usual.generation_mw);
    return size > 1e-9 * (usual.load_mw + usual.generation_mw) && size > 0
               ? std::clamp(error / size, -6.0, 6.0)
               : 0;
  }

  void observe(const MarketInterval& seen) {
    const int at = slot(seen.clock);
    if (days > 0) {
      const SiteReading usual = expected(seen.clock, seen.forecasts);
      const double error = error_of(seen.clock, seen.forecasts, {seen.generation_mw, seen.load_mw});
      const int next = bin_of(borders, error);
      moves(std::exchange(state, next), next) += 1;
      errors.row(next) += Eigen::RowVector2d(error, 1);
      const auto size_of = [&](double x) {
        return std::abs(x) > 1e-9 * (seen.load_mw + seen.generation_mw) ? std::abs(x) : 0;
      };
      generation_error.add(at, size_of(seen.generation_mw - usual.generation_mw));
      load_error.add(at, size_of(seen.load_mw - usual.load_mw));
      net_error.add(
          at, size_of(seen.load_mw - usual.load_mw - seen.generation_mw + usual.generation_mw));
      (time_of_week(seen.clock) >= 5 * day ? weekend_load : weekday_load)
          .add(at, seen.load_mw - load.means[at]);
    }
    generation.add(at, seen.generation_mw);
    load.add(at, seen.load_mw);
    most_generation = std::max(most_generation, seen.generation_mw);
    if (seen.export_price) {
      export_moments[0] += has_export_price ? (*seen.export_price - export_price.means[at]) *
                                                  (seen.price - price.means[at])
                                            : 0;
      export_moments[1] += has_export_price ? square(seen.price - price.means[at]) : 0;
      export_price.add(at, *seen.export_price);
      price.add(at, seen.price);
    }
  }

  void close_day() {
    for (DailyProfile* profile : {&generation, &load, &export_price, &price}) {
      profile->close_day(std::exp2(-1 / profile_half_life_days));
    }
    const double kept = std::exp2(-1 / slow_half_life_days);
    for (DailyProfile* profile :
         {&weekday_load, &weekend_load, &generation_error, &load_error, &net_error}) {
      profile->close_day(kept);
    }
    moves *= kept;
    errors *= kept;
    has_export_price = to_eigen(price.weights).sum() > 0;
    export_slope = export_moments[1] > 1e-9 ? export_moments[0] / export_moments[1] : 0;
    export_moments = {kept * export_moments[0], kept * export_moments[1]};
    capacity = most_generation;
    ++days;
    publish();
  }

 private:
  /// Updates the chain from the counts. A prior sends a rarely seen state to the middle one.
  void publish() {
    chances = moves;
    chances.col(states() / 2).array() += 0.5;
    chances.array().colwise() /= Vector(chances.rowwise().sum()).array();
    // Weather lasts for days, which counts from one interval to the next do not show. So states are
    // made to last twice as long, and to lie further apart.
    chances = (chances + Matrix::Identity(states(), states())) / 2;
    means = 1.3 * errors.col(0).array() / (errors.col(1).array() + 1e-9);
  }
};

}  // namespace cistern::detail
