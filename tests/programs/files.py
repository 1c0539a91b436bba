"""Files as people download them. Each holds the same prices, whose times are known exactly."""

import bz2
import csv
import gzip
import json
import lzma
import os
import subprocess
from datetime import datetime, timedelta, timezone
from zoneinfo import ZoneInfo

from support.containers import (market_document, tarred, time_series, workbook, workbook_parts,
                                zipped)
from support.programs import BATTERY, BUILD, Case, main

START = datetime(2024, 3, 13)
HOUR = timedelta(hours=1)
# Whole days of hours: each one's start, and a price that tells it from every other.
ROWS = [(START + k * HOUR, 10.125 + k) for k in range(48)]
DAY = ROWS[:24]


def text(header, line, rows=ROWS):
    return header + "\n" + "".join(line(time, price) + "\n" for time, price in rows)


def plain(rows=ROWS):
    return text("time,price", lambda t, p: f"{t},{p}", rows)


class Reading(Case):
    def save(self, content):
        (self.folder / "file").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        return "file"

    def series(self, content, *options):
        """Every interval that is read, through the schedule of a bound."""
        self.call(
            BUILD / "bin/cistern",
            "bound",
            self.save(content),
            *BATTERY,
            *options,
            "--schedule",
            "out.csv",
        )
        with open(self.folder / "out.csv") as file:
            return [
                (datetime.fromisoformat(row["time"].rstrip("Z")), float(row["price"]))
                for row in csv.DictReader(file)
            ]

    def check(self, contents, *options, rows=ROWS):
        for content in contents:
            with self.subTest(content[:300]):
                self.assertEqual(self.series(content, *options), rows)

    def notes(self, content, *options):
        return " | ".join(self.cistern("inspect", self.save(content), *options)["notes"])

    def refusal(self, content, *options):
        return self.call(
            BUILD / "bin/cistern", "inspect", self.save(content), *options, status=2
        ).stderr


class Layouts(Reading):
    def test_a_count_that_restarts_each_day_is_a_period_whatever_its_name(self):
        self.check(
            text(header, lambda t, p: f"{t:%Y%m%d};{form.format(t.hour + first)};{p:.4f}", rows)
            for header in ("Data;Time;RCE", "日付;コマ;価格", "a;b;c", "dag;weekend;x")
            for form, first in (("{}", 1), ("{:02}", 0), ("H{}", 1), ("{}.0", 1))
            for rows in (ROWS, ROWS[::-1], ROWS[::2] + ROWS[1::2])
        )

    def test_the_finest_count_is_taken_and_places_are_not_hours(self):
        quarters = [(START + k * HOUR / 4, k + 0.5) for k in range(192)]
        self.check(
            [
                text(header, lambda t, p: f"{t:%F},{t.hour + 1},{part(t)},{p}", quarters)
                for header, part in (
                    ("date,hour,MTU,price", lambda t: 4 * t.hour + t.minute // 15 + 1),
                    ("date,hour,interval,price", lambda t: t.minute // 15 + 1),
                    ("date,hour,quarter,price", lambda t: t.minute // 15),
                    ("date,hour,minute,price", lambda t: t.minute),
                )
            ],
            rows=quarters,
        )
        for nodes in (24, 48):
            places = "date,node,hour,price\n" + "".join(
                f"{t:%F},{n},{t.hour},{p * n}\n" for t, p in ROWS for n in range(1, nodes + 1)
            )
            self.assertIn("--where 'node=VALUE'", self.refusal(places))
            self.check([places], "--where", "node=1")

    def test_a_rows_own_range_says_which_end_its_stamp_marks(self):
        def span(t):
            return f"{t:%H:%M} - {t + HOUR:%H:%M}"

        self.check(
            [
                text("dtime,okres,cena", lambda t, p: f"{t + HOUR},{span(t)},{p}"),
                text("end of story,okres,cena", lambda t, p: f"{t},{span(t)},{p}"),
                text(
                    "t,okres,t_utc,cena",
                    lambda t, p: f"{t + 2 * HOUR},{span(t + HOUR)},{t + HOUR},{p}",
                ),
                text("do,od,cena", lambda t, p: f"{t + HOUR},{t},{p}"),
                text("den,do,od,cena", lambda t, p: f"{t:%F},{t + HOUR:%H:%M},{t:%H:%M},{p}"),
                text("time,price", lambda t, p: f"{t:%F} {t.hour + 1}:00,{p}"),
                text("date,time,price", lambda t, p: f"{t:%F},{t + HOUR:%H:%M},{p}"),
                text("time,price", lambda t, p: f"{t:%F %H}:59:59,{p}"),
                text("GMTINTERVALEND,price", lambda t, p: f"{t + HOUR},{p}"),
            ]
        )

    def test_names_count_only_as_whole_words(self):
        self.check(
            [
                text("time,price,price_type,price_status", lambda t, p: f"{t},{p},RT,final"),
                text("time,price,sheet,sweetest", lambda t, p: f"{t},{p},a,b"),
                text("time,price,CET,CEST", lambda t, p: f"{t},{p},a,b"),
                text("weekend_time,price", lambda t, p: f"{t},{p}"),
            ]
        )
        self.check(
            [text("outcome_time,price", lambda t, p: f"{t + HOUR},{p}")],
            "--time-zone",
            "Europe/Paris",
        )
        self.check([text("MTU (CET/CEST),price", lambda t, p: f"{t + HOUR},{p}")])
        self.assertIn(
            "--column", self.refusal(text("time,price_area,value", lambda t, p: f"{t},2,{p}"))
        )

    def test_a_first_row_unlike_those_below_is_a_header(self):
        self.check(
            [
                *(text(header, lambda t, p: f"{t},{p}") for header in (",0", "0,1", "time,51288")),
                text(",time,value", lambda t, p: f"{int(p) - 10},{t},{p}"),
            ]
        )
        self.assertIn("line 1", self.refusal("2024-03-3x 00:00,1.5\n" + plain().partition("\n")[2]))

    def test_a_date_in_the_title(self):
        hours = text("Hour,Price", lambda t, p: f"{t.hour + 1},{p}", DAY)
        labels = ",".join(f"HE {k}" for k in range(1, 25))
        wide = f"Node,{labels}\nA,{','.join(str(p) for _, p in DAY)}\n"
        self.check(
            [
                f"{title}\n{table}"
                for table in (hours, wide)
                for title in (
                    "Report\n2024-03-13\n",
                    "Delivery day:,13.03.2024",
                    "Prices for March 13 2024",
                    "Created 12/03/2024\nPrices of 03/13/2024",
                    "As of 2024-03-12 13:05\nFor 2024-03-13",
                )
            ],
            rows=DAY,
        )

    def test_a_column_for_each_day(self):
        def table(hour, days):
            return f"Hours,{','.join(f'{ROWS[24 * d][0]:%d-%m-%Y}' for d in days)}\n" + "".join(
                f"{hour(k)},{','.join(str(ROWS[24 * d + k][1]) for d in days)}\n" for k in range(24)
            )

        self.check(
            table(hour, days) + trailer
            for days in ((0, 1), (1, 0))
            for hour in (lambda k: k + 1, lambda k: f"{k:02} - {k + 1:02}")
            for trailer in ("", "Min,1.5,2.5\nOff-peak 1,3,4\nSnitt,5,6\n")
        )

    def test_dates_with_no_year(self):
        turn = [(datetime(2023, 12, 31) + k * HOUR, k + 0.5) for k in range(48)]
        self.check(
            [
                text("Month,Day,Hour,Output", lambda t, p: f"{t.month},{t.day},{t.hour},{p}", turn),
                text("when,price", lambda t, p: f"{t:%m/%d} {t.hour + 1:02}:00:00,{p}", turn),
                text("when,price", lambda t, p: f'"{t:%b %d, %I:%M %p}",{p}', turn),
            ],
            "--year",
            2023,
            rows=turn,
        )

    def test_a_trading_day_may_begin_at_any_hour(self):
        for begins, shift in ((-1, 1), (6, -6)):
            rows = [(t + begins * HOUR, p) for t, p in ROWS]
            self.check(
                [
                    text(
                        "day,hours,price",
                        lambda t, p: f"{t + shift * HOUR:%F},{t:%H:%M}{end.format(t + HOUR)},{p}",
                        rows,
                    )
                    for end in ("", " - {:%H:%M}")
                ],
                rows=rows,
            )

    def test_times_and_months_that_are_written_as_numbers(self):
        halves = [(START + k * HOUR / 2, k + 0.5) for k in range(96)]
        self.check(
            [
                text("Date,Time,price", lambda t, p: f"{t:%Y%m%d},{clock(t)},{p}", halves)
                for clock in (
                    lambda t: 100 * t.hour + t.minute,
                    "{:%H%M}".format,
                    "{:%H.%M}".format,
                )
            ],
            rows=halves,
        )
        self.check(
            [
                text(
                    "MES,PERIODO,DIA,HORA,preco",
                    lambda t, p: f"{t:%Y%m},{int(p) + 279},{t.day},{t.hour},{p}",
                )
            ],
            "--column",
            "preco",
        )

    def test_a_small_table_above_the_header_is_a_title(self):
        self.check(["Meter,From,To,Unit\n123,13/03/2024,15/03/2024,W\n" + plain()])

    def test_what_a_file_says_of_its_clock_is_followed_or_pointed_out(self):
        summer = [(t + timedelta(days=90), p) for t, p in ROWS]
        self.check(
            [text("Time (GMT/BST),price", lambda t, p: f"{t + HOUR},{p}", summer)], rows=summer
        )
        self.check(
            [text("time,zone,price", lambda t, p: f"{t},UTC,{p}", summer)],
            "--time-zone",
            "Europe/Berlin",
            rows=summer,
        )
        for zone, offset, header, mark in (
            ("Europe/Berlin", 1, "Time (UTC+1),price", ""),
            ("America/New_York", -5, "time,price", " EST"),
            ("America/New_York", -5, "In Eastern Standard Time\ntime,price", ""),
        ):
            file = text(header, lambda t, p: f"{t + offset * HOUR}{mark},{p}", summer)
            advice = self.notes(file, "--time-zone", zone).partition("give ")[2].split()
            self.check([file], *advice[:2], rows=summer)

    def test_an_hour_25_is_the_repeat_where_it_is_listed_there(self):
        hours = [1, 2, 25, *range(3, 25)]
        rows = [(datetime(2023, 11, 5, 7) + k * HOUR, k + 0.5) for k in range(25)]
        lines = [f"2023-11-05,{h},{p}\n" for h, (_, p) in zip(hours, rows)]
        self.check(
            ["date,hour,price\n" + "".join(order) for order in (lines, lines[::-1])],
            "--time-zone",
            "America/Los_Angeles",
            rows=rows,
        )

    def test_summaries_merged_dates_and_fractions_of_a_second(self):
        def with_totals(t, p):
            return f"{t:%F},{t.hour + 1},{p}" + (f"\n{t:%F},Total,999" if t.hour == 23 else "")

        self.check(
            [
                text("date,hour,price", with_totals),
                plain() + "Moyenne,33.6\nŚrednia,33.6\n",
                text(
                    "date,hour,price",
                    lambda t, p: f"{t.date() if t.hour == 0 else ''},{t.hour},{p}",
                ),
                text(
                    "time,price",
                    lambda t, p: f"{t + timedelta(seconds=p * 7 % 3 - 1):%FT%T.%f}Z,{p}",
                ),
                text(
                    "t,price",
                    lambda t, p: (
                        f"{t.replace(tzinfo=timezone.utc).timestamp() * 1000 + p * 9:.0f},{p}"
                    ),
                ),
            ]
        )
        self.check([plain().replace("11.125", "NaN")], rows=ROWS[:1] + ROWS[2:])
        self.assertIn(
            "another order",
            self.refusal(
                text("time,price,load", lambda t, p: f"{t},{p},1", DAY)
                + text("time,load,price", lambda t, p: f"{t},1,{p}", ROWS[24:]),
                "--column",
                "price",
            ),
        )


class ClockChanges(Reading):
    def days(self, zone, first, labels, forms=("{},{}", "{} {}")):
        """Three days, of which the second has these labels. Returns the texts and the true rows."""
        lines = [
            ((first + 24 * d * HOUR).date(), label)
            for d in range(3)
            for label in (labels if d == 1 else range(1, 25))
        ]
        start = first.replace(tzinfo=ZoneInfo(zone)).astimezone(timezone.utc).replace(tzinfo=None)
        texts = [
            form.format("Date", "(HE)")
            + ",price\n"
            + "".join(
                f"{form.format(day, label)},{k + 0.5}\n" for k, (day, label) in enumerate(lines)
            )
            for form in forms
        ]
        return texts, [(start + k * HOUR, k + 0.5) for k in range(len(lines))]

    def test_any_number_may_be_skipped_in_spring(self):
        for zone, first in (
            ("Europe/Warsaw", datetime(2024, 3, 30)),
            ("America/Denver", datetime(2024, 3, 9)),
        ):
            for skipped in (2, 3, 24):
                texts, rows = self.days(zone, first, [k for k in range(1, 25) if k != skipped])
                self.check(texts, "--time-zone", zone, rows=rows)

    def test_any_mark_may_show_the_repeat_in_autumn(self):
        for zone, first in (
            ("Europe/Warsaw", datetime(2024, 10, 26)),
            ("America/Denver", datetime(2024, 11, 2)),
        ):
            for twice in (
                ["2", "2*", 3],
                ["2", "2A", 3],
                [2, "3A", "3B"],
                ["02", "02X", 3],
                [2, 2, 3],
                [2, 3, 3],
            ):
                texts, rows = self.days(zone, first, [1, *twice, *range(4, 25)])
                self.check(texts, "--time-zone", zone, rows=rows)
            texts, rows = self.days(zone, first, range(1, 26))
            self.check(texts, "--time-zone", zone, rows=rows)

    def test_ends_may_be_stamped_by_the_clock_before_a_change_or_after(self):
        zone = ZoneInfo("America/Chicago")
        for first in (datetime(2024, 3, 10), datetime(2024, 11, 3)):
            rows = [(first + k * HOUR, k + 0.5) for k in range(30)]

            def local(t):
                return t.replace(tzinfo=timezone.utc).astimezone(zone).replace(tzinfo=None)

            self.check(
                [
                    text("Interval End,price", lambda t, p: f"{local(t + HOUR)},{p}", rows),
                    text("Interval End,price", lambda t, p: f"{local(t) + HOUR},{p}", rows),
                ],
                "--time-zone",
                zone.key,
                rows=rows,
            )

    def test_24_values_on_every_day_are_read_with_a_note_on_the_two_days(self):
        rows = [(datetime(2024, 1, 1) + k * HOUR, k + 0.5) for k in range(366 * 24)]
        zone = ZoneInfo("Europe/Berlin")
        expected = [
            (t.replace(tzinfo=zone).astimezone(timezone.utc).replace(tzinfo=None), p)
            for t, p in rows
            if t != datetime(2024, 3, 31, 2)
        ]
        for content in (
            plain(rows),
            text("date,hour,price", lambda t, p: f"{t:%F},{t.hour + 1},{p}", rows),
        ):
            self.check([content], "--time-zone", zone.key, rows=expected)
            notes = self.notes(content, "--time-zone", zone.key)
            self.assertRegex(
                notes, "skipped, from 2024-03-31T02.*Etc/GMT-1.*2024-10-27T02:00:00 twice"
            )
            self.check([content], "--time-zone", "Etc/GMT-1", rows=[(t - HOUR, p) for t, p in rows])

    def test_the_rule_that_ends_a_zones_file_is_followed(self):
        rows = [(datetime(2041, 1, 1) + k * HOUR, k + 0.5) for k in range(365 * 24)]
        for name in (
            "Europe/Dublin",
            "Australia/Sydney",
            "America/Nuuk",
            "America/Santiago",
            "Asia/Jerusalem",
            "America/St_Johns",
            "Asia/Tokyo",
        ):
            zone = ZoneInfo(name)
            self.check(
                [
                    text(
                        "time,price",
                        lambda t, p: f"{t.replace(tzinfo=timezone.utc).astimezone(zone):%F %T},{p}",
                        rows,
                    )
                ],
                "--time-zone",
                name,
                rows=rows,
            )


class Advice(Reading):
    def test_each_refusal_names_an_option_that_then_works(self):
        hours = text("Hour,Price", lambda t, p: f"{t.hour + 1},{p}", DAY)
        sheet = [["time", "price"], *ROWS]
        early = [(t - 240 * HOUR, p) for t, p in DAY]
        for content, options, rows in (
            (hours, ["--date", "2024-03-13"], DAY),
            ("From 2024-03-13, against 2024-03-06\n" + hours, ["--date", "2024-03-13"], DAY),
            (text("when,price", lambda t, p: f"{t:%d.%m. %H:%M},{p}"), ["--year", 2024], ROWS),
            (
                text("price,when", lambda t, p: f"{p},{t:%Hh %j %Y}"),
                ["--time-column", "when", "--time-format", "%Hh %j %Y"],
                ROWS,
            ),
            (
                text("when,n,price", lambda t, p: f"{t:day %j of %Y},{t.hour + 1},{p}"),
                ["--time-format", "day %j of %Y"],
                ROWS,
            ),
            (
                text("date,n,price", lambda t, p: f"{t:%F},{t.hour + 1},{p}", DAY[:5]),
                ["--time-column", "n"],
                None,
            ),
            (
                text("date,period,price", lambda t, p: f"{t:%F},{t.hour + 1},{p}", DAY[:5]),
                ["--step-minutes", 60],
                DAY[:5],
            ),
            (
                text("date,hour,price", lambda t, p: f"{t:%F},{t.hour},{p}", DAY[3:9]),
                ["--stamps", "start"],
                DAY[3:9],
            ),
            (plain(DAY[:1]), ["--step-minutes", 60], DAY[:1]),
            (
                text("time,price", lambda t, p: f"{t:%m/02/%Y %R},{p}", early),
                ["--date-order", "month-first"],
                [(t - 24 * HOUR, p) for t, p in early],
            ),
            (text("time;price", lambda t, p: f"{t};{p}"), ["--decimal", "point"], ROWS),
            (
                text("a,b,price", lambda t, p: f"{t + 5 * HOUR},{t},{p}"),
                ["--time-column", "b"],
                ROWS,
            ),
            (
                workbook({"North": sheet, "South": [sheet[0], *((t, -p) for t, p in ROWS)]}),
                ["--sheet", "north"],
                ROWS,
            ),
            (
                market_document(time_series({1: 7}), time_series({1: 8}, "PT15M")),
                ["--where", "resolution=PT60M"],
                [(t, 7) for t, _ in ROWS],
            ),
        ):
            with self.subTest(content[:200]):
                self.assertIn(options[0], self.refusal(content))
                if rows is None:
                    self.assertIn("--step-minutes", self.refusal(content, *options))
                    options, rows = [*options, "--step-minutes", 60], DAY[:5]
                self.assertEqual(self.series(content, *options), rows)

    def test_a_garbled_name_leads_to_the_code_page(self):
        for encoding, name in (("CP949", "가격"), ("SHIFT_JIS", "ポ価格"), ("CP1250", "Wartość"),
                               ("CP1251", "Цена")):
            content = text(f"time,x,{name}", lambda t, p: f"{t},1.5,{p}").encode(encoding)
            self.assertIn("--encoding", self.refusal(content, "--column", name))
            self.check([content, gzip.compress(content)], "--column", name, "--encoding", encoding)
        self.assertIn(
            "line 1: the text is not in the encoding", self.refusal(content, "--encoding", "UTF-8")
        )
        self.assertIn("iconv --list", self.refusal(content, "--encoding", "no such"))

    def test_a_code_page_never_garbles_a_file_in_utf_8(self):
        content = text("time,Pris (€/MWh)", lambda t, p: f"{t},{p}")
        page = ["--encoding", "windows-1252"]
        self.assertIn("--encoding UTF-8", self.refusal(content, *page))
        self.check([content.encode("cp1252"), content.encode("utf-8-sig"), plain()], *page)
        self.check([content], "--encoding", "utf8")

    def test_a_time_format_never_drops_an_offset(self):
        content = text("when,price", lambda t, p: f"{t:%d~%m~%Y %H} +00:00,{p}")
        zone = ["--time-zone", "Europe/Berlin", "--time-format"]
        self.assertIn("as %z", self.refusal(content, *zone, "%d~%m~%Y %H %Z"))
        self.check([content], *zone, "%2d~%2m~%4Y %H %z")


class Containers(Reading):
    def test_archives(self):
        days = {"b/2.csv": plain(ROWS[24:]), "a/1.csv": plain(DAY)}
        extras = {
            "README.txt": "Version 2 of 2024",
            "__MACOSX/._1.csv": b"\0\5\x16\7",
            "terms.pdf": "%PDF-1.4",
        }
        self.check(
            [
                gzip.compress(plain().encode()),
                gzip.compress(plain()[:500].encode()) + gzip.compress(plain()[500:].encode()),
                gzip.compress(gzip.compress(plain().encode())),
                lzma.compress(plain().encode()),
                bz2.compress(plain().encode()),
                gzip.compress(tarred({"prices.csv": plain()})),
                zipped(days),
                zipped({**extras, **days}),
                zipped({f"{name}.zip": zipped({name: day}) for name, day in days.items()}),
            ]
        )
        self.assertIn("README.txt, terms.pdf", self.notes(zipped({**extras, **days})))
        self.assertEqual(sorted(os.listdir(self.folder)), ["file", "out.csv"])
        self.assertIn(
            "[b/2.csv], line 3",
            self.refusal(zipped({**days, "b/2.csv": days["b/2.csv"].replace("35.125", "x")})),
        )

    def test_a_damaged_archive_never_gives_other_numbers(self):
        for packed in (gzip.compress(plain().encode(), 0), zipped({"a.csv": plain()})):
            self.assertRegex(self.refusal(packed[:-30]), "damaged|cut short")
            for place in range(50, 250, 23):
                changed = packed[:place] + bytes([packed[place] ^ 1]) + packed[place + 1:]
                self.assertIn("damaged", self.refusal(changed))

    def test_damage_is_found_in_every_member_and_under_every_wrapping(self):
        tar = tarred({"prices.csv": plain()})
        first, second = (gzip.compress(part.encode(), 0) for part in (plain()[:500], plain()[500:]))
        joined = first + second
        for packed in (joined, joined + bytes(512), gzip.compress(tar, 0)):
            self.check([packed])
            for old, new in ((b"11.125", b"71.125"), (b"50.125", b"70.125")):
                self.assertIn("damaged", self.refusal(packed.replace(old, new)))
        self.assertIn("damaged", self.refusal(first + b"?" + second[1:]))
        for pack in (lzma.compress, bz2.compress):
            self.assertIn("damaged", self.refusal(pack(plain().encode())[:-20]))

    def test_a_tar_archive_that_is_cut_between_its_files_is_refused(self):
        tar = tarred({"1.csv": plain(DAY), "2.csv": plain(ROWS[24:])})
        self.check([tar])
        self.assertIn("cut short", self.refusal(tar[:tar.index(b"2.csv")]))

    def test_names_in_an_archive_may_be_in_any_script(self):
        files = {"Malmö.csv": plain(DAY), ".Malmö-old.csv": plain(ROWS[24:]),
                 "__MACOSX/._Malmö.csv": b"\0\5\x16\7\xff", "Erläuterung.pdf": "%PDF-1.4 2024"}
        self.check([zipped(files)], rows=DAY)
        self.check([zipped({**files, "Luleå.csv": plain()})], "--sheet", "Luleå.csv")

    def test_xml_is_read_in_the_encoding_that_it_declares(self):
        body = market_document(time_series({1: 5})).split("?>")[-1]
        declared = '<?xml version="1.0" encoding="{}"?><!-- Zürich -->' + body
        self.check([declared.format("ISO-8859-1").encode("latin-1")],
                   rows=[(t, 5) for t, _ in ROWS])
        self.assertIn("--encoding", self.refusal(declared.format("UTF-8").encode("latin-1")))

    def test_workbooks(self):
        cover = [["Prices"], [], ["Made on", START.date()]]
        self.check(
            [
                workbook(
                    {
                        "All": [
                            ["Title"],
                            [],
                            [None, "time", "price"],
                            *([None, *row] for row in ROWS),
                        ]
                    }
                ),
                workbook({"All": [["time", "price"], *ROWS]}, epoch=datetime(1904, 1, 1)),
                workbook(
                    {
                        "All": [
                            ["date", "from", "price"],
                            *((t.date(), t.time(), p) for t, p in ROWS),
                        ]
                    }
                ),
                workbook(
                    {
                        "Cover": cover,
                        "Empty": [],
                        "Read me": [["Made in 2024"]],
                        "2": [["t", "price"], *ROWS[24:]],
                        "1": [["t", "price"], *DAY],
                    }
                ),
                workbook(
                    {
                        "All": [
                            ["day", *range(1, 25)],
                            *([day[0][0].date(), *(p for _, p in day)] for day in (DAY, ROWS[24:])),
                        ]
                    }
                ),
                workbook({"All": [["time", "note", "price"], *((t, "1,5", p) for t, p in ROWS)]}),
            ]
        )
        self.assertIn(
            "[All], line 5",
            self.refusal(
                workbook({"All": [[], ["time", "price"], *DAY[:2], [ROWS[2][0], "high"]]})
            ),
        )

    def test_json(self):
        def unix(t):
            return int(t.replace(tzinfo=timezone.utc).timestamp())

        records = [{"price": p, "at": f"{t}Z"} for t, p in ROWS]
        self.check(
            [
                *map(
                    json.dumps,
                    (
                        records,
                        {
                            "made": "2024-03-20T10:00Z",
                            "data": {"today": records[:24], "tomorrow": records[24:]},
                        },
                        {
                            "entries": [
                                {"start": f"{t}Z", "end": f"{t + HOUR}Z", "area": {"NO1": p}}
                                for t, p in ROWS
                            ],
                            "blocks": [{"start": f"{START}Z", "mean": 3}],
                        },
                        {
                            "data": [
                                {
                                    "start_timestamp": 1000 * unix(t),
                                    "end_timestamp": 1000 * unix(t + HOUR),
                                    "x": p,
                                }
                                for t, p in ROWS
                            ]
                        },
                        {
                            "unix_seconds": [unix(t) for t, _ in ROWS],
                            "price": [p for _, p in ROWS],
                            "unit": "EUR",
                        },
                        {"series": [[1000 * unix(t), p] for t, p in ROWS]},
                        {"price": {1000 * unix(t): p for t, p in ROWS}},
                        {
                            "columns": ["price"],
                            "index": [str(t) for t, _ in ROWS],
                            "data": [[p] for _, p in ROWS],
                        },
                        [
                            {
                                "date": f"{day[0][0]:%F}",
                                "hours": [{"n": t.hour + 1, "price": p} for t, p in day],
                            }
                            for day in (DAY, ROWS[24:])
                        ],
                    ),
                ),
                "".join(json.dumps(record) + "\n" for record in records),
            ]
        )
        self.check([json.dumps(records).replace("11.125", "NaN")], rows=ROWS[:1] + ROWS[2:])
        areas = json.dumps(
            [
                {"area": name, "prices": [{**r, "price": r["price"] * k} for r in records]}
                for k, name in enumerate(("A", "B"), 1)
            ]
        )
        self.assertIn("--where 'area=VALUE'", self.refusal(areas))
        self.check([areas], "--where", "area=A")
        self.assertIn("no list of records", self.refusal('{"error": "no such day"}'))

    def test_market_documents_hold_a_price_until_the_next_point(self):
        points = {1: 5.125, 4: -2, 47: 9}
        held = [(t, 5.125 if k < 3 else -2 if k < 46 else 9) for k, (t, _) in enumerate(ROWS)]
        self.check([market_document(time_series(points))], rows=held)
        listed = {k + 1: p for k, (_, p) in enumerate(ROWS) if k != 5}
        self.check([market_document(time_series(listed, curve="A01"))], rows=ROWS[:5] + ROWS[6:])
        self.assertIn("position 49", self.refusal(market_document(time_series({49: 1}))))

    def test_no_outside_entity_is_followed(self):
        self.write("secret", "77")
        prolog = f'<!DOCTYPE a [<!ENTITY x SYSTEM "file://{self.folder}/secret">]>'
        self.assertIn(
            "&x;",
            self.refusal(
                market_document(time_series({1: "&x;"}), prolog=prolog), "--column", "price.amount"
            ),
        )

    def test_standard_input_and_many_files(self):
        done = subprocess.run(
            [BUILD / "bin/cistern", "inspect", "-", "--json"],
            capture_output=True,
            input=gzip.compress(plain().encode()),
        )
        self.assertEqual(json.loads(done.stdout)["count"], 48)
        days = {
            f"{d}.csv": plain([(t + 24 * d * HOUR, p) for t, p in DAY]) + "Total,1\n"
            for d in range(349)
        }
        notes = self.cistern("inspect", self.save(zipped(days)), "--time-zone", "UTC")["notes"]
        self.assertEqual(len(notes), 1)
        self.assertIn("348 more", notes[0])

    def test_what_is_past_a_limit_is_refused_before_it_is_all_in_memory(self):
        row = b"2024-01-01 00:00" + b",1" * 500 + b"\n"
        block = gzip.compress(b"2024-01-01 00:00,12345.678\n" * 400_000)
        wide = workbook_parts({"All": [["x" * 60_000] * 20] * 200})
        for content in (
            row * 205_000,
            block * 120,
            gzip.compress(b"1" * 10**7) * 200,
            zipped({f"{k}.gz": block for k in range(30)}),
            zipped(wide),
            zipped({"a": zipped({"b": zipped({"c": zipped({"d": plain()})})})}),
            market_document(time_series({1: 1}, "PT1M", end="2190-01-01T00:00Z")),
            '{"a":' * 100_000,
        ):
            self.save(content)
            # The one read holds up to the limit of 256 MB, and a string grows by doubling.
            done = self.call(
                "bash", "-c", f"ulimit -d 600000; exec {BUILD}/bin/cistern inspect file", status=2
            )
            self.assertRegex(done.stderr, "limit of")


if __name__ == "__main__":
    main()
