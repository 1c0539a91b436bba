#include "cistern/process/temperature.hpp"

#include "support/testing.hpp"

namespace cistern::test {
namespace {

TEST_CASE("A load gives back its response to the temperature, and the noise beside it") {
  Random random(1);
  Series load;
  load.step = 3600;
  Series temperature = load;
  const auto heating = [](double degrees) { return 0.05 * detail::square(degrees - 18); };
  double y = 0;
  for (int i = 0; i < 30'000; ++i) {
    load.starts.push_back(3600L * i);
    temperature.values.push_back(random.uniform(-5, 35));
    y = Autoregression{0.8, 0.5}.next(y, random);
    load.values.push_back(50 + i % 24 + heating(temperature.values[i]) + y);
  }
  temperature.starts = load.starts;
  const TemperatureLoadFit fit = fit_load(load, temperature);
  for (const double degrees : {0, 10, 30}) {
    CHECK(fit.response(degrees) - fit.response(18) == near(heating(degrees), 0.2));
  }
  CHECK(fit.response(-40) == fit.response(fit.coldest));
  CHECK(fit.load.noise.stationary_deviation() < 0.2 * fit_load(load).noise.stationary_deviation());
  CHECK(fit.process({0}).season_mw[5] == near(55 + heating(0), 1.5));
  temperature.values.assign(load.values.size(), 7);
  CHECK_REFUSES(DataError, "too few different values", fit_load(load, temperature));
  temperature.starts.pop_back();
  temperature.values.pop_back();
  CHECK_REFUSES(DataError, "where the load has one", fit_load(load, temperature));
}

}  // namespace
}  // namespace cistern::test
