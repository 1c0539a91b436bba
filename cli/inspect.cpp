#include <memory>

#include "options.hpp"

namespace cistern::cli {
namespace {

Json describe_file(const FileReading& file) {
  return {{"name", file.name},
          {"encoding", file.encoding},
          {"separator", std::string(1, file.separator)},
          {"source", file.source},
          {"time_columns", file.time_columns},
          {"column", file.column},
          {"time_zone", file.time_zone},
          {"marks_ends", file.marks_ends},
          {"rows", file.rows}};
}

void print_inspection(const Reading& reading, const Vector& values) {
  constexpr int most = 5;
  for (int k = 0; k < std::min(static_cast<int>(reading.files.size()), most); ++k) {
    print_facts(detail::facts(reading.files[k]));
  }
  if (const int more = static_cast<int>(reading.files.size()) - most; more > 0) {
    print_facts({{"and", fmt::format("{} more", more) + ", which --json lists"}});
  }
  if (const auto& origin = reading.market.origin; origin.is_day_ahead || !origin.market.empty()) {
    print_facts({{"market", origin.is_day_ahead ? "a day-ahead auction" : origin.market}});
  }
  print_facts({{"period", detail::period_text(reading.market.price)},
               {"mean", fmt::format("{:.6f}", values.mean())},
               {"min, max", fmt::format("{}, {}", values.minCoeff(), values.maxCoeff())},
               {"gaps", std::to_string(reading.gaps.size())}});
  for (int k = 0; k < std::min(static_cast<int>(reading.gaps.size()), 10); ++k) {
    const Gap& gap = reading.gaps[k];
    print_facts(
        {{"", fmt::format("{} interval{} from {}", gap.intervals, gap.intervals == 1 ? "" : "s",
                          format_time(gap.start, reading.market.price.utc))}});
  }
}

void inspect(const SeriesOptions& options) {
  const Reading reading = options.read();
  print_notes(reading.notes);
  const Series& series = reading.market.price;
  const Vector values = Vector::Map(series.values.data(), series.size());
  if (!options.json) {
    print_inspection(reading, values);
    return;
  }
  long missing = 0;
  for (const Gap& gap : reading.gaps) {
    missing += gap.intervals;
  }
  Json result{{"count", series.size()},
              {"step_minutes",
               series.step % 60 == 0 ? Json(series.step / 60) : Json(60 * series.step_hours())},
              {"first_start_utc", format_time(series.starts.front(), true)},
              {"last_start_utc", format_time(series.starts.back(), true)},
              {"zone_known", series.utc},
              {"is_day_ahead", reading.market.origin.is_day_ahead},
              {"market", reading.market.origin.market},
              {"gaps", reading.gaps.size()},
              {"missing_intervals", missing},
              {"mean", values.mean()},
              {"min", values.minCoeff()},
              {"max", values.maxCoeff()},
              {"notes", reading.notes}};
  for (const FileReading& file : reading.files) {
    result["files"].push_back(describe_file(file));
  }
  print_json(result);
}

}  // namespace

void add_inspect(CLI::App& program) {
  CLI::App& app = *program.add_subcommand("inspect", "Say how a file was understood");
  const auto options = std::make_shared<SeriesOptions>();
  options->add_to(app);
  app.callback([options] { inspect(*options); });
}

}  // namespace cistern::cli
