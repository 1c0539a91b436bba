"""Clocks, rules and the state of a bid: what is not known is asked for, and never made up."""

from datetime import datetime, timedelta

from support.programs import BATTERY, BUILD, QUICK, Case, main, price_list, table_text

HOUR = timedelta(hours=1)
PAST, LATER = price_list(12), price_list(5, 2)


class Clocks(Case):
    def test_a_term_on_the_local_clock_needs_the_zone_of_a_file_in_utc(self):
        start, columns = datetime(2024, 2, 25), (PAST, [1 + (k % 24 == 9) for k in range(288)])
        self.write("local.csv", table_text("time,price,load", start, *columns, zone="+09:00"))
        self.write("utc.csv", table_text("time,price,load", start - 9 * HOUR, *columns))
        for command, *term in (
            ("bound", "--demand-charge", 5000, "--load-column", "load"),
            ("bound", "--daily-cycle-limit", 0.5),
            ("backtest", "--auction"),
            ("backtest", *QUICK, "--day-ahead-column", "price"),
            ("backtest", *QUICK, "--bid-period", 240),
        ):
            key = "bound" if command == "bound" else "profit"
            terms = [*BATTERY, "--column", "price", *term]
            self.refuses("--time-zone", command, "utc.csv", *terms)
            found = self.cistern(command, "utc.csv", *terms, "--time-zone", "Asia/Tokyo")
            self.assertEqual(found[key], self.cistern(command, "local.csv", *terms)[key])

    def test_a_title_may_say_that_the_times_are_in_utc(self):
        rows = table_text("time,price", datetime(2024, 1, 8), LATER, zone="")
        for title, hour in (("All times are in UTC", "00"), ("Created 12:00 UTC", "06")):
            self.write("a.csv", f"{title}\n{rows}")
            found = self.cistern("inspect", "a.csv", "--time-zone", "America/Chicago")
            self.assertEqual(found["first_start_utc"], f"2024-01-08T{hour}:00:00Z")

    def test_a_policys_stamps_do_not_outrank_a_header(self):
        self.write("past.csv", table_text("time,price", datetime(2024, 1, 8, 1), PAST))
        self.cistern("train", "past.csv", *BATTERY, *QUICK, "--stamps", "end", "--save", "p.json")
        self.write("now.csv", table_text("start,price", datetime(2024, 1, 20), LATER))
        bid = ["bid", "now.csv", "--policy", "p.json", "--level", 0]
        self.refuses("--stamps start", *bid)
        self.assertEqual(self.cistern(*bid, "--stamps", "start")["start_utc"],
                         "2024-01-25T00:00:00Z")

    def test_times_that_may_mark_ends_are_asked_about_under_a_demand_charge(self):
        loads = [2 if k % 24 == 17 else 1 for k in range(24 * 30)]
        terms = [*BATTERY, "--load-column", "load", "--demand-charge", 9000, "--start-level", 2,
                 "--time-zone", "Europe/Madrid"]

        def site(start, zone):
            text = table_text("time,price,load", start, [50] * len(loads), loads, zone=zone)
            return ["bound", self.write("site.csv", text), *terms]

        right = self.cistern(*site(datetime(2024, 6, 1), ""))["bound"]
        for start, zone in ((datetime(2024, 6, 1, 1), ""), (datetime(2024, 5, 31, 23), "Z")):
            self.refuses("--stamps end", *site(start, zone))
            self.assertEqual(self.cistern(*site(start, zone), "--stamps", "end")["bound"], right)

    def written(self, name, start, prices, hours):
        """Prices from the instant `start` in UTC, on a clock `hours` ahead of that."""
        return self.write(name, table_text("time,price", start + hours * HOUR, prices,
                                           zone=f"{hours:+03}:00"))

    def test_a_policy_keeps_its_own_clock(self):
        self.written("past.csv", datetime(2024, 1, 10, 6), PAST, -6)
        for options in ([*QUICK], ["--auction"], ["--auction", "--time-zone", "America/Chicago"]):
            self.cistern("train", "past.csv", *BATTERY, *options, "--save", "policy.json")
            found = []
            for hours in (-6, 0, -7, 9):
                given = [self.written("later.csv", datetime(2024, 1, 22, 6), LATER, hours),
                         "--policy", "policy.json"]
                bid = self.cistern("bid", *given, "--level", 1)
                found.append([self.cistern("backtest", *given)["profit"],
                              bid.get("curve"), bid.get("schedule")])
            self.assertEqual(found, [found[0]] * 4)
        in_utc = self.cistern("backtest", *given, "--time-zone", "UTC")
        self.assertEqual(in_utc["profit"], found[0][0])
        self.refuses("same --time-zone", "backtest", *given, "--time-zone", "Asia/Tokyo")

    def test_a_clock_that_may_have_changed_is_asked_for(self):
        self.written("past.csv", datetime(2024, 1, 10, 6), PAST, -6)
        self.cistern("train", "past.csv", *BATTERY, "--auction", "--save", "policy.json")
        test = ["backtest", "later.csv", "--policy", "policy.json"]
        self.written("later.csv", datetime(2024, 7, 1, 5), LATER, -5)
        right = self.cistern(*test)
        self.assertEqual(right["notes"], [])
        self.written("later.csv", datetime(2024, 7, 1, 5), LATER, 0)
        self.refuses("--time-zone", *test)
        self.assertEqual(self.cistern(*test, "--time-zone", "America/Chicago")["profit"],
                         right["profit"])


class Rules(Case):
    def operator_file(self, header, line):
        """Four days of January, by the quarter of an hour."""
        rows = (line(datetime(2024, 1, 8) + k * HOUR / 4, PAST[k // 4] + k % 4) for k in range(384))
        self.write("prices.csv", "\n".join([header, *rows]))

    def test_an_operators_header_brings_its_rules(self):
        for market, header, line in (
            ("nyiso", "Time Stamp,Name,PTID,LBMP ($/MWHr)",
             lambda t, p: f"{t + HOUR / 4:%m/%d/%Y %H:%M:%S},WEST,61752,{p}"),
            ("pjm", "datetime_beginning_ept,total_lmp_rt", lambda t, p: f"{t:%m/%d/%Y %H:%M},{p}"),
            ("caiso", "INTERVALSTARTTIME_GMT,OPR_DT,MARKET_RUN_ID,MW",
             lambda t, p: f"{t + 8 * HOUR:%Y-%m-%dT%H:%M}-00:00,{t:%Y-%m-%d},RTPD,{p}"),
            ("ercot", "DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointPrice",
             lambda t, p: f"{t:%m/%d/%Y},{t.hour + 1},{t.minute // 15 + 1},{p}"),
        ):
            self.operator_file(header, line)
            train = ["train", "prices.csv", *BATTERY, *QUICK, "--save", "p.json"]
            rules = self.cistern(*train, "--market", market)["rules"]
            self.assertEqual(self.cistern(*train)["rules"], rules)
            self.assertEqual(self.cistern(*train, "--bid-steps", 3)["rules"],
                             {**rules, "bid_steps": 3})
        test = ["backtest", "prices.csv", *BATTERY, *QUICK]
        self.assertEqual(self.cistern(*test)["rules"], rules)
        self.assertRegex(self.call(BUILD / "bin/cistern", *test, "--market", "instant").stdout,
                         r"profit +[\d.]+, with instant bids")
        self.assertNotIn("instant", self.call(BUILD / "bin/cistern", *test).stdout)

    def test_a_day_ahead_price_is_not_traded_in_real_time(self):
        def prices(name, start=datetime(2024, 1, 8)):
            text = table_text(f"time,{name},site", start, PAST, [1] * 288, zone="+01:00")
            return [self.write("prices.csv", text), "--column", name]

        right = self.cistern("backtest", *prices("price"), *BATTERY, "--auction")["profit"]
        for name in ("Day-ahead Price", "price_da", "DA LMP ($/MWh)", "Spotpreis", "Elspot"):
            self.assertEqual(self.cistern("backtest", *prices(name), *BATTERY)["profit"], right)
        test = ["backtest", *prices("Elspot"), *BATTERY, *QUICK]
        self.refuses("--market instant", *test, "--market", "pjm")
        self.assertTrue(self.cistern(*test, "--market", "instant")["instant_bids"])
        self.refuses("--day-ahead-column", *test, "--load-column", "site")
        self.assertGreater(
            self.cistern(*test, "--load-column", "site", "--day-ahead-column", 2)["capture"], 95)
        self.cistern("train", *prices("price"), *BATTERY, *QUICK, "--save", "p.json")
        saved = ["backtest", *prices("Elspot", datetime(2024, 1, 20)), "--policy", "p.json"]
        self.refuses("--market instant", *saved)
        self.write("real.csv", table_text("time,price", datetime(2024, 2, 1), LATER, zone="+01:00"))
        self.refuses("--auction", "backtest", "real.csv", "--train", "prices.csv", *BATTERY,
                     "--column", 2)
        self.assertTrue(self.cistern(*saved, "--market", "instant")["instant_bids"])

    def test_the_default_method_is_best_and_training_never_reaches_the_test(self):
        self.write("past.csv", table_text("time,price", datetime(2024, 1, 8), PAST))
        self.write("later.csv", table_text("time,price", datetime(2024, 1, 20), LATER))
        found = self.cistern("backtest", "later.csv", "--train", "past.csv", *BATTERY)
        self.assertEqual(found["method"], "best")
        for training in (["later.csv"], ["past.csv", "later.csv"]):
            self.refuses("seen the future", "backtest", "later.csv", *BATTERY, "--train", *training)
        self.refuses("seen the future", "backtest", "past.csv", *BATTERY, "--train", "later.csv")


class Bids(Case):
    def test_a_bid_needs_its_state_and_the_days_day_ahead_prices(self):
        def write(name, days_on, prices, ahead):
            start = datetime(2024, 1, 8) + 24 * days_on * HOUR
            self.write(name, table_text("time,price,ahead", start, prices, ahead, zone="+01:00"))

        write("past.csv", 0, PAST, PAST)
        self.cistern("train", "past.csv", *BATTERY, *QUICK, "--day-ahead-column", "ahead",
                     "--daily-cycle-limit", 1, "--save", "policy.json")
        bid = ["bid", "now.csv", "--policy", "policy.json", "--level", "2000kWh"]
        write("now.csv", 12, LATER[:7] + [""] * 16, LATER)
        self.refuses("--cycles-today", *bid)
        self.refuses("none for 2024-01-20T22:00:00Z", *bid, "--cycles-today", 0)
        write("now.csv", 12, LATER[:7] + [""] * 17, LATER)
        most = [self.cistern(*bid, "--cycles-today", n)["curve"][-1]["power_mw"] for n in (0, 1)]
        self.assertEqual(most, [1, 0])
        self.refuses("leave --peak out", *bid, "--cycles-today", 0, "--peak", 2)


if __name__ == "__main__":
    main()
