#pragma once

#include <date/tz.h>

#include <chrono>
#include <functional>
#include <optional>
#include <sstream>
#include <string>

#include "cistern/core/calendar.hpp"
#include "cistern/io/files.hpp"
#include "cistern/io/reader/times/yearly_rule.hpp"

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
    if (utc < span_.begin || utc >= span_.end) {
      look_up(utc);
    }
    return span_.offset;
  }

  /// The instants at which the clock showed this time. They differ in the hour that is repeated.
  struct Readings {
    Seconds first;
    Seconds second;
  };

  /// Nothing for a time that the clock skipped.
  std::optional<Readings> readings(Seconds local) {
    const int before = offset_at(local - day);
    const int after = offset_at(local + day);
    const bool holds_before = before == after || offset_at(local - before) == before;
    const bool holds_after = before == after || offset_at(local - after) == after;
    if (!holds_before && !holds_after) {
      return std::nullopt;
    }
    return Readings{local - (holds_before ? before : after),
                    local - (holds_after ? after : before)};
  }

  /// The instant at which a local day begins.
  Seconds day_start(Seconds midnight) {
    const std::optional<Readings> found = readings(midnight);
    return found ? found->first : midnight - offset_at(midnight - day);
  }

  Seconds day_length(Seconds midnight) { return day_start(midnight + day) - day_start(midnight); }

 private:
  /// A zone's file lists its changes up to 2037, or in the slim form only up to the last change of
  /// law, and ends with the rule for all later times. The date library reads the list alone.
  void look_up(Seconds utc) {
    const date::sys_info info = zone_->get_info(date::sys_seconds(std::chrono::seconds(utc)));
    const Seconds last_change = info.begin.time_since_epoch().count();
    span_ = {last_change, info.end.time_since_epoch().count(),
             static_cast<int>(info.offset.count())};
    if (span_.end > 1000L * 365 * day && has_closing_rule() && rule_) {
      span_ = rule_->span_at(utc);
      span_.begin = std::max(span_.begin, last_change);
    }
  }

  /// Whether the zone's clocks still change after its list ends.
  bool has_closing_rule() {
    if (std::exchange(looked_for_rule_, true)) {
      return rule_.has_value();
    }
    const std::filesystem::path file = "/usr/share/zoneinfo/" + zone_->name();
    std::error_code absent;
    const std::string bytes =
        std::filesystem::exists(file, absent) ? read_file(file, 1U << 20U) : "";
    if (bytes.size() > 5 && bytes[4] >= '2') {
      const std::size_t start = bytes.rfind('\n', bytes.size() - 2) + 1;
      read_rule(bytes.substr(start, bytes.size() - 1 - start));
    }
    return rule_.has_value();
  }

  void read_rule(const std::string& text) {
    rule_ = YearlyRule::parse(text);
    if (!rule_ && has(text, ",")) {
      fail<DataError>(
          "this system's file for {} gives later clock changes by the rule {}, which cannot be "
          "read. Write the times with their offsets from UTC",
          zone_->name(), text);
    }
  }

  const date::time_zone* zone_ = nullptr;
  std::optional<YearlyRule> rule_;
  bool looked_for_rule_ = false;
  OffsetSpan span_;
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

namespace cistern {

/// Returns a function from an instant to the local clock less UTC, in seconds, for
/// BatteryState::utc_offset. Each thread needs a copy of its own.
/// @param time_zone An IANA name, such as "Europe/Berlin".
/// @throws ArgumentError if the system does not know the zone.
inline std::function<int(Seconds)> utc_offsets_in(const std::string& time_zone) {
  return [zone = detail::Zone(time_zone)](Seconds utc) mutable { return zone.offset_at(utc); };
}

}  // namespace cistern
