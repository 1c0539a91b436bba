#include <memory>

#include "cistern/io/saved_battery_policy.hpp"
#include "options.hpp"

namespace cistern::cli {
namespace {

std::string action(double power) {
  return power == 0
             ? "stay idle"
             : fmt::format("{} {:.4g} MW", power < 0 ? "charge" : "discharge", std::abs(power));
}

void print_curve(const BidCurve& curve) {
  const std::vector<double>& prices = curve.prices;
  for (std::size_t k = 0; k <= prices.size(); ++k) {
    if (k > 0 && k < prices.size() &&
        fmt::format("{:.2f}", prices[k - 1]) == fmt::format("{:.2f}", prices[k])) {
      continue;  // Narrower than a cent.
    }
    print_facts({{prices.empty() ? "at any price"
                  : k == 0       ? fmt::format("up to {:.2f}", prices[0])
                                 : fmt::format("above {:.2f}", prices[k - 1]),
                  action(curve.power_mw[k])}});
  }
}

/// A row for each step of a curve, or for each interval of an auction's day.
void print_csv(const Bid& bid, const Series& price) {
  fmt::print("start,end,above_price,power_mw\n");
  const auto print_row = [&](Seconds start, Seconds length, const std::string& above,
                             double power) {
    fmt::print("{},{},{},{}\n", format_time(start, price.utc),
               format_time(start + length, price.utc), above, power);
  };
  for (int k = 0; k < std::ssize(bid.power_mw); ++k) {
    print_row(bid.start + k * price.step, price.step, "", bid.power_mw[k]);
  }
  for (std::size_t k = 0; k < bid.curve.power_mw.size() && bid.power_mw.empty(); ++k) {
    print_row(bid.start, bid.length, k > 0 ? fmt::format("{}", bid.curve.prices[k - 1]) : "",
              bid.curve.power_mw[k]);
  }
}

Json describe_bid(const Bid& bid, double level_mwh, Seconds step) {
  Json result{{"start_utc", format_time(bid.start, true)},
              {"end_utc", format_time(bid.start + bid.length, true)},
              {"gate_utc", format_time(bid.gate, true)},
              {"level_mwh", level_mwh}};
  for (int k = 0; k < std::ssize(bid.power_mw); ++k) {
    result["schedule"].push_back(
        {{"start_utc", format_time(bid.start + k * step, true)}, {"power_mw", bid.power_mw[k]}});
  }
  for (std::size_t k = 0; k < bid.curve.power_mw.size() && bid.power_mw.empty(); ++k) {
    result["curve"].push_back({{"above_price", k > 0 ? Json(bid.curve.prices[k - 1]) : Json()},
                               {"power_mw", bid.curve.power_mw[k]}});
  }
  result["notes"] = bid.summary.warnings;
  return result;
}

struct BidCommand {
  SeriesOptions series;
  PolicyOptions rules;
  std::string path;
  Amounts amounts;
  std::optional<double> level_mwh;
  BatteryState state;
  bool csv = false;

  void require_state_used(const BatteryPolicy& policy) const {
    const Battery& battery = policy.battery();
    const bool averaged = battery.max_cycles_per_day != unlimited;
    const bool limited = averaged || battery.daily_cycle_limit != unlimited;
    refuse_unless(state.spare_cycles == 0 || averaged,
                  "the policy has no --max-cycles, so leave --spare-cycles out");
    refuse_unless(state.cycles_today.value_or(0) == 0 || (limited && !policy.rules().auction),
                  limited ? "an auction's bid is for a new day, so leave --cycles-today out"
                          : "the policy has no limit on cycles, so leave --cycles-today out");
    refuse_unless(state.peak_mw.value_or(0) == 0 || policy.site().demand_charge_per_mw > 0,
                  "the policy has no demand charge, so leave --peak out");
  }

  /// A plain --peak is in MW. One far beyond all that the site has lately drawn was meant in kW.
  void require_peak_fits(const BatteryPolicy& policy) const {
    constexpr double far_beyond = 30;
    const std::vector<double>& loads = policy.knowledge().market.recent_load;
    const double most = policy.battery().charge_power_mw +
                        (loads.empty() ? 0 : *std::max_element(loads.begin(), loads.end()));
    const double peak = state.peak_mw.value_or(0);
    refuse_unless(
        amounts.has_unit("--peak") || !(peak > far_beyond * most),
        fmt::format("--peak {0:g} has no unit, and the site draws {1:.3g} MW at most. Write "
                    "--peak {0:g}kW or --peak {0:g}MW",
                    peak, most));
  }

  void run() {
    refuse_unless(state.spare_cycles >= 0 && std::isfinite(state.spare_cycles),
                  "--spare-cycles must be a finite number, 0 or more");
    refuse_unless(!csv || !series.json, "give one of --csv and --json");
    const auto [policy, saved_reading] = load_saved_battery_policy(path);
    require_state_used(policy);
    require_peak_fits(policy);
    series.settings.convert_units = series.settings.convert_units || amounts.has_unit("--level");
    Reading reading = series.read_like(saved_reading);
    rules.hold_to(policy, reading.market);
    const Series& price = reading.market.price;
    state.level_mwh = level_mwh.value_or(0);
    state.site = reading.coming_site;
    const Bid bid = next_bid(policy, reading.market, state);
    print_notes(bid.summary.warnings);
    if (csv) {
      print_csv(bid, price);
    } else if (series.json) {
      Json result = describe_bid(bid, state.level_mwh, price.step);
      add_values_in_force(result, policy.battery(), policy.site(), &policy);
      print_json(result);
    } else {
      print_values_in_force(policy);
      print_facts({{"interval", fmt::format("{} minutes from {}", bid.length / 60,
                                            format_time(bid.start, price.utc))},
                   {"due at", format_time(bid.gate, price.utc)},
                   {"level", fmt::format("{:g} MWh", state.level_mwh)}});
      for (int k = 0; k < std::ssize(bid.power_mw); ++k) {
        print_facts(
            {{format_time(bid.start + k * price.step, price.utc) + "  ", action(bid.power_mw[k])}});
      }
      if (bid.power_mw.empty()) {
        print_curve(bid.curve);
      }
    }
  }
};

}  // namespace

void add_bid(CLI::App& program) {
  CLI::App& app = *program.add_subcommand(
      "bid", "The curve or the schedule to submit at the first gate after the files' last price");
  const auto command = std::make_shared<BidCommand>();
  BatteryState& state = command->state;
  command->series.add_to(app);
  command->rules.add_rules_to(app);
  app.add_option("--policy", command->path, "A policy that `cistern train` saved")->required();
  command->amounts
      .add(app, "--level", command->level_mwh, Measure::energy,
           "MWh that the battery holds now. For an auction, at the coming midnight")
      ->required();
  app.add_option("--spare-cycles", state.spare_cycles,
                 "Under --max-cycles, those allowed before today and not used")
      ->capture_default_str();
  app.add_option("--cycles-today", state.cycles_today,
                 "Needed under a limit on cycles: those used since midnight");
  command->amounts.add(app, "--peak", state.peak_mw, Measure::power,
                       "Needed under a demand charge: the month's highest import so far, in MW");
  app.add_flag("--csv", command->csv, "Print start,end,above_price,power_mw");
  app.callback([command] { command->run(); });
}

}  // namespace cistern::cli
