#include <map>

#include "cistern/io/saved_battery_policy.hpp"
#include "cistern/market/clp_hindsight.hpp"
#include "options.hpp"

namespace cistern::cli {
namespace {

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
      {"daily_cycle_limit", "--daily-cycle-limit"},
      {"end_value_per_mwh", "--end-value"},
      {"taper.from", "--taper's FROM"},
      {"taper.share", "--taper's SHARE"},
      {"export_price_per_mwh", "--export-price"},
      {"demand_charge_per_mw", "--demand-charge"},
      {"import_limit_mw", "--import-limit"},
      {"export_limit_mw", "--export-limit"},
      {"import_fee_per_mwh", "--import-fee"},
      {"lost_load_per_mwh", "--lost-load"}};
  try {
    detail::check_fields(value);
  } catch (const ArgumentError& error) {
    const std::string text = error.what();
    const auto option = options.find(text.substr(0, text.find(' ')));
    throw ArgumentError(
        option == options.end() ? text : option->second + text.substr(option->first.size()));
  }
  return value;
}

}  // namespace

void BatteryOptions::add_to(CLI::App& app, bool sizes) {
  CLI::App& battery =
      *app.add_option_group("Battery",
                            "--power and --energy are needed, unless a saved policy has them. An "
                            "amount may have a unit, as in 5kW, 10kWh or 0.02/kWh");
  const std::string lists = sizes ? ". A list such as 1,2,4 compares sizes" : "";
  for (CLI::Option* size :
       {amounts_.add(battery, "--power", powers_, Measure::power,
                     "MW, charging and discharging, at the grid" + lists),
        amounts_.add(battery, "--energy", energies_, Measure::energy, "MWh of capacity" + lists)}) {
    sizes ? size->delimiter(',')->allow_extra_args(false)
          : size->expected(1)->allow_extra_args(false);
  }
  amounts_.add(battery, "--charge-power", charge_power_, Measure::power, "MW [default: --power]");
  amounts_.add(battery, "--discharge-power", discharge_power_, Measure::power,
               "MW [default: --power]");
  battery.add_option("--charge-efficiency", charge_efficiency_,
                     "Share of a charge that is stored [default: 0.9]");
  battery.add_option("--discharge-efficiency", discharge_efficiency_,
                     "Share of a release that is delivered [default: 0.9]");
  amounts_.add(battery, "--wear", wear_, Measure::per_energy,
               "Cost per MWh delivered [default: 0]");
  amounts_.add(battery, "--min-level", min_level_, Measure::energy,
               "MWh, the bottom of the range of charge [default: 0]");
  amounts_.add(battery, "--max-level", max_level_, Measure::energy,
               "MWh, its top [default: --energy]");
  amounts_.add(battery, "--start-level", start_level_, Measure::energy,
               "MWh, inside the range or not [default: --min-level]");
  amounts_.add(battery, "--end-level", end_level_, Measure::energy,
               "MWh, the least to hold at the end [default: free]");
  battery.add_option("--self-discharge", self_discharge_,
                     "Share of the level lost in an hour [default: 0]");
  battery.add_option("--max-cycles", max_cycles_, "Cycles a day, on average [default: no limit]");
  battery.add_option("--daily-cycle-limit", daily_cycle_limit_,
                     "Cycles in any one local day [default: no limit]");
  amounts_.add(battery, "--end-value", end_value_, Measure::per_energy,
               "Per MWh that is left at the end [default: 0]");
  battery
      .add_option_function<std::pair<double, double>>(
          "--taper",
          [this](const auto& given) {
            taper_ = {given.first, given.second};
          },
          "The charging limit falls from all of the power at FROM of the capacity to SHARE of it "
          "when full [default: none]")
      ->delimiter(':')
      ->type_name("FROM:SHARE")
      ->allow_extra_args(false);
  add_site_options(app);
}

void BatteryOptions::add_site_options(CLI::App& app) {
  CLI::App& site = *app.add_option_group("Site", "The grid connection");
  amounts_.add(site, "--import-limit", import_limit_, Measure::power, "MW [default: none]");
  amounts_.add(site, "--export-limit", export_limit_, Measure::power, "MW [default: none]");
  amounts_.add(site, "--import-fee", import_fee_, Measure::per_energy,
               "Per MWh imported, on top of the price [default: 0]");
  amounts_.add(site, "--lost-load", lost_load_, Measure::per_energy,
               "Cost per MWh of load that cannot be served [default: 10000]");
  amounts_.add(site, "--export-price", export_price_, Measure::per_energy,
               "Per MWh exported [default: the price]");
  amounts_.add(site, "--demand-charge", demand_charge_, Measure::per_power,
               "Per MW of the highest import in each month [default: 0]");
  site.add_flag("--no-grid-charging", no_grid_charging_, "Charge only from the site's generation");
  site.add_flag("--no-battery-export", no_battery_export_,
                "Discharge only to serve the site's load");
}

void BatteryOptions::settle_units(ReadSettings& settings) const {
  amounts_.require_plain_numbers_fit();
  refuse_unless(!export_price_ || settings.export_price_column.empty(),
                "give one of --export-price and --export-price-column");
  for (const char* size : {"--power", "--energy", "--charge-power", "--discharge-power"}) {
    settings.convert_units = settings.convert_units || amounts_.has_unit(size);
  }
}

std::vector<Battery> BatteryOptions::batteries() const {
  refuse_unless(!energies_.empty() && (!powers_.empty() || (charge_power_ && discharge_power_)),
                "a battery needs --power MW and --energy MWH");
  std::vector<Battery> all;
  for (const Value& power : powers_.empty() ? std::vector<Value>(1)
                                            : std::vector<Value>(powers_.begin(), powers_.end())) {
    for (const double energy : energies_) {
      all.push_back(sized({}, power, energy));
    }
  }
  return all;
}

Battery BatteryOptions::applied_to(Battery battery) const {
  refuse_unless(powers_.size() <= 1 && energies_.size() <= 1,
                "a list of sizes needs training for each, and so does not go with --policy");
  return sized(battery, powers_.empty() ? Value() : powers_[0],
               energies_.empty() ? Value() : energies_[0]);
}

Battery BatteryOptions::sized(Battery battery, Value power, Value energy) const {
  refuse_unless(
      !power || (std::isfinite(*power) && *power > 0),
      fmt::format("--power is {}, but must be a finite number above 0", power.value_or(0)));
  return validated(Battery{
      .energy_mwh = energy.value_or(battery.energy_mwh),
      .charge_power_mw = charge_power_.value_or(power.value_or(battery.charge_power_mw)),
      .discharge_power_mw = discharge_power_.value_or(power.value_or(battery.discharge_power_mw)),
      .charge_efficiency = charge_efficiency_.value_or(battery.charge_efficiency),
      .discharge_efficiency = discharge_efficiency_.value_or(battery.discharge_efficiency),
      .wear_per_mwh = wear_.value_or(battery.wear_per_mwh),
      .min_level_mwh = min_level_.value_or(battery.min_level_mwh),
      .max_level_mwh = max_level_ ? max_level_ : battery.max_level_mwh,
      .start_level_mwh = start_level_ ? start_level_ : battery.start_level_mwh,
      .end_level_mwh = end_level_ ? end_level_ : battery.end_level_mwh,
      .self_discharge_per_hour = self_discharge_.value_or(battery.self_discharge_per_hour),
      .max_cycles_per_day = max_cycles_.value_or(battery.max_cycles_per_day),
      .daily_cycle_limit = daily_cycle_limit_.value_or(battery.daily_cycle_limit),
      .taper = taper_ ? taper_ : battery.taper,
      .end_value_per_mwh = end_value_.value_or(battery.end_value_per_mwh)});
}

Site BatteryOptions::applied_to(Site site) const {
  return validated(
      Site{.import_limit_mw = import_limit_.value_or(site.import_limit_mw),
           .export_limit_mw = export_limit_.value_or(site.export_limit_mw),
           .import_fee_per_mwh = import_fee_.value_or(site.import_fee_per_mwh),
           .lost_load_per_mwh = lost_load_.value_or(site.lost_load_per_mwh),
           .export_price_per_mwh = export_price_ ? export_price_ : site.export_price_per_mwh,
           .demand_charge_per_mw = demand_charge_.value_or(site.demand_charge_per_mw),
           .grid_charging = site.grid_charging && !no_grid_charging_,
           .battery_export = site.battery_export && !no_battery_export_});
}

Hindsight solve_bound(const Market& market, const Battery& battery, const Site& site) {
  return hindsight(market, battery, site, clp_hindsight);
}

void add_values_in_force(Json& result, const Battery& battery, const Site& site,
                         const BatteryPolicy* policy) {
  Battery explicit_battery = battery;
  explicit_battery.max_level_mwh = battery.highest_mwh();
  explicit_battery.start_level_mwh = battery.start_mwh();
  const Json terms = Json::parse(detail::terms_as_json(
      explicit_battery, site, policy != nullptr ? policy->rules() : MarketRules{}));
  result["battery"] = terms["battery"];
  result["site"] = terms["site"];
  if (policy != nullptr) {
    result["method"] = to_string(policy->method());
    result["rules"] = terms["rules"];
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
