#pragma once

#include <cctz/time_zone.h>

#include <ctime>
#include <functional>
#include <optional>
#include <string>

#include "cistern/core/calendar.hpp"
#include "cistern/io/text.hpp"

namespace cistern::detail {

/// A time zone from the system's database.
class Zone {
 public:
  explicit Zone(const std::string& name) {
    // cctz would also take a path, or the machine's own zone as "localtime".
    const bool is_name =
        !name.empty() && name[0] >= 'A' && name[0] <= 'Z' && !has_any(name, {".", ":"});
    if (!is_name || !cctz::load_time_zone(name, &zone_)) {
      fail<ArgumentError>(
          "the time zone is '{}', but must be an IANA name that this system knows, such "
          "as Europe/Berlin or America/New_York",
          name);
    }
  }

  /// The local clock less UTC at an instant.
  [[nodiscard]] int offset_at(Seconds utc) const {
    return zone_.lookup(cctz::time_point<cctz::seconds>(cctz::seconds(utc))).offset;
  }

  /// The instants at which the clock showed this time. They differ in the hour that is repeated.
  struct Readings {
    Seconds first;
    Seconds second;
  };

  /// Nothing for a time that the clock skipped.
  [[nodiscard]] std::optional<Readings> readings(Seconds local) const {
    const cctz::time_zone::civil_lookup found = zone_.lookup(cctz::civil_second() + local);
    if (found.kind == cctz::time_zone::civil_lookup::SKIPPED) {
      return std::nullopt;
    }
    return Readings{found.pre.time_since_epoch().count(), found.post.time_since_epoch().count()};
  }

  /// The instant at which a local day begins.
  [[nodiscard]] Seconds day_start(Seconds midnight) const {
    return zone_.lookup(cctz::civil_second() + midnight).pre.time_since_epoch().count();
  }

  [[nodiscard]] Seconds day_length(Seconds midnight) const {
    return day_start(midnight + day) - day_start(midnight);
  }

 private:
  cctz::time_zone zone_;
};

/// A local time in a format of `strptime`'s, with its offset from UTC if the format has one. cctz's
/// own parser would pass over a day of the year.
std::optional<std::pair<Seconds, std::optional<int>>> parse_formatted(std::string_view cell,
                                                                      std::string format);

}  // namespace cistern::detail

namespace cistern {

/// Returns a function from an instant to the local clock less UTC, in seconds, for
/// BatteryState::utc_offset.
/// @param time_zone An IANA name, such as "Europe/Berlin".
/// @throws ArgumentError if the system does not know the zone.
inline std::function<int(Seconds)> utc_offsets_in(const std::string& time_zone) {
  return [zone = detail::Zone(time_zone)](Seconds utc) { return zone.offset_at(utc); };
}

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/io/reader/times/impl/zone.ipp"
#endif
