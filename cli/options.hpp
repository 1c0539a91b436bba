#pragma once

// The options that several subcommands take.

#include <optional>
#include <string>
#include <vector>

#include "cistern/io/facts.hpp"
#include "program.hpp"

namespace cistern::cli {

/// The options that `open_files` uses.
void add_opening_options(CLI::App& app, ReadSettings& settings);
std::vector<Table> open_files(const std::vector<std::string>& paths, const ReadSettings& settings);

/// The files of a series, how to read them, and the form of the output.
struct SeriesOptions {
  std::vector<std::string> files;
  ReadSettings settings;
  bool json = false;

  /// `with_site` adds the columns for day-ahead prices, generation and load.
  void add_to(CLI::App& app, bool with_site = true);

  /// Reads `files`, or other files in the same way, and prints the reader's notes.
  [[nodiscard]] Reading read() const { return read(files); }
  [[nodiscard]] Reading read(const std::vector<std::string>& paths) const {
    return read(open_files(paths, settings));
  }
  [[nodiscard]] Reading read(std::vector<Table> tables) const;

  /// Refuses an output that would replace one of the inputs, or cannot be written.
  void protect_inputs(const std::string& output, const std::vector<std::string>& more = {}) const;
};

class BatteryOptions {
 public:
  void add_to(CLI::App& app);

  /// A new battery, which needs a power and an energy.
  [[nodiscard]] Battery battery() const;
  [[nodiscard]] Site site() const { return applied_to(Site{}); }

  /// A saved battery or site, with any options that were given in place of its values.
  [[nodiscard]] Battery applied_to(Battery battery) const;
  [[nodiscard]] Site applied_to(Site site) const;

 private:
  using Value = std::optional<double>;
  Value power_, charge_power_, discharge_power_, energy_, charge_efficiency_, discharge_efficiency_,
      wear_;
  Value min_level_, max_level_, start_level_, end_level_, self_discharge_, max_cycles_;
  Value import_limit_, export_limit_, import_fee_, lost_load_;
};

struct PolicyOptions {
  PriceModelSettings settings;
  bool tune = false;
  CLI::App* group = nullptr;

  void add_to(CLI::App& app);
  [[nodiscard]] BatteryPolicy train(const Market& history, const BatteryOptions& options) const;
};

/// Adds the battery, the site and any policy's settings to a JSON result.
void add_values_in_force(Json& result, const Battery& battery, const Site& site,
                         const BatteryPolicy* policy = nullptr);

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
