#include <map>
#include <memory>

#include "cistern/io/bus_panel.hpp"
#include "estimate.hpp"

namespace cistern::cli {
namespace {

struct BusCommand {
  using Form = problems::RunningCost;

  EstimateOptions options;
  std::vector<int> groups;
  MileageBins cut;
  std::string form = "linear";
  std::optional<double> discount;
  bool full = false;
  bool free_discount = false;
  std::vector<double> costs;

  static const std::map<std::string, Form>& forms() {
    static const std::map<std::string, Form> all{{"linear", Form::linear},
                                                 {"quadratic", Form::quadratic},
                                                 {"cubic", Form::cubic},
                                                 {"square-root", Form::square_root},
                                                 {"hyperbolic", Form::hyperbolic},
                                                 {"mixed", Form::mixed},
                                                 {"power", Form::power}};
    return all;
  }

  void run() const {
    Warnings notes;
    auto [model, panel] = read_bus_panel(options.table(), groups, cut, &notes);
    model.discount_factor = discount.value_or(model.discount_factor);
    model.form = forms().at(form);
    EstimationSettings settings{.likelihood = full ? Likelihood::full : Likelihood::two_step};
    // The frequencies are the first step's maximum already. One of zero stays there.
    for (const Parameter& p : model.parameters()) {
      if (p.name == "discount" ? !free_discount
                               : p.name.starts_with("stop_") && (!full || p.value == 0)) {
        settings.fixed.push_back(p.name);
      }
    }
    if (discount) {
      settings.start["discount"] = *discount;
    }
    const Estimation found = options.estimate(model, panel, options.applied_to(settings), notes);
    Json more{{"full_log_likelihood", found.full_log_likelihood()},
              {"increments", model.increments}};
    TextRows rows{{"replacement_cost", "engines a bus a year"}};
    if (found.converged()) {
      const std::vector<double> engines = problems::engine_demand(at_estimate(model, found), costs);
      for (std::size_t k = 0; k < costs.size(); ++k) {
        more["demand"].push_back({{"replacement_cost", costs[k]}, {"engines", engines[k]}});
        rows.push_back({fmt::format("{:g}", costs[k]), fmt::format("{:.4f}", engines[k])});
      }
    }
    options.print(found, more);
    if (rows.size() > 1 && !options.json) {
      fmt::print("\n");
      print_table(rows);
    }
    found.summary.require_ok("the estimate");
  }
};

}  // namespace

void add_estimate_bus(CLI::App& parent) {
  const auto command = std::make_shared<BusCommand>();
  CLI::App& app = *parent.add_subcommand("bus", "Rust's (1987) engine replacement");
  command->options.add_to(
      app,
      "bus, replaced, optionally group and month, and state and increment, mileage or odometer");
  app.add_option("--group", command->groups, "Groups of buses to keep [default: all]")
      ->delimiter(',');
  app.add_option(
      "--bins", command->cut.bins,
      "The number of states. The mileage is cut again, if the table has it [default: 90]");
  app.add_option("--bin-miles", command->cut.bin_miles,
                 "Cut the mileage into bins this wide [default: the table's states, or else "
                 "450,000 over --bins]");
  app.add_option("--cost-function", command->form, "The form of the running cost")
      ->check(CLI::IsMember(BusCommand::forms()))
      ->capture_default_str();
  app.add_option("--discount", command->discount, "For one month [default: 0.9999]");
  app.add_flag("--estimate-discount", command->free_discount, "Estimate it too, from --discount");
  app.add_flag("--full", command->full, "Maximise the full likelihood [default: two steps]");
  app.add_option("--demand", command->costs,
                 "Give the engines that a bus would need in a year at these replacement costs")
      ->delimiter(',')
      ->allow_extra_args(false);
  app.callback([command] { command->run(); });
}

}  // namespace cistern::cli
