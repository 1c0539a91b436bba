#include "cistern/process/fit.hpp"

#include <memory>

#include "cistern/process/moments.hpp"
#include "cistern/process/temperature.hpp"
#include "options.hpp"

namespace cistern::cli {
namespace {

double weekly_mean(std::span<const double> hours) { return estimate_mean(hours).mean; }

Json describe_moments(const Moments& m) {
  Json object{{"mean", m.mean},
              {"deviation", m.deviation},
              {"skewness", m.skewness},
              {"kurtosis", m.kurtosis}};
  object["autocorrelation"] = m.autocorrelation ? Json(*m.autocorrelation) : Json();
  object["daily_autocorrelation"] =
      m.daily_autocorrelation ? Json(*m.daily_autocorrelation) : Json();
  return object;
}

Json describe_season(const Season& season) {
  Json object{{"by_hour_of_week", season.by_hour_of_week}};
  for (const std::optional<double>& shift : season.by_month) {
    object["by_month"].push_back(shift ? Json(*shift) : Json());
  }
  return object;
}

void describe_response(const TemperatureLoadFit& fit, Json& result) {
  result["temperature"] = {
      {"coldest", fit.coldest}, {"warmest", fit.warmest}, {"coefficients", fit.coefficients}};
  for (int k = 0; k <= 4; ++k) {
    const double temperature = std::lerp(fit.coldest, fit.warmest, k / 4.0);
    result["parameters"][fmt::format("added_at_{:.4g}", temperature)] = fit.response(temperature);
  }
}

std::string number_text(const Json& value) {
  return value.is_number() ? fmt::format("{:.6g}", value.get<double>()) : "-";
}

void print_fit(const Json& result) {
  for (const auto& item : result["parameters"].items()) {
    fmt::print("{:<24}{:>12}\n", item.key(), number_text(item.value()));
  }
  if (result.contains("season")) {
    const std::vector<double> hours = result["season"]["by_hour_of_week"];
    fmt::print("{:<24}{:>12.6g} to {:.6g} by hour of the week\n", "season",
               *std::min_element(hours.begin(), hours.end()),
               *std::max_element(hours.begin(), hours.end()));
  }
  fmt::print("\n{:<24}{:>12}{:>12}\n", "", "data", "model");
  for (const auto& item : result["data"].items()) {
    fmt::print("{:<24}{:>12}{:>12}\n", item.key(), number_text(item.value()),
               number_text(result["model"][item.key()]));
  }
}

struct FitCommand {
  SeriesOptions series;
  std::vector<Table> tables;  // Standard input can be read only once.
  Warnings notes;
  std::string process;
  std::string power_column;
  std::string temperature_column;
  std::optional<double> shift;
  bool paper_shift = false;
  bool single_pass = false;
  bool from_output = false;
  std::uint64_t seed = 1;

  void refuse_unused_options() const {
    refuse_unless(process == "price" || (!shift && !paper_shift && !single_pass),
                  "the process is " + process +
                      ", but must be price for --shift, --paper-shift and --single-pass");
    refuse_unless(
        process == "wind" || (power_column.empty() && !from_output),
        "the process is " + process + ", but must be wind for --power-column and --from-output");
    refuse_unless(process == "load" || temperature_column.empty(),
                  "the process is " + process + ", but must be load for --temperature-column");
  }

  void run() {
    refuse_unused_options();
    const Series data = read();
    Json result{
        {"process", process}, {"count", data.size()}, {"step_minutes", 60 * data.step_hours()}};
    const Moments model = process == "price"  ? fit_prices(data, result)
                          : process == "wind" ? fit_speeds(data, result)
                                              : fit_loads(data, result);
    result["data"] = describe_moments(moments(data));
    result["model"] = describe_moments(model);
    result["notes"] = notes;
    print_notes(notes);
    if (series.json) {
      print_json(result);
      return;
    }
    fmt::print("{} '{}', {}\nThe model's {} come from one draw at the data's times.\n\n", process,
               detail::shown(data.name), detail::period_text(data),
               process == "price" ? "mean and deviation are exact. Its other figures" : "figures");
    print_fit(result);
  }

  void add_note(const std::string& note) {
    if (std::count(notes.begin(), notes.end(), note) == 0) {
      notes.push_back(note);
    }
  }

  /// The main column, in MW, m/s or money per MWh, whatever unit its header has.
  Series read() {
    const bool is_power = process == "load" || (from_output && !series.settings.column.empty());
    series.settings.quantity = process == "price" ? Quantity::price
                               : is_power         ? Quantity::load
                                                  : Quantity::wind_speed;
    tables = series.open();
    ReadSettings converting = series.settings;
    converting.convert_units = true;
    Reading reading = read_market(tables, converting);
    const std::string& not_a_price = reading.market.origin.not_a_price;
    refuse_unless(not_a_price.empty(), not_a_price);
    notes = reading.notes;
    Series data = std::move(reading.market.price);
    refuse_unless(
        !shift || series.settings.convert_units ||
            read_market(tables, series.settings).market.price.values == data.values,
        "the prices are not per MWh, so the unit of --shift is in doubt. Give it per MWh, with "
        "--convert-units, or leave it out");
    return process == "wind" ? speeds_of(std::move(data)) : data;
  }

  [[nodiscard]] Series speeds_of(Series data) {
    const auto negative =
        std::count_if(data.values.begin(), data.values.end(), [](double x) { return x < 0; });
    if (!from_output && negative > 0) {
      throw DataError(fmt::format(
          "'{}' has {} values below 0, so it is no wind speed. If it is a farm's output, give "
          "--from-output",
          detail::shown(data.name), negative));
    }
    if (from_output) {
      add_note(fmt::format(
          "the speed is the cube root of the output, where {} values below 0 count as calm",
          negative));
      std::for_each(data.values.begin(), data.values.end(),
                    [](double& x) { x = std::cbrt(std::max(x, 0.0)); });
    }
    return data;
  }

  /// A power is converted to MW. A temperature stands as it is, as the reader knows no unit of it.
  [[nodiscard]] Series other_column(const std::string& name, bool is_power) {
    ReadSettings settings = series.settings;
    settings.column = name;
    settings.quantity = is_power ? Quantity::load : Quantity::wind_speed;
    settings.convert_units = true;
    Reading reading = read_market(tables, settings);
    for (const std::string& note : reading.notes) {
      add_note(note);
    }
    return std::move(reading.market.price);
  }

  /// From the times that have both a speed and a power.
  [[nodiscard]] PowerCurve power_curve(const Series& speed) {
    const Series power = other_column(power_column, true);
    std::vector<double> speeds;
    std::vector<double> powers;
    for (int i = 0; i < speed.size(); ++i) {
      const auto at = std::lower_bound(power.starts.begin(), power.starts.end(), speed.starts[i]);
      if (at != power.starts.end() && *at == speed.starts[i]) {
        speeds.push_back(speed.values[i]);
        powers.push_back(power.values[at - power.starts.begin()]);
      }
    }
    return fit_power_curve(speeds, powers);
  }

  // Each adds the parameters to `result`, and returns the model's moments at the data's times.

  Moments fit_prices(const Series& data, Json& result) {
    const PriceFit fit = fit_price(
        data, {single_pass ? JumpMethod::single_pass : JumpMethod::likelihood, shift, paper_shift});
    fit.summary.require_ok("the fit of the jumps");
    for (const std::string& warning : fit.summary.warnings) {
      add_note(warning);
    }
    result["parameters"] = {{"shift", fit.shift},
                            {"mean_log", weekly_mean(fit.season.by_hour_of_week)},
                            {"coefficient", fit.noise.coefficient},
                            {"reversion_per_hour", (1 - fit.noise.coefficient) / data.step_hours()},
                            {"deviation", fit.noise.deviation},
                            {"jump_chance", fit.noise.jump_chance},
                            {"jump_deviation", fit.noise.jump_deviation}};
    result["season"] = describe_season(fit.season);
    Moments model = moments(draw_like(
        data, fit.noise, [&](Seconds clock, double y) { return fit.at(clock, y); }, Random(seed)));
    model.mean = fit.mean;
    model.deviation = fit.deviation;
    return model;
  }

  Moments fit_speeds(const Series& data, Json& result) {
    const WindProcess wind = fit_wind(data);
    result["parameters"] = {{"mean_root_speed", wind.mean_root_speed},
                            {"coefficient", wind.noise.coefficient},
                            {"deviation", wind.noise.deviation}};
    if (!power_column.empty()) {
      const PowerCurve curve = power_curve(data);
      result["power_curve"] = {{"speeds_m_s", curve.speeds_m_s}, {"power", curve.power_mw}};
      for (const int speed : {4, 6, 8, 10, 12, 15}) {
        result["parameters"][fmt::format("power_at_{}_m_s", speed)] = curve(speed);
      }
    }
    return moments(draw_like(
        data, wind.noise, [&](Seconds /*clock*/, double y) { return wind.speed(y); },
        Random(seed)));
  }

  Moments fit_loads(const Series& data, Json& result) {
    std::optional<TemperatureLoadFit> weather;
    Series temperature;
    if (!temperature_column.empty()) {
      temperature = other_column(temperature_column, false);
      weather = fit_load(data, temperature);
    }
    const LoadFit fit = weather ? weather->load : fit_load(data);
    result["parameters"] = {{"mean", weekly_mean(fit.season.by_hour_of_week)},
                            {"coefficient", fit.noise.coefficient},
                            {"deviation", fit.noise.deviation}};
    result["season"] = describe_season(fit.season);
    Series drawn = draw_like(
        data, fit.noise, [](Seconds /*clock*/, double y) { return y; }, Random(seed));
    for (int i = 0, j = 0; i < drawn.size(); ++i) {
      while (weather && temperature.starts[j] < drawn.starts[i]) {
        ++j;
      }
      const double added = weather ? weather->response(temperature.values[j]) : 0;
      drawn.values[i] = fit.at(drawn.clock(i), drawn.values[i] + added);
    }
    if (weather) {
      describe_response(*weather, result);
    }
    return moments(drawn);
  }
};

}  // namespace

void add_fit(CLI::App& program) {
  CLI::App& app = *program.add_subcommand(
      "fit", "Fit a price, wind or load process, and set it beside the data");
  const auto command = std::make_shared<FitCommand>();
  app.add_option("PROCESS", command->process,
                 "What the file holds; wind is a speed, in m/s unless its header says otherwise")
      ->required()
      ->check(CLI::IsMember({"price", "wind", "load"}));
  command->series.add_to(app, false);
  CLI::Option* shift = app.add_option(
      "--shift", command->shift,
      "price: added before the log, per MWh [default: one that gives the data's deviation]");
  app.add_flag("--paper-shift", command->paper_shift,
               "price: the papers' shift, 1 less the lowest price")
      ->excludes(shift);
  app.add_flag("--single-pass", command->single_pass,
               "price: the papers' jumps, with no refinement by likelihood");
  app.add_option("--power-column", command->power_column,
                 "wind: also fit a power curve to this column, in MW if its header has a unit");
  app.add_option("--temperature-column", command->temperature_column,
                 "load: also fit a polynomial of degree 5 in this column, in its unit");
  app.add_flag("--from-output", command->from_output,
               "wind: the column is a farm's output, whose cube root stands for the speed");
  add_seed(app, command->seed, "Of the draw that gives the model's figures");
  app.callback([command] { command->run(); });
}

}  // namespace cistern::cli
