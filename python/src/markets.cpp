// Reading files, bounds, policies, backtests, bids and values on paths.

#include <array>
#include <cstdint>

#include "cistern/io/facts.hpp"
#include "cistern/io/read_series.hpp"
#include "cistern/io/reader/series/units.hpp"
#include "cistern/io/saved_battery_policy.hpp"
#include "cistern/market/backtest.hpp"
#include "cistern/market/battery_paths.hpp"
#include "cistern/market/choose_settings.hpp"
#include "cistern/market/clp_hindsight.hpp"
#include "cistern/market/next_bid.hpp"
#include "cistern/market/train.hpp"
#include "convert.hpp"

namespace cistern::python {
namespace {

Site site_of(nb::handle given) {
  Site site;
  read(given, "import_limit_mw", site.import_limit_mw);
  read(given, "export_limit_mw", site.export_limit_mw);
  read(given, "import_fee_per_mwh", site.import_fee_per_mwh);
  read(given, "lost_load_per_mwh", site.lost_load_per_mwh);
  read(given, "export_price_per_mwh", site.export_price_per_mwh);
  read(given, "demand_charge_per_mw", site.demand_charge_per_mw);
  read(given, "grid_charging", site.grid_charging);
  read(given, "battery_export", site.battery_export);
  return site;
}

MarketRules rules_from(nb::handle given) {
  if (given.is_none()) {
    return {};
  }
  if (nb::isinstance<nb::str>(given)) {
    return rules_of(nb::cast<std::string>(given));
  }
  return {field_of<int>(given, "gate_closure_minutes"), field_of<int>(given, "bid_period_minutes"),
          field_of<int>(given, "bid_steps"), field_of<bool>(given, "auction"), true};
}

// A market crosses as a dictionary of columns. A series is (step, starts, values, offsets, utc).
constexpr std::array site_columns{std::pair{"generation", &Market::generation_mw},
                                  std::pair{"load", &Market::load_mw},
                                  std::pair{"export_price", &Market::export_price}};
constexpr std::array ahead_columns{
    std::pair{"day_ahead", &Market::day_ahead},
    std::pair{"price_forecast", &Market::price_forecast},
    std::pair{"generation_forecast", &Market::generation_forecast_mw},
    std::pair{"load_forecast", &Market::load_forecast_mw}};

Series series_of(const nb::dict& columns, const char* name) {
  const nb::tuple given(columns[name]);
  return {name,
          nb::cast<Seconds>(given[0]),
          vector_of<Seconds>(given[1]),
          vector_of<double>(given[2]),
          vector_of<int>(given[3]),
          nb::cast<bool>(given[4])};
}

nb::tuple describe_series(const Series& series) {
  return nb::make_tuple(series.step, to_numpy(series.starts), to_numpy(series.values),
                        to_numpy(series.utc_offsets), series.utc);
}

/// Calls `visit(name, field)` on each part of an origin that a DataFrame's `attrs` carry.
template <class Origin, class Visit>
void visit_origin(Origin& origin, const Visit& visit) {
  visit("notes", origin.notes);
  visit("not_a_price", origin.not_a_price);
  visit("currency", origin.currency);
  visit("market", origin.market);
  visit("is_day_ahead", origin.is_day_ahead);
  visit("time_zone", origin.time_zone);
  visit("lacks_clock", origin.lacks_clock);
  visit("may_mark_ends", origin.may_mark_ends);
  visit("strays_into_month", origin.strays_into_month);
  visit("permissions", origin.permissions);
}

detail::MarketOrigin origin_of(nb::handle given) {
  detail::MarketOrigin origin;
  visit_origin(origin, [&](const char* name, auto& field) {
    if (nb::hasattr(given, name)) {
      read(given, name, field);
    }
  });
  if (!origin.time_zone.empty()) {
    origin.utc_offset = utc_offsets_in(origin.time_zone);
  }
  return origin;
}

Market market_of(const nb::dict& columns) {
  Market market{.price = series_of(columns, "price"), .origin = origin_of(columns["origin"])};
  for (const auto& [name, field] : site_columns) {
    if (columns.contains(name)) {
      market.*field = vector_of<double>(columns[name]);
    }
  }
  for (const auto& [name, field] : ahead_columns) {
    if (columns.contains(name)) {
      market.*field = series_of(columns, name);
    }
  }
  return market;
}

ReadSettings reading_of(nb::handle given) {
  ReadSettings s;
  for (const auto& [name, field] : {std::pair{"column", &s.column},
                                    {"time_column", &s.time_column},
                                    {"time_format", &s.time_format},
                                    {"time_zone", &s.time_zone},
                                    {"day_ahead_column", &s.day_ahead_column},
                                    {"generation_column", &s.generation_column},
                                    {"load_column", &s.load_column},
                                    {"export_price_column", &s.export_price_column},
                                    {"forecast_column", &s.forecast_column},
                                    {"generation_forecast_column", &s.generation_forecast_column},
                                    {"load_forecast_column", &s.load_forecast_column},
                                    {"date", &s.date},
                                    {"encoding", &s.encoding},
                                    {"sheet", &s.sheet}}) {
    read(given, name, *field);
  }
  read(given, "where", s.where);
  read(given, "fill_gaps", s.fill_gaps);
  s.convert_units = field_of<std::optional<bool>>(given, "convert_units").value_or(false);
  read(given, "year", s.year);
  read(given, "step_minutes", s.step_minutes);
  s.decimal = field_of<std::string>(given, "decimal")[0];
  const auto order = field_of<std::string>(given, "date_order");
  s.date_order = order.empty()          ? DateOrder::detect
                 : order == "day-first" ? DateOrder::day_first
                                        : DateOrder::month_first;
  const auto stamps = field_of<std::string>(given, "stamps");
  s.stamps = stamps.empty() ? Stamps::detect : stamps == "start" ? Stamps::start : Stamps::end;
  return s;
}

nb::tuple read_files(const std::vector<std::string>& paths, nb::handle options) {
  const ReadSettings settings = reading_of(options);
  const Reading reading = unlocked({}, [&](const Monitor& /*unused*/) {
    return read_market(std::vector<std::filesystem::path>(paths.begin(), paths.end()), settings);
  });
  if (const std::string& doubt = reading.market.origin.other_units;
      !doubt.empty() && options.attr("convert_units").is_none()) {
    // The first sentence names the column, and the second the program's options.
    throw DataError(doubt.substr(0, doubt.rfind(". Give")) +
                    ". Give convert_units=True for MW and per MWh, which a Battery takes, or "
                    "convert_units=False for the numbers as they stand");
  }
  nb::dict origin;
  visit_origin(reading.market.origin,
               [&](const char* name, const auto& field) { origin[name] = field; });
  nb::dict columns;
  columns["price"] = describe_series(reading.market.price);
  for (const auto& [name, field] : site_columns) {
    if (!(reading.market.*field).empty()) {
      columns[name] = to_numpy(reading.market.*field);
    }
  }
  for (const auto& [name, field] : ahead_columns) {
    if (const auto& series = reading.market.*field) {
      columns[name] = describe_series(*series);
    }
  }
  nb::dict coming;
  if (const auto& site = reading.coming_site) {
    coming["generation"] = site->generation_mw;
    coming["load"] = site->load_mw;
    coming["export_price"] = site->export_price;
  }
  return nb::make_tuple(columns, coming, origin);
}

/// Returns the unit that a price's label names, or an empty string if that is none or per MWh.
std::string other_price_unit(const std::string& label) {
  const std::optional<detail::Unit> unit = detail::price_unit(label);
  return unit && unit->factor != 1 ? unit->name : "";
}

nb::dict describe_schedule(const Schedule& schedule, const Warnings& notes) {
  std::vector<double> cells;
  cells.reserve(4 * schedule.rows.size());
  for (const ScheduleRow& row : schedule.rows) {
    cells.insert(cells.end(), {row.charge_mwh, row.discharge_mwh, row.level_mwh, row.profit});
  }
  nb::dict result;
  result["schedule"] = to_numpy(std::move(cells));
  result["profit"] = schedule.profit;
  result["cycles"] = schedule.cycles;
  result["notes"] = notes;
  return result;
}

nb::dict bound_of(const nb::dict& columns, nb::handle battery, nb::handle site) {
  const auto work = [market = market_of(columns), b = battery_of(battery), s = site_of(site)](
                        const Monitor&) { return hindsight(market, b, s, clp_hindsight); };
  const Hindsight found = unlocked({}, work);
  found.summary.require_ok("the bound");
  return describe_schedule(found.schedule, found.summary.warnings);
}

SavedBatteryPolicy train_on(const nb::dict& columns, nb::handle given_battery,
                            nb::handle given_site, nb::handle options, nb::handle report) {
  const Market history = market_of(columns);
  const Battery battery = battery_of(given_battery);
  const Site site = site_of(given_site);
  PolicySettings settings{method_named(field_of<std::string>(options, "method")),
                          rules_from(options.attr("rules"))};
  read(options, "seed", settings.seed);
  read(options, "refit", settings.prices.refit);
  const bool tune = field_of<bool>(options, "tune");
  // The program reads later files in this zone.
  const ReadSettings reading{.time_zone = history.origin.time_zone};
  BatteryPolicy policy = unlocked(report, [&](const Monitor& monitor) {
    settings.monitor = monitor;
    if (tune) {
      settings.prices = choose_settings(history, battery, site, settings.prices);
    }
    return train_policy(history, battery, site, settings);
  });
  return {std::move(policy), reading};
}

nb::dict backtest_on(const SavedBatteryPolicy& saved, const nb::dict& columns, nb::handle report) {
  const Market market = market_of(columns);
  const Backtest found = unlocked(report, [&](const Monitor& monitor) {
    return backtest(saved.policy, market, monitor, clp_hindsight);
  });
  nb::dict result = describe_schedule(found.schedule, found.summary.warnings);
  result["rules"] = detail::rules_text(found.rules);
  result["bound"] = found.best.profit;
  result["capture"] = found.capture;
  result["capture_interval"] = found.capture_interval;
  result["rule_profit"] = found.rule_profit;
  result["day_ahead_profit"] = found.day_ahead_profit;
  result["meter_profit"] = found.meter_profit;
  return result;
}

nb::dict bid_after(const SavedBatteryPolicy& saved, const nb::dict& columns, nb::handle given,
                   nb::handle report) {
  const Market recent = market_of(columns);
  BatteryState state{field_of<double>(given, "level_mwh"), field_of<double>(given, "spare_cycles"),
                     field_of<std::optional<double>>(given, "cycles_today"),
                     field_of<std::optional<double>>(given, "peak_mw")};
  if (field_of<bool>(given, "knows_site")) {
    state.site = {field_of<double>(given, "generation"), field_of<double>(given, "load"),
                  field_of<std::optional<double>>(given, "export_price")};
  }
  const Bid bid =
      unlocked(report, [&](const Monitor&) { return next_bid(saved.policy, recent, state); });
  nb::dict result;
  result["times"] = std::vector{bid.gate, bid.start, bid.start + bid.length};
  result["prices"] = bid.curve.prices;
  result["curve"] = bid.curve.power_mw;
  result["quantities"] = bid.power_mw;
  result["notes"] = bid.summary.warnings;
  return result;
}

nb::dict value_on(const nb::ndarray<const double, nb::ndim<2>, nb::c_contig>& paths, Seconds step,
                  nb::handle battery, nb::handle site, nb::handle options, nb::handle report) {
  const auto seed = field_of<std::uint64_t>(options, "seed");
  const auto rows = static_cast<Eigen::Index>(paths.shape(1));
  const Eigen::Map<const Matrix> prices(paths.data(), rows,
                                        static_cast<Eigen::Index>(paths.shape(0)));
  const auto work = [&, b = battery_of(battery), s = site_of(site)](const Monitor& monitor) {
    return value_battery(prices, step, b, s, {}, monitor, seed);
  };
  const BatteryValue found = unlocked(report, work);
  nb::dict result;
  result["value"] = found.value.mean;
  result["ci95"] = found.value.ci95;
  result["intrinsic"] = found.intrinsic;
  result["hindsight"] = found.hindsight.mean;
  result["profits"] = to_numpy(found.profits);
  result["test_columns"] = to_numpy(found.test_columns);
  result["notes"] = found.summary.warnings;
  return result;
}

}  // namespace

void bind_markets(nb::module_& module) {
  nb::class_<SavedBatteryPolicy>(module, "Policy")
      .def("save", [](const SavedBatteryPolicy& saved,
                      const std::string& path) { save_policy(path, saved.policy, saved.reading); })
      .def("method",
           [](const SavedBatteryPolicy& saved) {
             return std::string(to_string(saved.policy.method()));
           })
      .def("notes", [](const SavedBatteryPolicy& saved) { return saved.policy.warnings(); })
      .def("terms", [](const SavedBatteryPolicy& saved) {
        return detail::terms_as_json(saved.policy.battery(), saved.policy.site(),
                                     saved.policy.rules());
      });
  module.def("load_policy",
             [](const std::string& path) { return load_saved_battery_policy(path); });
  module.def("read", read_files);
  module.def("other_price_unit", other_price_unit);
  module.def("bound", bound_of);
  module.def("train", train_on);
  module.def("backtest", backtest_on);
  module.def("bid", bid_after);
  module.def("value", value_on);
}

}  // namespace cistern::python
