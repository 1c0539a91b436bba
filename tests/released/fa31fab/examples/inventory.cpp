// A problem that is not storage: a shop orders each evening, and sells what it can the next day.

#include <cistern/evaluate/score.hpp>
#include <cistern/evaluate/simulate.hpp>
#include <cistern/exact/check.hpp>
#include <cistern/learn/least_squares.hpp>

struct Shop {
  static constexpr int shelf = 20;

  static int start() { return 0; }
  static int states() { return shelf + 1; }  // The stock in the evening.
  static int posts() { return shelf + 1; }   // The stock once the order is in.
  static double discount() { return 0.95; }
  static cistern::IntRange actions(int stock) { return {0, shelf - stock}; }
  static int post(int stock, int order) { return stock + order; }
  static double reward(int stock, int order) {
    const int held = stock + order;
    const double sales =
        held >= 7 ? 3.5 : held - held * (held + 1) / 16.0;  // Of a demand of 0 to 7.
    return 5 * sales - 2 * order - (order > 0 ? 4 : 0) - 0.1 * held;
  }
  static auto outcomes(int held) {
    std::vector<cistern::Outcome<int>> next;
    for (const int demand : cistern::IntRange{0, 7}) {
      next.push_back({std::max(held - demand, 0), 1.0 / 8});
    }
    return next;
  }
  static std::vector<cistern::Coordinate> coordinates() { return {{"stock", 0, shelf}}; }
  static int locate(int held) { return held; }
};

int main() {
  const Shop shop;
  cistern::check(shop);
  const auto optimum = cistern::value_iteration(shop);
  const auto learned = cistern::Ivapi{cistern::quadratic_basis(shop)}.train(shop);
  fmt::print("an empty shop orders {}\nIVAPI: {}\n", optimum.policy(0),
             cistern::score(shop, learned.policy, optimum));

  const cistern::Comparison paired =
      cistern::compare(shop, optimum.policy, learned.policy, {.paths = 500});
  fmt::print("{:.1f} against {:.1f}, ahead by {:.2f}\n", paired.first, paired.second,
             paired.difference);
}
