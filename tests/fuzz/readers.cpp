// A libFuzzer target. A reader may refuse its input with an Error, and may do nothing else wrong.

#include <cstdlib>

#include "cistern/io/read_series.hpp"
#include "cistern/io/reader/bytes/workbook.hpp"
#include "cistern/io/saved_battery_policy.hpp"
#include "cistern/io/saved_policy.hpp"

namespace cistern::test {
namespace {

void unless_refused(const std::function<void()>& read) {
  try {
    read();
  } catch (const Error& error) {
    if (*error.what() == '\0') {
      std::abort();
    }
  }
}

void read_table(const std::string& bytes) {
  for (const ReadSettings& settings :
       {ReadSettings{},
        {.time_zone = "Europe/Berlin", .fill_gaps = true, .year = 2024, .encoding = "CP949"}}) {
    std::optional<Series> read;
    unless_refused(
        [&] { read = read_market(open_tables(bytes, "file", settings), settings).market.price; });
    if (read) {
      detail::validate(*read);
    }
  }
}

/// A changed archive fails its checksum, so a workbook's parts also come unpacked, divided by \f.
void read_workbook(const std::string& bytes) {
  std::vector<detail::Member> members;
  std::size_t start = 1;
  for (const char* part :
       {"workbook.xml", "_rels/workbook.xml.rels", "styles.xml", "strings.xml", "sheet.xml"}) {
    const std::size_t end = std::min(bytes.find('\f', start), bytes.size());
    members.push_back({std::string("xl/") + part, bytes.substr(start, end - start)});
    start = std::min(end + 1, bytes.size());
  }
  unless_refused([&] {
    const std::string name = "file";
    detail::TableText text(name);
    for (const detail::Part& sheet : detail::Workbook(members, name, text).sheets()) {
      read_table(sheet.text);
    }
  });
}

template <class Value>
void read_value(const detail::Json& json) {
  unless_refused([&] {
    Value value;
    detail::Loader::load(json, value, "policy");
  });
}

void read_policy(const std::string& bytes) {
  unless_refused([&] { detail::unsealed(bytes, "battery"); });
  // A changed file fails its checksum, so the readers behind it are also called directly.
  unless_refused([&] {
    const detail::Json file = detail::parse_json(bytes);
    if (!file.contains("policy")) {
      return;
    }
    read_value<ConcaveValue>(file["policy"]);
    read_value<FittedValue<LoessFit>>(file["policy"]);
    read_value<FittedValue<KernelSum>>(file["policy"]);
    read_value<GridValue>(file["policy"]);
    BatteryPolicy policy = detail::battery_policy_from(file["policy"], any_permissions).policy;
    const Seconds next = policy.last_seen().clock + detail::day;
    policy.observe({next, next, 50});
  });
}

}  // namespace
}  // namespace cistern::test

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string bytes(data, data + size);
  if (bytes.starts_with('\f')) {
    cistern::test::read_workbook(bytes);
  } else if (cistern::detail::has(bytes, "\"checksum\"")) {
    cistern::test::read_policy(bytes);
  } else {
    cistern::test::read_table(bytes);
  }
  return 0;
}
