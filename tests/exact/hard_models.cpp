// Penalties, cycles, closed classes and slow mixing, against every policy solved in long double.

#include "cistern/core/mdp.hpp"
#include "cistern/exact/average.hpp"
#include "cistern/exact/logit.hpp"
#include "cistern/exact/risk_averse.hpp"
#include "support/testing.hpp"

namespace cistern::test {
namespace {

using Exact = std::vector<long double>;

/// Solves x = rewards + discount P x by elimination without subtraction, so that a penalty in one
/// state costs no digit in another. `stops` is each row's 1 - discount times its sum.
Exact solve_exactly(std::vector<Exact> p, Exact rewards, Exact stops) {
  const int size = detail::count(rewards);
  for (int k = size - 1; k >= 0; --k) {
    const long double leaves = std::accumulate(p[k].begin(), p[k].begin() + k, stops[k]);
    rewards[k] /= leaves;
    stops[k] /= leaves;
    std::for_each_n(p[k].begin(), k, [&](long double& x) { x /= leaves; });
    for (int i = 0; i < k; ++i) {
      rewards[i] += p[i][k] * rewards[k];
      stops[i] += p[i][k] * stops[k];
      for (int j = 0; j < k; ++j) {
        p[i][j] += p[i][k] * p[k][j];
      }
    }
  }
  for (int k = 0; k < size; ++k) {
    rewards[k] = std::inner_product(p[k].begin(), p[k].begin() + k, rewards.begin(), rewards[k]);
  }
  return rewards;
}

struct HardModel {
  Matrix rewards;
  std::vector<Matrix> next;

  HardModel(Random& random, double penalty, double leak = 0) {
    const int size = 2 + random.below(5);
    const int kind = random.below(4);
    rewards = 10 * random_matrix(size, 2, random);
    for (int k = 0; k < 2; ++k) {
      rewards(random.below(size), random.below(2)) -= penalty;
      Matrix& p = next.emplace_back(Matrix::Zero(size, size));
      for (int s = 0; s < size; ++s) {
        // Powers of two sum to one exactly. A cycle, closed classes, or a rare way out of each
        // state.
        const double rare = kind == 2 ? std::exp2(-10 - random.below(16)) : 0.25 * random.below(3);
        const int usual = kind == 0 ? (s + 1) % size : kind == 3 ? random.below(size) : s;
        p(s, usual) += 1 - rare + leak * random.uniform(-1, 1);
        p(s, kind == 0 ? usual : random.below(kind == 1 ? s + 1 : size)) += rare;
      }
    }
  }

  /// The best of every policy, in each state.
  [[nodiscard]] Exact optimum(long double interest) const {
    const auto size = static_cast<int>(rewards.rows());
    Exact best(size, -1e300L);
    for (int policy = 0; policy < 1 << size; ++policy) {
      std::vector<Exact> p(size);
      Exact earned;
      Exact stops;
      for (int s = 0; s < size; ++s) {
        const int action = policy >> s & 1;
        long double excess = -1;
        for (const double probability : next[action].row(s)) {
          p[s].push_back((1 - interest) * probability);
          excess += probability;
        }
        earned.push_back(rewards(s, action));
        stops.push_back(interest - (1 - interest) * excess);
      }
      const Exact values = solve_exactly(p, earned, stops);
      std::transform(best.begin(), best.end(), values.begin(), best.begin(),
                     [](long double a, long double b) { return std::max(a, b); });
    }
    return best;
  }
};

constexpr std::array penalties{0.0, 1e4, 1e9, 1e18, 1e30};

TEST_CASE("The error bound always holds, and a result is ok only if every state's value is right") {
  int solved = 0;
  for (int seed = 0; seed < 1500; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const HardModel hard(random, penalties.at(seed % 5), seed % 7 == 0 ? 9e-10 : 0);
    const double discount = std::array{0.0, 0.5, 0.95, 0.999, 1 - 1e-7}.at(random.below(5));
    const SolverSettings settings{.max_sweeps = seed % 3 == 0 ? 1 + random.below(3) : 100'000};
    const Mdp model = mdp_from_arrays(hard.rewards, hard.next, discount);
    const auto found =
        seed % 2 == 0 ? value_iteration(model, settings) : policy_iteration(model, settings);
    const Exact right = hard.optimum(1.0L - discount);
    for (int s = 0; s < found.values.size(); ++s) {
      const long double error = std::abs(found.values[s] - right[s]);
      REQUIRE(error <= found.summary.error_bound.value_or(0));
      REQUIRE((!found.summary.ok() || error <= 1e-3 * (std::abs(right[s]) + 10 / (1 - discount))));
    }
    solved += found.summary.ok() ? 1 : 0;
  }
  CHECK(solved > 1000);
}

TEST_CASE("The gain's bounds always hold, and are tight unless a penalty is forced") {
  for (int seed = 0; seed < 600; ++seed) {
    CAPTURE(seed);
    Random random(seed, 1);
    const double penalty = seed % 2 == 0 ? 0 : penalties.at(seed % 5);
    const HardModel hard(random, penalty);
    const auto found = average_reward(mdp_from_arrays(hard.rewards, hard.next, 1.0));
    constexpr long double interest = 1e-80L;
    const Exact values = hard.optimum(interest);
    const auto low =
        static_cast<double>(interest * *std::min_element(values.begin(), values.end()));
    const auto high =
        static_cast<double>(interest * *std::max_element(values.begin(), values.end()));
    const double bound = found.summary.error_bound.value_or(0);
    REQUIRE(found.gain - bound <= low + 1e-15 * std::abs(low));
    REQUIRE(found.gain + bound >= high - 1e-15 * std::abs(high));
    REQUIRE((!found.summary.ok() || bound <= 1e-5 * (std::abs(high) + 10)));
    CHECK((penalty > 0 || bound <= 0.55 * (high - low) + 0.01));
  }
}

/// A store with a penalty on some moves, flat or growing, which no good policy makes.
struct Forbidding {
  double penalty;
  int allowed;
  bool grows;
  double volume = 1;
  double money = 1;

  [[nodiscard]] Grid levels() const { return {0, 49 * volume, 50}; }
  [[nodiscard]] static double discount() { return 0.95; }
  [[nodiscard]] IntRange reach() const { return {penalty > 0 ? -40 : -allowed, 20}; }
  [[nodiscard]] static std::vector<Chain> world() {
    return {{"price", {21.3, 47.9}, Matrix{{0.7, 0.3}, {0.4, 0.6}}}};
  }
  [[nodiscard]] double move_reward(int /*phase*/, const World& world, int move) const {
    const int excess = std::max(-move - allowed, 0);
    return money * (-(world[0] == 0 ? 21.3 : 47.9) * move * (move > 0 ? 1.1 : 0.9) -
                    penalty * (grows ? excess : std::min(excess, 1)));
  }
};

struct EndingForbidding : Forbidding {
  [[nodiscard]] static int horizon() { return 12; }
};

template <class Store>
void check_forbidden_moves() {
  for (const int allowed : {1, 22, 39}) {
    const Vector right = value_iteration(Store{Forbidding{0, allowed, false}}, {1e-11}).values;
    for (const double penalty : {1e5, 1e9, 1e12, 1e18, 1e30}) {
      for (const bool grows : {false, true}) {
        CAPTURE(allowed, penalty, grows);
        const auto found = value_iteration(Store{Forbidding{penalty, allowed, grows}});
        CHECK(found.summary.ok());
        CHECK(distance(found.values, right) <= found.summary.error_bound.value_or(0) + 1e-7);
        CHECK(found.summary.error_bound.value_or(1) < 1e-5 * right.maxCoeff());
      }
    }
  }
  const auto plain = value_iteration(Store{Forbidding{1e9, 22, true}});
  for (const auto& [volume, money] : {std::pair{1e-6, 1e9}, {1e9, 1e-6}}) {
    const auto found = value_iteration(Store{Forbidding{1e9, 22, true, volume, money}});
    CHECK(found.value / money == relative(plain.value, 1e-6));
    CHECK(found.policy.actions() == plain.policy.actions());
  }
}

TEST_CASE("A penalty on moves is the same as forbidding them, in any units") {
  check_forbidden_moves<EndingForbidding>();
  check_forbidden_moves<Forbidding>();
}

TEST_CASE("The logit's error bound covers its logarithm, where the value comes to nothing") {
  const double reward = -std::log(3.0);
  const Matrix stay{{1}};
  const auto found =
      solve_logit(mdp_from_arrays(Matrix::Constant(1, 3, reward), {stay, stay, stay}, 0.0));
  CHECK(std::abs(found.values[0] - (reward + std::log(3.0L))) <=
        found.summary.error_bound.value_or(0));
}

TEST_CASE("The stationary distribution is right however slow the mixing, and with closed classes") {
  for (int seed = 0; seed < 200; ++seed) {
    Random random(seed, 2);
    const HardModel hard(random, 0);
    const auto size = static_cast<int>(hard.rewards.rows());
    const Vector found = stationary_distribution({"", std::vector<double>(size), hard.next[0]});
    for (int s = 0; s < size; ++s) {
      HardModel visits = hard;
      visits.next[1] = hard.next[0];
      visits.rewards = Vector::Unit(size, s).replicate(1, 2);
      const Exact values = visits.optimum(1e-80L);
      const auto share =
          static_cast<double>(1e-80L * std::accumulate(values.begin(), values.end(), 0.0L) / size);
      REQUIRE(found[s] == near(share, 1e-12 * share + 1e-40));
    }
  }
}

TEST_CASE(
    "Under risk too, a penalty that one state cannot escape leaves the others' values right") {
  const Matrix next{{0.5, 0.5, 0}, {0.5, 0.5, 0}, {0.25, 0, 0.75}};
  for (const double penalty : penalties) {
    const Mdp model = mdp_from_arrays(Matrix{{1}, {5}, {-penalty}}, {next}, 0.9);
    const auto found = solve_risk_averse(model, {1, 0.5});
    // The worse half of the outcomes is always the first state.
    CHECK(found.summary.ok());
    CHECK(found.values[0] == relative(10, 1e-4));
    CHECK(found.values[1] == relative(14, 1e-4));
  }
}

}  // namespace
}  // namespace cistern::test
