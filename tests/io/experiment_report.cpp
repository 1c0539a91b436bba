#include "cistern/io/experiment_report.hpp"

#include "support/files.hpp"

namespace cistern::test {
namespace {

Experiment two_rows(const std::string& name) {
  const ExperimentRow sound{.name = name,
                            .value = Estimate{-0.1 - 0.2, 0.25, 0.5},
                            .gap = Estimate{10.3, 0.1, 0.25},
                            .summary = {.seconds = 2, .warnings = {"it is steep"}},
                            .curve = {{0, {-5, 1, 2}}, {2, {-0.3, 0.25, 0.5}}},
                            .by_seed = {-0.2, -0.4}};
  const ExperimentRow lost{
      .name = "lost", .summary = {.status = Status::failed}, .error = "-1 is \"odd\",\nit says"};
  return {{sound, lost}, Estimate{10, 0.5, 1}, {.iterations = 40, .warnings = {"few paths"}}};
}

TEST_CASE("An experiment's CSV has every digit, and its text stays text in a spreadsheet") {
  const Scratch folder;
  const auto saved = [&](const std::string& name) {
    save_table(folder / "table.csv", two_rows(name));
    return contents(folder / "table.csv");
  };
  CHECK(saved("a, b") ==
        "method,value,ci95,gap,gap_ci95,percent_of_bound,percent_of_bound_ci95,bound,bound_ci95,"
        "seconds,seeds,paths,status,error,warnings\n"
        "\"a, b\",-0.30000000000000004,0.5,10.3,0.25,,,10,1,2,2,40,finished,,"
        "\"it is steep; few paths\"\n"
        "\"lost\",,,,,,,10,1,,,40,failed,\"'-1 is \"\"odd\"\",\nit says\",\"few paths\"\n");
  for (const std::string name : {"=1+1", "+1", "-1", "@A1", " =1", "\tx", "\rx"}) {
    CHECK_THAT(saved(name), Contains("\n\"'" + name + "\","));
  }
  CHECK_THROWS_AS(save_table(folder / "absent/table.csv", two_rows("a")), DataError);
}

TEST_CASE("An experiment's report has its table, charts and warnings, and its names stay text") {
  const std::string html = experiment_report(two_rows("<b>mine</b>")).html();
  for (const char* part : {"<td>-0.30 ± 0.50</td>", "<td>10.30 ± 0.25</td>", "<title>Value",
                           "<title>Gap to the bound", "<title>Learning curves", "few paths",
                           "lost failed: -1 is", "mine&#60;/b&#62;: it is steep"}) {
    CHECK_THAT(html, Contains(part));
  }
  CHECK(!detail::has_any(html, {"<b>", "nan", "inf"}));

  Experiment nothing = two_rows("a");
  nothing.rows.erase(nothing.rows.begin());
  CHECK_THAT(experiment_report(nothing).html(), Contains("failed") && !Contains("<svg"));
}

}  // namespace
}  // namespace cistern::test
