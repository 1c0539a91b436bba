#pragma once

// Numbers in options that may have a unit, as in --power 5kW or --wear 0.01/kWh.

#include <CLI/CLI.hpp>
#include <optional>
#include <string>
#include <vector>

#include "cistern/market/market.hpp"
#include "program.hpp"

namespace cistern::cli {

enum class Measure { power, energy, per_power, per_energy };

/// Reads amounts into MW and MWh, and remembers which had a unit.
///
/// A plain number is in MW or MWh, or per those. But whoever writes kW once may mean it throughout,
/// so a plain number that makes better sense in kilo-units is asked about.
class Amounts {
 public:
  CLI::Option* add(CLI::App& app, const std::string& option, std::optional<double>& target,
                   Measure measure, const std::string& description);
  CLI::Option* add(CLI::App& app, const std::string& option, std::vector<double>& targets,
                   Measure measure, const std::string& description);

  [[nodiscard]] bool has_unit(const std::string& option) const;

  /// Refuses a plain number among the options that is in doubt.
  void require_plain_numbers_fit() const;
  /// Refuses a column with no unit that is in doubt. `mean_size` is that of its absolute values.
  void require_column_fits(const std::string& name, bool is_price, double mean_size) const;
  /// Refuses any such column of a market, or a plain rate that is in doubt beside its prices.
  void require_market_fits(const Market& market) const;

 private:
  struct Given {
    std::string option;
    Measure measure;
    double value;
    bool has_unit;
    bool is_small_unit;
  };

  double parse(const std::string& option, const std::string& text, Measure measure);
  /// Whether a plain number would suit the other amounts better in kilo-units.
  [[nodiscard]] bool is_in_doubt(double size, Measure measure) const;

  std::vector<Given> given_;
};

}  // namespace cistern::cli
