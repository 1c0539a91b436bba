#include "cistern/process/fit.hpp"
#include "cistern/process/counted_chain.hpp"
#include "cistern/process/moments.hpp"
#include "cistern/storage/continuous_storage.hpp"
#include "support/markets.hpp"

namespace cistern::test {
namespace {

template <class ValueAt>
Series drawn_hours(int hours, const Autoregression& noise, const ValueAt& value_at) {
  const Series times = regular_series("x", new_year_2024, 3600, std::vector<double>(hours));
  return draw_like(times, noise, value_at, Random(11));
}

double evening_and_july(Seconds clock) {
  return (clock % 86'400 == 18L * 3600 ? 0.5 : 0) + (detail::month_of(clock) == 6 ? 0.25 : 0);
}

TEST_CASE("The wind fit recovers its parameters") {
  const WindProcess wind = fit_wind(
      drawn_hours(40'000, {0.76, 0.3}, [](Seconds, double y) { return (2.5 + y) * (2.5 + y); }));
  CHECK(wind.noise.coefficient == near(0.76, 0.01));
  CHECK(wind.noise.deviation == near(0.3, 0.005));
  CHECK(wind.mean_root_speed == near(2.5, 0.02));
}

TEST_CASE("The load fit recovers its parameters and seasons") {
  const LoadFit load = fit_load(drawn_hours(40'000, {0.9, 0.02}, [](Seconds clock, double y) {
    return 3 + evening_and_july(clock) + y;
  }));
  CHECK(load.noise.coefficient == near(0.9, 0.01));
  CHECK(load.noise.deviation == near(0.02, 0.0005));
  CHECK(load.process(1).value(17, 0) == near(3, 0.02));
  CHECK(load.process(7).value(18, 0) == near(3.75, 0.02));
}

TEST_CASE("The likelihood recovers jumps that the single pass undercounts") {
  const Series prices = drawn_hours(60'000, {0.9, 0.06, 0.03, 0.4}, [](Seconds clock, double y) {
    return std::exp(4 + evening_and_july(clock) + y) - 27;
  });
  const PriceFit fit = fit_price(prices, {.shift = 27});
  CHECK(fit.summary.ok());
  CHECK(fit.noise.coefficient == near(0.9, 0.006));
  CHECK(fit.noise.deviation == near(0.06, 0.002));
  CHECK(fit.noise.jump_chance == near(0.03, 0.003));
  CHECK(fit.noise.jump_deviation == near(0.4, 0.025));
  CHECK(fit_price(prices, {JumpMethod::single_pass, 27}).noise.jump_chance < 0.015);
  const ContinuousStorage model({.battery = plain_battery, .price = fit.process(1)});
  CHECK(model.phases() == 168);
  CHECK(model.start().site.price == near(std::exp(4) - 27, 3));
}

/// The standard deviation of a long draw from the default fit, over that of the prices.
double fitted_over_seen(const Series& prices) {
  const PriceFit fit = fit_price(prices);
  REQUIRE(fit.summary.ok());
  return detail::deviation(sample_path(fit.process(), 200'000, Random(5))) /
         detail::deviation(prices.values);
}

TEST_CASE("The default price fit varies as the data do, with spikes either way and in any unit") {
  const Series calm = drawn_hours(2000, {0.85, 6}, [](Seconds clock, double y) {
    return 20 + 80 * evening_and_july(clock) + y;
  });
  CHECK(fitted_over_seen(calm) == near(1, 0.1));
  for (const double spike : {-400, 3000}) {
    Series spiked = calm;
    for (const int hour : {300, 301, 900, 1500}) {
      spiked.values[hour] = spike;
    }
    CHECK(fitted_over_seen(spiked) == near(1, 0.15));
    Series in_yen = spiked;
    std::for_each(in_yen.values.begin(), in_yen.values.end(), [](double& x) { x *= 160; });
    CHECK(fit_price(in_yen).at(new_year_2024, 0.1) ==
          relative(160 * fit_price(spiked).at(new_year_2024, 0.1), 1e-6));
  }
}

TEST_CASE("The paper's shift is an option, and warns where it gives a wild model") {
  Series prices = drawn_hours(2000, {0.85, 6}, [](Seconds, double y) { return 50 + y; });
  prices.values[700] = prices.values[701] = -400;
  const PriceFit fit = fit_price(prices, {.paper_shift = true});
  CHECK(fit.shift == 401);
  CHECK_THAT(detail::joined(fit.summary.warnings), Contains("times the data's"));
  CHECK(fit_price(prices).summary.warnings.empty());
  CHECK_REFUSES(ArgumentError, "paper_shift",
                fit_price(prices, {.shift = 500, .paper_shift = true}));
}

TEST_CASE("The two sides of a gap are never neighbours") {
  // Every other stretch is mirrored, so each gap joins opposites and would halve the coefficient.
  Series speeds{"x", 3600};
  for (int i = 0; i < 400; ++i) {
    speeds.starts.push_back(3600L * (i + i / 4));
    speeds.values.push_back(detail::square(3 + (i / 4 % 2 == 0 ? 1 : -1) * (1 + 0.1 * (i % 2))));
  }
  CHECK(fit_wind(speeds).noise.coefficient == near(1.1 / 1.105, 1e-9));
  CHECK(autocorrelation(speeds, 3600).value_or(0) > 0.99);
  CHECK(distance(count_chain(speeds, 2, 3600)[0].chances, Matrix::Identity(2, 2)) == 0);
}

TEST_CASE("A constant or short series cannot be fitted") {
  const Series constant = regular_series("x", 0, 3600, std::vector<double>(1000, 5));
  const Series brief = regular_series("x", 0, 3600, {1, 2, 4, 3});
  CHECK_REFUSES(DataError, "constant", fit_wind(constant));
  CHECK_REFUSES(DataError, "constant", fit_load(constant));
  CHECK_REFUSES(DataError, "constant", fit_price(constant));
  CHECK_REFUSES(DataError, "too short", fit_wind(brief));
  CHECK_REFUSES(DataError, "too short", fit_load(brief));
  CHECK_REFUSES(DataError, "too short", fit_price(brief));
}

TEST_CASE("A counted chain fills a row with no data from the other phases") {
  const auto chains = count_chain(regular_series("x", 0, 43'200, {1, 9, 1, 9, 1, 1, 1}), 2);
  REQUIRE(chains.size() == 2);
  CHECK(chains[0].chances(0, 1) == near(2.0 / 3, 1e-15));
  CHECK(chains[0].chances(1, 0) == 1);
  CHECK(chains[0].values == std::vector<double>{1, 9});
}

TEST_CASE("A power curve joins the means of its bins") {
  std::vector<double> speeds;
  std::vector<double> powers;
  for (int i = 0; i < 1000; ++i) {
    speeds.push_back(i / 50.0);
    powers.push_back(std::clamp(speeds.back() - 4, 0.0, 8.0));
  }
  const PowerCurve curve = fit_power_curve(speeds, powers);
  CHECK_REFUSES(ArgumentError, "size of power_mw is 1", PowerCurve{1, {3, 5}, {0}}(4));
  CHECK_REFUSES(ArgumentError, "step is 0", Season{}.week(0, 0));
  CHECK(curve(1) == 0);
  CHECK(curve(8) == near(4, 1e-9));
  CHECK(curve(40) == near(8, 1e-9));
}

TEST_CASE("A fine Tauchen chain has the moments of its process") {
  const Autoregression noise{0.8, 0.5, 0.05, 1};
  const Chain chain = tauchen("y", noise, 101, 7);
  const Vector chances = stationary_distribution(chain);
  CHECK(std::sqrt(chances.dot(vector_of(chain.values).cwiseAbs2())) ==
        relative(noise.stationary_deviation(), 0.005));
  CHECK(tauchen("y", noise, 1, 3).values == std::vector<double>{0});
}

TEST_CASE("A constant series has no moments, whatever its mean rounds to") {
  for (const double level : {0.3, 17.7, -1e-9}) {
    const Series constant = regular_series("price", 0, 3600, std::vector(777, level));
    CHECK_REFUSES(ArgumentError, "standard deviation is 0", moments(constant));
    CHECK(!autocorrelation(constant, 3600));
  }
}

}  // namespace
}  // namespace cistern::test
