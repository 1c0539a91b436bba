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
  result["notes"] = bid.notes;
  return result;
}

struct BidCommand {
  SeriesOptions series;
  PolicyOptions rules;
  std::string path;
  BatteryState state;
  bool csv = false;

  void run() {
    refuse_unless(state.spare_cycles >= 0 && std::isfinite(state.spare_cycles),
                  "--spare-cycles must be a finite number, 0 or more");
    refuse_unless(!csv || !series.json, "give one of --csv and --json");
    const auto [policy, saved_reading] = load_saved_battery_policy(path);
    refuse_unless(rules.applied_to(policy.rules()) == policy.rules(),
                  "the policy was trained for other rules: " + rules_text(policy.rules()) +
                      ". Train it again for these");
    const Reading reading = series.read_like(saved_reading);
    const Series& price = reading.market.price;
    state.site = reading.coming_site;
    if (const std::string& zone = reading.files.back().time_zone; !zone.empty()) {
      state.utc_offset = utc_offsets_in(zone);
    }
    const Bid bid = next_bid(policy, reading.market, state);
    std::for_each(bid.notes.begin(), bid.notes.end(), print_note);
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
  app.add_option("--level", state.level_mwh,
                 "MWh that the battery holds now. For an auction, at the coming midnight")
      ->required();
  app.add_option("--spare-cycles", state.spare_cycles,
                 "Under --max-cycles, those allowed before today and not used")
      ->capture_default_str();
  app.add_option("--cycles-today", state.cycles_today,
                 "Under a limit on cycles, those used since midnight")
      ->capture_default_str();
  app.add_option("--peak", state.peak_mw,
                 "Under a demand charge, the month's highest import so far, in MW")
      ->capture_default_str();
  app.add_flag("--csv", command->csv, "Print start,end,above_price,power_mw");
  app.callback([command] { command->run(); });
}

}  // namespace cistern::cli
