#include <memory>

#include "cistern/io/report.hpp"
#include "cistern/io/saved_battery_policy.hpp"
#include "options.hpp"

namespace cistern::cli {
namespace {

/// The first midnight in the second half of the series, or else its middle.
int halfway(const Series& price) {
  constexpr Seconds day = 86'400;
  for (int i = price.size() / 2; i < price.size() * 3 / 4; ++i) {
    if (price.clock(i) % day == 0) {
      return i;
    }
  }
  return price.size() / 2;
}

/// One policy and its backtest.
struct Trial {
  std::optional<BatteryPolicy> policy;
  Backtest result;
  double seconds = 0;
};

Json describe_trial(const Trial& trial, const Series& price) {
  const Backtest& result = trial.result;
  const ProfitSources& sources = result.sources;
  const auto optional = [](const std::optional<double>& value) {
    return value ? Json(*value) : Json();
  };
  Json object{
      {"profit", result.schedule.profit},
      {"bound", result.best.profit},
      {"capture", optional(result.capture)},
      {"cycles", result.schedule.cycles},
      {"seconds", trial.seconds},
      {"capture_interval", result.capture_interval ? Json(*result.capture_interval) : Json()},
      {"best_ten_days_profit", result.best_ten_days},
      {"profit_by_source",
       {{"exports", sources.exports},
        {"imports", sources.imports},
        {"demand_charge", sources.demand_charge},
        {"lost_load", sources.lost_load},
        {"wear", sources.wear},
        {"end_value", sources.end_value}}},
      {"rule_profit", result.rule_profit},
      {"day_ahead_profit", optional(result.day_ahead_profit)},
      {"meter_profit", optional(result.meter_profit)},
      {"instant_profit", optional(result.instant_profit)},
      {"curtailed_mwh", result.schedule.curtailed_mwh},
      {"unserved_mwh", result.schedule.unserved_mwh},
      {"test_start_utc", format_time(price.starts.front(), true)},
      {"test_intervals", result.schedule.rows.size()},
      {"instant_bids", result.rules == MarketRules{}},
      {"notes", result.summary.warnings}};
  add_values_in_force(object, trial.policy->battery(), trial.policy->site(), &*trial.policy);
  return object;
}

struct BacktestCommand {
  SeriesOptions series;
  BatteryOptions options;
  PolicyOptions model;
  std::vector<std::string> training;
  std::string saved;
  std::string schedule;
  std::string report;

  void run() {
    std::vector<std::string> inputs = series.files;
    inputs.insert(inputs.end(), training.begin(), training.end());
    inputs.push_back(saved);
    guard_outputs({{"--schedule", schedule, Output::Kind::schedule},
                   {"--report", report, Output::Kind::report}},
                  inputs);
    options.settle_units(series.settings);
    Reading reading;
    const std::vector<Trial> trials = saved.empty() ? train_and_test(reading) : test_saved(reading);
    if (trials.size() > 1) {
      finish_several(trials, reading);
      return;
    }
    const auto& [policy, result, seconds] = trials[0];
    print_notes(result.summary.warnings);
    if (series.json) {
      print_json(describe_trial(trials[0], reading.market.price));
    } else {
      print_values_in_force(*policy);
      print_facts({{"tested on", detail::period_text(reading.market.price.slice(
                                     0, static_cast<int>(result.schedule.rows.size())))}});
      print_facts(detail::facts(result));
      print_facts({{"seconds", fmt::format("{:.3g}", seconds)}});
    }
    // Part of a run must not replace an earlier whole one.
    stop_if_interrupted();
    if (!schedule.empty()) {
      save_schedule(schedule, result.schedule, reading.market);
    }
    if (!report.empty()) {
      backtest_report(result, *policy, reading).save(report);
    }
    stop_if_interrupted();
  }

  void finish_several(const std::vector<Trial>& trials, const Reading& reading) const {
    stop_if_interrupted();
    std::vector<ComparedRun> runs;
    for (const Trial& trial : trials) {
      runs.push_back({trial.policy->battery(), std::string(to_string(trial.policy->method())),
                      trial.result.best.profit, trial.result});
      print_notes(trial.result.summary.warnings);
      if (series.json) {
        print_json(describe_trial(trial, reading.market.price));
      }
    }
    if (!series.json) {
      print_values_in_force(*trials[0].policy);
      print_facts({{"tested on", detail::period_text(reading.market.price)}});
      print_table(detail::comparison_table(runs));
    }
    if (!report.empty()) {
      comparison_report(runs, trials[0].policy->site(), reading).save(report);
    }
  }

  /// Reads the test into `reading`, and returns the history. With no training files, that is the
  /// first part of the series.
  Market read_both(Reading& reading) const {
    if (!training.empty()) {
      reading = series.read(series.files);
      Market history = series.read(training).market;
      reading.market.origin.permissions &= history.origin.permissions;
      return history;
    }
    reading = series.read();
    const Market whole = reading.market;
    const int cut = halfway(whole.price);
    reading.market = whole.slice(cut, whole.price.size());
    reading.market.origin.notes.push_back(
        fmt::format("with no --train or --policy, the prices before {} were used for training "
                    "and the rest for the test",
                    format_time(whole.price.starts[cut], whole.price.utc)));
    return whole.slice(0, cut);
  }

  /// The rules are those of the market that is tested, or else of the one that is learned from.
  [[nodiscard]] MarketRules rules_of_both(const Market& history, const Market& test) const {
    MarketRules rules = rules_for(test, model.asked_for(test));
    if (test.origin.market.empty() && !test.origin.is_day_ahead) {
      rules = rules_for(history, model.asked_for(history));
      refuse_unless(!rules.auction || model.asked_for(test).auction,
                    "the training prices are a day-ahead auction's, and the test's do not say so. "
                    "Give --auction if they are, and otherwise train on real-time prices");
    }
    model.require_used(rules);
    rules.overrides_files = true;
    return rules;
  }

  std::vector<Trial> train_and_test(Reading& reading) const {
    const auto reading_clock = start_clock();
    const std::vector<Battery> batteries = options.batteries();
    const Site site = options.site();
    std::vector<Trial> trials(batteries.size() * model.methods.size());
    refuse_unless(trials.size() == 1 || schedule.empty(),
                  "--schedule is for one size and one method");
    const Market history = read_both(reading);
    options.amounts().require_market_fits(history);
    options.amounts().require_market_fits(reading.market);
    const MarketRules rules = rules_of_both(history, reading.market);
    // A policy that has only fitted its prices shows at once whether the test would be fair.
    auto fitted = BatteryPolicy(history, batteries[0], site, {.regimes = 1}).knowledge();
    fitted.rules = rules;
    reading.market = test_market(BatteryPolicy(std::move(fitted)), reading.market);
    const double reading_seconds = reading_clock();
    const auto run_one = [&](int k) {
      const auto clock = start_clock();
      const Battery& battery = batteries[k / model.methods.size()];
      const std::string& method = model.methods[k % model.methods.size()];
      const auto test = [&](const MarketRules& under) {
        BatteryPolicy policy =
            model.train(history, battery, site, method, under, progress_bar("training " + method));
        Backtest result =
            backtest(policy, reading.market, progress_bar("testing " + method), solve_bound);
        return Trial{std::move(policy), std::move(result), reading_seconds + clock()};
      };
      trials[k] = test(rules);
      // That takes as long again, so it is done only for a report.
      if (!report.empty() && rules != MarketRules{} && !interrupted()) {
        trials[k].result.instant_profit = test(rules_of("instant")).result.schedule.profit;
      }
    };
    threads_executor(model.threads).for_each(static_cast<int>(trials.size()), run_one);
    return trials;
  }

  std::vector<Trial> test_saved(Reading& reading) const {
    const auto clock = start_clock();
    refuse_unless(model.group->count_all() == 0,
                  "--policy has its own method and price model: give the policy's options to "
                  "`cistern train`");
    const SavedBatteryPolicy loaded = load_saved_battery_policy(saved);
    reading = series.read_like(loaded.reading);
    options.settle_units(reading.settings);
    model.hold_to(loaded.policy, reading.market);
    const BatteryPolicy policy = loaded.policy.for_battery(
        options.applied_to(loaded.policy.battery()), options.applied_to(loaded.policy.site()));
    reading.market = test_market(policy, reading.market);
    reading.market.origin.permissions &= permissions_from(saved);
    Backtest result = backtest(policy, reading.market, progress_bar("backtest"), solve_bound);
    return {{policy, std::move(result), clock()}};
  }
};

}  // namespace

void add_backtest(CLI::App& program) {
  CLI::App& app = *program.add_subcommand(
      "backtest", "What a battery would have earned without foresight, beside the bound");
  const auto command = std::make_shared<BacktestCommand>();
  command->series.add_to(app);
  command->options.add_to(app, true);
  command->model.add_to(app);
  auto* train = app.add_option("--train", command->training,
                               "Earlier prices to learn from [default: the first half of FILE]");
  app.add_option("--policy", command->saved, "A saved policy to use instead")->excludes(train);
  app.add_option("--schedule", command->schedule, "Write a row for each interval to this CSV file");
  app.add_option("--report", command->report, "Write a self-contained HTML page to this file");
  app.callback([command] { command->run(); });
}

}  // namespace cistern::cli
