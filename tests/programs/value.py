"""`cistern value`, and the contract benchmarks against their reference values."""

import random
from datetime import datetime, timedelta

from support.programs import BUILD, Case, main

BATTERY = [
    "--power",
    1,
    "--energy",
    3,
    "--charge-efficiency",
    1,
    "--discharge-efficiency",
    1,
    "--wear",
    4,
]
PRICES = [10, 18, 25, 32, 40, 55, 120]
STEPS = 48


def following(state):
    """A walk that drifts to the middle, as (state, probability)."""
    up = (6 - state) / 8
    down = state / 8
    return [(min(state + 1, 6), up), (max(state - 1, 0), down), (state, 1 - up - down)]


def draw_states(paths):
    draws = random.Random(1)
    states = [[3] * paths]
    while len(states) < STEPS:
        states.append([draws.choices(*zip(*following(state)))[0] for state in states[-1]])
    return states


def table(rows, header=None):
    names = header or ",".join(["time", *(f"p{k}" for k in range(len(rows[0])))])
    start = datetime(2024, 1, 1)
    return (
        names
        + "\n"
        + "".join(
            f"{start + timedelta(hours=t)},{','.join(map(str, row))}\n"
            for t, row in enumerate(rows)
        )
    )


def reward(state, move):
    return -move * (PRICES[state] - (4 if move < 0 else 0))


def exact_moves():
    """The best move by time, state and level, from backward induction."""
    values = [[0.0] * 4 for _ in PRICES]
    moves = []
    for _ in range(STEPS):
        best = [
            [
                max(
                    (reward(s, m) + sum(p * values[n][level + m] for n, p in following(s)), m)
                    for m in (-1, 0, 1)
                    if 0 <= level + m <= 3
                )
                for level in range(4)
            ]
            for s in range(7)
        ]
        values = [[worth for worth, _ in row] for row in best]
        moves.insert(0, [[move for _, move in row] for row in best])
    return moves


class Value(Case):
    def test_it_is_within_two_percent_of_the_exact_policy(self):
        states = draw_states(4000)
        self.write("paths.csv", table([[PRICES[s] for s in row] for row in states]))
        found = self.cistern("value", "paths.csv", *BATTERY, "--report", "value.html")
        moves, total = exact_moves(), 0
        for path in range(4000):
            level = 0
            for t in range(STEPS):
                move = moves[t][states[t][path]][level]
                total, level = total + reward(states[t][path], move), level + move
        self.assert_close(found["value"], total / 4000, 0.02)
        self.assertTrue(found["intrinsic"] < found["value"] < found["hindsight"])
        self.assertIn("Level on the test paths", (self.folder / "value.html").read_text())
        self.assertEqual(
            self.cistern("value", "paths.csv", *BATTERY, "--threads", 2)["value"], found["value"]
        )

    def test_the_order_of_the_columns_changes_nothing_and_the_seed_draws_the_test(self):
        paths = sorted(zip(*([PRICES[s] for s in row] for row in draw_states(300))), key=max)
        found = []
        for order, seed in ((paths, []), (paths[::-1], []), (paths, ["--seed", 2])):
            self.write("paths.csv", table(list(zip(*order))))
            found.append(self.cistern("value", "paths.csv", *BATTERY, *seed))
        self.assertEqual(found[0]["value"], found[1]["value"])
        self.assertNotEqual(found[0]["value"], found[2]["value"])
        self.assertLess(abs(found[0]["value"] - found[2]["value"]), 2 * found[0]["ci95"])

    def test_every_column_is_a_path_whatever_its_name_and_however_many(self):
        for paths, header in (
            (24, "," + ",".join(map(str, range(24)))),
            (100_000, None),
            (5, "t,1,2,3,4,5"),
        ):
            self.write("paths.csv", table([[price] * paths for price in (10, 50, 20, 30)], header))
            found = self.cistern("value", "paths.csv", *BATTERY)
            self.assertEqual(found["training_paths"] + found["test_paths"], paths)
            self.assertAlmostEqual(found["value"], 36 + 6, places=4)

    def test_bad_paths_get_an_error_that_names_the_cause(self):
        rows = [[10.5 + t] * 12 for t in range(6)]
        lines = table(rows).splitlines(keepends=True)
        for cause, text, options in (
            ("too few paths: 3", table([row[:3] for row in rows]), []),
            ("line 4", table([*rows[:2], rows[2][:11], *rows[3:]]), []),
            (
                "line 3: column 'p10' has 'NaN'",
                table([rows[0], [1] * 10 + ["NaN", 1], *rows[2:]]),
                [],
            ),
            (
                "line 3: column 'p1' has no value",
                table([rows[0], [1, ""] + [1] * 10, *rows[2:]]),
                [],
            ),
            ("gap", "".join(lines[:3] + lines[4:]), []),
            ("cannot be reached", table(rows[:2]), ["--end-level", 3]),
            ("cycles", table(rows), ["--max-cycles", 1]),
        ):
            self.refuses(cause, "value", self.write("paths.csv", text), *BATTERY, *options)

    def test_the_help_offers_no_term_that_is_refused(self):
        self.write("paths.csv", table([[10.5 + t] * 12 for t in range(6)]))
        offered = self.call(BUILD / "bin/cistern", "value", "--help").stdout
        self.assertIn("--import-fee", offered)
        for cause, option, *value in (
            ("cycles", "--max-cycles", 1),
            ("cycle", "--daily-cycle-limit", 1),
            ("taper", "--taper", "0.8:0.5"),
            ("end value", "--end-value", 1),
            ("export price", "--export-price", 1),
            ("demand charge", "--demand-charge", 1),
            ("charging from the grid", "--no-grid-charging"),
            ("exporting", "--no-battery-export"),
        ):
            self.assertNotIn(option, offered)
            self.refuses(cause, "value", "paths.csv", *BATTERY, option, *value)

    def test_a_series_is_still_refused_a_table_so_wide(self):
        self.write("wide.csv", table([[1] * 6000] * 3))
        self.assertIn(
            "limit", self.call(BUILD / "bin/cistern", "inspect", "wide.csv", status=2).stderr
        )


class Contracts(Case):
    def check(self, command, known):
        value, bound = self.bench(f"contract {command} --method lsmc upper-bound --threads 2")
        self.assertLess(value["ci95"], 0.004 * known)
        self.assert_close(value["value"], known, 0.005)
        self.assertGreater(bound["value"] + bound["ci95"], known)
        self.assertLess(bound["value"], 1.03 * value["value"])

    def test_the_gas_store(self):
        self.assert_close(
            self.bench("contract --problem 1 --method exact")[0]["value"], 63_348_445, 1e-6
        )
        self.check("--problem 1 --paths 2000", 63_348_445)

    def test_the_ratchets(self):
        self.check("--problem 2 --train-paths 6000 --paths 1200", 78_375)


if __name__ == "__main__":
    main()
