"""The `cistern` program on generated files."""

import csv
from datetime import datetime

from support.programs import BATTERY, Case, main, price_lines


class Analyst(Case):
    def setUp(self):
        super().setUp()
        self.lines = price_lines(20, 2, datetime(2024, 3, 1))
        self.write("past.csv", "".join(price_lines(60)))
        self.write("later.csv", "".join(self.lines))

    def schedule(self, *options):
        result = self.cistern("backtest", "later.csv", *options, "--schedule", "schedule.csv")
        with open(self.folder / "schedule.csv") as file:
            return result, list(csv.DictReader(file))

    def test_a_schedule_adds_up_to_the_profit(self):
        result, rows = self.schedule(*BATTERY, "--train", "past.csv")
        self.assertEqual(
            list(rows[0]),
            [
                "time",
                "price",
                "charge_mwh",
                "discharge_mwh",
                "level_mwh",
                "grid_mwh",
                "curtailed_mwh",
                "cash",
                "profit",
            ],
        )
        profit = level = 0
        for row in rows:
            price, charge, discharge, after = map(float, list(row.values())[1:5])
            profit += (price - 10) * discharge - price * charge
            level += 0.9 * charge - discharge / 0.9
            self.assertEqual(charge * discharge, 0)
            self.assertAlmostEqual(level, after)
        self.assert_close(result["profit"], profit, 1e-9)
        self.assert_close(result["capture"], 100 * profit / result["bound"], 1e-9)
        self.assertEqual(result["bound"], self.cistern("bound", "later.csv", *BATTERY)["bound"])

    def test_bid_gives_the_curve_that_the_backtest_used(self):
        ahead = ["--day-ahead-column", "day_ahead", "--time-zone", "UTC"]
        self.cistern("train", "past.csv", *BATTERY, *ahead, "--save", "policy.json")
        _, rows = self.schedule("--policy", "policy.json", *ahead)
        trades = [i for i, row in enumerate(rows) if row["charge_mwh"] != row["discharge_mwh"]]
        for i in trades[1::12]:
            unpriced = [f"{t},,{a}" for t, _, a in (x.split(",") for x in self.lines[i + 1:])]
            self.write("so-far.csv", "".join(self.lines[: i + 1] + unpriced))
            bid = self.cistern(
                "bid",
                "so-far.csv",
                "--policy",
                "policy.json",
                *ahead,
                "--level",
                rows[i - 1]["level_mwh"],
            )
            cleared = [
                step["power_mw"]
                for step in bid["curve"]
                if step["above_price"] is None or step["above_price"] < float(rows[i]["price"])
            ][-1]
            self.assertEqual(bid["start_utc"], rows[i]["time"])
            self.assertAlmostEqual(
                cleared, float(rows[i]["discharge_mwh"]) - float(rows[i]["charge_mwh"])
            )

    def test_prices_per_kwh_get_a_note(self):
        self.write("kwh.csv", "time,price (ct/kWh)\n2024-01-01T00:00Z,1\n2024-01-01T01:00Z,2\n")
        self.assertIn("per kWh", self.cistern("inspect", "kwh.csv")["notes"][0])

    def test_a_backtest_without_training_files_says_where_it_cut(self):
        self.assertEqual(
            self.cistern("backtest", "past.csv", *BATTERY)["test_start_utc"], "2024-01-31T00:00:00Z"
        )

    def test_summer_time_goes_on_after_the_zone_tables_end(self):
        for year, sunday in ((2037, 29), (2038, 28), (2052, 31), (2100, 28)):
            times = [f"{year}-03-{sunday} {hour:02}:00,1\n" for hour in (0, 1, 3, 4)]
            self.write("spring.csv", "".join(["time,price\n", *times]))
            found = self.cistern("inspect", "spring.csv", "--time-zone", "Europe/Berlin")
            self.assertEqual(found["gaps"], 0)
            self.assertEqual(found["last_start_utc"], f"{year}-03-{sunday}T02:00:00Z")

    def test_rows_with_no_price_at_either_end_are_reported(self):
        self.write(
            "ends.csv",
            "time,price\n"
            + "".join(
                f"2024-01-01T0{hour}:00Z,{price}\n" for hour, price in enumerate(["", 1, 2, "n/a"])
            ),
        )
        self.assertIn("2 rows before", self.cistern("inspect", "ends.csv")["notes"][0])

    def test_files_saved_again_by_a_spreadsheet(self):
        for text in (
            "MTU,Area,Price\n2024-01-01 00:00,BZN|FI,1\n2024-01-01 01:00,BZN|FI,2\n",
            "time|price\n2024-01-01 00:00|0,5\n2024-01-01 01:00|2,5\n",
            "HourUTC;Price\n45292;1\n45292,041667;2\n",
        ):
            found = self.cistern("inspect", self.write("again.csv", text))
            self.assertEqual(
                (found["first_start_utc"], found["step_minutes"], found["mean"]),
                ("2024-01-01T00:00:00Z", 60, 1.5),
            )

    def test_bad_input_exits_with_two_and_names_its_cause(self):
        self.write("empty.csv", "")
        self.write("broken.csv", "".join(self.lines[:50] + ["2024-03-03T01:00:00Z,high,1\n"]))
        self.write("flat.csv", "".join(["time,price\n"] + [x[:21] + "7\n" for x in self.lines[1:]]))
        self.refuses("is empty", "inspect", "empty.csv")
        self.refuses("line 51", "inspect", "broken.csv")
        for error in ("#N/A", "#VALUE!", "########"):
            self.write("broken.csv", "".join([*self.lines[:9], f"{error},1,1\n", *self.lines[10:]]))
            self.refuses("line 10", "inspect", "broken.csv")
        self.refuses("cannot read", "inspect", "absent.csv")
        self.refuses("constant", "fit", "price", "flat.csv")
        self.refuses("--power", "bound", "past.csv")
        self.refuses(
            "--charge-efficiency is 1.2", "bound", "past.csv", *BATTERY, "--charge-efficiency", 1.2
        )
        self.refuses("nan", "bound", "past.csv", "--power", 1, "--energy", "nan")
        self.refuses("would lose it", "bound", "past.csv", *BATTERY, "--schedule", "past.csv")
        self.refuses("as a policy", "bid", "past.csv", "--policy", "past.csv", "--level", 0)


if __name__ == "__main__":
    main()
