#include "outputs.hpp"

#include <filesystem>
#include <fstream>
#include <map>

#include "cistern/io/report.hpp"
#include "program.hpp"

namespace cistern::cli {
namespace {

std::string first_bytes(const std::filesystem::path& path) {
  std::string bytes(Page::opening.size(), '\0');
  std::ifstream file(path, std::ios::binary);
  file.read(bytes.data(), std::ssize(bytes));
  bytes.resize(file.gcount());
  return bytes;
}

bool is_earlier_output(const std::filesystem::path& path, Output::Kind kind) {
  const std::string start = first_bytes(path);
  switch (kind) {
    case Output::Kind::schedule:
      return start.starts_with(detail::schedule_header) ||
             start.starts_with("time,price,charge_mwh,discharge_mwh,level_mwh\n");
    case Output::Kind::report:
      return start == Page::opening;
    case Output::Kind::chart:
      return start.starts_with(
          R"(<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 900 360" role="img" )");
    case Output::Kind::policy:
      return start.starts_with(R"({"format":"cistern-policy",)") &&
             start.find(R"("kind":"battery")") != std::string::npos;
    case Output::Kind::plant:  // People edit these.
      break;
  }
  return false;
}

void require_replaceable(const Output& output, const std::filesystem::path& target) {
  std::error_code absent;
  const auto size = std::filesystem::file_size(target, absent);
  refuse_unless(
      absent || size == 0 || is_earlier_output(target, output.kind),
      fmt::format("{} would replace {}, {}. Give {} another name, or remove that file first",
                  output.option, output.path,
                  output.kind == Output::Kind::plant ? "and a plant may have been edited"
                                                     : "which is not an earlier output of its kind",
                  output.option));
}

}  // namespace

void guard_outputs(const std::vector<Output>& outputs, const std::vector<std::string>& inputs) {
  std::map<std::filesystem::path, std::string> claimed;
  for (const Output& output : outputs) {
    if (output.path.empty()) {
      continue;
    }
    for (const std::string& input : inputs) {
      std::error_code absent;
      refuse_unless(
          !std::filesystem::is_regular_file(output.path, absent) ||
              !std::filesystem::equivalent(input == "-" ? "/dev/stdin" : input, output.path,
                                           absent),
          fmt::format("{} is an input, and writing to it would lose it. Give {} another name",
                      output.path, output.option));
    }
    // A pipe or a device is added to, and loses nothing.
    if (const auto target = detail::require_writable(output.path)) {
      const auto [first, is_new] =
          claimed.try_emplace(weakly_canonical(absolute(*target)), output.option);
      refuse_unless(is_new,
                    fmt::format("{} must be another file than {}", output.option, first->second));
      require_replaceable(output, *target);
    }
  }
}

}  // namespace cistern::cli
