#include <memory>

#include "cistern/io/value_report.hpp"
#include "options.hpp"

namespace cistern::cli {
namespace {

struct ValueCommand {
  SeriesOptions series;
  BatteryOptions options;
  std::string report;
  int threads = 1;
  std::uint64_t seed = 1;

  void run() {
    guard_outputs({{"--report", report, Output::Kind::report}}, series.files);
    options.settle_units(series.settings);
    const Battery battery = options.battery();
    const Site site = options.site();
    std::vector<Table> tables = series.open();
    if (tables.size() != 1) {
      throw ArgumentError(
          "the paths must be in one table: give one file, and --sheet if it has several");
    }
    const PathTable paths = read_paths(std::move(tables[0]), series.settings);
    if (!paths.has_unit && !paths.names.empty()) {
      options.amounts().require_column_fits(detail::shown(paths.names[0]), true,
                                            paths.values.cwiseAbs().mean());
    }
    const BatteryValue found =
        value_battery(paths.values, paths.mean.step, battery, site, threads_executor(threads),
                      progress_bar("value"), seed);
    Warnings notes = paths.notes;
    notes.insert(notes.end(), found.summary.warnings.begin(), found.summary.warnings.end());
    print_notes(notes);
    if (!report.empty()) {
      value_report(found, paths, battery, site).save(report);
    }
    if (!series.json) {
      print_facts(detail::facts(battery, site));
      fmt::print("\n");
      print_facts(detail::facts(found, paths));
      print_facts({{"seconds", fmt::format("{:.3g}", found.summary.seconds)}});
      return;
    }
    Json result{{"value", found.value.mean},
                {"ci95", found.value.ci95},
                {"intrinsic", found.intrinsic},
                {"hindsight", found.hindsight.mean},
                {"hindsight_ci95", found.hindsight.ci95},
                {"seconds", found.summary.seconds},
                {"training_paths", found.training_paths},
                {"test_paths", found.profits.size()},
                {"regression", found.regression},
                {"notes", notes}};
    add_values_in_force(result, battery, site);
    print_json(result);
  }
};

}  // namespace

void add_value(CLI::App& program) {
  CLI::App& app = *program.add_subcommand(
      "value",
      "What a battery is worth on price paths: a table with times, and a column for each path");
  const auto command = std::make_shared<ValueCommand>();
  command->series.add_to(app, false);
  command->options.add_to(app);
  // A battery on paths refuses these terms by name, so the help does not offer them.
  for (const char* refused :
       {"--max-cycles", "--daily-cycle-limit", "--taper", "--end-value", "--export-price",
        "--demand-charge", "--no-grid-charging", "--no-battery-export"}) {
    app.get_option(refused)->group("");
  }
  app.add_option("--report", command->report, "Write a self-contained HTML page to this file");
  app.add_option("--threads", command->threads, "They share the paths, and change no result")
      ->capture_default_str();
  add_seed(app, command->seed, "Draws the paths to learn from, and leaves the rest for the test");
  app.callback([command] { command->run(); });
}

}  // namespace cistern::cli
