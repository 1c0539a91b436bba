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
  std::optional<Stamp> stamp() {
    Stamp result;
    if (!read_date(result) || result.year < 1900 || result.year > 2200 ||
        !(result.midnight(false) || result.midnight(true))) {
      return std::nullopt;
    }
    skip(year_ != 0 ? " ,._Tt@日일" : " ,:_Tt@日일");
    if (rest_.starts_with("- ") || rest_.starts_with("at ")) {
      rest_.remove_prefix(2);
      skip(" ");
    }
    if (!rest_.empty()) {
      result.time = result.time ? finish(*result.time) : time(false);
    }
    return rest_.empty() && !failed_ ? std::optional(result) : std::nullopt;
  }

  /// A time such as 13:30 or 1:30 PM, or a range such as 00 - 01. With `alone`, a bare hour is
  /// none.
  std::optional<TimeOfDay> time(bool alone = true) {
    const std::size_t size = rest_.size();
    Number hours = number();
    std::array<long, 2> parts{};
    bool plain_hour = true;
    if (!alone && (hours.digits == 4 || hours.digits == 6)) {
      parts = {hours.digits == 4 ? hours.value % 100 : hours.value / 100 % 100,
               hours.digits == 4 ? 0 : hours.value % 100};
      hours = {hours.value / (hours.digits == 4 ? 100 : 10'000), 2};
    }
    TimeOfDay result;
    const bool compact = rest_.size() + 2 < size;
    read_repeat(result);
    for (long& part : parts) {
      if (rest_.size() > 2 && (rest_[0] == ':' || rest_[0] == 'h' || (rest_[0] == '.' && !alone)) &&
          is_digit(rest_[1])) {
        take();
        part = number().value;
        plain_hour = false;
      }
    }
    if (!plain_hour && rest_.size() > 1 && has(".,", rest_.substr(0, 1)) && is_digit(rest_[1])) {
      take();
      skip("0123456789");
    }
    const bool twelve_hour = read_half_of_day(hours.value);
    read_repeat(result);
    result.bare = plain_hour && !twelve_hour && !compact;
    if (hours.digits < 1 || hours.digits > 2 || hours.value > 25 || parts[0] > 59 ||
        parts[1] > 59) {
      return refuse();
    }
    result.seconds = hours.value * hour + parts[0] * minute + parts[1];
    const auto whole = finish(result, alone && plain_hour);
    return whole && (!alone || !plain_hour || twelve_hour || whole->is_range) ? whole : refuse();
  }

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
    while (!rest_.empty() && (is_letter(rest_[0]) || rest_[0] == '\xc3' ||
                              (read.ends_with('\xc3') && rest_[0] < 0))) {
      read.push_back(to_lower(take()));
    }
    return read;
  }

  /// In the languages of western Europe. 0 if it is no month.
  static int month_named(std::string_view name) {
    constexpr std::array<std::array<std::string_view, 4>, 12> starts{
        {{"jan", "ene", "gen"},
         {"feb", "fév", "fev"},
         {"mar", "mär", "mrz", "mrt"},
         {"apr", "avr", "abr"},
         {"may", "mai", "mag", "mei"},
         {"jun", "juin", "giu"},
         {"jul", "juil", "lug"},
         {"aug", "aoû", "ago"},
         {"sep", "set"},
         {"oct", "okt", "ott", "out"},
         {"nov"},
         {"dec", "dez", "déc", "dic"}}};
    const auto begins = [&](std::string_view start) {
      return !start.empty() && name.starts_with(start);
    };
    for (int month = 0; month < 12; ++month) {
      if (std::any_of(starts[month].begin(), starts[month].end(), begins)) {
        return month + 1;
      }
    }
    return 0;
  }

  bool read_date(Stamp& stamp) {
    const std::string_view start = rest_;
    if (!is_any(word().substr(0, 3), {"mon", "tue", "wed", "thu", "fri", "sat", "sun"})) {
      rest_ = start;
    }
    std::array<Number, 3> parts{};
    std::array<bool, 3> spaced{};
    int named = -1;
    char separator = '-';
    for (int k = 0; k < (year_ != 0 ? 2 : 3); ++k) {
      if (k == 1 && !rest_.empty()) {
        separator = rest_[0];
      }
      const std::string_view before = rest_;
      skip(k == 0 ? " ," : " ,-/.年月년월");
      spaced[k] = has(before.substr(0, before.size() - rest_.size()), " ");
      if (parts[k] = number(); parts[k].digits == 0) {
        parts[k].value = month_named(word());
        if (parts[k].value == 0 || std::exchange(named, k) >= 0) {
          return false;
        }
      } else if (k == 0 && parts[0].digits >= 8) {
        return year_ == 0 && read_compact(parts[0], stamp);
      } else if (k < 2 && is_any(rest_.substr(0, 2), {"st", "nd", "rd", "th"})) {
        rest_.remove_prefix(2);
      }
    }
    // In "01.02. 13:00" and "01/02 13" the last number is an hour, and no year.
    if (parts[0].digits != 4 && parts[2].digits == 2 &&
        (rest_.starts_with(':') || (named < 0 && spaced[2] && !spaced[1]))) {
      return false;
    }
    parts[2] = year_ != 0 ? Number{year_, 4} : parts[2];
    return assign(parts, named, separator, stamp);
  }

  static bool assign(const std::array<Number, 3>& parts, int named, char separator, Stamp& stamp) {
    const bool year_first = parts[0].digits == 4;
    const Number& year = parts[year_first ? 0 : 2];
    const Number& a = parts[year_first ? 1 : 0];
    const Number& b = parts[year_first ? 2 : 1];
    if ((year.digits != 4 && year.digits != 2) || a.digits > 2 || b.digits > 2 ||
        separator == ',') {
      return false;
    }
    const bool day_then_month = !year_first && named == 1;
    stamp = {static_cast<int>(year.value + (year.digits == 4  ? 0
                                            : year.value < 70 ? 2000
                                                              : 1900)),
             static_cast<int>((day_then_month ? b : a).value),
             static_cast<int>((day_then_month ? a : b).value),
             year_first || named >= 0 ? '\0' : separator};
    return true;
  }

  /// yyyymmdd, and then optionally the hour, the minute and the second.
  static bool read_compact(Number all, Stamp& stamp) {
    if (all.digits % 2 != 0 || all.digits > 14) {
      return false;
    }
    const bool timed = all.digits > 8;
    for (; all.digits < 14; all.digits += 2) {
      all.value *= 100;
    }
    const auto pair = [&](long unit) { return static_cast<int>(all.value / unit % 100); };
    stamp = {static_cast<int>(all.value / 10'000'000'000), pair(100'000'000), pair(1'000'000)};
    if (timed) {
      stamp.time = {pair(10'000) * hour + pair(100) * minute + pair(1)};
    }
    return pair(10'000) <= 24 && pair(100) < 60 && pair(1) < 60;
  }

  bool read_half_of_day(long& hours) {
    const std::string_view start = rest_;
    skip(" ");
    for (const std::string_view mark : {"AM", "am", "a.m.", "A.M.", "PM", "pm", "p.m.", "P.M."}) {
      if (rest_.starts_with(mark) && hours >= 1 && hours <= 12) {
        rest_.remove_prefix(mark.size());
        hours = hours % 12 + (to_lower(mark[0]) == 'p' ? 12 : 0);
        return true;
      }
    }
    rest_ = start;
    return false;
  }

  /// Reads an offset or a zone's short name, and passes over the end of a range.
  std::optional<TimeOfDay> finish(TimeOfDay time, bool bare_hour = false) {
    const std::string_view start = rest_;
    skip(" (");
    const std::string name = word();
    if (name == "to" || name == "bis") {
      rest_ = start;
    } else if (!name.empty() && !read_zone_name(name, time)) {
      return refuse();
    }
    skip(" )");
    // "-05:00" after a date's time is an offset, and " - 05:00" or "00:00-01:00" alone is a range.
    const bool signed_digits =
        rest_.size() > 1 && (rest_[0] == '+' || rest_[0] == '-') && is_digit(rest_[1]);
    if (signed_digits && !bare_hour && (rest_[0] == '+' || dated_) && !read_offset(time)) {
      return refuse();
    }
    skip(" )");
    if (rest_.starts_with('-') || rest_.starts_with('/') || rest_.starts_with("to ") ||
        rest_.starts_with("bis ")) {
      time.is_range = rest_.find_first_of("0123456789") != std::string_view::npos &&
                      (!bare_hour || rest_.size() <= 5);
      if (time.is_range) {
        time.bare = false;
        const auto end =
            rest_.size() <= 16
                ? StampParser(rest_.substr(rest_.find_first_of("0123456789"))).time(false)
                : std::nullopt;
        time.end = end ? std::optional(end->seconds) : std::nullopt;
        rest_ = "";
      }
    }
    return rest_.empty() ? std::optional(time) : refuse();
  }

  static bool read_zone_name(std::string_view name, TimeOfDay& time) {
    if (is_any(name, {"z", "utc", "gmt"})) {
      time.utc_offset = 0;
    } else if (is_any(name, {"cest", "eest", "west", "bst", "edt", "cdt", "mdt", "pdt", "aedt",
                             "nzdt", "mesz"})) {
      time.repeat = Repeat::first;
    } else if (is_any(name,
                      {"cet", "eet", "wet", "est", "cst", "mst", "pst", "aest", "nzst", "mez"})) {
      time.repeat = Repeat::second;
    } else {
      return is_any(name, {"uhr", "h", "dst"});
    }
    return true;
  }

  bool read_offset(TimeOfDay& time) {
    const int sign = take() == '-' ? -1 : 1;
    const Number first = number();
    long minutes = first.digits > 2 ? first.value / 100 * 60 + first.value % 100 : first.value * 60;
    if (rest_.starts_with(':')) {
      take();
      minutes += number().value;
    }
    if (first.digits > 4 || minutes > 14L * 60) {
      return false;
    }
    time.utc_offset = static_cast<int>(sign * minutes * minute);
    return true;
  }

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
