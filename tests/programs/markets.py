"""Methods, rules, tariffs and sizes in the `cistern` program."""

import csv
import json
import re
from datetime import datetime

from support.programs import BATTERY, BUILD, ROOT, Case, main, price_lines

SITE = ["--column", "price", "--load-column", "load", "--generation-column", "generation"]
HOME = [
    *SITE,
    "--power",
    0.005,
    "--energy",
    0.01,
    "--export-price-column",
    "export_price",
    "--time-zone",
    "Australia/Sydney",
]
FARM = [
    *SITE,
    "--power",
    0.4,
    "--energy",
    0.5,
    "--import-fee",
    50,
    "--demand-charge",
    49000,
    "--time-zone",
    "Europe/Oslo",
]


class Markets(Case):
    def setUp(self):
        super().setUp()
        self.write("past.csv", "".join(price_lines(30, 1, datetime(2024, 2, 20))))
        self.lines = price_lines(14, 2, datetime(2024, 3, 21))
        self.write("later.csv", "".join(self.lines))

    def rows(self, *words):
        return [
            json.loads(line)
            for line in self.call(BUILD / "bin/cistern", *words, "--json").stdout.splitlines()
        ]

    def test_methods_and_sizes_are_compared_in_one_command_and_report(self):
        command = ["backtest", "later.csv", "--train", "past.csv", "--regimes", 2, "--power", 1]
        rows = self.rows(
            *command, "--energy", "1,4", "--method", "markov,regression", "--report", "all.html"
        )
        self.assertEqual(
            [(row["battery"]["energy_mwh"], row["method"]) for row in rows],
            [(1, "markov"), (1, "regression"), (4, "markov"), (4, "regression")],
        )
        alone = self.cistern(*command, "--energy", 4, "--method", "markov")
        self.assertEqual(rows[2]["profit"], alone["profit"])
        for row in rows:
            self.assertGreater(row["profit"], row["rule_profit"])
            self.assertTrue(
                row["capture_interval"][0] < row["capture"] < row["capture_interval"][1]
            )
        self.assertIn("Profit by size", (self.folder / "all.html").read_text())
        self.assertEqual(
            [
                row["bound"]
                for row in self.rows("bound", "--power", 1, "--energy", "1,4", "later.csv")
            ],
            [rows[0]["bound"], rows[2]["bound"]],
        )

    def test_a_policy_keeps_its_rules_and_the_report_shows_their_cost(self):
        options = [*BATTERY, "--regimes", 2, "--market", "nyiso", "--bid-steps", 3]
        self.cistern("train", "past.csv", *options, "--save", "policy.json")
        found = self.cistern(
            "backtest", "later.csv", "--train", "past.csv", *options, "--report", "gate.html"
        )
        self.assertEqual(
            found["profit"],
            self.cistern("backtest", "later.csv", "--policy", "policy.json")["profit"],
        )
        self.assertIn("the rules cost", (self.folder / "gate.html").read_text())
        bid = self.cistern("bid", "later.csv", "--policy", "policy.json", "--level", 1)
        self.assertEqual(
            (bid["gate_utc"], bid["start_utc"]), ("2024-04-04T00:45:00Z", "2024-04-04T02:00:00Z")
        )
        self.assertLessEqual(len(bid["curve"]), 4)
        self.refuses(
            "other rules", "backtest", "later.csv", "--policy", "policy.json", "--market", "pjm"
        )

    def test_an_auctions_bid_is_the_backtests_schedule_on_a_day_of_23_hours(self):
        self.cistern(
            "train",
            "past.csv",
            *BATTERY,
            "--auction",
            "--time-zone",
            "Europe/London",
            "--save",
            "policy.json",
        )
        self.cistern("backtest", "later.csv", "--policy", "policy.json", "--schedule", "out.csv")
        rows = list(csv.DictReader((self.folder / "out.csv").read_text().splitlines()))
        self.write("so-far.csv", "".join(self.lines[:241]))
        text = self.call(
            BUILD / "bin/cistern",
            "bid",
            "so-far.csv",
            "--policy",
            "policy.json",
            "--csv",
            "--level",
            rows[239]["level_mwh"],
        ).stdout
        bids = list(csv.DictReader(text.splitlines()))
        self.assertEqual([bid["start"] for bid in bids], [row["time"] for row in rows[240:263]])
        for bid, row in zip(bids, rows[240:]):
            self.assertAlmostEqual(float(bid["power_mw"]), -float(row["grid_mwh"]))
        self.refuses(
            "end of the present day", "bid", "later.csv", "--policy", "policy.json", "--level", 0
        )

    def test_a_perfect_forecast_earns_an_auction_nearly_the_bound(self):
        self.assertGreater(
            self.cistern(
                "backtest",
                "past.csv",
                *BATTERY,
                "--auction",
                "--time-zone",
                "UTC",
                "--forecast-column",
                "price",
                "--column",
                "price",
            )["capture"],
            97,
        )

    def test_a_policy_remembers_its_columns_and_negative_generation_is_load(self):
        self.write("site.csv", "time,price,wind\n" + "".join(self.lines[1:]))
        options = [*BATTERY, "--generation-column", "wind", "--export-limit", 30]
        self.write("before.csv", "time,price,wind\n" + "".join(price_lines(14)[1:]))
        self.cistern("train", "before.csv", *options, "--regimes", 1, "--save", "policy.json")
        found = self.call(
            BUILD / "bin/cistern", "backtest", "site.csv", "--policy", "policy.json", "--json"
        )
        self.assertEqual(
            json.loads(found.stdout)["bound"], self.cistern("bound", "site.csv", *options)["bound"]
        )
        self.assertIn("counted as load", found.stderr)
        self.refuses("no column 'wind'", "backtest", "later.csv", "--policy", "policy.json")

    def test_the_program_computes_with_public_names_alone(self):
        # It shares with the reports and the files only their words, and checks of its input.
        shared = {"facts", "period_text", "rules_text", "comparison_table", "shown",
                  "terms_as_json", "schedule_header", "policy_format_version", "check_fields",
                  "holds_records", "require_writable"}
        for path in (ROOT / "cli").glob("*pp"):
            internal = set(re.findall(r"\bdetail\b(?:::(\w+))?", path.read_text()))
            self.assertLessEqual(internal, shared, path)


class Sites(Case):
    def test_the_bounds_are_the_references(self):
        for site, options, bound in (
            ("home", HOME, 334.569683),
            ("home", [*HOME, "--no-grid-charging"], 320.945383),
            ("home", [*HOME, "--taper", "0.2:0.05"], 333.503999),
            ("farm", [*FARM, "--export-price", 0], 19351.0127),
            ("farm", FARM, 17505.5824),
            ("farm", [*FARM, "--no-battery-export"], 16252.4643),
        ):
            self.assert_close(
                self.cistern("bound", self.data(f"sites/{site}-test.csv"), *options)["bound"],
                bound,
                1e-6,
            )

    def test_a_policy_beats_following_the_meter(self):
        for site, options in (("home", HOME), ("farm", [*FARM, "--export-price", 0])):
            found = self.cistern(
                "backtest",
                self.data(f"sites/{site}-train.csv"),
                *options,
                "--day-ahead-column",
                "price",
            )
            self.assertGreater(found["profit"], found["meter_profit"])


if __name__ == "__main__":
    main()
