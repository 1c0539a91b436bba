#include <memory>

#include "cistern/io/report.hpp"
#include "options.hpp"

namespace cistern::cli {
namespace {

struct BoundCommand {
  SeriesOptions series;
  BatteryOptions options;
  std::string schedule;
  std::string report;

  /// The bound knows every price, so nothing that is known ahead has a bearing on it.
  [[nodiscard]] Reading read() const {
    const ReadSettings& given = series.settings;
    refuse_unless(
        (given.forecast_column + given.generation_forecast_column + given.load_forecast_column)
            .empty(),
        "the bound knows the future, and has no use for a forecast's column. Leave it out");
    Reading reading = series.read();
    options.amounts().require_market_fits(reading.market);
    if (reading.market.day_ahead) {
      reading.market.origin.notes.emplace_back("the bound is the same without day-ahead prices");
    }
    return reading;
  }

  void run() {
    guard_outputs({{"--schedule", schedule, Output::Kind::schedule},
                   {"--report", report, Output::Kind::report}},
                  series.files);
    options.settle_units(series.settings);
    const std::vector<Battery> batteries = options.batteries();
    refuse_unless(batteries.size() == 1 || schedule.empty(), "--schedule is for one size");
    const Site site = options.site();
    const Reading reading = read();
    const Market& market = reading.market;
    std::vector<Hindsight> found(batteries.size());
    threads_executor(all_cores()).for_each(static_cast<int>(found.size()), [&](int k) {
      found[k] = solve_bound(market, batteries[k], site);
    });
    std::vector<ComparedRun> runs;
    for (std::size_t k = 0; k < found.size(); ++k) {
      found[k].summary.require_ok("the bound");
      print_notes(found[k].summary.warnings);
      runs.push_back({batteries[k], "", found[k].schedule.profit, {}, found[k].summary.warnings});
    }
    if (!schedule.empty()) {
      save_schedule(schedule, found[0].schedule, market);
    }
    if (!report.empty()) {
      comparison_report(runs, site, reading).save(report);
    }
    for (std::size_t k = 0; k < found.size() && series.json; ++k) {
      Json result{{"bound", found[k].schedule.profit},
                  {"cycles", found[k].schedule.cycles},
                  {"seconds", found[k].summary.seconds},
                  {"notes", found[k].summary.warnings}};
      add_values_in_force(result, batteries[k], site);
      print_json(result);
    }
    if (!series.json) {
      print_facts(detail::facts(batteries[0], site));
      fmt::print("\n");
      print_facts({{"period", detail::period_text(market.price)}});
      found.size() > 1
          ? print_table(detail::comparison_table(runs))
          : print_facts(
                {{"bound", fmt::format("{:.2f}, with every price known", found[0].schedule.profit)},
                 {"cycles", fmt::format("{:.1f}", found[0].schedule.cycles)},
                 {"seconds", fmt::format("{:.3g}", found[0].summary.seconds)}});
    }
  }
};

}  // namespace

void add_bound(CLI::App& program) {
  CLI::App& app = *program.add_subcommand(
      "bound", "The most that a battery could have earned, knowing every price");
  const auto command = std::make_shared<BoundCommand>();
  command->series.add_to(app);
  command->options.add_to(app, true);
  app.add_option("--schedule", command->schedule, "Write the best schedule to this CSV file");
  app.add_option("--report", command->report,
                 "Write a table and a chart of the bound by size to this HTML file");
  app.callback([command] { command->run(); });
}

}  // namespace cistern::cli
