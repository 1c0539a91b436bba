#include "options.hpp"

#include <filesystem>
#include <map>

#include "cistern/io/read_series.hpp"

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
  if (given == T{}) {
    given = saved;
  }
}

/// Refuses to take a time for one end of its interval if the header names only the other.
void require_same_stamps(Stamps saved, const std::vector<Table>& tables) {
  for (const Table& table : tables) {
    std::string header;
    for (int c = 0; c < table.columns(); ++c) {
      header += folded(table.column_name(c)) + ' ';
    }
    const auto says = [&](const char* word) { return header.find(word) != std::string::npos; };
    const bool starts = says("start") || says("begin");
    refuse_unless(
        saved == Stamps::detect || starts == says("end") || starts == (saved == Stamps::start),
        fmt::format("the policy was trained with the other --stamps than the header of {} "
                    "says. Give --stamps {} to follow the header",
                    table.name(), starts ? "start" : "end"));
  }
}

/// Returns a policy's settings for reading, under those that were given. A filter or a column of
/// times is dropped only if no table has its column, and so nothing that it could choose from.
ReadSettings merged(ReadSettings given, ReadSettings saved, const std::vector<Table>& tables,
                    Warnings& notes) {
  const auto is_absent = [&](const std::string& column) {
    const bool absent = std::none_of(tables.begin(), tables.end(),
                                     [&](const Table& table) { return table.find(column); });
    if (absent) {
      notes.push_back(fmt::format("the training files had a column '{}', and these do without it",
                                  detail::shown(column)));
    }
    return absent;
  };
  if (given.where.empty()) {
    std::erase_if(saved.where, [&](const auto& filter) { return is_absent(filter.first); });
  }
  if (given.time_column.empty() && !saved.time_column.empty() && is_absent(saved.time_column)) {
    saved.time_column = saved.time_format = "";
  }
  if (given.stamps == Stamps::detect) {
    require_same_stamps(saved.stamps, tables);
  }
  for (const auto field :
       {&ReadSettings::column, &ReadSettings::time_column, &ReadSettings::time_format,
        &ReadSettings::time_zone, &ReadSettings::day_ahead_column, &ReadSettings::generation_column,
        &ReadSettings::load_column, &ReadSettings::export_price_column,
        &ReadSettings::forecast_column, &ReadSettings::generation_forecast_column,
        &ReadSettings::load_forecast_column}) {
    take_unless_given(given.*field, saved.*field);
  }
  take_unless_given(given.convert_units, saved.convert_units);
  take_unless_given(given.fill_gaps, saved.fill_gaps);
  take_unless_given(given.where, saved.where);
  take_unless_given(given.date_order, saved.date_order);
  take_unless_given(given.stamps, saved.stamps);
  take_unless_given(given.step_minutes, saved.step_minutes);
  return given;
}

void require_sheet_used(const ReadSettings& settings, const std::vector<Table>& tables) {
  const auto is_part = [](const Table& table) { return !table.part().empty(); };
  refuse_unless(settings.sheet.empty() || std::any_of(tables.begin(), tables.end(), is_part),
                "no file has sheets or parts to choose from, so leave --sheet out");
}

void add_site_columns(CLI::App& group, ReadSettings& settings) {
  group.add_option("--day-ahead-column", settings.day_ahead_column,
                   "Day-ahead prices, used only if named here");
  group.add_option("--generation-column", settings.generation_column,
                   "Wind or solar on site, in MW or the header's unit");
  group.add_option("--load-column", settings.load_column, "Load on site, likewise");
  group.add_option("--export-price-column", settings.export_price_column,
                   "What exports are paid, in place of --export-price");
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
      "Of the text, such as windows-1252 or CP949 [default: what the file states, or else UTF-8]");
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
  group.add_option("--time-zone", settings.time_zone,
                   "IANA zone of the market, and of any times with no offset and no UTC column");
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
  group.add_flag(
      "--convert-units", settings.convert_units,
      "Convert columns to MW and per MWh by their headers, as a --power with a unit does");
  if (with_site) {
    add_site_columns(group, settings);
  }
}

std::vector<Table> SeriesOptions::open() const {
  std::vector<Table> tables = open_files(files, settings);
  require_sheet_used(settings, tables);
  return tables;
}

Reading SeriesOptions::read(std::vector<Table> tables) const {
  return read_market(std::move(tables), settings);
}

Reading SeriesOptions::read_like(const std::optional<ReadSettings>& saved) const {
  if (!saved) {
    return read();
  }
  ReadSettings opening = settings;
  take_unless_given(opening.encoding, saved->encoding);
  take_unless_given(opening.sheet, saved->sheet);
  take_unless_given(opening.decimal, saved->decimal);
  try {
    std::vector<Table> tables = open_files(files, opening);
    require_sheet_used(settings, tables);
    Warnings notes;
    const ReadSettings alike = merged(opening, *saved, tables, notes);
    Reading reading = read_market(std::move(tables), alike);
    reading.notes.insert(reading.notes.end(), notes.begin(), notes.end());
    reading.market.origin.notes = reading.notes;
    return reading;
  } catch (const DataError& error) {
    throw DataError(fmt::format(
        "{}\nThe files are read as the policy's training files were, but for options that you give",
        error.what()));
  }
}

}  // namespace cistern::cli
