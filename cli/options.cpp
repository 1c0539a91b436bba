#include "options.hpp"

#include <filesystem>
#include <map>

#include "cistern/io/containers.hpp"
#include "cistern/io/saved_battery_policy.hpp"
#include "cistern/storage/choose_settings.hpp"

namespace cistern::cli {
namespace {

template <class T>
void add_choice(CLI::App& app, const std::string& name, T& target,
                const std::map<std::string, T>& choices, const std::string& description) {
  app.add_option_function<std::string>(
         name, [&target, choices](const std::string& word) { target = choices.at(word); },
         description)
      ->check(CLI::IsMember(choices));
}

/// Validates a battery or site. A complaint names the option that was typed, and not its field.
template <class T>
T validated(const T& value) {
  static const std::map<std::string, std::string> options{
      {"energy_mwh", "--energy"},
      {"charge_power_mw", "--charge-power"},
      {"discharge_power_mw", "--discharge-power"},
      {"charge_efficiency", "--charge-efficiency"},
      {"discharge_efficiency", "--discharge-efficiency"},
      {"wear_per_mwh", "--wear"},
      {"min_level_mwh", "--min-level"},
      {"max_level_mwh", "--max-level"},
      {"start_level_mwh", "--start-level"},
      {"end_level_mwh", "--end-level"},
      {"self_discharge_per_hour", "--self-discharge"},
      {"max_cycles_per_day", "--max-cycles"},
      {"import_limit_mw", "--import-limit"},
      {"export_limit_mw", "--export-limit"},
      {"import_fee_per_mwh", "--import-fee"},
      {"lost_load_per_mwh", "--lost-load"}};
  try {
    detail::validate(value);
  } catch (const ArgumentError& error) {
    const std::string text = error.what();
    const auto option = options.find(text.substr(0, text.find(' ')));
    throw ArgumentError(
        option == options.end() ? text : option->second + text.substr(option->first.size()));
  }
  return value;
}

}  // namespace

void add_opening_options(CLI::App& app, ReadSettings& settings) {
  app.add_option(
      "--encoding", settings.encoding,
      "A code page, such as CP949 or SHIFT_JIS [default: Unicode, or else Windows-1252]");
  app.add_option("--sheet", settings.sheet,
                 "One sheet, file of an archive or list in JSON, by name or number [default: all]");
}

std::vector<Table> open_files(const std::vector<std::string>& paths, const ReadSettings& settings) {
  return open_tables({paths.begin(), paths.end()}, settings);
}

void SeriesOptions::add_to(CLI::App& app, bool with_site) {
  app.add_option("FILE", files,
                 "Tables, archives, workbooks, JSON or ENTSO-E's XML, joined in time order; - is "
                 "standard input")
      ->required();
  app.add_flag("--json", json, "Print one JSON object, at full precision");
  CLI::App& group =
      *app.add_option_group("Reading", "None is needed where the file leaves no doubt");
  group.add_option("--column", settings.column, "The values' column, by name or by number from 1");
  group.add_option("--time-column", settings.time_column, "The column of times or dates");
  group.add_option("--time-format", settings.time_format,
                   "How times are written, as in '%d.%m.%Y %H:%M'");
  group.add_option(
      "--time-zone", settings.time_zone,
      "IANA zone of the local times. An offset or a UTC column in the file outranks it");
  const auto add_filters = [this](const std::vector<std::string>& filters) {
    for (const std::string& filter : filters) {
      const std::size_t equals = filter.find('=');
      detail::require(equals != std::string::npos, "--where", filter, "COLUMN=VALUE");
      settings.where.emplace_back(filter.substr(0, equals), filter.substr(equals + 1));
    }
  };
  group
      .add_option_function<std::vector<std::string>>("--where", add_filters,
                                                     "Keep rows with COLUMN=VALUE; repeatable")
      ->allow_extra_args(false);
  add_choice(group, "--date-order", settings.date_order,
             {{"day-first", DateOrder::day_first}, {"month-first", DateOrder::month_first}},
             "What 01/02/2024 means");
  add_choice(group, "--stamps", settings.stamps, {{"start", Stamps::start}, {"end", Stamps::end}},
             "Which end of its interval a time marks");
  add_choice(group, "--decimal", settings.decimal, {{"point", '.'}, {"comma", ','}},
             "The decimal mark");
  group.add_option("--year", settings.year, "That of the first row, where dates have none")
      ->check(CLI::Range(1900, 2200).description(""));
  group.add_option("--date", settings.date, "As 2024-01-31, for a file of one day with no dates");
  group
      .add_option("--step-minutes", settings.step_minutes,
                  "The length of an interval or a numbered period")
      ->check(CLI::Range(1, 1440).description(""));
  add_opening_options(group, settings);
  group.add_flag("--fill-gaps", settings.fill_gaps,
                 "Carry the last value over each gap [default: leave gaps out]");
  if (with_site) {
    group.add_option("--day-ahead-column", settings.day_ahead_column,
                     "Day-ahead prices, used only if named here");
    group.add_option("--generation-column", settings.generation_column,
                     "Wind or solar on site, in MW");
    group.add_option("--load-column", settings.load_column, "Load on site, in MW");
  }
}

Reading SeriesOptions::read(std::vector<Table> tables) const {
  Reading reading = read_market(std::move(tables), settings);
  if (reading.market.day_ahead && reading.market.price.utc && reading.files[0].time_zone.empty() &&
      detail::has_no_offsets(reading.market.price)) {
    reading.notes.emplace_back(
        "day-ahead prices count as published at 13:00 UTC; give the market's --time-zone");
  }
  for (const std::string& note : reading.notes) {
    print_note(reading.files.size() == 1 ? reading.files[0].name + ": " + note : note);
  }
  return reading;
}

void SeriesOptions::protect_inputs(const std::string& output,
                                   const std::vector<std::string>& more) const {
  for (const auto* inputs : {&files, &more}) {
    for (const std::string& input : *inputs) {
      if (std::error_code absent; std::filesystem::equivalent(input, output, absent)) {
        detail::fail<ArgumentError>("{} is an input, and writing to it would lose it", output);
      }
    }
  }
  require_writable(output);
}

void BatteryOptions::add_to(CLI::App& app) {
  CLI::App& battery = *app.add_option_group(
      "Battery", "--power and --energy are needed, unless a saved policy has them");
  battery.add_option("--power", power_, "MW, charging and discharging, at the grid");
  battery.add_option("--energy", energy_, "MWh of capacity");
  battery.add_option("--charge-power", charge_power_, "MW [default: --power]");
  battery.add_option("--discharge-power", discharge_power_, "MW [default: --power]");
  battery.add_option("--charge-efficiency", charge_efficiency_,
                     "Share of a charge that is stored [default: 0.9]");
  battery.add_option("--discharge-efficiency", discharge_efficiency_,
                     "Share of a release that is delivered [default: 0.9]");
  battery.add_option("--wear", wear_, "Cost per MWh delivered [default: 0]");
  battery.add_option("--min-level", min_level_,
                     "MWh, the bottom of the range of charge [default: 0]");
  battery.add_option("--max-level", max_level_, "MWh, its top [default: --energy]");
  battery.add_option("--start-level", start_level_,
                     "MWh, inside the range or not [default: --min-level]");
  battery.add_option("--end-level", end_level_,
                     "MWh, the least to hold at the end [default: free]");
  battery.add_option("--self-discharge", self_discharge_,
                     "Share of the level lost in an hour [default: 0]");
  battery.add_option("--max-cycles", max_cycles_, "Cycles a day, on average [default: no limit]");
  CLI::App& site = *app.add_option_group("Site", "The grid connection");
  site.add_option("--import-limit", import_limit_, "MW [default: none]");
  site.add_option("--export-limit", export_limit_, "MW [default: none]");
  site.add_option("--import-fee", import_fee_,
                  "Per MWh imported, on top of the price [default: 0]");
  site.add_option("--lost-load", lost_load_,
                  "Cost per MWh of load that cannot be served [default: 10000]");
}

Battery BatteryOptions::battery() const {
  if (!energy_ || !(power_ || (charge_power_ && discharge_power_))) {
    throw ArgumentError("a battery needs --power MW and --energy MWH");
  }
  return applied_to(Battery{});
}

Battery BatteryOptions::applied_to(Battery battery) const {
  if (power_) {
    detail::require_positive("--power", *power_);
  }
  battery = {energy_.value_or(battery.energy_mwh),
             charge_power_.value_or(power_.value_or(battery.charge_power_mw)),
             discharge_power_.value_or(power_.value_or(battery.discharge_power_mw)),
             charge_efficiency_.value_or(battery.charge_efficiency),
             discharge_efficiency_.value_or(battery.discharge_efficiency),
             wear_.value_or(battery.wear_per_mwh),
             min_level_.value_or(battery.min_level_mwh),
             max_level_ ? max_level_ : battery.max_level_mwh,
             start_level_ ? start_level_ : battery.start_level_mwh,
             end_level_ ? end_level_ : battery.end_level_mwh,
             self_discharge_.value_or(battery.self_discharge_per_hour),
             max_cycles_.value_or(battery.max_cycles_per_day)};
  return validated(battery);
}

Site BatteryOptions::applied_to(Site site) const {
  site = {
      import_limit_.value_or(site.import_limit_mw), export_limit_.value_or(site.export_limit_mw),
      import_fee_.value_or(site.import_fee_per_mwh), lost_load_.value_or(site.lost_load_per_mwh)};
  return validated(site);
}

void PolicyOptions::add_to(CLI::App& app) {
  group = app.add_option_group("Policy", "How prices are modelled");
  group->add_option("--regimes", settings.regimes, "States of the recent mean surprise, 1 to 12")
      ->capture_default_str();
  group->add_option("--regime-half-life", settings.regime_half_life_hours,
                    "Hours that this mean looks back [default: 2.5 intervals, at least 1]");
  group
      ->add_option("--profile-half-life", settings.profile_half_life_days,
                   "Days, for the daily profile")
      ->capture_default_str();
  group
      ->add_option("--memory-half-life", settings.memory_half_life_days,
                   "Days, for the counted transitions")
      ->capture_default_str();
  group->add_flag_callback(
      "--no-refit", [this] { settings.refit = false; }, "Learn nothing after training");
  group->add_flag("--tune", tune, "Choose the half-lives by backtests inside the training prices");
  // Scripts may pass these to every command.
  app.add_option("--seed", "No effect: nothing here is random")->expected(1);
  app.add_option("--threads", "No effect: each day's plan waits for the day before")->expected(1);
}

BatteryPolicy PolicyOptions::train(const Market& history, const BatteryOptions& options) const {
  const Battery battery = options.battery();
  const Site site = options.site();
  return {history, battery, site,
          tune ? choose_settings(history, battery, site, settings) : settings};
}

void add_values_in_force(Json& result, const Battery& battery, const Site& site,
                         const BatteryPolicy* policy) {
  Battery explicit_battery = battery;
  explicit_battery.max_level_mwh = battery.highest_mwh();
  explicit_battery.start_level_mwh = battery.start_mwh();
  result["battery"] = Json::parse(detail::Saver::save(explicit_battery).dump());
  result["site"] = Json::parse(detail::Saver::save(site).dump());
  if (policy != nullptr) {
    const PriceModelSettings& settings = policy->settings();
    result["policy"] = {{"uses_day_ahead", policy->uses_day_ahead()},
                        {"refit", settings.refit},
                        {"regimes", settings.regimes},
                        {"regime_half_life_hours", settings.regime_half_life_hours},
                        {"profile_half_life_days", settings.profile_half_life_days},
                        {"memory_half_life_days", settings.memory_half_life_days}};
  }
}

void print_values_in_force(const BatteryPolicy& policy) {
  print_facts(detail::facts(policy.battery(), policy.site()));
  print_facts(detail::facts(policy));
  fmt::print("\n");
}

}  // namespace cistern::cli
