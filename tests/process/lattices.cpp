#include "cistern/process/lattices.hpp"

#include "cistern/exact/check.hpp"
#include "cistern/process/matched_chain.hpp"
#include "support/models.hpp"

namespace cistern::test {
namespace {

TEST_CASE("Rouwenhorst's chain has its process's moments, however persistent") {
  for (const double coefficient : {-0.5, 0.0, 0.9, 0.997}) {
    for (const int points : {2, 3, 11, 40}) {
      const Autoregression process{coefficient, 0.3, 0.02, 1};
      const Chain chain = rouwenhorst("y", process, points);
      const Vector y = vector_of(chain.values);
      CHECK(distance(chain.chances.lazyProduct(y), coefficient * y) < 1e-10);
      const MomentReport report = compare_moments(chain, process);
      CHECK(report.chain.shock_deviation == relative(std::sqrt(0.09 + 0.02), 1e-9));
      CHECK(report.largest_error() < 1e-8);
    }
  }
}

struct OnChain : ShortTrade {
  Chain chain;
  [[nodiscard]] std::vector<Chain> world() const { return {chain}; }
};

TEST_CASE("A Tauchen chain whose moments are off says so, in every result") {
  const Autoregression slow{0.997, 0.02};
  for (const int points : {11, 25, 51, 101}) {
    const Chain chain = tauchen("price", slow, points, 4);
    CHECK_FALSE(compare_moments(chain, slow).ok());
    const OnChain model{{}, transformed(chain, [](double y) { return std::exp(y); })};
    CHECK(backward_induction(model).summary.warnings == Warnings{chain.warning});
    CHECK_THAT(chain.warning, Catch::Contains("chain 'price'") && Catch::Contains("discretise"));
  }
  const Chain fine = tauchen("price", {0.8, 0.2}, 31, 3.5);
  CHECK(fine.warning.empty());
  CHECK_THAT(fmt::format("{}", compare_moments(fine, {0.8, 0.2})),
             Catch::Contains("process     0.0000     0.3333          0.80000        0.2"));
}

TEST_CASE("A discretised process has its moments, on Tauchen's states where those allow it") {
  for (const double coefficient : {-0.99, 0.0, 0.6, 0.95, 0.999}) {
    for (const double jump_chance : {0.0, 0.03}) {
      const Autoregression process{coefficient, 0.1, jump_chance, 0.5};
      for (const auto& [points, width] : {std::pair{2, 2.0}, {4, 3.0}, {11, 2.5}, {9, 1.0}}) {
        CAPTURE(coefficient, jump_chance, points);
        CHECK(compare_moments(discretise("y", process, points, width), process).largest_error() <
              0.06);
      }
      CHECK(discretise("y", process, 25, 3).values == tauchen("y", process, 25, 3).values);
    }
  }
  CHECK(discretise("y", Autoregression{0.8, 0.2}, 31, 3.5).chances ==
        tauchen("y", {0.8, 0.2}, 31, 3.5).chances);
}

TEST_CASE("A lattice keeps a random walk's mean and variance to its last step") {
  for (const double drift : {0.0, 0.01, -0.5, 3.0}) {
    for (const int steps : {1, 10, 200}) {
      const Chain chain = random_walk_lattice("y", {drift, 0.2}, steps);
      detail::validate(chain);
      Vector law = Vector::Unit(chain.size(), chain.size() / 2);
      for (int t = 0; t < steps; ++t) {
        law = chain.chances.transpose().lazyProduct(law).eval();
      }
      const Vector centred = vector_of(chain.values).array() - drift * steps;
      CHECK(law.dot(centred) == near(0, 1e-6));
      CHECK(law.dot(centred.cwiseAbs2()) == relative(0.04 * steps, 1e-5));
    }
  }
}

}  // namespace
}  // namespace cistern::test
