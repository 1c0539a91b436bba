#pragma once

// What the subcommands of `cistern estimate` share.

#include <string>
#include <vector>

#include "cistern/estimate/nfxp.hpp"
#include "options.hpp"

namespace cistern::cli {

struct EstimateOptions {
  std::string file;
  std::string method = "nfxp";
  std::string errors = "bhhh";
  std::vector<std::string> starts;
  int iterations = AscentSettings{}.iterations;
  int threads = all_cores();
  bool covariance = false;
  bool json = false;
  ReadSettings opening;

  void add_to(CLI::App& app, const std::string& columns);

  [[nodiscard]] Table table() const;

  /// These settings with the options' own. Refuses a start for a parameter that is held.
  [[nodiscard]] EstimationSettings applied_to(EstimationSettings settings) const;

  /// Estimates, with the reader's `notes` before the estimate's own.
  template <class M>
  [[nodiscard]] Estimation estimate(const M& model, const Panel<M>& panel,
                                    const EstimationSettings& settings, Warnings notes) const {
    Estimation found = method == "npl"    ? Npl{settings}.estimate(model, panel)
                       : method == "mpec" ? Mpec{settings}.estimate(model, panel)
                                          : Nfxp{settings}.estimate(model, panel);
    notes.insert(notes.end(), found.summary.warnings.begin(), found.summary.warnings.end());
    found.notes = notes;
    found.summary.warnings = std::move(notes);
    return found;
  }

  /// Prints the estimate, with `more` keys if as JSON.
  void print(const Estimation& found, const Json& more) const;
};

void add_estimate_bus(CLI::App& parent);
void add_estimate_hydro(CLI::App& parent);

}  // namespace cistern::cli
