#include "cistern/io/read_series.hpp"
#include "support/files.hpp"
#include "support/markets.hpp"

namespace cistern::test {
namespace {

/// ",a,b,c", with `form` applied to each number and the next.
std::string numbered_cells(std::string_view form, int first, int last) {
  std::string text;
  for (int k = first; k <= last; ++k) {
    text += ',' + fmt::format(fmt::runtime(form), k, k + 1);
  }
  return text;
}

/// A row with the values `first` to `last`.
std::string day_row(const std::string& date, int first, int last, const std::string& rest = "") {
  return date + numbered_cells("{0}.5", first, last) + rest + '\n';
}

Series read_days(const std::string& text, const ReadSettings& settings = {}) {
  return read_market(std::vector{Table(text, "file")}, settings).market.price;
}

/// Checks for the values 1.5, 2.5 and so on, with no gap.
void check_counts_up(const Series& series, std::string_view start, Seconds step, int size) {
  CHECK(format_time(series.starts[0], series.utc) == start);
  CHECK(series.step == step);
  CHECK(series.gaps().empty());
  CHECK(series.values == detail::to_std(Vector::LinSpaced(size, 1.5, size + 0.5)));
}

TEST_CASE("A row for each day reads the same however its hours are headed") {
  const std::string rows = day_row("2024-03-13", 1, 24) + day_row("2024-03-14", 25, 48);
  for (const std::string& hours :
       {numbered_cells("{0}", 1, 24), numbered_cells("{0}", 0, 23),
        numbered_cells("HE{0:02}", 1, 24), numbered_cells("Hour {0}", 1, 24),
        numbered_cells("{0:02}:00", 0, 23), numbered_cells("{0}:00", 1, 24),
        numbered_cells("{0}:00", 1, 23) + ",0:00", numbered_cells("{0:02}:00-{1:02}:00", 0, 23),
        numbered_cells("{0:02} - {1:02}", 0, 23)}) {
    const std::string text = fmt::format("Prices for March\ndate{}\n{}", hours, rows);
    CAPTURE(text);
    check_counts_up(read_days(text), "2024-03-13T00:00:00", 3600, 48);
    check_counts_up(read_days(replaced(replaced(text, ",", ";"), ".", ",")), "2024-03-13T00:00:00",
                    3600, 48);
  }
}

TEST_CASE("Rows of days may be newest first, of half hours, filtered and beside summaries") {
  const std::string text = "zone,year,month,day" + numbered_cells("P{0}", 1, 48) + ",Peak hours\n" +
                           day_row("A,2024,3,14", 49, 96, ",7") +
                           day_row("B,2024,3,14", 0, 47, ",7") +
                           day_row("A,2024,3,13", 1, 48, ",8");
  check_counts_up(read_days(text, {.where = {{"zone", "A"}}}), "2024-03-13T00:00:00", 1800, 96);
  CHECK_REFUSES(DataError, "--where 'zone=VALUE'", read_days(text));
}

TEST_CASE("Naming one hour's column gives that hour of each day") {
  const std::string text = "date" + numbered_cells("H{0}", 1, 24) + '\n' +
                           day_row("2024-03-13", 1, 24) + day_row("2024-03-14", 25, 48);
  CHECK(read_days(text, {.column = "H2"}).values == std::vector{2.5, 26.5});
}

TEST_CASE("A column named for the price outranks the hours, until they are asked for") {
  const std::string text = "date,price" + numbered_cells("H{0}", 1, 24) + '\n' +
                           day_row("2024-03-13,7", 1, 24) + day_row("2024-03-14,8", 25, 48);
  CHECK(read_days(text).values == std::vector{7.0, 8.0});
  check_counts_up(read_days(text, {.column = "H1 to H24"}), "2024-03-13T00:00:00", 3600, 48);
}

TEST_CASE("A day that is half filled keeps the header's periods") {
  const Series series =
      read_days("date" + numbered_cells("SP{0}", 1, 48) + '\n' + day_row("2024-03-13", 1, 48) +
                day_row("2024-03-14", 1, 24, std::string(24, ',')) + day_row("2024-03-15", 1, 48));
  CHECK(series.size() == 120);
  CHECK(series.gaps().at(0).intervals == 24);
}

TEST_CASE("Hours that run on past midnight are not read as one day") {
  const std::string rows = day_row("2024-03-13", 1, 24) + day_row("2024-03-14", 25, 48);
  for (const std::string& hours : {numbered_cells("{0}:00", 6, 23) + numbered_cells("{0}:00", 0, 5),
                                   ",23:00-00:00" + numbered_cells("{0}:00-{1}:00", 0, 22),
                                   numbered_cells("HE{0}", 1, 23) + ",HE0"}) {
    CAPTURE(hours);
    CHECK_THROWS_AS(read_days(fmt::format("date{}\n{}", hours, rows)), DataError);
  }
}

TEST_CASE("Rows of days keep their 23 and 25 hours, counted or by the clock") {
  const ReadSettings berlin{.time_zone = "Europe/Berlin"};
  const std::string counted = "date" + numbered_cells("H{0}", 1, 25) + '\n';
  check_counts_up(
      read_days(counted + day_row("2024-10-27", 1, 25) + day_row("2024-10-28", 26, 49, ","),
                berlin),
      "2024-10-26T22:00:00Z", 3600, 49);
  check_counts_up(
      read_days(counted + day_row("2024-03-31", 1, 23, ",,") + day_row("2024-04-01", 24, 47, ","),
                berlin),
      "2024-03-30T23:00:00Z", 3600, 47);
  const std::string by_clock = "date,1,2,3A,3B" + numbered_cells("{0}", 4, 24) + '\n';
  check_counts_up(read_days(by_clock + day_row("2024-10-27", 1, 25) +
                                day_row("2024-10-28,26.5,27.5,28.5,", 29, 49),
                            berlin),
                  "2024-10-26T22:00:00Z", 3600, 49);
  check_counts_up(read_days(by_clock + day_row("2024-03-31,1.5,2.5,,", 3, 23), berlin),
                  "2024-03-30T23:00:00Z", 3600, 23);
  CHECK_REFUSES(DataError, "--time-zone", read_days(counted + day_row("2024-10-27", 1, 25)));
}

TEST_CASE("In a row for a day, an empty hour is a gap and a damaged one an error") {
  const std::string text =
      "date" + numbered_cells("H{0}", 1, 24) + '\n' + day_row("2024-03-13", 1, 24);
  CHECK(read_days(replaced(text, ",7.5", ",")).gaps().at(0).intervals == 1);
  check_counts_up(read_days(replaced(text, ",24.5", ",")), "2024-03-13T00:00:00", 3600, 23);
  CHECK_REFUSES(DataError, "line 2", read_days(replaced(text, ",7.5", ",seven")));
}

TEST_CASE("Numbered columns are not taken for hours where they may be places") {
  const std::string rows = day_row("2024-03-13 00:00", 1, 24) + day_row("2024-03-13 01:00", 25, 48);
  CHECK_REFUSES(DataError, "--column",
                read_days("time" + numbered_cells("{0}", 1, 24) + '\n' + rows));
  CHECK_REFUSES(
      DataError, "--column",
      read_days("date" + numbered_cells("zone {0}", 1, 24) + '\n' + day_row("2024-03-13", 1, 24)));
}

}  // namespace
}  // namespace cistern::test
