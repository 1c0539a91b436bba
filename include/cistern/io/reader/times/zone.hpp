#pragma once

#include <date/tz.h>

#include <chrono>
#include <optional>
#include <sstream>
#include <string>

#include "cistern/core/calendar.hpp"

namespace cistern::detail {

/// A time zone from the system's database. It remembers its last answer, as rows come in runs.
class Zone {
 public:
  explicit Zone(const std::string& name) {
    try {
      zone_ = date::locate_zone(name);
    } catch (const std::exception&) {
      fail<ArgumentError>(
          "the time zone is '{}', but must be an IANA name that this system knows, such "
          "as Europe/Berlin or America/New_York",
          name);
    }
  }

  /// The local clock less UTC at an instant.
  int offset_at(Seconds utc) {
    if (utc < begin_ || utc >= end_) {
      const Seconds shift = years_back(utc);
      const date::sys_info info =
          zone_->get_info(date::sys_seconds(std::chrono::seconds(utc - shift)));
      // The next year may be shifted by another amount.
      const std::chrono::year year = date_of(utc).year();
      begin_ = std::max<Seconds>(info.begin.time_since_epoch().count() + shift,
                                 midnight_of(year / 1 / 1));
      end_ = std::min<Seconds>(info.end.time_since_epoch().count() + shift,
                               midnight_of(year / 12 / 31) + day);
      offset_ = static_cast<int>(info.offset.count());
    }
    return offset_;
  }

  /// The instants at which the clock showed this time. They differ in the hour that is repeated.
  struct Readings {
    Seconds first;
    Seconds second;
  };

  /// Nothing for a time that the clock skipped.
  std::optional<Readings> readings(Seconds local) {
    if (local - offset_ >= begin_ + day && local - offset_ < end_ - day) {
      return Readings{local - offset_, local - offset_};
    }
    const date::local_info info = around(local);
    const Seconds first = local - info.first.offset.count();
    offset_at(first);
    if (info.result == date::local_info::nonexistent) {
      return std::nullopt;
    }
    return Readings{first, info.result == date::local_info::ambiguous
                               ? local - info.second.offset.count()
                               : first};
  }

  /// The instant at which a local day begins.
  Seconds day_start(Seconds midnight) { return midnight - around(midnight).first.offset.count(); }

 private:
  /// The system's tables end in 2037, and the date library would keep winter time from then on. So
  /// a later time is looked up in the last year before that with the same calendar.
  static Seconds years_back(Seconds time) {
    const std::chrono::year year = date_of(time).year();
    for (std::chrono::year twin{2037}; int{year} > 2037; --twin) {
      const Seconds apart = midnight_of(year / 1 / 1) - midnight_of(twin / 1 / 1);
      if (apart % week == 0 && twin.is_leap() == year.is_leap()) {
        return apart;
      }
    }
    return 0;
  }

  [[nodiscard]] date::local_info around(Seconds local) const {
    return zone_->get_info(date::local_seconds(std::chrono::seconds(local - years_back(local))));
  }

  const date::time_zone* zone_ = nullptr;
  Seconds begin_ = 0;
  Seconds end_ = 0;
  int offset_ = 0;
};

/// A local time in a stated format, with its offset from UTC if the format has one.
inline std::optional<std::pair<Seconds, std::optional<int>>> parse_formatted(
    std::string_view cell, const std::string& format) {
  std::istringstream in{std::string(cell)};
  date::local_seconds time;
  std::chrono::minutes offset = std::chrono::minutes::min();
  date::from_stream(in, format.c_str(), time, static_cast<std::string*>(nullptr), &offset);
  const Seconds local = time.time_since_epoch().count();
  if (in.fail() || in.peek() != std::char_traits<char>::eof() || local < -70 * 365 * day ||
      local > 230 * 365 * day) {
    return std::nullopt;
  }
  const bool zoned = offset != std::chrono::minutes::min();
  return std::pair{local,
                   zoned ? std::optional(static_cast<int>(offset.count() * minute)) : std::nullopt};
}

}  // namespace cistern::detail
