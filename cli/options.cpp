#include "options.hpp"

#include <filesystem>
#include <map>

#include "cistern/io/containers.hpp"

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

template <class T>
void take_unless_given(T& given, const T& saved) {
  given = given == T{} ? saved : given;
}

void add_site_columns(CLI::App& group, ReadSettings& settings) {
  group.add_option("--day-ahead-column", settings.day_ahead_column,
                   "Day-ahead prices, used only if named here");
  group.add_option("--generation-column", settings.generation_column,
                   "Wind or solar on site, in MW");
  group.add_option("--load-column", settings.load_column, "Load on site, in MW");
  group.add_option("--export-price-column", settings.export_price_column,
                   "What exports are paid, per MWh. It outranks --export-price");
  group.add_option("--forecast-column", settings.forecast_column,
                   "For --auction, your forecast of the price as of 12:00 the day before");
  group.add_option("--generation-forecast-column", settings.generation_forecast_column,
                   "Your forecast of the generation, as of the same time");
  group.add_option("--load-forecast-column", settings.load_forecast_column,
                   "Your forecast of the load, likewise");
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
      refuse_unless(equals != std::string::npos,
                    fmt::format("--where is {}, but must be COLUMN=VALUE", filter));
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
  group.add_flag("--convert-units", settings.convert_units,
                 "Convert columns whose header says kW, kWh, W or per kWh, to MW and per MWh");
  if (with_site) {
    add_site_columns(group, settings);
  }
}

Reading SeriesOptions::read(std::vector<Table> tables) const {
  Reading reading = read_market(std::move(tables), settings);
  const std::vector<int>& offsets = reading.market.price.utc_offsets;
  if (reading.market.day_ahead && reading.market.price.utc && reading.files[0].time_zone.empty() &&
      std::all_of(offsets.begin(), offsets.end(), [](int offset) { return offset == 0; })) {
    reading.notes.emplace_back(
        "day-ahead prices count as published at 13:00 UTC; give the market's --time-zone");
  }
  for (const std::string& note : reading.notes) {
    print_note(reading.files.size() == 1 ? reading.files[0].name + ": " + note : note);
  }
  return reading;
}

Reading SeriesOptions::read_like(const std::optional<ReadSettings>& saved) const {
  if (!saved) {
    return read();
  }
  // The first options say what the policy needs. The others describe a layout, which new files may
  // not share, so they are tried first and may then be done without.
  SeriesOptions needed = *this;
  for (const auto field :
       {&ReadSettings::time_zone, &ReadSettings::day_ahead_column, &ReadSettings::generation_column,
        &ReadSettings::load_column, &ReadSettings::export_price_column,
        &ReadSettings::forecast_column, &ReadSettings::generation_forecast_column,
        &ReadSettings::load_forecast_column}) {
    take_unless_given(needed.settings.*field, *saved.*field);
  }
  take_unless_given(needed.settings.convert_units, saved->convert_units);
  take_unless_given(needed.settings.fill_gaps, saved->fill_gaps);
  SeriesOptions alike = needed;
  for (const auto field :
       {&ReadSettings::column, &ReadSettings::time_column, &ReadSettings::time_format,
        &ReadSettings::encoding, &ReadSettings::sheet}) {
    take_unless_given(alike.settings.*field, *saved.*field);
  }
  take_unless_given(alike.settings.where, saved->where);
  take_unless_given(alike.settings.date_order, saved->date_order);
  take_unless_given(alike.settings.stamps, saved->stamps);
  take_unless_given(alike.settings.decimal, saved->decimal);
  take_unless_given(alike.settings.step_minutes, saved->step_minutes);
  try {
    return alike.read();
  } catch (const DataError& error) {
    if (std::count(files.begin(), files.end(), "-") > 0) {
      throw;
    }
    print_note(fmt::format(
        "the policy's own options for reading do not suit these files, and were left out: {}",
        error.what()));
    return needed.read();
  }
}

void SeriesOptions::protect_inputs(const std::string& output,
                                   const std::vector<std::string>& more) const {
  for (const auto* inputs : {&files, &more}) {
    for (const std::string& input : *inputs) {
      if (std::error_code absent; std::filesystem::equivalent(input, output, absent)) {
        throw ArgumentError(output + " is an input, and writing to it would lose it");
      }
    }
  }
  check_output(output);
}

}  // namespace cistern::cli
