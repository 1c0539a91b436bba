#pragma once

// The date library's own reader of these rules does not compile as C++20 in version 3.0.1.

#include <array>
#include <cstdio>
#include <optional>
#include <string>

#include "cistern/core/calendar.hpp"
#include "cistern/io/text.hpp"

namespace cistern::detail {

/// A stretch of time with one offset from UTC.
struct OffsetSpan {
  Seconds begin = 0;
  Seconds end = 0;
  int offset = 0;
};

/// The POSIX rule that ends a zone's file, such as CET-1CEST,M3.5.0,M10.5.0/3 (RFC 8536).
class YearlyRule {
 public:
  /// Nothing unless both changes are given by month, week and weekday, as all in use are.
  static std::optional<YearlyRule> parse(std::string_view text) {
    YearlyRule rule;
    skip_name(text);
    rule.offsets_[0] = static_cast<int>(-read_time(text, 0));
    skip_name(text);
    rule.offsets_[1] = static_cast<int>(-read_time(text, -rule.offsets_[0] - hour));
    for (Change& change : rule.changes_) {
      int used = 0;
      if (std::sscanf(std::string(text).c_str(), ",M%2u.%1u.%1u%n", &change.month, &change.week,
                      &change.weekday, &used) != 3) {
        return std::nullopt;
      }
      text.remove_prefix(used + (text.substr(used).starts_with('/') ? 1 : 0));
      change.time = read_time(text, 2 * hour);
    }
    return text.empty() ? std::optional(rule) : std::nullopt;
  }

  [[nodiscard]] OffsetSpan span_at(Seconds utc) const {
    OffsetSpan span{utc - 800 * day, utc + 800 * day};
    for (const int years : {-2, -1, 0, 1}) {
      for (int k = 0; k < 2; ++k) {
        const Seconds at =
            changes_[k].local(date_of(utc).year() + std::chrono::years(years)) - offsets_[k];
        if (at <= utc && at >= span.begin) {
          span.begin = at;
          span.offset = offsets_[1 - k];
        }
        span.end = at > utc ? std::min(span.end, at) : span.end;
      }
    }
    return span;
  }

 private:
  struct Change {
    unsigned month = 1;
    unsigned week = 1;  ///< 5 means the last.
    unsigned weekday = 0;
    Seconds time = 0;

    [[nodiscard]] Seconds local(std::chrono::year year) const {
      const auto when = year / std::chrono::month(month);
      const std::chrono::weekday name(weekday);
      const std::chrono::sys_days date = week == 5
                                             ? std::chrono::sys_days(when / name[std::chrono::last])
                                             : std::chrono::sys_days(when / name[week]);
      return midnight_of(date) + time;
    }
  };

  static void skip_name(std::string_view& text) {
    const std::size_t end =
        text.starts_with('<') ? text.find('>') + 1 : text.find_first_of("+-0123456789,");
    text.remove_prefix(std::min(end, text.size()));
  }

  static Seconds read_time(std::string_view& text, Seconds otherwise) {
    const std::string written(text.substr(0, text.find_first_not_of("+-0123456789:")));
    text.remove_prefix(written.size());
    std::array<int, 3> parts{};
    if (std::sscanf(written.c_str(), "%4d:%2d:%2d", parts.data(), &parts[1], &parts[2]) < 1) {
      return otherwise;
    }
    return parts[0] * hour + (written[0] == '-' ? -1 : 1) * (parts[1] * minute + parts[2]);
  }

  std::array<int, 2> offsets_{};     // Of standard time, and of summer time.
  std::array<Change, 2> changes_{};  // To summer time, and back.
};

}  // namespace cistern::detail
