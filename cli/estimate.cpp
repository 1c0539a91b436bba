#include "estimate.hpp"

#include <map>
#include <sstream>

namespace cistern::cli {
namespace {

const std::map<std::string, StandardErrors>& kinds_of_error() {
  static const std::map<std::string, StandardErrors> kinds{
      {"bhhh", StandardErrors::bhhh},
      {"hessian", StandardErrors::hessian},
      {"sandwich", StandardErrors::sandwich},
      {"clustered", StandardErrors::clustered}};
  return kinds;
}

/// Of the parameters that have a standard error.
Json describe_covariance(const Estimation& found) {
  Json matrix = Json::object();
  for (int i = 0; i < found.covariance.rows(); ++i) {
    for (int j = 0; j < found.covariance.cols(); ++j) {
      if (found.parameters[i].standard_error && found.parameters[j].standard_error) {
        matrix[found.parameters[i].name][found.parameters[j].name] = found.covariance(i, j);
      }
    }
  }
  return matrix;
}

Json describe_estimation(const Estimation& found) {
  Json result{{"estimates", Json::object()},
              {"standard_errors", Json::object()},
              {"fixed", Json::object()},
              {"at_bounds", Json::array()},
              {"weakly_identified", Json::array()},
              {"covariance", describe_covariance(found)}};
  for (const ParameterEstimate& p : found.parameters) {
    result[p.fixed ? "fixed" : "estimates"][p.name] = p.value;
    if (!p.fixed) {
      result["standard_errors"][p.name] = p.standard_error ? Json(*p.standard_error) : Json();
    }
    if (p.at_bound || p.weak || !p.identified) {
      result[p.at_bound ? "at_bounds" : "weakly_identified"].push_back(p.name);
    }
  }
  result["log_likelihood"] = found.log_likelihood;
  for (const Rival& rival : found.rivals) {
    result["rivals"][rival.name] = rival.log_likelihood;
  }
  result["observations"] = found.observations;
  result["converged"] = found.converged();
  result["seconds"] = found.summary.seconds;
  result["notes"] = found.notes;
  return result;
}

void print_covariance(const Estimation& found) {
  const Json matrix = describe_covariance(found);
  TextRows rows{{"covariance"}};
  for (const auto& [name, row] : matrix.items()) {
    rows[0].push_back(name);
    rows.push_back({name});
    for (const Json& entry : row) {
      rows.back().push_back(fmt::format("{:.6g}", entry.get<double>()));
    }
  }
  fmt::print("\n");
  print_table(rows);
}

}  // namespace

void EstimateOptions::add_to(CLI::App& app, const std::string& columns) {
  app.add_option("FILE", file, "A table with the columns " + columns)->required();
  app.add_option("--method", method,
                 "Nested fixed point, nested pseudo-likelihood, or the constrained form")
      ->check(CLI::IsMember({"nfxp", "npl", "mpec"}))
      ->capture_default_str();
  app.add_option("--errors", errors, "Standard errors; clusters are buses or years")
      ->check(CLI::IsMember(kinds_of_error()))
      ->capture_default_str();
  app.add_option("--start", starts, "Begin the search at NAME=VALUE; repeatable")
      ->allow_extra_args(false);
  app.add_option("--iterations", iterations, "The most steps of the search")->capture_default_str();
  app.add_option("--threads", threads, "For the inner loop; they change no result [default: all]");
  app.add_flag("--covariance", covariance, "Print the covariance matrix too");
  app.add_flag("--json", json, "Print one JSON object, at full precision");
  app.add_option_function<std::string>(
         "--decimal",
         [this](const std::string& mark) { opening.decimal = mark == "comma" ? ',' : '.'; },
         "The decimal mark [default: the one that the numbers show]")
      ->check(CLI::IsMember({"point", "comma"}));
  add_opening_options(app, opening);
}

Table EstimateOptions::table() const {
  std::vector<Table> tables = SeriesOptions{{file}, opening}.open();
  if (tables.size() > 1) {
    throw DataError(fmt::format("{} holds {} tables, such as {} and {}. Choose one with --sheet",
                                file, tables.size(), detail::shown(tables[0].part()),
                                detail::shown(tables[1].part())));
  }
  return std::move(tables[0]);
}

EstimationSettings EstimateOptions::applied_to(EstimationSettings settings) const {
  for (const std::string& start : starts) {
    const std::size_t equals = start.find('=');
    const std::string name = start.substr(0, equals);
    double value = NAN;
    std::istringstream number(equals == std::string::npos ? "" : start.substr(equals + 1));
    refuse_unless(number >> value && number.eof(),
                  fmt::format("--start is {}, but must be NAME=NUMBER", start));
    refuse_unless(std::count(settings.fixed.begin(), settings.fixed.end(), name) == 0,
                  fmt::format("--start is {}, but {} is held fixed, so it has no search to start",
                              start, name));
    refuse_unless(settings.start.try_emplace(name, value).second,
                  fmt::format("--start is {}, but {} has a start already: give one", start, name));
  }
  settings.errors = kinds_of_error().at(errors);
  settings.search.iterations = iterations;
  settings.search.monitor = progress_bar("estimate");
  settings.executor = threads_executor(threads);
  return settings;
}

void EstimateOptions::print(const Estimation& found, const Json& more) const {
  if (json) {
    print_notes(found.notes);
    Json result = describe_estimation(found);
    result.update(more);
    print_json(result);
    return;
  }
  clear_progress();
  fmt::print("{}\n", found);
  if (covariance) {
    print_covariance(found);
  }
}

void add_estimate(CLI::App& program) {
  CLI::App& app =
      *program.add_subcommand("estimate", "Estimate what a decision maker values from what it did");
  app.require_subcommand(1);
  add_estimate_bus(app);
  add_estimate_hydro(app);
}

}  // namespace cistern::cli
