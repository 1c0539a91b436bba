#include "cistern/io/read_series.hpp"
#include "support/files.hpp"
#include "support/markets.hpp"

namespace cistern::test {
namespace {

Reading read_text(const std::string& text, const ReadSettings& settings = {}) {
  return read_market(std::vector{Table(text, "file", settings.decimal)}, settings);
}

/// The first start, the step in minutes and the values.
std::string digest(const std::string& text, const ReadSettings& settings = {}) {
  const Series series = read_text(text, settings).market.price;
  return fmt::format("{} /{}: {}{}", format_time(series.starts[0], series.utc), series.step / 60,
                     detail::joined(series.values, " "), series.gaps().empty() ? "" : " with gaps");
}

std::string as_utf16(const std::string& text) {
  std::string wide = "\xff\xfe";
  for (const char c : text) {
    wide += {c, '\0'};
  }
  return wide;
}

TEST_CASE("A month's name may have an accent, whether or not char is signed") {
  CHECK(digest("time;price\n13 Mär 2024 13:00;1\n13 Mär 2024 14:00;2\n") ==
        digest("time;price\n2024-03-13 13:00;1\n2024-03-13 14:00;2\n"));
  CHECK(digest("time;price\n13 déc. 2024 13:00;1\n13 déc. 2024 14:00;2\n") ==
        digest("time;price\n2024-12-13 13:00;1\n2024-12-13 14:00;2\n"));
}

TEST_CASE("A table reads the same however it was saved") {
  const std::string plain =
      "time,price\n2024-03-13 13:00,1.5\n2024-03-13 14:00,-2\n2024-03-13 15:00,1234.25\n";
  const std::string european = replaced(replaced(plain, ",", ";"), ".", ",");
  const std::vector<std::string> copies{
      plain,
      "\xef\xbb\xbf" + plain,
      as_utf16(replaced(plain, ",", "\t")),
      european,
      "sep=;\n" + european,
      replaced(european, "price", "Preis €/MWh"),
      replaced(european, "1234,", "1.234,"),
      replaced(plain, "\n", "\r\n"),
      replaced(plain, "\n", "\r"),
      replaced(plain, "\n", "\n,\n\n"),
      replaced(plain, ",", "|"),
      replaced(plain, ",", " , "),
      replaced(plain, "time,price", "TIME,PRICE"),
      replaced(plain, "time,price\n", ""),
      replaced(plain, "price\n", "price\n,EUR/MWh\n"),
      replaced(plain, "1234.25", "\"$1,234.25\""),
      replaced(plain, ",-2", ",(2)"),
      replaced(plain, ",-2", ",\u22122"),
      replaced(plain, "2024-03-13", "13.03.2024"),
      replaced(plain, "2024-03-13", "3/13/24"),
      replaced(plain, "2024-03-13", "13-Mar-2024"),
      replaced(replaced(plain, "time", "date,time"), "13 ", "13,"),
      "Prices for March\nExported 2024-04-01\n\n" + plain + "Total,1233.75\nSource: an exchange\n",
      "time,price\n2024-03-13 3:00 PM,1234.25\n2024-03-13 1:00 PM,1.5\n2024-03-13 2:00 PM,-2\n",
      "Interval end,price\n2024-03-13 14:00,1.5\n2024-03-13 15:00,-2\n2024-03-13 16:00,1234.25\n",
      "date,hour ending,price\n2024-03-13,14,1.5\n2024-03-13,15,-2\n2024-03-13,16,1234.25\n",
      "time,price\n45364.541667,1.5\n45364.583333,-2\n45364.625,1234.25\n",
      plain + plain};
  for (const std::string& copy : copies) {
    CAPTURE(copy);
    CHECK(digest(copy) == "2024-03-13T13:00:00 /60: 1.5 -2 1234.25");
  }
}

TEST_CASE("A stated time format is followed") {
  const std::string text = "when,price\n13h 073 2024,1\n14h 073 2024,2\n";
  CHECK(digest(text, {.time_format = "%Hh %j %Y"}) == "2024-03-13T13:00:00 /60: 1 2");
}

TEST_CASE("Days of 23 and 25 hours have no gap or repeat") {
  const ReadSettings berlin{.time_zone = "Europe/Berlin"};
  CHECK(digest("time,price\n2024-03-31 01:00,1\n2024-03-31 02:00,\n2024-03-31 03:00,2\n", berlin) ==
        "2024-03-31T00:00:00Z /60: 1 2");
  const std::string autumn =
      "time,price\n2024-10-27 01:00,1\n2024-10-27 02:00,2\n2024-10-27 02:00,3\n2024-10-27 "
      "03:00,4\n";
  CHECK(digest(autumn, berlin) == "2024-10-26T23:00:00Z /60: 1 2 3 4");
  CHECK_REFUSES(DataError, "--time-zone", read_text(autumn));
  std::string numbered = "date,period,price\n";
  for (int period = 1; period <= 50; ++period) {
    numbered += fmt::format("2024-10-27,{0},{0}\n", period);
  }
  CHECK_THAT(digest(numbered, berlin),
             Catch::StartsWith("2024-10-26T22:00:00Z /30: 1 2") && Catch::EndsWith("49 50"));
}

TEST_CASE("An offset in the file outranks the zone given") {
  CHECK(digest("time,price\n2024-01-01T01:00+01:00,1\n2024-01-01T02:00+01:00,2\n",
               {.time_zone = "Asia/Tokyo"}) == "2024-01-01T00:00:00Z /60: 1 2");
}

TEST_CASE("Gaps are reported, and filled from the past only on request") {
  const std::string text =
      "time,price\n2024-01-01 00:00,1\n2024-01-01 01:00,2\n2024-01-01 02:00,N/A\n2024-01-01 "
      "04:00,5\n";
  CHECK(digest(text) == "2024-01-01T00:00:00 /60: 1 2 5 with gaps");
  CHECK(read_text(text).gaps.at(0).intervals == 2);
  CHECK(digest(text, {.fill_gaps = true}) == "2024-01-01T00:00:00 /60: 1 2 2 2 5");
}

TEST_CASE("Rows that bring only a day-ahead price are not reported as left out") {
  const std::string text =
      "time,price,ahead\n2024-01-01T00:00Z,1,1\n2024-01-01T01:00Z,2,2\n2024-01-01T02:00Z,,3\n";
  CHECK(read_text(text, {.day_ahead_column = "ahead"}).notes.empty());
  CHECK_THAT(read_text(text).notes.at(0), Catch::StartsWith("left out 1 row before"));
}

TEST_CASE("Files are joined in time order, across a change of step") {
  const Table quarters("time,price\n2024-01-01 02:00,3\n2024-01-01 02:30,4\n", "b");
  const Table hours("time,price\n2024-01-01 00:00,1\n2024-01-01 01:00,2\n", "a");
  CHECK(read_market(std::vector{quarters, hours}).market.price.values ==
        std::vector<double>{1, 1, 2, 2, 3, 4});
}

TEST_CASE("A doubt lists the choices and the option that settles it") {
  const std::string nodes =
      "time,node,price\n2024-01-01 00:00,A,1\n2024-01-01 00:00,B,2\n2024-01-01 "
      "01:00,A,3\n2024-01-01 01:00,B,4\n";
  CHECK_REFUSES(DataError, "--where 'node=VALUE', with one of: A, B", read_text(nodes));
  CHECK(digest(nodes, {.where = {{"Node", "b"}}}) == "2024-01-01T00:00:00 /60: 2 4");
  const std::string areas = "time,N,S\n2024-01-01 00:00,1,2\n2024-01-01 01:00,3,4\n";
  CHECK_REFUSES(DataError, "2 'N', 3 'S'. Choose one with --column", read_text(areas));
  CHECK(digest(areas, {.column = "3"}) == digest(areas, {.column = "s"}));
  const std::string dates = "time,price\n01/02/2024 00:00,1\n01/02/2024 01:00,2\n";
  CHECK_REFUSES(DataError, "--date-order", read_text(dates));
  CHECK(digest(dates, {.date_order = DateOrder::day_first}) == "2024-02-01T00:00:00 /60: 1 2");
  CHECK_REFUSES(DataError, "--decimal",
                read_text("time;price\n2024-01-01 00:00;1,234\n2024-01-01 01:00;2,345\n"));
}

TEST_CASE("A damaged row is an error with its line") {
  const std::string start = "time,price\n2024-01-01 00:00,1\n2024-01-01 01:00,2\n";
  const std::string end = "\n2024-01-01 03:00,4\n2024-01-01 04:00,5\n";
  for (const std::string row :
       {"2024-01-01 02:00,abc", "2024-01-01 02:00,inf", "2024-01-01 02:00,3,4", "2024-01-01 02:00",
        "2024-13-45 02:00,3", "2024-01-01 02:00,\"3", "rubbish", "2024-01-01 02:00,1e999"}) {
    CAPTURE(row);
    CHECK_REFUSES(DataError, "line 4", read_text(fmt::format("{}{}{}", start, row, end)));
  }
}

TEST_CASE("Text is read in the encoding that is stated, and in no other") {
  const std::string western = "time;Preis \x80/MWh\n2024-03-13 13:00;1,5\n2024-03-13 14:00;63,5";
  CHECK_REFUSES(DataError, "line 1: the text is not in the encoding UTF-8", read_text(western));
  CHECK(Table(western, "file", 0, "windows-1252").column_name(1) == "Preis €/MWh");

  // Without its last byte, this would read 63.5 as 63.
  const std::string wide = as_utf16("time,price\n2024-03-13 13:00,1.5\n2024-03-13 14:00,63.5");
  CHECK(digest(wide) == "2024-03-13T13:00:00 /60: 1.5 63.5");
  CHECK_REFUSES(DataError, "line 3: the text is cut short",
                read_text(wide.substr(0, wide.size() - 1)));
}

TEST_CASE("A time zone is a name, and never a path or this machine's own") {
  for (const char* name :
       {"localtime", "/etc/localtime", "Europe/../UTC", "file:UTC", "Mars/Base"}) {
    CHECK_REFUSES(ArgumentError, "IANA", utc_offsets_in(name));
  }
}

TEST_CASE("What is no table is told what to export") {
  CHECK_REFUSES(DataError, "file is empty", read_text(""));
  CHECK_REFUSES(DataError, "no rows of data", read_text("time,price\n"));
  CHECK_REFUSES(DataError, "a workbook", read_text("PK\3\4 xl/workbook.xml"));
  CHECK_REFUSES(DataError, "download it again", read_text("PK\3\4 prices.csv"));
  CHECK_REFUSES(DataError, "is JSON", read_text("{\"price\": 1}"));
  CHECK_REFUSES(DataError, "over the limit", read_text(std::string(6000, ',') + "1\n"));
  CHECK_REFUSES(DataError, "cannot read", read_series("no such file"));
}

}  // namespace
}  // namespace cistern::test
