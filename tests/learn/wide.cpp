#include "cistern/evaluate/gap.hpp"
#include "cistern/learn/fitted.hpp"
#include "cistern/learn/policy_search.hpp"
#include "support/wide_stores.hpp"

namespace cistern::test {
namespace {

template <class M, class P>
double share_of_optimum(const M& model, const P& policy) {
  const double optimum =
      model.source().optimum(model.horizon(), model.store().capacity) * model.store().volume;
  const int paths = 2 * (80'000 / model.horizon());
  return simulate(model, policy, {.paths = paths, .antithetic = true}).value.mean / optimum;
}

TEST_CASE("Every learner finds the one factor that matters among thirty") {
  const auto model = on_paths(Pond<Vector>{}, BlindHaystack{});
  const auto regression = Lsmc().train(model).policy;
  CHECK(share_of_optimum(model, regression) == near(1, 0.025));
  CHECK(share_of_optimum(model, Ivapi{}.train(model).policy) == near(1, 0.03));
  const auto fitted = FittedIteration(LinearRegression{}, {.iterations = 3}).train(model).policy;
  CHECK(fitted.value().width() < 12);
  CHECK(share_of_optimum(model, fitted) == near(1, 0.04));
  const Estimate bound = optimality_gap(model, regression, {.paths = 400, .inner_draws = 20}).bound;
  CHECK(bound.mean + bound.ci95 > model.source().optimum(8));

  const detail::FactorSurvey survey = detail::survey_factors(view(model));
  CHECK(survey.controlled == std::vector{0});
  const Vector leading = survey.directions.col(0) / survey.directions(0, 0);
  CHECK(leading[1] == near(-1, 0.05));
  CHECK(leading.tail(28).cwiseAbs().maxCoeff() < 0.05);
}

TEST_CASE("The default basis serves in any units, and over many phases") {
  const auto share = [](int steps, double volume, double money) {
    const auto model = on_paths(Pond<Vector>{steps, volume}, Haystack{3, money, 7});
    return share_of_optimum(model,
                            Ivapi(default_basis(model), {.iterations = 6}).train(model).policy);
  };
  const double usual = share(8, 1, 1);
  CHECK(usual == near(1, 0.03));
  CHECK(share(8, 1e-6, 1e9) == near(usual, 0.005));
  CHECK(share(8, 1e9, 1e-6) == near(usual, 0.005));
  CHECK(share(300, 1, 1) == near(1, 0.03));
  const auto names =
      detail::names_of(default_basis(on_paths(Pond<Vector>{300}, Haystack{3, 1, 7})));
  CHECK(std::count(names.begin(), names.end(), "level line*cos1 of 7") == 1);
}

TEST_CASE("The default basis serves a store that is too slow to fill") {
  const auto model = on_paths(Pond<Vector>{12, 1, 40}, Haystack{3});
  CHECK(share_of_optimum(model, Ivapi{}.train(model).policy) > 0.96);
  CHECK_REFUSES(ModelError, "nothing to learn",
                default_basis(on_paths(Pond<Vector>{1}, Haystack{3})));
}

TEST_CASE("Rates that miss a store's grid cost its learners nothing") {
  const auto model = on_paths(Pond<Vector>{8, 1, 3, 3}, Haystack{3});
  const auto policy = Lsmc().train(model).policy;
  CHECK(policy.value().levels.points == 7);
  CHECK(share_of_optimum(model, policy) == near(1, 0.02));
  CHECK(share_of_optimum(model, Ivapi{}.train(model).policy) == near(1, 0.03));
}

TEST_CASE("Features that bear on nothing do not spoil a regression on few paths") {
  const Haystack prices{60};
  const auto policy =
      Lsmc().train(on_paths(Pond<Vector>{}, RecordedPaths(prices, 100, 8, Random(1)))).policy;
  CHECK(share_of_optimum(on_paths(Pond<Vector>{}, prices), policy) > 0.9);
  for (const int width : {59, 61}) {
    CHECK_REFUSES(ModelError, "same series and features",
                  simulate(on_paths(Pond<Vector>{}, Haystack{width}), policy));
  }
}

TEST_CASE("An observation that fills a Point leaves room for the level and the phase") {
  for (const int size : {15, 16}) {
    const auto model = on_paths(Pond<Point>{}, Haystack{size - 1});
    CHECK(share_of_optimum(model, Lsmc().train(model).policy) == near(1, 0.025));
  }
}

TEST_CASE("Recorded paths may be wide") {
  const auto [training, test] = RecordedPaths(Haystack{}, 12'000, 8, Random(1)).split(4000);
  const auto policy = Lsmc().train(on_paths(Pond<Vector>{}, training)).policy;
  CHECK(simulate(on_paths(Pond<Vector>{}, test), policy).value.mean ==
        relative(Haystack{}.optimum(8), 0.05));
  CHECK(test.at<Vector>(0, 0).size() == 31);
  const RecordedPaths lagged(training.series(), [](const Past& past) {
    return Vector(
        Vector::NullaryExpr(24, [&](auto ago) { return past.value(static_cast<int>(ago)); }));
  });
  CHECK(lagged.at<Vector>(3, 7)[6] == training.series()(2, 3));
}

struct NarrowSimulator : Haystack {
  [[nodiscard]] Vector next(int t, const Point& seen, Random& random) const {
    return Haystack::next(t, seen, random);
  }
};

struct NarrowFeatures : Haystack {
  static Point features(const Point& seen) { return seen.head(2); }
};

struct NarrowRegressor {
  static auto fit(const Matrix& /*inputs*/, const Vector& /*targets*/) {
    return [](const Point& x) { return x[0]; };
  }
};

TEST_CASE("Whatever takes a Point is refused on a wider model") {
  const auto model = on_paths(Pond<Vector>{}, Haystack{});
  const auto idle = [](const PathState& /*state*/) { return 0.0; };
  CHECK_REFUSES(ModelError, "the store takes a Point", on_paths(Pond<Point>{}, Haystack{}));
  CHECK_REFUSES(ModelError, "`next` takes a Point",
                Lsmc().train(on_paths(Pond<Vector>{}, NarrowSimulator{})));
  CHECK_REFUSES(ModelError, "`features` takes a Point",
                Lsmc().train(on_paths(Pond<Vector>{}, NarrowFeatures{})));
  CHECK_REFUSES(ModelError, "PathState takes a Point", simulate(model, idle));
  CHECK_REFUSES(ModelError, "at<Vector>", RecordedPaths(Haystack{}, 2, 8, Random(1)).at(0, 0));
  CHECK_REFUSES(ModelError, "fit takes a Point",
                Lsmc(NarrowRegressor{}, {.paths = 50}).train(model));
  const Basis narrow{{"x", [](const Point& x) { return x[0]; }}};
  CHECK_REFUSES(ModelError, "function takes a Point", Ivapi(narrow).train(model));
  const Basis any{{"x", [](const Vector& x) { return x[31]; }},
                  {"y", [](const auto& x) { return x[30]; }}};
  const Vector counting = Vector::LinSpaced(33, 0, 32);
  CHECK(any[0].value(counting) + any[1].value(counting) == 61);
  CHECK(simulate(on_paths(Pond<Vector>{}, NarrowSimulator{{8}}), idle).value.mean == 0);
}

TEST_CASE("A search wins back what a spoiled start loses, and reports both") {
  const auto model = on_paths(Pond<Vector>{}, Haystack{3});
  const auto fitted = Ivapi(default_basis(model), {.iterations = 6}).train(model).policy;
  auto spoiled = fitted;
  spoiled.value().weights *= 0.75;
  const auto searched =
      PolicySearch(default_basis(model),
                   {.budget = 60, .paths = 1000, .start = spoiled.value().weights})
          .train(model);
  const double best = share_of_optimum(model, fitted);
  const double start = share_of_optimum(model, spoiled);
  CHECK(best - start > 0.2);
  CHECK(best - share_of_optimum(model, searched.policy) < (best - start) / 2);
  CHECK(searched.start_value.mean / model.source().optimum(8) == near(start, 0.05));
  CHECK(searched.value.mean > searched.start_value.mean);
  CHECK_THAT(searched.summary.algorithm, Contains("variant"));
  CHECK_REFUSES(ArgumentError, "start",
                PolicySearch(default_basis(model), {.start = Vector::Ones(3)}));
}

TEST_CASE("A search takes more weights than a Point holds") {
  const auto model = on_paths(Pond<Vector>{}, Haystack{20});
  const Basis basis = product_basis({linear_basis(model)[1]}, linear_basis(model));
  const auto searched = PolicySearch(basis, {.budget = 20, .paths = 200}).train(model);
  CHECK(searched.policy.value().weights.size() > 16);
  CHECK(share_of_optimum(model, searched.policy) >
        share_of_optimum(model, Ivapi(basis).train(model).policy) - 0.01);
  const auto bowl = [](const Vector& x, Random /*random*/) { return -x.squaredNorm(); };
  const Maximum top =
      Kgcp({.budget = 60}).maximise(bowl, {Vector::Constant(20, -1), Vector::Constant(20, 1)});
  CHECK(top.point.squaredNorm() < 20.0 / 3);
}

TEST_CASE("A learner says so if it did badly, and not if it did well") {
  const auto model = on_paths(Pond<Vector>{}, Haystack{3});
  const auto blind = Ivapi(quadratic_basis(model, {"level"}), {.iterations = 6}).train(model);
  CHECK(share_of_optimum(model, blind.policy) < 0.9);
  CHECK_THAT(detail::joined(blind.summary.warnings), Contains("quick regression"));
  const auto good = Ivapi{}.train(model);
  CHECK(share_of_optimum(model, good.policy) > 0.97);
  CHECK(good.summary.warnings.empty());
}

}  // namespace
}  // namespace cistern::test
