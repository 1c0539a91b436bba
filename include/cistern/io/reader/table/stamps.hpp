#pragma once

// Dates and times as people write them. A range counts as its start.

#include <algorithm>
#include <array>
#include <optional>
#include <string_view>

#include "cistern/core/calendar.hpp"
#include "cistern/io/text.hpp"

namespace cistern::detail {

/// Which of a clock change's two readings of one local time is meant.
enum class Repeat : char { unmarked, first, second, letter_a };

/// What a letter or star after an hour says. `unmarked` if it is no such mark.
inline Repeat repeat_mark(char mark) {
  return to_lower(mark) == 'a'      ? Repeat::letter_a
         : has("bBxX*", {&mark, 1}) ? Repeat::second
                                    : Repeat::unmarked;
}

struct TimeOfDay {
  Seconds seconds = 0;
  std::optional<int> utc_offset{};
  Repeat repeat = Repeat::unmarked;
  bool is_range = false;
  bool bare = false;             ///< An hour by itself, which may be a count.
  std::optional<Seconds> end{};  ///< Of a range of times of day.
};

struct Stamp {
  int year = 0;
  int first = 0;   ///< The month, unless `order_open`.
  int second = 0;  ///< The day, unless `order_open`.
  char order_open =
      0;  ///< The separator of a date such as 01/02/2024, whose order it does not say.
  std::optional<TimeOfDay> time{};

  [[nodiscard]] std::optional<Seconds> midnight(bool day_first) const {
    const bool swap = order_open != 0 && day_first;
    const int month = swap ? second : first;
    const int day_of_month = swap ? first : second;
    if (month < 1 || month > 12 || day_of_month < 1 || day_of_month > 31) {
      return std::nullopt;
    }
    const auto date = std::chrono::year(year) / month / day_of_month;
    return date.ok() ? std::optional(midnight_of(date)) : std::nullopt;
  }
};

class StampParser {
 public:
  /// With a `year`, dates must have none of their own.
  explicit StampParser(std::string_view text, int year = 0)
      : rest_(text.size() <= 80 ? text : ""), year_(year) {}

  /// A date, with or without a time.
  std::optional<Stamp> stamp();

  /// A time such as 13:30 or 1:30 PM, or a range such as 00 - 01. With `alone`, a bare hour is
  /// none.
  std::optional<TimeOfDay> time(bool alone = true);

 private:
  struct Number {
    long value = 0;
    int digits = 0;
  };

  std::nullopt_t refuse() {
    failed_ = true;
    return std::nullopt;
  }

  char take() {
    const char c = rest_.front();
    rest_.remove_prefix(1);
    return c;
  }

  void skip(std::string_view any) {
    rest_.remove_prefix(std::min(rest_.find_first_not_of(any), rest_.size()));
  }

  void read_repeat(TimeOfDay& time) {
    const std::string_view mark = rest_.substr(rest_.starts_with(' ') ? 1 : 0);
    if (!mark.empty() && repeat_mark(mark[0]) != Repeat::unmarked &&
        (mark.size() == 1 || has(": -", mark.substr(1, 1)))) {
      time.repeat = repeat_mark(mark[0]);
      rest_ = mark.substr(1);
    }
  }

  Number number() {
    Number read;
    for (; !rest_.empty() && is_digit(rest_[0]) && read.digits < 15; ++read.digits) {
      read.value = 10 * read.value + (take() - '0');
    }
    return read;
  }

  std::string word() {
    std::string read;
    while (!rest_.empty() &&
           (is_letter(rest_[0]) || rest_[0] == '\xc3' ||
            (read.ends_with('\xc3') && static_cast<unsigned char>(rest_[0]) >= 0x80))) {
      read.push_back(to_lower(take()));
    }
    return read;
  }

  /// In the languages of western Europe. 0 if it is no month.
  static int month_named(std::string_view name);

  bool read_date(Stamp& stamp);

  static bool assign(const std::array<Number, 3>& parts, int named, char separator, Stamp& stamp);

  /// yyyymmdd, and then optionally the hour, the minute and the second.
  static bool read_compact(Number all, Stamp& stamp);

  bool read_half_of_day(long& hours);

  /// Reads an offset or a zone's short name, and passes over the end of a range.
  std::optional<TimeOfDay> finish(TimeOfDay time, bool bare_hour = false);

  static bool read_zone_name(std::string_view name, TimeOfDay& time);

  bool read_offset(TimeOfDay& time);

  std::string_view rest_;
  int year_;
  bool dated_ = rest_.size() > 13;
  bool failed_ = false;
};

inline std::optional<Stamp> parse_stamp(std::string_view cell, int year = 0) {
  return StampParser(cell, year).stamp();
}

inline std::optional<TimeOfDay> parse_time_of_day(std::string_view cell) {
  return StampParser(cell).time();
}

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/io/reader/table/impl/stamps.ipp"
#endif
