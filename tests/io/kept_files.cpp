#include "support/files.hpp"
#include "support/kept_policies.hpp"

namespace cistern::test {
namespace {

TEST_CASE("The files of every release act as they did in it") {
  for (const char* version : {"version-1", "version-2"}) {
    const auto folder = std::filesystem::path(CISTERN_TEST_DIR) / "io" / version;
    const auto recorded = detail::Json::parse(contents(folder / "actions.json"));
    REQUIRE(recorded.size() >= 13);
    for (auto kept = recorded.begin(); kept != recorded.end(); ++kept) {
      CAPTURE(version, kept.key());
      // A plant's value is only known to the solver's tolerance.
      const double tolerance = kept.key() == "plant" ? SolverSettings{}.tolerance : 1e-9;
      CHECK_THAT(kept_actions(folder / (kept.key() + ".json")),
                 Catch::Approx(kept->get<std::vector<double>>()).epsilon(tolerance).margin(1e-12));
    }
  }
}

}  // namespace
}  // namespace cistern::test
