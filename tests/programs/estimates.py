"""`cistern estimate`, on real panels where they are present and on generated ones."""

import json
import math
import random
from datetime import date, timedelta

from support.programs import BUILD, Case, main, price_lines

# Groups, discount, then the estimate and error of both costs, and the log-likelihood.
BUS = [
    ([1, 2, 3], 0.9999, (11.72706, 2.602), (4.825972, 1.792), -132.388708),
    ([4], 0.9999, (10.07495, 1.582), (2.293098, 0.6383), -163.584284),
    ([1, 2, 3, 4], 0.9999, (9.75575, 1.227), (2.627632, 0.6173), -300.250288),
    ([4], 0, (7.635783, 0.7197), (71.51331, 13.78), -165.458522),
]


class Estimates(Case):
    def check(self, found, log_likelihood, **expected):
        self.assertTrue(found["converged"])
        self.assertAlmostEqual(found["log_likelihood"], log_likelihood, delta=1e-4)
        for name, (value, error) in expected.items():
            self.assertAlmostEqual(found["estimates"][name], value, delta=1e-3 * error)
            self.assert_close(found["standard_errors"][name], error, 1e-3)

    def test_all_estimators_reproduce_rusts_table(self):
        for groups, discount, replacement, running, log_likelihood in BUS:
            for method in ("nfxp", "npl", "mpec"):
                found = self.cistern(
                    "estimate",
                    "bus",
                    self.data("bus/madison-buses.csv"),
                    "--method",
                    method,
                    "--discount",
                    discount,
                    "--group",
                    *groups,
                )
                self.check(
                    found, log_likelihood, replacement_cost=replacement, running_cost=running
                )

    def test_the_full_likelihood_adds_that_of_the_counted_increments(self):
        """Rust's -3304.155 for group 4. His pooled -6055.250 needs one more increment of 2."""
        for groups, choices, counts in (
            ([4], -163.584, (1682, 2555, 55)),
            ([1, 2, 3, 4], -300.250, (2844, 5217, 95)),
        ):
            expected = choices + sum(n * math.log(n / sum(counts)) for n in counts)
            found = self.cistern(
                "estimate", "bus", self.data("bus/madison-buses.csv"), "--full", "--group", *groups
            )
            self.assertAlmostEqual(found["full_log_likelihood"], expected, delta=1e-3)

    def test_a_panel_saved_by_a_spreadsheet_gives_the_same_estimate(self):
        panel = self.data("bus/madison-buses.csv")
        text = "Madison buses\r\n\r\n" + panel.read_text().upper().replace(",", ";")
        self.assertEqual(
            self.cistern("estimate", "bus", self.write("copy.csv", text, "utf-16"))["estimates"],
            self.cistern("estimate", "bus", panel)["estimates"],
        )

    def test_an_estimate_cut_short_exits_with_one(self):
        self.refuses(
            "iteration limit",
            "estimate",
            "bus",
            self.data("bus/madison-buses.csv"),
            "--iterations",
            1,
            status=1,
        )

    def test_the_short_hydro_panel_from_near_and_far(self):
        for start in ([], ["--start", "discount=0.05", "--start", "cost=40"]):
            found = self.cistern(
                "estimate", "hydro", self.data("hydro/simulated-468-weeks.csv"), *start
            )
            self.check(found, -77.9947939, discount=(0.7102902, 0.03971), cost=(4.965667, 2.177))

    def test_the_long_hydro_panel_climbs_past_the_reference(self):
        """The reference solver stopped a thirtieth of a standard error short of the top."""
        panel = self.data("hydro/simulated-5200-weeks.csv")
        there = self.cistern(
            "estimate", "hydro", panel, "--discount", 0.9899206, "--cost", 4.832833
        )
        self.assertAlmostEqual(there["log_likelihood"], -5216.7373, delta=1e-4)
        found = self.cistern("estimate", "hydro", panel)
        self.assertGreater(found["log_likelihood"], there["log_likelihood"] + 1e-3)
        self.assertAlmostEqual(found["estimates"]["discount"], 0.9899206, delta=0.05 * 0.0003412)
        self.assertAlmostEqual(found["estimates"]["cost"], 4.832833, delta=0.05 * 0.6816)
        other = self.cistern(
            "estimate",
            "hydro",
            panel,
            "--method",
            "npl",
            "--start",
            "discount=0.3",
            "--start",
            "cost=-20",
        )
        self.check(
            other,
            found["log_likelihood"],
            **{
                name: (value, found["standard_errors"][name])
                for name, value in found["estimates"].items()
            },
        )

    def test_other_cost_functions_and_the_demand_match_ruspy(self):
        """Its hyperbolic replacement cost, 8.0593, leaves out one running cost of 0.0252."""
        buses = ["estimate", "bus", self.data("bus/madison-buses.csv"), "--group", 4]
        for form, theta in (
            ("square-root", (11.42996, 3.23089)),
            ("quadratic", (11.48130, 476.306, -2.31414)),
            ("hyperbolic", (8.05930 + 0.0252, 22.96686)),
        ):
            found = self.cistern(*buses, "--cost-function", form)
            for (name, value), expected in zip(found["estimates"].items(), theta):
                self.assertAlmostEqual(
                    value, expected, delta=0.005 * found["standard_errors"][name]
                )
        found = self.cistern(*buses, "--demand", "2,4,13")
        for row, expected in zip(found["demand"], (1.533931, 0.431782, 0.104928)):
            self.assertAlmostEqual(row["engines"], expected, delta=1e-4)
        self.assert_close(found["covariance"]["running_cost"]["running_cost"], 0.6383**2, 1e-3)

    def test_mileage_gives_rusts_states_and_his_finer_bins(self):
        buses = ["estimate", "bus", self.data("bus/madison-buses.csv"), "--group", 4]
        self.check(self.cistern(*buses, "--bin-miles", 5000), BUS[1][4], replacement_cost=BUS[1][2])
        finer = self.cistern(*buses, "--bins", 175, "--bin-miles", 2571)["estimates"]
        self.assertAlmostEqual(finer["replacement_cost"], 10.09, delta=0.01)
        self.assert_close(finer["running_cost"], 2.293 * 2571 / 5000, 0.01)
        again = self.cistern(*buses, "--bins", 175)
        self.assert_close(again["estimates"]["running_cost"], finer["running_cost"], 0.005)
        self.assertIn("bins of 2571", again["notes"][0])

    def test_the_buses_discount_is_at_its_bound(self):
        found = self.cistern(
            "estimate", "bus", self.data("bus/madison-buses.csv"), "--estimate-discount"
        )
        self.assertEqual(found["at_bounds"], ["discount"])
        self.assertIsNone(found["standard_errors"]["discount"])

    def test_prices_explain_nothing_of_a_centrally_dispatched_plant(self):
        found = self.cistern(
            "estimate",
            "hydro",
            self.data("hydro/barra-bonita-weekly.csv"),
            "--production-unit",
            "mw",
            "--discount",
            0.99,
            "--levels",
            20,
            "--save-plant",
            "plant.json",
        )
        saved = json.loads((self.folder / "plant.json").read_text())
        self.assertEqual(saved["discount"], 0.99)
        for name in ("cost", "shock_scale"):
            self.assertEqual(saved[name], found["estimates"][name])
        # Its useful volume is 2,566 million cubic metres, and its rating 140 MW.
        self.assert_close(found["capacity_mwh"], 2566 * 50.86, 0.01)
        self.assertTrue(120 < found["power_mw"] <= 140)
        self.assertEqual(found["at_bounds"], ["shock_scale"])
        self.assertLess(found["log_likelihood"], found["rivals"]["frequencies"])


def bus_lines(with_states):
    draws = random.Random(1)
    lines = ["bus,month,replaced," + ("state,increment" if with_states else "odometer")]
    for bus in range(20):
        odometer, miles, increment = 0, 0, ""
        for month in range(100):
            replaced = int(draws.random() < (miles / 400_000) ** 3 + 0.002)
            cells = f"{miles // 5000},{increment}" if with_states else odometer
            lines.append(f"{bus},{month},{replaced},{cells}")
            run = draws.randrange(2000, 7000)
            increment = -(-run // 5000) if replaced else (miles + run) // 5000 - miles // 5000
            odometer, miles = odometer + run, run if replaced else miles + run
    return lines


def plant_lines(daily):
    """Four years of a producer who runs harder when the price and the level are high."""
    draws = random.Random(2)
    lines = ["date,level (GWh),inflow (GWh),production (GWh),price"]
    level, noise = 50, 0
    for week in range(4 * 52 + 2):
        noise = 0.8 * noise + draws.gauss(0, 0.2)
        inflow = 0.07 * draws.randrange(20, 90)
        made = 0.07 * min(
            max(round(level + 120 * noise + draws.gauss(0, 20)), 0), 119, int(level * 9)
        )
        days = 7 if daily else 1
        for day in range(days):
            lines.append(
                f"{date(2018, 1, 1) + timedelta(7 * week + day)},"
                f"{level + day * (inflow - made) / 7:.4f},{inflow / days:.4f},"
                f"{made / days:.4f},{40 * math.exp(noise):.3f}"
            )
        level += inflow - made
    return lines


def rewritten(lines, header, *factors):
    """The same table under another header, with each column but the first times its factor."""
    rows = [line.strip().split(",") for line in lines[1:]]
    return "\n".join([header] + [
        ",".join([row[0]] + [f"{float(x) * factor:.12f}" for x, factor in zip(row[1:], factors)])
        for row in rows])


QUICK = ["--levels", 8, "--discount", 0.9, "--cost", 0, "--threads", 1]


class Records(Case):
    def hydro(self, text, *options):
        return self.cistern("estimate", "hydro", self.write("p.csv", text), *options)

    def assert_same_estimate(self, found, expected):
        self.assert_close(found["log_likelihood"], expected["log_likelihood"], 1e-6)
        self.assert_close(found["power_mw"], expected["power_mw"], 1e-6)
        self.assert_close(
            found["estimates"]["shock_scale"], expected["estimates"]["shock_scale"], 1e-4)

    def test_every_column_is_converted_by_its_header(self):
        weeks, days = plant_lines(False), plant_lines(True)
        expected = self.hydro("\n".join(weeks), *QUICK)
        for lines, header, *factors in (
            (weeks, "level_twh,inflow (GWh/day),production (MWh/h),price (EUR/kWh)",
             1e-3, 1 / 7, 1000 / 168, 1e-3),
            (days, "level (kWh),inflow_mw,production (kW),price (ct/kWh)",
             1e6, 1000 / 24, 1e6 / 24, 0.1),
        ):
            found = self.hydro(rewritten(lines, "date," + header, *factors), *QUICK)
            self.assert_same_estimate(found, expected)
        bare = "\n".join(weeks).replace("production (GWh)", "production")
        self.refuses("--production-unit", "estimate", "hydro", self.write("p.csv", bare))
        self.assert_same_estimate(self.hydro(bare, *QUICK, "--production-unit", "gwh"), expected)

    def test_a_lone_price_far_from_the_others_is_refused(self):
        rows = [line.split(",") for line in plant_lines(False)]
        rows[40][4] = "-999"
        self.refuses("line 41 ", "estimate", "hydro",
                     self.write("p.csv", "\n".join(map(",".join, rows))))
        rows[40][4] = ""
        self.assertTrue(self.hydro("\n".join(map(",".join, rows)), *QUICK)["converged"])

    def test_no_january_is_lost_however_months_are_numbered(self):
        header, *lines = bus_lines(False)
        found = []
        for month in (lambda m: m, lambda m: 197501 + 100 * (m // 12) + m % 12,
                      lambda m: 1 + m % 12):
            rows = [f"{bus},{month(int(m))},{rest}"
                    for bus, m, rest in (line.split(",", 2) for line in lines)]
            self.write("b.csv", "\n".join([header, *rows]))
            found.append(self.cistern("estimate", "bus", "b.csv", "--discount", 0.9)["estimates"])
        self.assertEqual(found, [found[0]] * 3)
        self.write("b.csv", "\n".join([header, *lines, lines[50]]))
        self.refuses("Remove one", "estimate", "bus", "b.csv")

    def test_one_row_does_not_set_the_plants_size(self):
        for column, cell, option, key, usual, high in (
            (1, "900", "--capacity", "capacity_mwh", 100_000, 900_000),
            (3, "15", "--power", "power_mw", 50, 90),
        ):
            rows = [line.split(",") for line in plant_lines(False)]
            rows[40][column] = cell
            text = "\n".join(map(",".join, rows))
            command = ["estimate", "hydro", self.write("p.csv", text)]
            self.refuses("line 41 ", *command)
            self.refuses(option, *command)
            self.refuses("line 41 ", *command, option, usual)
            found = self.hydro(text, *QUICK, "--shock-scale", 1e5, option, high)
            self.assertEqual(found[key], high)

    def test_records_by_numbered_weeks_ask_for_their_plant(self):
        lines = plant_lines(False)[:157]
        self.hydro("\n".join(plant_lines(False)), *QUICK, "--save-plant", "plant.json")
        given = ["--plant", "plant.json", "--estimate-scale", *QUICK[2:]]
        expected = self.hydro("\n".join(lines), *given)
        numbered = ["year,week,level (GWh),inflow,production (GWh),price"] + [
            f"{2018 + k // 52},{1 + k % 52},{line.partition(',')[2]}"
            for k, line in enumerate(lines[1:])]
        self.refuses("--plant", "estimate", "hydro", self.write("p.csv", "\n".join(numbered)))
        self.assert_same_estimate(self.hydro("\n".join(numbered), *given), expected)

    def test_an_estimate_that_did_not_converge_saves_no_plant(self):
        records = self.write("p.csv", "\n".join(plant_lines(False)))
        self.refuses("no plant was saved", "estimate", "hydro", records, *QUICK, "--iterations", 1,
                     "--save-plant", "plant.json", status=1)
        self.assertFalse((self.folder / "plant.json").exists())

    def test_a_plant_with_an_unknown_or_repeated_key_is_refused(self):
        self.call(BUILD / "bin/cistern", "estimate", "plant", "plant.json")
        text = (self.folder / "plant.json").read_text()
        panel = self.write("p.csv", "week,level,price,blocks\n1,30,5,2\n2,28,4,0\n")
        command = ["estimate", "hydro", panel, "--plant", "edited.json", *QUICK[2:]]
        for edited, cause in (
            ('{"levels": 3,' + text[1:], "'levels' is given twice"),
            ('{"shock_skale": 1,' + text[1:], "'shock_skale'"),
            (text.replace('"hours"', '"prise": 1, "hours"', 1), "'weeks.blocks.prise'"),
        ):
            self.write("edited.json", edited)
            self.refuses(cause, *command)
        plant = json.loads(text)
        plant["weeks"][2]["blocks"][-1].update(hours=400)
        self.write("edited.json", json.dumps(plant))
        self.assertIn("week 3 have", " ".join(self.cistern(*command)["notes"]))

    def test_bins_that_cannot_be_cut_are_refused(self):
        states = self.write("b.csv", "\n".join(bus_lines(True)))
        self.refuses("leave out --bin-miles", "estimate", "bus", states, "--bin-miles", 2500)
        self.refuses("leave out --bins", "estimate", "bus", states, "--bins", 175)

    def test_months_may_be_dates_and_distances_kilometres(self):
        lines = bus_lines(False)
        del lines[50]
        expected = self.cistern("estimate", "bus", self.write("b.csv", "\n".join(lines)))
        rows = [map(int, line.split(",")) for line in lines[1:]]
        text = "bus,month,replaced,odometer (km)\n" + "\n".join(
            f"{bus},{1975 + month // 12}-{1 + month % 12:02},{replaced},{miles * 1.6093440001:.6f}"
            for bus, month, replaced, miles in rows)
        found = self.cistern("estimate", "bus", self.write("b.csv", text))
        self.assertEqual(found["estimates"], expected["estimates"])

    def test_odometer_readings_give_the_panel_of_their_states(self):
        found = [
            self.cistern("estimate", "bus", self.write("b.csv", "\n".join(bus_lines(states))))
            for states in (True, False)
        ]
        self.assertEqual(found[0]["estimates"], found[1]["estimates"])

    def test_contradictions_are_refused(self):
        lines = bus_lines(True)
        lines[5] = lines[5][:-1] + "7"
        self.refuses(
            "line 6: the increment is 7", "estimate", "bus", self.write("b.csv", "\n".join(lines))
        )
        self.refuses(
            "held fixed",
            "estimate",
            "hydro",
            self.write("p.csv", "\n".join(plant_lines(False))),
            "--cost",
            5,
            "--start",
            "cost=20",
        )

    def test_dated_records_give_a_plant_an_estimate_and_a_report(self):
        weeks = self.write("weeks.csv", "\n".join(plant_lines(False)))
        held = ["--cost", 0, "--discount", 0.99]
        outputs = ["--save-plant", "plant.json", "--report", "fit.html"]
        weeks.chmod(0o600)
        found = self.cistern("estimate", "hydro", weeks, "--levels", 12, *held, *outputs)
        for name in outputs[1::2]:
            self.assertEqual((self.folder / name).stat().st_mode & 0o777, 0o600)
        self.assertGreater(found["log_likelihood"], found["rivals"]["guessing"])
        page = (self.folder / "fit.html").read_text()
        self.assertEqual(page.count("<svg"), 3)
        self.assertNotIn("nan", page)
        days = self.write("days.csv", "\n".join(plant_lines(True)))
        again = self.cistern("estimate", "hydro", days, "--plant", "plant.json", *held)
        self.assertAlmostEqual(again["log_likelihood"], found["log_likelihood"], delta=1e-3)

    def test_a_unit_that_cannot_be_told_is_asked_for(self):
        records = self.write("p.csv", "\n".join(plant_lines(False)).replace("level (GWh)", "level"))
        self.refuses("--level-unit", "estimate", "hydro", records)
        self.assertTrue(
            self.cistern(
                "estimate",
                "hydro",
                records,
                "--level-unit",
                "gwh",
                "--levels",
                12,
                "--discount",
                0.9,
            )["converged"]
        )


class Fits(Case):
    def test_a_series_is_converted_by_its_header(self):
        lines = price_lines(21)
        speeds = lines[:1] + [line.replace(",-", ",") for line in lines[1:]]
        half_hours = speeds[:1] + [
            line.replace(":00:00Z", minutes) for line in speeds[1:] for minutes in (":00Z", ":30Z")]
        for process, table, usual, other, factor in (
            ("price", lines, "price", "price (ct/kWh)", 0.1),
            ("load", half_hours, "load (MW)", "load (kWh)", 500),
            ("wind", speeds, "speed (m/s)", "speed (km/h)", 3.6),
        ):
            expected, found = (
                self.cistern("fit", process, self.write("s.csv", rewritten(table, header, times)))
                for header, times in ((f"time,{usual}", 1), (f"time,{other}", factor)))
            self.assert_close(found["model"]["deviation"], expected["model"]["deviation"], 1e-6)
            self.assertIn("converted", " ".join(found["notes"]))

    def test_a_shift_beside_other_units_is_asked_about(self):
        cents = self.write("c.csv", rewritten(price_lines(21), "time,price (ct/kWh)", 0.1))
        plain = self.write("p.csv", rewritten(price_lines(21), "time,price", 1))
        self.refuses("--convert-units", "fit", "price", cents, "--shift", 100)
        found = self.cistern("fit", "price", cents, "--shift", 100, "--convert-units")
        expected = self.cistern("fit", "price", plain, "--shift", 100)
        self.assert_close(found["model"]["deviation"], expected["model"]["deviation"], 1e-6)


if __name__ == "__main__":
    main()
