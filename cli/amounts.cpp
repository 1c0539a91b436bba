#include "amounts.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>

namespace cistern::cli {
namespace {

bool is_rate(Measure measure) {
  return measure == Measure::per_power || measure == Measure::per_energy;
}

/// The unit of a measure with a prefix such as "k".
std::string unit_text(Measure measure, std::string_view prefix) {
  const bool of_energy = measure == Measure::energy || measure == Measure::per_energy;
  return fmt::format("{}{}W{}", is_rate(measure) ? "/" : "", prefix, of_energy ? "h" : "");
}

}  // namespace

double Amounts::parse(const std::string& option, const std::string& text, Measure measure) {
  // How many of each unit make a mega-unit. Dividing by that keeps 5kW exactly 0.005.
  constexpr std::array<std::pair<std::string_view, double>, 4> prefixes{
      {{"", 1e6}, {"k", 1e3}, {"M", 1}, {"G", 1e-3}}};
  char* end = nullptr;
  const double number = std::strtod(text.c_str(), &end);
  std::string unit = folded(end);
  const bool in_cents = is_rate(measure) && (unit.starts_with("ct/") || unit.starts_with("c/") ||
                                             unit.starts_with("p/"));
  if (in_cents) {
    unit.erase(0, unit.find('/'));
  }
  const auto* found = std::find_if(prefixes.begin(), prefixes.end(), [&](const auto& prefix) {
    return unit == folded(unit_text(measure, prefix.first));
  });
  refuse_unless(end != text.c_str() && text.find_first_of("xX") == std::string::npos &&
                    (unit.empty() || found != prefixes.end()),
                fmt::format("{} is '{}', but must be a decimal number, with or without a unit such "
                            "as {} or {}",
                            option, text, unit_text(measure, "k"), unit_text(measure, "M")));
  const double per_mega = unit.empty() ? 1 : found->second;
  const double value =
      is_rate(measure) ? number * per_mega / (in_cents ? 100 : 1) : number / per_mega;
  given_.push_back({option, measure, value, !unit.empty(), per_mega > 1});
  return value;
}

CLI::Option* Amounts::add(CLI::App& app, const std::string& option, std::optional<double>& target,
                          Measure measure, const std::string& description) {
  const auto take = [=, this, &target](const std::string& text) {
    target = parse(option, text, measure);
  };
  return app.add_option_function<std::string>(option, take, description)->type_name("AMOUNT");
}

CLI::Option* Amounts::add(CLI::App& app, const std::string& option, std::vector<double>& targets,
                          Measure measure, const std::string& description) {
  const auto take = [=, this, &targets](const std::vector<std::string>& texts) {
    for (const std::string& text : texts) {
      targets.push_back(parse(option, text, measure));
    }
  };
  return app.add_option_function<std::vector<std::string>>(option, take, description)
      ->type_name("AMOUNT");
}

bool Amounts::has_unit(const std::string& option) const {
  return std::any_of(given_.begin(), given_.end(),
                     [&](const Given& one) { return one.option == option && one.has_unit; });
}

bool Amounts::is_in_doubt(double size, Measure measure) const {
  // No tariff is as low as these per MWh and per MW, and few sites are so much larger than their
  // battery.
  constexpr double least_per_mwh = 1;
  constexpr double least_per_mw = 100;
  constexpr double most_times_the_battery = 5;
  double largest = 0;
  bool has_small_unit = false;
  for (const Given& one : given_) {
    if (one.has_unit && !is_rate(one.measure)) {
      largest = std::max(largest, one.value);
      has_small_unit = has_small_unit || one.is_small_unit;
    }
  }
  if (!has_small_unit || largest == 0 || size == 0 || !std::isfinite(size)) {
    return false;
  }
  if (is_rate(measure)) {
    return size < (measure == Measure::per_energy ? least_per_mwh : least_per_mw);
  }
  return size > most_times_the_battery * largest;
}

void Amounts::require_plain_numbers_fit() const {
  for (const Given& one : given_) {
    refuse_unless(one.has_unit || !is_in_doubt(std::abs(one.value), one.measure),
                  fmt::format("{0} {1:g} has no unit, beside amounts in kilo-units. Write {0} "
                              "{1:g}{2} or {0} {1:g}{3}",
                              one.option, one.value, unit_text(one.measure, "k"),
                              unit_text(one.measure, "M")));
  }
}

void Amounts::require_column_fits(const std::string& name, bool is_price, double mean_size) const {
  refuse_unless(
      !is_in_doubt(mean_size, is_price ? Measure::per_energy : Measure::power),
      fmt::format("column '{0}' names no unit, and its size, {1:.3g}, suits {2} better "
                  "than {3}. Write its unit in its header, as in '{0} ({2})', or if it is "
                  "{3} give the battery in MW and MWh",
                  name, mean_size, is_price ? "per kWh" : "kW", is_price ? "per MWh" : "MW"));
}

void Amounts::require_market_fits(const Market& market) const {
  for (const auto& column : market.origin.bare_columns) {
    require_column_fits(column.name, column.is_price, column.mean_size);
  }
  // Beside a home's battery and prices in cents, a rate that would be usual in cents is in doubt.
  const double factor = market.origin.price_factor;
  const bool is_small = std::any_of(given_.begin(), given_.end(), [](const Given& one) {
    return one.measure == Measure::energy && one.is_small_unit && one.value < 1;
  });
  const double usual =
      Vector::Map(market.price.values.data(), market.price.size()).cwiseAbs().mean();
  for (const Given& one : given_) {
    const double most = one.option == "--wear" ? usual : 3 * usual;
    refuse_unless(
        !is_small || factor <= 1 || one.has_unit || one.measure != Measure::per_energy ||
            one.value == 0 || std::abs(one.value) * factor > most,
        fmt::format("{0} {1:g} has no unit, beside prices that are not per MWh. Write {0} "
                    "{1:g}{2} or {0} {1:g}/MWh",
                    one.option, one.value, factor < 1000 ? "ct/kWh" : "/kWh"));
  }
}

}  // namespace cistern::cli
