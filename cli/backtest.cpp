#include <memory>

#include "cistern/io/report.hpp"
#include "cistern/io/saved_battery_policy.hpp"
#include "options.hpp"

namespace cistern::cli {
namespace {

/// The first midnight in the second half of the series, or else its middle.
int halfway(const Series& price) {
  for (int i = price.size() / 2; i < price.size() * 3 / 4; ++i) {
    if (detail::floor_mod(price.clock(i), detail::day) == 0) {
      return i;
    }
  }
  return price.size() / 2;
}

struct BacktestCommand {
  SeriesOptions series;
  BatteryOptions options;
  PolicyOptions model;
  std::vector<std::string> training;
  std::string saved;
  std::string schedule;
  std::string report;

  void run() const {
    std::vector<std::string> inputs = training;
    inputs.push_back(saved);
    series.protect_inputs(schedule, inputs);
    series.protect_inputs(report, inputs);
    detail::require(schedule.empty() || schedule != report, "--report", report,
                    "another file than --schedule");
    const detail::Stopwatch watch;
    Reading reading = series.read();
    const BatteryPolicy policy = saved.empty() ? trained_policy(reading) : saved_policy();
    const Backtest result = backtest(policy, reading.market, progress_bar("backtest"));
    std::for_each(result.notes.begin(), result.notes.end(), print_note);
    print_result(result, policy, reading.market.price.slice(0, detail::count(result.schedule.rows)),
                 watch.seconds());
    // Part of a run must not replace an earlier whole one.
    stop_if_interrupted();
    if (!schedule.empty()) {
      save_schedule(schedule, result.schedule, reading.market.price);
    }
    if (!report.empty()) {
      backtest_report(result, policy, reading).save(report);
    }
    stop_if_interrupted();
  }

  /// With no training files, takes the first part of `reading` away to train on.
  BatteryPolicy trained_policy(Reading& reading) const {
    if (!training.empty()) {
      return model.train(series.read(training).market, options);
    }
    Market& market = reading.market;
    const int cut = halfway(market.price);
    reading.notes.push_back(
        fmt::format("with no --train or --policy, the prices before {} were used for training "
                    "and the rest for the test",
                    format_time(market.price.starts[cut], market.price.utc)));
    BatteryPolicy policy = model.train(market.slice(0, cut), options);
    print_note(reading.notes.back());
    market = market.slice(cut, market.price.size());
    return policy;
  }

  [[nodiscard]] BatteryPolicy saved_policy() const {
    if (model.group->count_all() > 0) {
      throw ArgumentError(
          "--policy has its own price model: give the policy's options to `cistern train`");
    }
    const BatteryPolicy policy = load_battery_policy(saved);
    return policy.for_battery(options.applied_to(policy.battery()),
                              options.applied_to(policy.site()));
  }

  void print_result(const Backtest& result, const BatteryPolicy& policy, const Series& tested,
                    double seconds) const {
    if (!series.json) {
      print_values_in_force(policy);
      print_facts({{"tested on", detail::period_text(tested)}});
      print_facts(detail::facts(result));
      print_facts({{"seconds", fmt::format("{:.3g}", seconds)}});
      return;
    }
    const auto optional = [](const std::optional<double>& value) {
      return value ? Json(*value) : Json();
    };
    Json object{{"profit", result.schedule.profit},
                {"bound", result.best.profit},
                {"capture", optional(result.capture)},
                {"cycles", result.schedule.cycles},
                {"seconds", seconds},
                {"rule_profit", result.rule_profit},
                {"day_ahead_profit", optional(result.day_ahead_profit)},
                {"curtailed_mwh", result.schedule.curtailed_mwh},
                {"unserved_mwh", result.schedule.unserved_mwh},
                {"test_start_utc", format_time(tested.starts.front(), true)},
                {"test_intervals", tested.size()},
                {"notes", result.notes}};
    add_values_in_force(object, policy.battery(), policy.site(), &policy);
    print_json(object);
  }
};

}  // namespace

void add_backtest(CLI::App& program) {
  CLI::App& app = *program.add_subcommand(
      "backtest", "What a battery would have earned without foresight, beside the bound");
  const auto command = std::make_shared<BacktestCommand>();
  command->series.add_to(app);
  command->options.add_to(app);
  command->model.add_to(app);
  auto* train = app.add_option("--train", command->training,
                               "Earlier prices to learn from [default: the first half of FILE]");
  app.add_option("--policy", command->saved, "A saved policy to use instead")->excludes(train);
  app.add_option("--schedule", command->schedule, "Write a row for each interval to this CSV file");
  app.add_option("--report", command->report, "Write a self-contained HTML page to this file");
  app.callback([command] { command->run(); });
}

}  // namespace cistern::cli
