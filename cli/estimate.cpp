#include <map>
#include <memory>
#include <sstream>

#include "cistern/estimate/nfxp.hpp"
#include "cistern/io/panels.hpp"
#include "cistern/io/plant_file.hpp"
#include "cistern/problems/hydro.hpp"
#include "options.hpp"

namespace cistern::cli {
namespace {

Json describe_estimation(const Estimation& found) {
  Json result{{"estimates", Json::object()},
              {"standard_errors", Json::object()},
              {"fixed", Json::object()}};
  for (const ParameterEstimate& p : found.parameters) {
    result[p.fixed ? "fixed" : "estimates"][p.name] = p.value;
    if (!p.fixed) {
      result["standard_errors"][p.name] = p.standard_error ? Json(*p.standard_error) : Json();
    }
  }
  result["log_likelihood"] = found.log_likelihood;
  result["observations"] = found.observations;
  result["converged"] = found.converged();
  result["seconds"] = found.summary.seconds;
  result["notes"] = found.notes;
  return result;
}

struct EstimateCommand {
  std::string file;
  std::string method = "nfxp";
  std::string errors = "bhhh";
  std::vector<std::string> starts;
  int iterations = AscentSettings{}.iterations;
  bool json = false;
  std::optional<double> discount;
  std::vector<int> groups;
  bool full = false;
  bool free_discount = false;
  std::optional<double> cost;
  std::string plant;
  ReadSettings opening;

  static inline const std::map<std::string, StandardErrors> kinds_of_error{
      {"bhhh", StandardErrors::bhhh},
      {"hessian", StandardErrors::hessian},
      {"sandwich", StandardErrors::sandwich},
      {"clustered", StandardErrors::clustered}};

  void add_shared_options(CLI::App& app, const std::string& columns) {
    app.add_option("FILE", file, "A table with the columns " + columns)->required();
    app.add_option("--method", method, "Nested fixed point, or nested pseudo-likelihood")
        ->check(CLI::IsMember({"nfxp", "npl"}))
        ->capture_default_str();
    app.add_option("--errors", errors, "Standard errors; clusters are buses or years")
        ->check(CLI::IsMember(kinds_of_error))
        ->capture_default_str();
    app.add_option("--start", starts, "Begin the search at NAME=VALUE; repeatable")
        ->allow_extra_args(false);
    app.add_option("--iterations", iterations, "The most steps of the search")
        ->capture_default_str();
    app.add_flag("--json", json, "Print one JSON object, at full precision");
    add_opening_options(app, opening);
  }

  [[nodiscard]] Table table() const {
    std::vector<Table> tables = open_files({file}, opening);
    if (tables.size() > 1) {
      throw DataError(fmt::format("{} holds {} tables, such as {} and {}. Choose one with --sheet",
                                  file, tables.size(), printable(tables[0].part()),
                                  printable(tables[1].part())));
    }
    std::for_each(tables[0].notes().begin(), tables[0].notes().end(), print_note);
    return std::move(tables[0]);
  }

  template <class M>
  Estimation estimate(const M& model, const Panel<M>& panel, EstimationSettings settings) const {
    for (const std::string& start : starts) {
      const std::size_t equals = start.find('=');
      double value = NAN;
      std::istringstream number(equals == std::string::npos ? "" : start.substr(equals + 1));
      refuse_unless(number >> value && number.eof(),
                    fmt::format("--start is {}, but must be NAME=NUMBER", start));
      settings.start[start.substr(0, equals)] = value;
    }
    settings.errors = kinds_of_error.at(errors);
    settings.search.iterations = iterations;
    settings.search.monitor = progress_bar("estimate");
    return method == "npl" ? Npl{settings}.estimate(model, panel)
                           : Nfxp{settings}.estimate(model, panel);
  }

  void finish(const Estimation& found, const Json& more) const {
    if (json) {
      std::for_each(found.notes.begin(), found.notes.end(), print_note);
      Json result = describe_estimation(found);
      result.update(more);
      print_json(result);
    } else {
      clear_progress();
      fmt::print("{}\n", found);
    }
    found.summary.require_ok("the estimate");
  }

  void run_bus() const {
    auto [model, panel] = read_bus_panel(table(), groups);
    model.discount_factor = discount.value_or(0.9999);
    EstimationSettings settings{.likelihood = full ? Likelihood::full : Likelihood::two_step};
    // The frequencies are the first step's maximum already. One of zero stays there.
    for (const Parameter& p : model.parameters()) {
      if (p.name == "discount" ? !free_discount
                               : p.name.starts_with("stop_") && (!full || p.value == 0)) {
        settings.fixed.push_back(p.name);
      }
    }
    const Estimation found = estimate(model, panel, settings);
    finish(found, {{"full_log_likelihood", found.full_log_likelihood()},
                   {"increments", model.increments}});
  }

  void run_hydro() const {
    Warnings warnings;
    const Reservoir reservoir =
        plant.empty() ? problems::hydro({0.9, 0}) : Reservoir(load_plant(plant, warnings));
    for (const std::string& warning : warnings) {
      print_note(plant + ": " + warning);
    }
    EstimationSettings settings;
    for (const auto& [name, value] : {std::pair{"discount", discount}, {"cost", cost}}) {
      if (value) {
        settings.start[name] = *value;
        settings.fixed.emplace_back(name);
      }
    }
    finish(estimate(reservoir, read_hydro_panel(table(), reservoir), settings), Json::object());
  }
};

}  // namespace

void add_estimate(CLI::App& program) {
  CLI::App& app =
      *program.add_subcommand("estimate", "Estimate what a decision maker values from what it did");
  app.require_subcommand(1);
  const auto command = std::make_shared<EstimateCommand>();

  CLI::App& bus = *app.add_subcommand("bus", "Rust's (1987) engine replacement");
  command->add_shared_options(bus, "bus, state, increment, replaced and optionally group");
  bus.add_option("--group", command->groups, "Groups of buses to keep [default: all]")
      ->delimiter(',');
  bus.add_option("--discount", command->discount, "For one month [default: 0.9999]");
  bus.add_flag("--estimate-discount", command->free_discount, "Estimate it too, from --discount");
  bus.add_flag("--full", command->full, "Maximise the full likelihood [default: two steps]");
  bus.callback([command] { command->run_bus(); });

  CLI::App& hydro =
      *app.add_subcommand("hydro", "A hydropower producer's weekly discount, and cost per MWh");
  command->add_shared_options(
      hydro, "week, level, price and blocks; or year, week, level_mwh, price and production_mwh");
  hydro.add_option("--plant", command->plant,
                   "A plant's JSON file [default: the benchmark's plant]");
  hydro.add_option("--discount", command->discount,
                   "Hold the weekly discount at this [default: estimate it]");
  hydro.add_option("--cost", command->cost, "Hold the cost per MWh at this [default: estimate it]");
  hydro.callback([command] { command->run_hydro(); });

  CLI::App& plant =
      *app.add_subcommand("plant", "Write the benchmark's plant as a file to edit for --plant");
  plant.add_option("FILE", command->file, "A new JSON file")
      ->required()
      ->check(CLI::NonexistentPath);
  plant.callback([command] { save_plant(command->file, problems::hydro({0.9, 0}).plant()); });
}

}  // namespace cistern::cli
