#pragma once

// What `experiment` finds.

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "cistern/core/progress.hpp"
#include "cistern/core/statistics.hpp"

namespace cistern {

/// A point of a learning curve.
struct CurvePoint {
  double seconds = 0;  ///< The training time so far, as a mean over the seeds.
  Estimate value{};    ///< The value of the policies at that time.
};

/// One entry's results. Every interval allows for the noise of both the paths and the seeds.
struct ExperimentRow {
  std::string name{};  ///< The entry's name.
  /// The expected total from the start. There is none if the entry failed or was cancelled.
  std::optional<Estimate> value{};
  std::optional<Estimate> gap{};  ///< The bound less the value, from paired paths.
  /// 100 times the value over the bound. There is none unless the bound is clearly above 0.
  std::optional<Estimate> percent_of_bound{};
  /// `seconds` is the mean time of one training, without scoring, and `iterations` counts the
  /// trainings. It has every seed's warnings, and the status of the first that was not `ok()`.
  Summary summary{};
  std::string error{};              ///< What the entry threw, if its status is `failed`.
  std::vector<CurvePoint> curve{};  ///< Its learning curve, which ends at `value`. A rule has none.
  std::vector<double> by_seed{};    ///< Each seed's mean over the paths.
  std::vector<double> by_path{};    ///< Each path's mean over the seeds.
};

/// The result of `experiment`. It prints as a table, with the warnings below.
struct [[nodiscard]] Experiment {
  std::vector<ExperimentRow> rows{};  ///< One for each entry, in their order.
  std::optional<Estimate> bound{};    ///< No policy's value is higher.
  /// `iterations` counts the paths. The status is `failed` if an entry threw, and the warnings are
  /// those that bear on every row.
  Summary summary{};

  /// The row of this name.
  /// @throws ArgumentError if there is none.
  [[nodiscard]] const ExperimentRow& row(std::string_view name) const;

  /// The value of one entry less that of another, path by path. Its interval is usually much
  /// tighter than theirs.
  /// @throws ArgumentError if there is no row of either name, or it has no value.
  [[nodiscard]] Estimate difference(std::string_view first, std::string_view second) const;
};

namespace detail {

/// The table in words, with its header.
std::vector<std::vector<std::string>> table_cells(const Experiment& found);

/// The experiment's warnings, and then each row's error and warnings after its name.
Warnings caveats(const Experiment& found);

}  // namespace detail
}  // namespace cistern

/// Prints an experiment as a table, and a line for each warning.
template <>
struct fmt::formatter<cistern::Experiment> : fmt::formatter<std::string_view> {
  /// Writes the text.
  fmt::format_context::iterator format(const cistern::Experiment& found,
                                       fmt::format_context& context) const;
};

#ifndef CISTERN_COMPILED
#include "cistern/evaluate/impl/experiment_table.ipp"
#endif
