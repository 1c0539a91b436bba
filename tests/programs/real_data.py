"""The `cistern` program on real files, against values from independent solvers."""

import csv
import json

from support.programs import BATTERY, Case, main


class Files(Case):
    def inspect_exports(self):
        for name, expected in json.loads(self.data("exports/expected.json").read_text()).items():
            options = ["--column", expected["column"], "--time-zone", expected["zone"]]
            for column, value in (expected["filter"] or {}).items():
                options += ["--where", f"{column}={value}"]
            if name == "nordpool-elspot-2018.csv":
                options += ["--encoding", "windows-1252"]
            yield name, expected, self.cistern("inspect", self.data("exports") / name, *options)

    def test_every_export_gives_its_expected_figures(self):
        for name, expected, found in self.inspect_exports():
            with self.subTest(name):
                for key in ("count", "step_minutes", "first_start_utc", "min", "max"):
                    self.assertEqual(found[key], expected[key])
                self.assertAlmostEqual(found["mean"], expected["mean"], delta=1e-6)

    def test_a_day_ahead_export_is_told_from_a_real_time_one(self):
        real_time = ("elexon", "nyiso-rt", "pjm-rt", "aemo", "ercot-rt")
        for name, _, found in self.inspect_exports():
            self.assertEqual(found["is_day_ahead"], not name.startswith(real_time), name)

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
                            "--method", "markov", "--train",
                            self.data(f"prices/{training}.csv"))["capture"]

    def test_capture_in_new_york(self):
        self.assertGreater(self.capture("nyiso-nyc-2017-2018", "nyiso-nyc-2019"), 68)

    def test_capture_in_new_york_with_day_ahead_prices(self):
        self.assertGreater(self.capture("nyiso-nyc-2017-2018", "nyiso-nyc-2019",
                                        "--day-ahead-column", "day_ahead"), 73)

    def test_capture_in_new_south_wales(self):
        self.assertGreater(self.capture("aemo-nsw1-2024", "aemo-nsw1-2025"), 70)


class Loads(Case):
    def test_the_temperature_explains_much_of_what_a_loads_season_leaves(self):
        file = self.data("series/castle-lmp-load-temp-2015.csv")
        command = ["fit", "load", file, "--column", "Load", "--fill-gaps"]
        plain, warm = (self.cistern(*command, *more)["parameters"]
                       for more in ([], ["--temperature-column", "Temp"]))
        variance = [p["deviation"] ** 2 / (1 - p["coefficient"] ** 2) for p in (plain, warm)]
        self.assertLess(variance[1], 0.8 * variance[0])


if __name__ == "__main__":
    main()
