// Tunes a lookahead on the real wind forecasts of the Global Energy Forecasting Competition 2012.
// Usage: wind_forecasts FORECASTS.csv POWER.csv

#include <cistern/io/read_series.hpp>
#include <cistern/process/fit.hpp>
#include <cistern/storage/rolling_storage.hpp>
#include <map>

namespace {

using cistern::Seconds;

constexpr Seconds hour = 3600;
constexpr int steps = 72;
constexpr int lookahead = 23;
constexpr double farm_mw = 400;

/// Wind speeds by when they were issued, every 12 hours, and by their lead in hours.
class Forecasts {
 public:
  explicit Forecasts(const cistern::Table& table) {
    const auto dates = table.required_numbers(table.column("date"));
    const auto leads = table.required_numbers(table.column("hors"));
    const auto speeds = table.numbers(table.column("ws"));
    for (int row = 0; row < table.rows(); ++row) {
      const auto date = static_cast<int>(dates[row]);  // As yyyymmddHH.
      const std::chrono::sys_days day =
          std::chrono::year(date / 1'000'000) / (date / 10'000 % 100) / (date / 100 % 100);
      const Seconds issued = (24L * day.time_since_epoch().count() + date % 100) * hour;
      if (const std::optional<double> speed = speeds[row]) {
        speeds_[{issued, issued + std::lround(leads[row]) * hour}] = *speed;
      }
    }
  }

  /// The latest forecast for `time` that is out by `now`.
  [[nodiscard]] double speed(Seconds now, Seconds time) const {
    return speeds_.at({now - now % (12 * hour), time});
  }

 private:
  std::map<std::pair<Seconds, Seconds>, double> speeds_;
};

cistern::PowerCurve fit_curve(const Forecasts& forecasts, const cistern::Series& output) {
  std::vector<double> speeds;
  std::vector<double> powers;
  for (int i = 12; i < output.size(); ++i) {
    speeds.push_back(forecasts.speed(output.starts[i - 12], output.starts[i]));
    powers.push_back(farm_mw * output.values[i]);
  }
  return cistern::fit_power_curve(speeds, powers);
}

/// Three days from interval `first`: in each row the actual output, then its forecasts.
cistern::Matrix episode(const Forecasts& forecasts, const cistern::PowerCurve& curve,
                        const cistern::Series& output, int first) {
  cistern::Matrix rows(steps, lookahead + 1);
  for (int t = 0; t < steps; ++t) {
    const Seconds now = output.starts[first + t];
    rows(t, 0) = farm_mw * output.values[first + t];
    for (int lead = 1; lead <= lookahead; ++lead) {
      rows(t, lead) = curve(forecasts.speed(now, now + lead * hour));
    }
  }
  return rows;
}

/// The site, demand and prices of the weak-grid benchmark, with real wind.
auto weak_grid(std::vector<cistern::Matrix> episodes) {
  std::vector<double> demand;
  std::vector<double> prices;
  for (int t = 0; t < steps; ++t) {
    demand.push_back(100 + 30 * std::cos((t - 17) * std::numbers::pi / 12));
    prices.push_back(50 + 20 * std::cos((t - 18) * std::numbers::pi / 12));
  }
  const cistern::FlowSite site{400, 100, 100, 0.9, 0.9, 45, 500, 60};
  return cistern::RollingStorage(site, demand, prices,
                                 cistern::RecordedForecasts(std::move(episodes)));
}

void tune_and_test(const Forecasts& forecasts, const cistern::Series& output) {
  // The output is unbroken for 18 months. The first 10 are for the curve and the tuning.
  constexpr int cut = 24 * 304;
  constexpr int end = 24 * 547;
  const cistern::PowerCurve curve = fit_curve(forecasts, output.slice(0, cut));
  std::vector<cistern::Matrix> training;
  for (int first = 0; first + steps <= cut; first += 24) {
    training.push_back(episode(forecasts, curve, output, first));
  }
  const auto tuned = cistern::tune_lookahead(weak_grid(training),
                                             cistern::constant_parameterisation(), {.step = 0.2});

  std::vector<double> plain;
  std::vector<double> adjusted;
  std::vector<double> best;
  for (int first = cut; first + steps <= end; first += steps) {
    const auto model = weak_grid({episode(forecasts, curve, output, first)});
    const cistern::Random path(0);
    plain.push_back(
        -run_path(model, cistern::LookaheadPolicy(cistern::FlowLookahead(model)), path));
    adjusted.push_back(-run_path(model, tuned.policy, path));
    best.push_back(-cistern::hindsight(model, {.paths = 2}).value.mean);
  }
  const cistern::Estimate gain = cistern::estimate_difference(plain, adjusted);
  fmt::print("mean cost of {} later spells of three days, with theta = {:.2f}\n", plain.size(),
             tuned.theta[0]);
  fmt::print("plain     {:.0f}\ntuned     {:.0f}\nhindsight {:.0f}\n",
             cistern::estimate_mean(plain), cistern::estimate_mean(adjusted),
             cistern::estimate_mean(best));
  fmt::print("tuning saves {:.0f} of a possible {:.0f}{}\n", gain,
             cistern::estimate_difference(plain, best),
             gain.mean > gain.ci95 ? "" : ", which is no clear gain");
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 3 || !std::filesystem::exists(argv[1])) {
    fmt::print("skipped: give the competition's windforecasts_wf1.csv and train.csv\n");
    return 77;
  }
  tune_and_test(Forecasts(cistern::Table::read(argv[1])),
                cistern::read_series(argv[2], {.column = "wp1"}));
}
