#include "cistern/core/memory.hpp"

#include <fstream>

#include "support/files.hpp"

namespace cistern::test {
namespace {

TEST_CASE("The memory limit is the least over nested control groups, of either version") {
  const Scratch scratch;
  const auto write = [&](const std::string& name, const std::string& text) {
    std::filesystem::create_directories((scratch / name).parent_path());
    std::ofstream(scratch / name) << text << '\n';
  };
  const auto limit = [&](const std::string& membership) {
    write("membership", membership);
    return detail::cgroup_limit_bytes(scratch / "membership", scratch / "groups");
  };
  CHECK(limit("0::/") == unlimited);
  write("groups/cluster/memory.max", "9000");
  write("groups/cluster/job/memory.max", "4000");
  write("groups/cluster/job/step/memory.max", "max");
  CHECK(limit("0::/cluster/job/step") == 4000);
  CHECK(limit("0::/cluster/other") == 9000);
  write("groups/memory/memory.limit_in_bytes", "9223372036854771712");
  write("groups/memory/job/memory.limit_in_bytes", "3000");
  CHECK(limit("5:cpu,cpuacct:/\n4:memory:/job/step\n0::/") == 3000);
  // A container sees its own group as the root, under the host's name for it.
  write("groups/memory/memory.limit_in_bytes", "2000");
  CHECK(limit("4:memory:/containers/abc") == 2000);
}

}  // namespace
}  // namespace cistern::test
