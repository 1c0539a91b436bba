#include <memory>

#include "cistern/io/saved_battery_policy.hpp"
#include "options.hpp"

namespace cistern::cli {
namespace {

struct TrainCommand {
  SeriesOptions series;
  BatteryOptions options;
  PolicyOptions model;
  std::string path;

  void run() {
    guard_outputs({{"--save", path, Output::Kind::policy}}, series.files);
    options.settle_units(series.settings);
    refuse_unless(model.methods.size() == 1, "a saved policy has one --method");
    const auto clock = start_clock();
    const Reading reading = series.read();
    const Market& history = reading.market;
    options.amounts().require_market_fits(history);
    const MarketRules rules = rules_for(history, model.asked_for(history));
    model.require_used(rules);
    const BatteryPolicy policy = model.train(history, options.battery(), options.site(),
                                             model.methods[0], rules, progress_bar("training"));
    stop_if_interrupted();
    print_notes(policy.warnings());
    save_policy(path, policy, reading.settings);
    if (series.json) {
      Json result{{"saved", path},
                  {"version", detail::policy_format_version},
                  {"count", history.price.size()},
                  {"seconds", clock()},
                  {"notes", policy.warnings()}};
      add_values_in_force(result, policy.battery(), policy.site(), &policy);
      print_json(result);
      return;
    }
    print_values_in_force(policy);
    print_facts({{"trained on", detail::period_text(history.price)}, {"saved to", path}});
  }
};

}  // namespace

void add_train(CLI::App& program) {
  CLI::App& app = *program.add_subcommand("train", "Learn a policy from past prices, and save it");
  const auto command = std::make_shared<TrainCommand>();
  command->series.add_to(app);
  command->options.add_to(app);
  command->model.add_to(app);
  app.add_option("--save", command->path, "The JSON file to write")->required();
  app.callback([command] { command->run(); });
}

}  // namespace cistern::cli
