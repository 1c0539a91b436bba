#include <memory>

#include "cistern/io/hydro_report.hpp"
#include "cistern/io/panels.hpp"
#include "cistern/io/plant_file.hpp"
#include "cistern/io/read_plant_history.hpp"
#include "cistern/problems/hydro.hpp"
#include "estimate.hpp"

namespace cistern::cli {
namespace {

struct HydroCommand {
  EstimateOptions options;
  std::optional<double> discount, cost, scale;
  bool free_scale = false;
  std::string plant_file, saved_plant, report, hourly_prices;
  HistorySettings columns;
  PlantSettings building;
  CLI::App* building_options = nullptr;
  CLI::App* column_options = nullptr;

  struct Records {
    Reservoir reservoir;
    Panel<Reservoir> panel;
    Warnings notes;  // Those that the plant does not carry.
    bool built = false;
  };

  [[nodiscard]] Records build(const PlantHistory& history) const {
    PlantSettings settings = building;
    Warnings notes;
    if (!hourly_prices.empty()) {
      const ReadSettings reading{.convert_units = true};
      Reading hours = read_market(open_files({hourly_prices}, reading), reading);
      settings.hourly_prices = std::move(hours.market.price);
      for (const std::string& note : hours.notes) {
        notes.push_back("--hourly-prices: " + note);
      }
    }
    if (saved_plant.empty()) {
      notes.emplace_back("to keep the plant that was built, and edit it, add --save-plant FILE");
    }
    const BuiltPlant built = build_plant(history, settings);
    const Reservoir reservoir(built.plant);
    return {reservoir, reservoir_panel(reservoir, built.records), notes, true};
  }

  /// Only indices can be the benchmark's. Figures in MWh are those of somebody's own plant.
  [[nodiscard]] Records read_numbered(const Table& table,
                                      const std::optional<HydroPlant>& given) const {
    const bool has_records = detail::holds_records(table);
    refuse_unless(given || !has_records,
                  table.name() +
                      " holds a plant's records, but not the plant: give it with --plant FILE. "
                      "`cistern estimate plant FILE` writes one to edit. Or if the table has dates "
                      "and inflows, name the dates "
                      "with --time-column, and the plant is built from them");
    const bool about_flows =
        !(columns.inflow_column + columns.outflow_column + columns.spill_column + columns.flow_unit)
             .empty();
    refuse_unless(
        building_options->count_all() == 0 && !about_flows &&
            (has_records || column_options->count_all() == 0),
        "this table has numbered weeks, so the options for dated records do not apply. If "
        "it has dates too, name them with --time-column");
    Warnings notes = table.notes();
    if (!given) {
      notes.emplace_back("the table's indices are taken as the benchmark plant's (see --plant)");
    }
    const Reservoir reservoir = given ? Reservoir(*given) : problems::hydro({0.9, 0});
    return {reservoir, read_hydro_panel(table, reservoir, columns), notes};
  }

  /// Dated rows build their own plant, unless one is given.
  [[nodiscard]] Records read() const {
    std::optional<HydroPlant> given;
    if (!plant_file.empty()) {
      Warnings unused;  // The plant carries its notes to the estimate.
      given = load_plant(plant_file, unused);
    }
    const Table table = options.table();
    if (table.find("week") && columns.time_column.empty()) {
      return read_numbered(table, given);
    }
    if (!given) {
      return build(read_plant_history(table, columns));
    }
    refuse_unless(building_options->count_all() == 0,
                  "the options that build a plant cannot go with --plant: edit its file instead");
    const PlantHistory history = read_plant_history(table, columns);
    Warnings notes = history.notes;
    const std::vector<PlantRecord> weeks = plant_records(history, *given, notes);
    const Reservoir reservoir(*given);
    return {reservoir, reservoir_panel(reservoir, weeks), notes};
  }

  [[nodiscard]] EstimationSettings settings(bool built) const {
    // A plant that was built from records has no scale of its own to hold.
    EstimationSettings settings{.estimate_scale = free_scale || built || scale};
    for (const auto& [name, value] :
         {std::pair{"discount", discount}, {"cost", cost}, {"shock_scale", scale}}) {
      if (value) {
        settings.start[name] = *value;
        settings.fixed.emplace_back(name);
      }
    }
    return options.applied_to(settings);
  }

  /// From no patience to a great deal, and across the estimate's own interval.
  static std::vector<double> discounts_to_profile(const ParameterEstimate& found) {
    std::vector<double> values{0, 0.5, 0.8, 0.9, 0.95, 0.98, 0.99, 0.997, 0.999};
    for (const int errors : {-2, -1, 0, 1, 2}) {
      const double value = found.value + errors * found.standard_error.value_or(0);
      if (value > 0 && value < 0.9999) {
        values.push_back(value);
      }
    }
    std::sort(values.begin(), values.end());
    values.erase(std::unique(values.begin(), values.end()), values.end());
    return values;
  }

  void write_outputs(const Records& records, const Estimation& found,
                     EstimationSettings used) const {
    const unsigned permissions = permissions_from(options.file) & permissions_from(plant_file) &
                                 permissions_from(hourly_prices);
    if (!saved_plant.empty() && found.converged()) {
      HydroPlant plant = records.reservoir.plant();
      plant.discount = found["discount"].value;
      plant.cost = found["cost"].value;
      plant.shock_scale = found.shock_scale;
      save_plant(saved_plant, plant, permissions);
    }
    if (!report.empty()) {
      if (found.scale_is_parameter && found["shock_scale"].at_bound) {
        used.start["shock_scale"] = found.shock_scale;
        used.fixed.emplace_back("shock_scale");
      }
      const auto profile = profile_likelihood(Nfxp{used}, records.reservoir, records.panel,
                                              "discount", discounts_to_profile(found["discount"]));
      stop_if_interrupted();
      Page page = hydro_report(records.reservoir, records.panel, found, profile);
      page.restrict_to(permissions);
      page.save(report);
    }
  }

  void run() const {
    guard_outputs({{"--save-plant", saved_plant, Output::Kind::plant},
                   {"--report", report, Output::Kind::report}},
                  {options.file, plant_file, hourly_prices});
    const Records records = read();
    const EstimationSettings used = settings(records.built);
    const Estimation found =
        options.estimate(records.reservoir, records.panel, used, records.notes);
    stop_if_interrupted();
    write_outputs(records, found, used);
    const HydroPlant& plant = records.reservoir.plant();
    options.print(found,
                  {{"capacity_mwh", plant.capacity_mwh}, {"power_mw", plant.head.power_mw(1, 0)}});
    if (!saved_plant.empty() && !found.converged()) {
      throw NumericalError(
          fmt::format("the estimate {}, so no plant was saved. Raise --iterations, or hold what "
                      "does not settle "
                      "with --discount, --cost or --shock-scale",
                      to_string(found.summary.status)));
    }
    found.summary.require_ok("the estimate");
  }

  void add_record_options(CLI::App& app) {
    column_options = app.add_option_group("Records", "Columns and units");
    for (const auto& [name, field] : {std::pair{"time", &columns.time_column},
                                      {"level", &columns.level_column},
                                      {"inflow", &columns.inflow_column},
                                      {"outflow", &columns.outflow_column},
                                      {"spill", &columns.spill_column},
                                      {"production", &columns.production_column},
                                      {"price", &columns.price_column}}) {
      column_options->add_option(fmt::format("--{}-column", name), *field,
                                 fmt::format("The column of the {} [default: by its name]", name));
    }
    column_options->add_option("--level-unit", columns.level_unit,
                               "percent, fraction, mwh, gwh or hm3 [default: the header's]");
    column_options->add_option("--flow-unit", columns.flow_unit,
                               "m3/s, hm3, mwh or gwh [default: the header's]");
    column_options->add_option("--production-unit", columns.production_unit,
                               "mw, mwh or gwh [default: the header's]");
    building_options = app.add_option_group("Building a plant", "From dated records");
    building_options->add_option("--capacity", building.capacity_mwh,
                                 "In MWh [default: from the water balance, or the highest level]");
    building_options->add_option("--power", building.power_mw,
                                 "In MW [default: the best week's mean]");
    building_options->add_option("--hourly-prices", hourly_prices,
                                 "A file of them, to shape each week's blocks");
    building_options->add_option("--blocks", building.blocks, "In a week")->capture_default_str();
    building_options->add_option("--levels", building.levels, "In the grid")->capture_default_str();
  }
};

}  // namespace

void add_estimate_hydro(CLI::App& parent) {
  const auto command = std::make_shared<HydroCommand>();
  CLI::App& app =
      *parent.add_subcommand("hydro", "A hydropower producer's weekly discount, and cost per MWh");
  command->options.add_to(app,
                          "time, level, inflow, production and price; or week, level, price and "
                          "blocks; or year, week, level_mwh, price and production_mwh");
  app.add_option("--plant", command->plant_file,
                 "A plant's JSON file, which records by numbered weeks need [default: built from "
                 "dated records, or for indices the benchmark's]");
  app.add_option("--discount", command->discount,
                 "Hold the weekly discount at this [default: estimate it]");
  app.add_option("--cost", command->cost, "Hold the cost per MWh at this [default: estimate it]");
  CLI::Option* held = app.add_option("--shock-scale", command->scale,
                                     "Hold the shocks' scale at this [default: the plant's]");
  app.add_flag("--estimate-scale", command->free_scale,
               "Estimate the shocks' scale too, as a plant built from records does")
      ->excludes(held);
  app.add_option("--save-plant", command->saved_plant, "Write the plant, with the estimates");
  app.add_option("--report", command->report, "Write an HTML page with charts of the fit");
  command->add_record_options(app);
  app.callback([command] { command->run(); });

  CLI::App& plant =
      *parent.add_subcommand("plant", "Write the benchmark's plant as a file to edit for --plant");
  plant.add_option("FILE", command->saved_plant, "A new JSON file")
      ->required()
      ->check(CLI::NonexistentPath);
  plant.callback([command] {
    save_plant(command->saved_plant, problems::hydro({0.9, 0}).plant());
  });
}

}  // namespace cistern::cli
