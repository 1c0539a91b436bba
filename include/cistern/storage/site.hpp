#pragma once

#include <algorithm>
#include <array>
#include <optional>

#include "cistern/storage/battery.hpp"

namespace cistern {

/// The grid connection that a battery shares with any generation and load on its site.
struct Site {
  double import_limit_mw = unlimited;  ///< The highest import, in MW.
  double export_limit_mw = unlimited;  ///< The highest export, in MW.
  double import_fee_per_mwh = 0;       ///< The fee on each MWh imported, on top of the price.
  /// The value of lost load: the cost of each MWh that neither grid, generation nor battery can
  /// serve. It never counts as less than the price of an import.
  double lost_load_per_mwh = 10'000;
  /// The price paid for each MWh exported. The default is the market price, and a Market's
  /// `export_price` takes precedence over this field.
  std::optional<double> export_price_per_mwh{};
  /// The charge per MW on each calendar month's peak import, which is the highest mean over one
  /// interval. Months follow the local clock.
  double demand_charge_per_mw = 0;
  /// Whether the grid may charge the battery. If not, charging is limited to the generation that is
  /// used.
  bool grid_charging = true;
  /// Whether the battery may export. If not, discharging is limited to the load.
  bool battery_export = true;

  /// Compares every field.
  bool operator==(const Site&) const = default;
};

namespace detail {

inline void validate(const Site& site) {
  require_limit("import_limit_mw", site.import_limit_mw);
  require_limit("export_limit_mw", site.export_limit_mw);
  require_non_negative("import_fee_per_mwh", site.import_fee_per_mwh);
  require_non_negative("lost_load_per_mwh", site.lost_load_per_mwh);
  require_finite("export_price_per_mwh", site.export_price_per_mwh.value_or(0));
  require_non_negative("demand_charge_per_mw", site.demand_charge_per_mw);
}

/// The cash and energy with which a site meets the battery's net draw in one interval.
struct Settlement {
  double cash = 0;
  double curtailed_mwh = 0;
  double unserved_mwh = 0;
  double imports_mwh = 0;  // Negative for exports.
};

/// A site in one interval, with amounts in MWh. The battery's draw is the energy that it charges
/// less the energy that it discharges, at its terminals.
struct SiteInterval {
  double import_limit;
  double export_limit;
  double generation;
  double load;
  double fee;
  double lost_load;
  std::optional<double> export_price;
  bool grid_charging;
  bool battery_export;

  SiteInterval(const Site& site, double hours, double generation_mw, double load_mw,
               std::optional<double> own_export_price = {})
      : import_limit(site.import_limit_mw * hours),
        export_limit(site.export_limit_mw * hours),
        generation(generation_mw * hours),
        load(load_mw * hours),
        fee(site.import_fee_per_mwh),
        lost_load(site.lost_load_per_mwh),
        export_price(own_export_price ? own_export_price : site.export_price_per_mwh),
        grid_charging(site.grid_charging),
        battery_export(site.battery_export) {}

  [[nodiscard]] double least_draw() const { return battery_export ? -export_limit - load : -load; }

  [[nodiscard]] double most_draw() const {
    return std::min(std::max(import_limit + generation - load, 0.0),
                    grid_charging ? unlimited : generation);
  }

  /// The load that would be shed if the battery stood idle.
  [[nodiscard]] double shortfall() const { return std::max(load - generation - import_limit, 0.0); }

  /// Whether exports earn more than imports cost, so that the cash is not concave in the draw.
  [[nodiscard]] bool pays_to_turn_round(double price) const {
    return export_price.value_or(price) > price + fee && import_limit > 0 && export_limit > 0;
  }

  /// Settles one interval. Generation is curtailed when a limit forces it, and also when the price
  /// makes that profitable, but then only until imports rise to `welcome`. The cash is piecewise
  /// linear in the draw.
  [[nodiscard]] Settlement settle(double price, double draw, double welcome = unlimited) const {
    const double needed = draw + load - generation;
    const double unserved = std::max(needed - import_limit, 0.0);
    const double least = std::max(needed - unserved, -export_limit);
    const double all_curtailed = (grid_charging ? draw : std::min(draw, 0.0)) + load;
    const double most = std::max(std::min({all_curtailed, import_limit, welcome}), least);
    const double paid = export_price.value_or(price);
    const auto cash = [&](double imports) { return -imports * (imports > 0 ? price + fee : paid); };
    double imports = paid >= 0 ? least : std::clamp(0.0, least, most);
    if (price + fee < 0 && cash(most) > cash(imports)) {
      imports = most;
    }
    return {cash(imports) - std::max(lost_load, price + fee) * unserved,
            imports + unserved - needed, unserved, imports};
  }

  /// The draws at which the cash may have a kink.
  [[nodiscard]] std::array<double, 5> kinks() const {
    const double surplus = generation - load;
    return {surplus, surplus - export_limit, surplus + import_limit, import_limit - load, -load};
  }
};

/// The draw that changes the state of charge by `move`, without simultaneous charging and
/// discharging.
inline double draw_of(const Battery& battery, double move) {
  return move >= 0 ? move / battery.charge_efficiency : move * battery.discharge_efficiency;
}

inline double move_of(const Battery& battery, double draw) {
  return draw >= 0 ? draw * battery.charge_efficiency : draw / battery.discharge_efficiency;
}

/// The draws that the battery's power and the site's limits allow.
struct DrawRange {
  double least;
  double most;

  /// `start` is the state of charge at the interval's start, on which a taper depends.
  DrawRange(const Battery& battery, const SiteInterval& site, double hours, double start = 0)
      : least(std::max(-battery.discharge_power_mw * hours, site.least_draw())),
        most(std::min(battery.charge_power_at(start) * hours, site.most_draw())) {}

  /// The feasible draw that takes the state of charge from `level` as near as possible to `target`.
  [[nodiscard]] double toward(const Battery& battery, double level, double target) const {
    return std::clamp(draw_of(battery, target - level), least, most);
  }
};

/// Checks that every field of a site is within its range.
/// @throws ArgumentError whose message begins with the name of the first invalid field.
inline void check_fields(const Site& site) { validate(site); }

}  // namespace detail
}  // namespace cistern
