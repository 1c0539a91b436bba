"""The `cistern` program on real files, against values from independent solvers."""

import csv
import json
import math

from support.programs import BATTERY, Case, main

# Groups, discount, then the estimate and error of both costs, and the log-likelihood.
BUS = [
    ([1, 2, 3], 0.9999, (11.72706, 2.602), (4.825972, 1.792), -132.388708),
    ([4], 0.9999, (10.07495, 1.582), (2.293098, 0.6383), -163.584284),
    ([1, 2, 3, 4], 0.9999, (9.75575, 1.227), (2.627632, 0.6173), -300.250288),
    ([4], 0, (7.635783, 0.7197), (71.51331, 13.78), -165.458522),
]


class Files(Case):
    def test_every_export_gives_its_expected_figures(self):
        for name, expected in json.loads(self.data("exports/expected.json").read_text()).items():
            options = ["--column", expected["column"], "--time-zone", expected["zone"]]
            for column, value in (expected["filter"] or {}).items():
                options += ["--where", f"{column}={value}"]
            found = self.cistern("inspect", self.data("exports") / name, *options)
            with self.subTest(name):
                for key in ("count", "step_minutes", "first_start_utc", "min", "max"):
                    self.assertEqual(found[key], expected[key])
                self.assertAlmostEqual(found["mean"], expected["mean"], delta=1e-6)

    def test_price_files_need_no_option(self):
        counts = {"aemo-nsw1-2024": 105408, "aemo-nsw1-2025": 105120, "nyiso-nyc-2019": 105120,
                  "nyiso-nyc-2017-2018": 210240, "pjm-western-hub-rt-2022": 8737,
                  "pjm-western-hub-rt-2023": 8690, "pjm-western-hub-rt-2024": 8761}
        for name, count in counts.items():
            self.assertEqual(self.cistern("inspect", self.data(f"prices/{name}.csv"))["count"],
                             count)

    def test_processes_fitted_to_real_series_match_their_means(self):
        for process, name, *options in (
                ("wind", "series/turbine-turkey-2018-10min.csv"),
                ("load", "series/germany-2024-price-wind-load.csv"),
                ("load", "series/castle-lmp-load-temp-2015.csv"),
                ("price", "prices/pjm-western-hub-rt-2023.csv", "--shift", 60)):
            fit = self.cistern("fit", process, self.data(name), *options)
            with self.subTest(name):
                self.assert_close(fit["model"]["mean"], fit["data"]["mean"], 0.15)

    def test_a_wind_fit_from_output_matches_the_mean_root_speed(self):
        farm = self.data("series/castle-wind-f005-2013-01.csv")
        with open(farm) as file:
            roots = [max(float(row["Actual"]), 0) ** (1 / 6) for row in csv.DictReader(file)]
        fit = self.cistern("fit", "wind", farm, "--column", "Actual", "--from-output")
        self.assert_close(fit["parameters"]["mean_root_speed"], sum(roots) / len(roots), 1e-9)


class Backtests(Case):
    def capture(self, training, test, *options):
        return self.cistern("backtest", self.data(f"prices/{test}.csv"), *BATTERY, *options,
                            "--train", self.data(f"prices/{training}.csv"))["capture"]

    def test_capture_in_new_york(self):
        self.assertGreater(self.capture("nyiso-nyc-2017-2018", "nyiso-nyc-2019"), 68)

    def test_capture_in_new_york_with_day_ahead_prices(self):
        self.assertGreater(self.capture("nyiso-nyc-2017-2018", "nyiso-nyc-2019",
                                        "--day-ahead-column", "day_ahead"), 73)

    def test_capture_in_new_south_wales(self):
        self.assertGreater(self.capture("aemo-nsw1-2024", "aemo-nsw1-2025"), 70)


class Estimates(Case):
    def check(self, found, log_likelihood, **expected):
        self.assertTrue(found["converged"])
        self.assertAlmostEqual(found["log_likelihood"], log_likelihood, delta=1e-4)
        for name, (value, error) in expected.items():
            self.assertAlmostEqual(found["estimates"][name], value, delta=1e-3 * error)
            self.assert_close(found["standard_errors"][name], error, 1e-3)

    def test_both_estimators_reproduce_rusts_table(self):
        for groups, discount, replacement, running, log_likelihood in BUS:
            for method in ("nfxp", "npl"):
                found = self.cistern("estimate", "bus", self.data("bus/madison-buses.csv"),
                                     "--method", method, "--discount", discount, "--group", *groups)
                self.check(found, log_likelihood, replacement_cost=replacement,
                           running_cost=running)

    def test_the_full_likelihood_adds_that_of_the_counted_increments(self):
        """Rust's -3304.155 for group 4. His pooled -6055.250 needs one more increment of 2."""
        for groups, choices, counts in (([4], -163.584, (1682, 2555, 55)),
                                        ([1, 2, 3, 4], -300.250, (2844, 5217, 95))):
            expected = choices + sum(n * math.log(n / sum(counts)) for n in counts)
            found = self.cistern("estimate", "bus", self.data("bus/madison-buses.csv"), "--full",
                                 "--group", *groups)
            self.assertAlmostEqual(found["full_log_likelihood"], expected, delta=1e-3)

    def test_a_panel_saved_by_a_spreadsheet_gives_the_same_estimate(self):
        panel = self.data("bus/madison-buses.csv")
        text = "Madison buses\r\n\r\n" + panel.read_text().upper().replace(",", ";")
        self.assertEqual(
            self.cistern("estimate", "bus", self.write("copy.csv", text, "utf-16"))["estimates"],
            self.cistern("estimate", "bus", panel)["estimates"])

    def test_an_estimate_cut_short_exits_with_one(self):
        self.refuses("iteration limit", "estimate", "bus", self.data("bus/madison-buses.csv"),
                     "--iterations", 1, status=1)

    def test_the_short_hydro_panel_from_near_and_far(self):
        for start in ([], ["--start", "discount=0.05", "--start", "cost=40"]):
            found = self.cistern("estimate", "hydro", self.data("hydro/simulated-468-weeks.csv"),
                                 *start)
            self.check(found, -77.9947939, discount=(0.7102902, 0.03971), cost=(4.965667, 2.177))

    def test_the_long_hydro_panel_climbs_past_the_reference(self):
        """The reference solver stopped a thirtieth of a standard error short of the top."""
        panel = self.data("hydro/simulated-5200-weeks.csv")
        there = self.cistern("estimate", "hydro", panel, "--discount", 0.9899206,
                             "--cost", 4.832833)
        self.assertAlmostEqual(there["log_likelihood"], -5216.7373, delta=1e-4)
        found = self.cistern("estimate", "hydro", panel)
        self.assertGreater(found["log_likelihood"], there["log_likelihood"] + 1e-3)
        self.assertAlmostEqual(found["estimates"]["discount"], 0.9899206, delta=0.05 * 0.0003412)
        self.assertAlmostEqual(found["estimates"]["cost"], 4.832833, delta=0.05 * 0.6816)
        other = self.cistern("estimate", "hydro", panel, "--method", "npl",
                             "--start", "discount=0.3", "--start", "cost=-20")
        self.check(other, found["log_likelihood"], **{
            name: (value, found["standard_errors"][name])
            for name, value in found["estimates"].items()})

    def test_the_temperature_explains_much_of_what_a_loads_season_leaves(self):
        file = self.data("series/castle-lmp-load-temp-2015.csv")
        command = ["fit", "load", file, "--column", "Load", "--fill-gaps"]
        plain, warm = (self.cistern(*command, *more)["parameters"]
                       for more in ([], ["--temperature-column", "Temp"]))
        variance = [p["deviation"] ** 2 / (1 - p["coefficient"] ** 2) for p in (plain, warm)]
        self.assertLess(variance[1], 0.8 * variance[0])


if __name__ == "__main__":
    main()
