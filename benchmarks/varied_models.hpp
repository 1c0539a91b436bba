#pragma once

// Fourteen small models, two of each of seven kinds. The learners' defaults were chosen on the odd
// numbers alone, and the manual reports the even ones. Keep it so: a default that is tried on an
// even number spoils that figure.

#include <functional>
#include <numbers>
#include <variant>

#include "cistern/core/view.hpp"
#include "cistern/process/lattices.hpp"

namespace cistern::bench {

/// A store at a price. `inflow` lists what may be added to its level after a decision.
struct VariedStore {
  int level_count = 2;
  IntRange moves{};
  double factor = 1;
  Chain noise{};               ///< Of the logarithm of the price.
  std::vector<double> season;  ///< The usual price in each phase.
  std::function<double(double price, int level, int move)> earns{};
  std::function<std::vector<Outcome<double>>(int phase)> inflow{};
  std::vector<Chain> prices = by_phase();

  [[nodiscard]] int levels() const { return level_count; }
  [[nodiscard]] IntRange reach() const { return moves; }
  [[nodiscard]] double discount() const { return factor; }
  [[nodiscard]] static std::vector<std::string> monotone_in() { return {"level"}; }
  [[nodiscard]] std::vector<Chain> world(int phase) const { return {prices[phase]}; }
  [[nodiscard]] double reward(const FactoredState& state, int move) const {
    return earns(prices[state.phase].values[state.world[0]], state.level, move);
  }

  [[nodiscard]] std::vector<Chain> by_phase() const {
    std::vector<Chain> chains;
    for (const double usual : season) {
      chains.push_back(transformed(noise, [&](double y) { return usual * std::exp(y); }));
    }
    return chains;
  }
};

struct EndlessStore : VariedStore {
  [[nodiscard]] int phases() const { return detail::count(season); }
  [[nodiscard]] std::vector<Outcome<double>> drift(int phase, int level) const {
    std::vector<Outcome<double>> all =
        inflow ? inflow(phase) : std::vector<Outcome<double>>{{0, 1}};
    for (Outcome<double>& outcome : all) {
      outcome.state += level;
    }
    return all;
  }
};

struct DatedStore : VariedStore {
  int first_level = 0;
  Terminal end{};

  [[nodiscard]] int horizon() const { return detail::count(season); }
  [[nodiscard]] FactoredState start() const { return {0, first_level, {noise.size() / 2}}; }
  [[nodiscard]] Terminal terminal() const { return end; }
};

/// A machine that costs something to start, and fills a tank from which a unit is drawn in each
/// step. Whether it runs is part of the state, so the model is neither Factored nor Leveled.
struct Machine {
  struct State {
    int level = 0;
    int running = 0;
    int price = 0;
  };

  int level_count = 2;
  int output = 2;
  double factor = 0.9;
  double start_up = 0;
  double income = 0;    ///< For each step in which the unit is there.
  double shortage = 0;  ///< For each step in which it is not.
  Chain price{};

  [[nodiscard]] State start() const { return {0, 0, price.size() / 2}; }
  [[nodiscard]] double discount() const { return factor; }
  [[nodiscard]] static IntRange actions(const State& /*state*/) { return {0, 1}; }
  [[nodiscard]] double reward(const State& state, int run) const {
    return (state.level + run > 0 ? income : -shortage) - run * output * price.values[state.price] -
           (run > state.running ? start_up : 0);
  }
  [[nodiscard]] State post(const State& state, int run) const {
    return {std::clamp(state.level + run * output - 1, 0, level_count - 1), run, state.price};
  }
  [[nodiscard]] std::vector<Outcome<State>> outcomes(const State& post) const {
    std::vector<Outcome<State>> all(price.size());
    for (int to = 0; to < price.size(); ++to) {
      all[to] = {{post.level, post.running, to}, price.chances(post.price, to)};
    }
    return all;
  }

  [[nodiscard]] int states() const { return 2 * level_count * price.size(); }
  [[nodiscard]] int index(const State& s) const {
    return (s.price * 2 + s.running) * level_count + s.level;
  }
  [[nodiscard]] State state_at(int i) const {
    return {i % level_count, i / level_count % 2, i / level_count / 2};
  }
  [[nodiscard]] int posts() const { return states(); }
  [[nodiscard]] int post_index(const State& post) const { return index(post); }
  [[nodiscard]] State post_at(int i) const { return state_at(i); }
  [[nodiscard]] std::vector<State> above(const State& post) const {
    return std::vector<State>(post.level + 1 < level_count ? 1 : 0,
                              {post.level + 1, post.running, post.price});
  }
  [[nodiscard]] std::vector<Coordinate> coordinates() const {
    return {{"level", 0, level_count - 1.0},
            {"running", 0, 1},
            {"price", price.values.front(), price.values.back()}};
  }
  [[nodiscard]] std::array<double, 3> locate(const State& post) const {
    return {1.0 * post.level, 1.0 * post.running, price.values[post.price]};
  }
};

using VariedModel = std::variant<EndlessStore, DatedStore, Machine>;

inline Chain log_price(double coefficient, double deviation, int points) {
  return rouwenhorst("price", {coefficient, deviation}, points);
}

/// `mean` times one plus a wave of this relative size, and a second of twice the frequency.
inline std::vector<double> wavy(int phases, double mean, double first, double second = 0) {
  std::vector<double> season(phases);
  for (int t = 0; t < phases; ++t) {
    const double angle = 2 * std::numbers::pi * t / phases;
    season[t] = mean * (1 - first * std::cos(angle - 0.7) - second * std::cos(2 * angle - 1.4));
  }
  return season;
}

/// Buys at the price over `efficiency`, sells at the price times it, and pays `fee` for either.
inline auto trading(double efficiency, double fee = 0) {
  return [=](double price, int /*level*/, int move) {
    return -move * price * (move > 0 ? 1 / efficiency : efficiency) - (move != 0 ? fee : 0);
  };
}

/// Any whole number from `low` to `high`, with equal chance.
inline std::vector<Outcome<double>> evenly(int low, int high) {
  std::vector<Outcome<double>> all;
  for (const int amount : IntRange{low, high}) {
    all.push_back({1.0 * amount, 1.0 / (high - low + 1)});
  }
  return all;
}

inline VariedModel tuning_model(int number) {
  switch (number) {
    case 1:  // Seasonal: gas, by the month.
      return EndlessStore{
          {21, {-3, 2}, 0.995, log_price(0.7, 0.1, 9), wavy(12, 30, 0.25), trading(0.98)}};
    case 3:  // A short cycle: night and day, with a distant horizon.
      return EndlessStore{{15, {-2, 2}, 0.999, log_price(0.9, 0.15, 11), {35, 45}, trading(0.9)}};
    case 5:  // A deadline: a car, at a price that does not revert.
      return DatedStore{{21,
                         {-2, 3},
                         1,
                         random_walk_lattice("price", {0, 0.06}, 24),
                         wavy(24, 40, 0.25),
                         trading(0.93)},
                        4,
                        {.levels = IntRange{16, 20}}};
    case 7:  // Random inflow: a reservoir that may spill.
      return EndlessStore{
          {31, {-4, 0}, 0.98, log_price(0.8, 0.2, 11), {40}, trading(1), [](int /*phase*/) {
             return evenly(0, 3);
           }}};
    case 9:  // Start-up costs: a boiler, all of whose rewards are costs.
      return Machine{16, 3, 0.99, 60, 0, 150, transformed(log_price(0.8, 0.2, 9), [](double y) {
                       return 30 * std::exp(y);
                     })};
    case 11:  // Not concave: a fee for each trade.
      return EndlessStore{{17, {-4, 4}, 0.99, log_price(0.7, 0.25, 9), {40}, trading(0.95, 25)}};
    default:  // All costs: a heat pump that meets a demand of two units, at a rising cost.
      return EndlessStore{{25,
                           {-2, 4},
                           0.997,
                           log_price(0.85, 0.18, 11),
                           wavy(4, 20, 0.2),
                           [](double price, int /*level*/, int move) {
                             return -price * (move + 2) - 0.8 * (move + 2) * (move + 2);
                           }}};
  }
}

inline VariedModel held_out_model(int number) {
  switch (number) {
    case 2:  // Seasonal: a battery, by the hour, with two peaks a day.
      return EndlessStore{
          {13, {-3, 3}, 0.999, log_price(0.75, 0.17, 11), wavy(24, 50, 0.2, 0.12), trading(0.92)}};
    case 4:  // A short cycle: three shifts, and little patience.
      return EndlessStore{{16, {-4, 2}, 0.96, log_price(0.3, 0.3, 7), {25, 50, 38}, trading(0.95)}};
    case 6:  // A deadline: a stock to sell within 40 days, where selling moves the price.
      return DatedStore{
          {31,
           {-5, 0},
           0.999,
           log_price(0.9, 0.08, 15),
           std::vector<double>(40, 60),
           [](double price, int /*level*/, int move) { return -move * (price + 1.5 * move); }},
          30,
          {.levels = IntRange{0, 0}}};
    case 8:  // Random inflow: a wet season and a dry one, and turbines that lose efficiency.
      return EndlessStore{
          {41,
           {-6, 0},
           0.995,
           log_price(0.6, 0.25, 9),
           wavy(4, 35, 0.15),
           [](double price, int /*level*/, int move) { return -price * move * (1 + 0.04 * move); },
           [](int phase) { return phase < 2 ? evenly(1, 7) : evenly(0, 2); }}};
    case 10:  // Start-up costs: an electrolyser that sells its hydrogen.
      return Machine{25, 2, 0.995, 35, 70, 20, transformed(log_price(0.9, 0.2, 11), [](double y) {
                       return 40 * std::exp(y);
                     })};
    case 12:  // Not concave: a reservoir whose output rises with its head.
      return EndlessStore{{26,
                           {-5, 0},
                           0.99,
                           log_price(0.75, 0.22, 9),
                           {45},
                           [](double price, int level, int move) {
                             return -price * move * (0.5 + level / 50.0) - (move < 0 ? 20 : 0);
                           },
                           [](int /*phase*/) { return evenly(0, 2); }}};
    default:  // All costs: a shop that pays for stock, for holding it and for lost sales.
      return EndlessStore{{31,
                           {0, 8},
                           0.98,
                           log_price(0.7, 0.2, 9),
                           {10},
                           [](double price, int level, int move) {
                             const int lacking = std::max(4 - level - move, 0);
                             return -price * move - 0.1 * (level + move) -
                                    3.0 * lacking * (lacking + 1);
                           },
                           [](int /*phase*/) { return evenly(-4, 0); }}};
  }
}

inline VariedModel varied_model(int number) {
  return number % 2 == 1 ? tuning_model(number) : held_out_model(number);
}

}  // namespace cistern::bench
