#pragma once

#include "cistern/io/reader/table/stamps.hpp"

namespace cistern::detail {

CISTERN_INLINE std::optional<Stamp> StampParser::stamp() {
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

CISTERN_INLINE std::optional<TimeOfDay> StampParser::time(bool alone) {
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
  if (hours.digits < 1 || hours.digits > 2 || hours.value > 25 || parts[0] > 59 || parts[1] > 59) {
    return refuse();
  }
  result.seconds = hours.value * hour + parts[0] * minute + parts[1];
  const auto whole = finish(result, alone && plain_hour);
  return whole && (!alone || !plain_hour || twelve_hour || whole->is_range) ? whole : refuse();
}

CISTERN_INLINE int StampParser::month_named(std::string_view name) {
  constexpr std::array<std::array<std::string_view, 4>, 12> starts{{{"jan", "ene", "gen"},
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

CISTERN_INLINE bool StampParser::read_date(Stamp& stamp) {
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

CISTERN_INLINE bool StampParser::assign(const std::array<Number, 3>& parts, int named,
                                        char separator, Stamp& stamp) {
  const bool year_first = parts[0].digits == 4;
  const Number& year = parts[year_first ? 0 : 2];
  const Number& a = parts[year_first ? 1 : 0];
  const Number& b = parts[year_first ? 2 : 1];
  if ((year.digits != 4 && year.digits != 2) || a.digits > 2 || b.digits > 2 || separator == ',') {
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

CISTERN_INLINE bool StampParser::read_compact(Number all, Stamp& stamp) {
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

CISTERN_INLINE bool StampParser::read_half_of_day(long& hours) {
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

CISTERN_INLINE std::optional<TimeOfDay> StampParser::finish(TimeOfDay time, bool bare_hour) {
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

CISTERN_INLINE bool StampParser::read_zone_name(std::string_view name, TimeOfDay& time) {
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

CISTERN_INLINE bool StampParser::read_offset(TimeOfDay& time) {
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

}  // namespace cistern::detail
