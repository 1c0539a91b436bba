#pragma once

// The options that several subcommands take.

#include <optional>
#include <string>
#include <vector>

#include "amounts.hpp"
#include "cistern/io/facts.hpp"
#include "outputs.hpp"
#include "program.hpp"

namespace cistern::cli {

/// The options that `open_files` uses.
void add_opening_options(CLI::App& app, ReadSettings& settings);
std::vector<Table> open_files(const std::vector<std::string>& paths, const ReadSettings& settings);

/// The files of a series, how to read them, and the form of the output.
struct SeriesOptions {
  std::vector<std::string> files;
  ReadSettings settings{};
  bool json = false;

  /// `with_site` adds the columns for day-ahead prices, generation and load.
  void add_to(CLI::App& app, bool with_site = true);

  /// Opens `files`, and refuses a --sheet that none of them has a use for.
  [[nodiscard]] std::vector<Table> open() const;

  /// Reads `files`, or other files in the same way.
  [[nodiscard]] Reading read() const { return read(open()); }
  [[nodiscard]] Reading read(const std::vector<std::string>& paths) const {
    return read(open_files(paths, settings));
  }
  [[nodiscard]] Reading read(std::vector<Table> tables) const;

  /// Reads `files` as a policy's training files were read, but for the options that were given.
  [[nodiscard]] Reading read_like(const std::optional<ReadSettings>& saved) const;
};

class BatteryOptions {
 public:
  /// With `sizes`, the power and the energy may be lists.
  void add_to(CLI::App& app, bool sizes = false);

  /// Checks the amounts against each other. If the battery has its units, it has every column
  /// converted by its header.
  void settle_units(ReadSettings& settings) const;
  [[nodiscard]] const Amounts& amounts() const { return amounts_; }

  /// A new battery for each power and energy, both of which it needs.
  [[nodiscard]] std::vector<Battery> batteries() const;
  [[nodiscard]] Battery battery() const { return batteries().at(0); }
  [[nodiscard]] Site site() const { return applied_to(Site{}); }

  /// A saved battery or site, with any options that were given in place of its values.
  [[nodiscard]] Battery applied_to(Battery battery) const;
  [[nodiscard]] Site applied_to(Site site) const;

 private:
  using Value = std::optional<double>;
  [[nodiscard]] Battery sized(Battery battery, Value power, Value energy) const;
  void add_site_options(CLI::App& app);

  Amounts amounts_;
  std::vector<double> powers_, energies_;
  Value charge_power_, discharge_power_, charge_efficiency_, discharge_efficiency_, wear_;
  Value min_level_, max_level_, start_level_, end_level_, self_discharge_, max_cycles_;
  Value import_limit_, export_limit_, import_fee_, lost_load_;
  Value daily_cycle_limit_, end_value_, export_price_, demand_charge_;
  std::optional<Taper> taper_;
  bool no_grid_charging_ = false;
  bool no_battery_export_ = false;
};

struct PolicyOptions {
  PriceModelSettings settings;
  std::vector<std::string> methods{"best"};
  std::uint64_t seed = 1;
  int threads = all_cores();
  bool tune = false;
  CLI::App* group = nullptr;

  void add_to(CLI::App& app);
  void add_rules_to(CLI::App& app);

  /// The rules that the options ask for. Those that they leave open are the market's operator's.
  [[nodiscard]] MarketRules asked_for(const Market& market) const;

  /// Refuses rules that are not a saved policy's. With --market instant, what the header says of
  /// the market is dropped.
  void hold_to(const BatteryPolicy& policy, Market& market) const;

  /// Refuses options of the price model that no method would use under these rules.
  void require_used(const MarketRules& rules) const;

  [[nodiscard]] BatteryPolicy train(const Market& history, const Battery& battery, const Site& site,
                                    const std::string& method, const MarketRules& rules,
                                    const Monitor& monitor) const;

 private:
  /// These rules, with any that were given in their place.
  [[nodiscard]] MarketRules applied_to(MarketRules rules) const;

  std::string market_;
  std::optional<int> gate_closure_, bid_period_, bid_steps_;
  bool auction_ = false;
};

/// Adds the battery, the site and any policy's settings to a JSON result.
void add_values_in_force(Json& result, const Battery& battery, const Site& site,
                         const BatteryPolicy* policy = nullptr);

/// The bound under any terms.
Hindsight solve_bound(const Market& market, const Battery& battery, const Site& site);

void print_values_in_force(const BatteryPolicy& policy);

void add_inspect(CLI::App& program);
void add_bound(CLI::App& program);
void add_backtest(CLI::App& program);
void add_train(CLI::App& program);
void add_bid(CLI::App& program);
void add_value(CLI::App& program);
void add_fit(CLI::App& program);
void add_estimate(CLI::App& program);

}  // namespace cistern::cli
