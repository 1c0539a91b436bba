"""Units, currencies and columns: the right figure, or a question whose answer leads to it."""

import json
from datetime import datetime

from support.programs import BUILD, QUICK, Case, main, price_list, table_text

START = datetime(2024, 5, 6)
PRICES = price_list(4)
LOADS = [0.002 + 0.001 * (k % 7) for k in range(len(PRICES))]  # In MW, by the quarter of an hour.
IN_MW = ["--power", 0.005, "--energy", 0.01]
IN_KW = ["--power", "5kW", "--energy", "10 kWh"]
SITE = ["--column", 2, "--load-column", 3, "--no-battery-export"]


def times(factor, values):
    return [factor * value for value in values]


class Units(Case):
    def site(self, header, price=1, load=1, above=""):
        columns = times(price, PRICES), times(load, LOADS)
        return self.write("site.csv",
                          above + table_text("time," + header, START, *columns, minutes=15))

    def bound(self, *words):
        return self.cistern("bound", *words)["bound"]

    def test_a_header_in_other_units_is_asked_about_and_then_converted(self):
        right = self.bound(self.site("price,load"), *IN_MW, *SITE)
        for header, price, load, *above in (
            ("price (per MWh),load of the 2 MW site (kW)", 1, 1e3),
            ("price,load_kWh", 1, 250),
            ("price GBp/kWh,load in kilowatt-hours", 0.1, 250),
            ("EUR/100kWh,load kW·h", 0.1, 250),
            ("元/千瓦时,load kWac", 1e-3, 1e3),
            ("price,load", 1, 250, "Consumption in kWh\n"),
            ("Price (Ct/K Wh),Load (K Wh)", 0.1, 250),
            ("price,需要（kW）", 1, 1e3),
            ("price,load (kWh/h)", 1, 1e3),
            ("ct/kWh,load [W]", 0.1, 1e6),
            ("p (EUR/kWh),LoadMW", 1e-3, 1),
            ("Hinta snt/kWh,load (Wh)", 0.1, 25e4),
            ("price p/kWh,load (GW)", 0.1, 1e-3),
            ("price (öre/MWh),load", 100, 1),
            ("SE3,load", 0.1, 1, "Prices in öre/kWh\n"),
            ("price,load", 1e-3, 1, "# EUR per kWh\n"),
        ):
            with self.subTest(header):
                path = self.site(header, price, load, *above)
                self.refuses("--power 5kW --energy 10kWh", "bound", path, *IN_MW, *SITE)
                self.assert_close(self.bound(path, *IN_KW, *SITE), right, 1e-9)
                self.assert_close(self.bound(path, *IN_MW, *SITE, "--convert-units"), right, 1e-9)
        for header, load in (("LMP CT ($/MWh),load (MWh)", 0.25), ("price,load MWh/h", 1),
                             ("mills/kWh,load MWHr", 0.25)):
            self.assert_close(self.bound(self.site(header, 1, load), *IN_MW, *SITE), right, 1e-9)

    def test_a_column_of_units_counts_and_inspect_shows_numbers_as_they_stand(self):
        right = self.bound(self.write("a.csv", table_text("time,price", START, PRICES)), *IN_MW)
        cents = times(0.1, PRICES)
        self.write("b.csv", table_text("time,value,unit", START, cents, ["ct/kWh"] * 96))
        self.assert_close(self.bound("b.csv", *IN_KW), right, 1e-9)
        hours = [1714953600 + 3600 * k for k in range(96)]
        self.write("b.json", json.dumps({"time": hours, "price": cents, "unit": "ct / kWh"}))
        self.assert_close(self.bound("b.json", *IN_KW), right, 1e-9)
        self.assertEqual(self.cistern("inspect", "b.csv")["max"], max(cents))
        self.assert_close(self.cistern("inspect", "b.csv", "--convert-units")["max"], max(PRICES),
                          1e-9)

    def test_a_plain_number_beside_kilo_units_is_asked_about(self):
        path = self.site("price,load")
        for option, plain, unit, mega in (("--import-limit", 6, "kW", 0.006),
                                          ("--wear", 0.02, "/kWh", 20),
                                          ("--demand-charge", 9, "/kW", 9000)):
            terms = [path, *SITE, "--time-zone", "UTC", option]
            self.refuses(f"{option} {plain}{unit}", "bound", *terms, plain, *IN_KW)
            right = self.bound(*terms, mega, *IN_MW)
            self.assertEqual(self.bound(*terms, f"{plain}{unit}", *IN_KW), right)
            self.assertEqual(self.bound(*terms, mega, *IN_KW), right)
        self.refuses("10kWh", "bound", path, *SITE, "--power", "5kW", "--energy", 10)
        self.refuses("such as kW or MW", "bound", path, *SITE, "--power", "5kWh", "--energy", 10)
        self.refuses("'load (kW)'", "bound", self.site("price,load", 1, 1e5), *SITE, *IN_KW)
        self.refuses("'price (per kWh)'", "bound", self.site("price,load", 1e-3), *SITE, *IN_KW)

    def test_a_plain_number_or_column_beside_cents_is_asked_about(self):
        path = self.site("price (ct/kWh),feed_in", 0.1, 100)
        self.refuses("'feed_in (ct/kWh)'", "bound", path, *IN_KW, "--export-price-column", 3)
        self.refuses("--export-price 3ct/kWh", "bound", path, *IN_KW, "--export-price", 3)
        self.assertEqual(self.bound(path, *IN_KW, "--export-price", "3ct/kWh"),
                         self.bound(path, *IN_KW, "--export-price", 30))
        self.cistern("train", path, *IN_KW, *QUICK, "--save", "policy.json")
        self.write("bare.csv", table_text("time,price", datetime(2024, 6, 1), PRICES, minutes=15))
        self.refuses("names no unit", "bound", path, "bare.csv", *IN_KW)
        self.refuses("names no unit", "bid", "bare.csv", "--policy", "policy.json", "--level", 0)

    def test_a_policy_converts_later_files_and_paths_are_converted(self):
        found = []
        for header, factor, size in (("price", 1, IN_MW), ("price (ct/kWh)", 0.1, IN_KW)):
            prices = times(factor, PRICES)
            self.write("past.csv", table_text("time," + header, START, prices))
            self.write("later.csv", table_text("time," + header, datetime(2024, 5, 10), prices))
            self.cistern("train", "past.csv", *size, *QUICK, "--save", "policy.json")
            paths = [times(factor, price_list(1, seed)) for seed in range(40)]
            names = ",".join(f"{header} {k}" for k in range(40))
            self.write("paths.csv", table_text("time," + names, START, *paths))
            found.append([self.cistern("backtest", "later.csv", "--policy", "policy.json")["bound"],
                          self.cistern("value", "paths.csv", *size, "--wear", 10)["value"]])
        for converted, right in zip(*found):
            self.assert_close(converted, right, 1e-6)
        self.refuses("--convert-units", "value", "paths.csv", *IN_MW)
        self.write("paths.csv", table_text("time,a,b,c,d,load_MW", START, *paths[:5]))
        self.refuses("no path of prices", "value", "paths.csv", *IN_MW)


class Columns(Case):
    def two(self, first, second):
        self.write("a.csv", table_text("time," + first, START, PRICES))
        self.write("b.csv", table_text("time," + second, datetime(2024, 5, 10), PRICES))

    def test_other_currencies_and_quantities_are_never_joined_or_tested_on(self):
        for first, second, cause in (
            ("price EUR/MWh", "price SEK/MWh", "SEK"),
            ("SpotPriceDKK", "Price (€/MWh)", "DKK"),
            ("price $/MWh", "price £/MWh", "GBP"),
            ("price A$/MWh", "price Ft/MWh", "HUF"),
            ("price", "wind (MW)", "price"),
        ):
            self.two(first, second)
            self.refuses(cause, "bound", "a.csv", "b.csv", *IN_MW, "--column", 2)
            self.refuses(cause, "backtest", "b.csv", "--train", "a.csv", *IN_MW, *QUICK)
            self.cistern("train", "a.csv", *IN_MW, *QUICK, "--save", "policy.json")
            self.refuses(cause, "bid", "b.csv", "--policy", "policy.json", "--level", 0)
            joined = "".join((self.folder / name).read_text() for name in ("a.csv", "b.csv"))
            self.refuses("other names", "inspect", self.write("joined.csv", joined))
        self.write("rows.csv", table_text("time,price,Currency", START, PRICES,
                                          ["PLN"] * 48 + ["EUR"] * 48))
        self.refuses("--where 'Currency=VALUE'", "inspect", "rows.csv")
        chosen = self.cistern("inspect", "rows.csv", "--where", "Currency=EUR")
        self.assertEqual(chosen["count"], 48)

    def test_one_series_under_two_names_is_joined(self):
        for names in (("price $/MWh", "LMP (USD/MWh)"), ("DE price", "Price DE-LU [€/MWh]")):
            self.two(*names)
            self.assertEqual(self.cistern("inspect", "a.csv", "b.csv")["count"], 192)
        self.two("SE3 price", "SE4 price")
        self.refuses("--column", "inspect", "a.csv", "b.csv")
        self.assertEqual(self.cistern("inspect", "a.csv", "b.csv", "--column", 2)["count"], 192)

    def test_a_name_is_not_taken_for_one_with_another_sign_or_script(self):
        for held, asked in (("FCR+", "FCR-"), ("reg- (EUR)", "reg"), ("Москва", "Сибирь"),
                            ("東京 price", "price"), ("hub 1.5", "hub 15")):
            path = self.write("a.csv", table_text("time," + held, START, PRICES))
            self.refuses("has no column", "inspect", path, "--column", asked)
        path = self.write("a.csv", table_text("time,Day-Ahead Öst (EUR)", START, PRICES))
        self.assertEqual(self.cistern("inspect", path, "--column", "day ahead öst")["count"], 96)

    def test_a_row_that_begins_with_a_mark_is_data_unless_it_is_a_comment(self):
        header, *rows = table_text("time,price", START, PRICES).splitlines()
        for mark in ("#7", "# 7", "%A"):
            lines = ['# a "comment', "node," + header, *(f"{mark},{row}" for row in rows)]
            self.write("a.csv", "\n".join(lines))
            self.assertEqual(self.cistern("inspect", "a.csv")["count"], 96)
        lines = ["# time,price (ct/kWh)", *rows[:5], "#" + rows[5], "# why", *rows[6:]]
        found = self.cistern("inspect", self.write("a.csv", "\n".join(lines)))
        self.assertEqual((found["count"], found["gaps"]), (95, 1))
        self.assertRegex(" ".join(found["notes"]), "1 line of comments.* line 7.*per kWh")

    def test_a_policy_reads_its_own_column_or_none(self):
        self.write("a.csv", table_text("time,rt,price", START, PRICES, times(3, PRICES)))
        self.cistern("train", "a.csv", "--column", 2, *IN_MW, *QUICK, "--save", "policy.json")
        later = table_text("time,price,rt", datetime(2024, 5, 10), times(3, PRICES), PRICES)
        test = ["backtest", "b.csv", "--policy", "policy.json"]
        self.write("b.csv", later)
        right = self.cistern("bound", "a.csv", "--column", "rt", *IN_MW)["bound"]
        self.assertEqual(self.cistern(*test)["bound"], right)
        self.write("b.csv", later.replace(f",{PRICES[30]}\n", ",oops\n"))
        self.refuses("line 32", *test)
        self.write("b.csv", later.replace(",rt", ",now"))
        self.refuses("no column 'rt'", *test)
        self.assertEqual(self.cistern(*test, "--column", "now")["bound"], right)

    def test_an_option_is_used_or_refused(self):
        self.write("a.csv", table_text("time,price,x", START, PRICES, times(-1, LOADS)))
        for cause, command, *options in (
            ("--year out", "inspect", "--year", 2024),
            ("--date out", "inspect", "--date", "2024-05-06"),
            ("--sheet out", "inspect", "--sheet", 2),
            ("Change its sign", "bound", *IN_MW, "--load-column", "x"),
            ("forecast's column", "bound", *IN_MW, "--forecast-column", "x"),
            ("one of --export-price", "bound", *IN_MW, "--export-price", 1,
             "--export-price-column", "x"),
            ("--regimes out", "backtest", *IN_MW, "--method", "concave", "--regimes", 3),
            ("--tune is for", "backtest", *IN_MW, "--auction", "--tune"),
            ("is for --auction", "backtest", *IN_MW, "--forecast-column", "x"),
        ):
            self.refuses(cause, command, "a.csv", *options)

    def test_every_note_reaches_the_terminal_the_json_and_the_report(self):
        self.write("a.csv", table_text("time,price", START, PRICES, zone="") + "Total,1\n")
        paths = [price_list(1, seed) for seed in range(8)]
        self.write("paths.csv", table_text("time,a,b,c,d,e,f,g,h", START, *paths) + "Total,1\n")
        for words in (["inspect", "a.csv"],
                      ["bound", "a.csv", *IN_MW, "--report", "r.html"],
                      ["backtest", "a.csv", *IN_MW, *QUICK, "--report", "r.html"],
                      ["value", "paths.csv", *IN_MW, "--report", "r.html"],
                      ["train", "a.csv", *IN_MW, *QUICK, "--save", "policy.json"],
                      ["bid", "a.csv", "--policy", "policy.json", "--level", 0]):
            done = self.call(BUILD / "bin/cistern", *words, "--json")
            notes = json.loads(done.stdout)["notes"]
            self.assertIn("passed over 1 line", " ".join(notes))
            self.assertEqual(done.stderr.splitlines(), ["note: " + note for note in notes])
            if "--report" in words:
                self.assertEqual((self.folder / "r.html").read_text().count("Note: "), len(notes))


if __name__ == "__main__":
    main()
