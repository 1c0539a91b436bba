"""What the Python tests share. CTest runs each test by itself, and sets the environment."""

import json
import math
import os
import random
import subprocess
import sys
import tempfile
import unittest
from datetime import datetime, timedelta
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("CISTERN_BUILD_DIR", ROOT / "build"))
DATA = Path(os.environ.get("CISTERN_DATA_DIR", ROOT.parent / "shared/data"))
COMPILER = os.environ.get("CXX", "c++")
DEPENDENCIES = [f"-isystem{path}" for path in os.environ.get("CISTERN_INCLUDES", "").split(":")
                if path and path != "/usr/include"]
BATTERY = ["--power", 1, "--energy", 2, "--wear", 10]
QUICK = ["--method", "markov", "--regimes", 1]


class Case(unittest.TestCase):
    """Each test gets a folder of its own, and commands run there."""

    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def call(self, *words, status=0, **options):
        done = subprocess.run([str(word) for word in words], cwd=self.folder, text=True,
                              capture_output=True, **options)
        self.assertEqual(done.returncode, status, f"{words}\n{done.stdout}\n{done.stderr}")
        return done

    def cistern(self, *words):
        return json.loads(self.call(BUILD / "bin/cistern", *words, "--json").stdout)

    def bench(self, command, launcher=()):
        done = self.call(*launcher, BUILD / "bin/cistern-bench", *command.split(), "--json")
        return [json.loads(line) for line in done.stdout.splitlines()]

    def refuses(self, cause, *words, program="cistern", status=2):
        self.assertIn(cause, self.call(BUILD / "bin" / program, *words, status=status).stderr)

    def data(self, name):
        if not (DATA / name).exists():
            self.skipTest(f"no real data at {DATA / name}")
        return DATA / name

    def write(self, name, text, encoding="utf-8"):
        (self.folder / name).write_bytes(text.encode(encoding))
        return self.folder / name

    def assert_close(self, value, expected, relative):
        self.assertAlmostEqual(value, expected, delta=relative * abs(expected))


def price_lines(days, seed=1, start=datetime(2024, 1, 1)):
    """A header, and hourly prices with a daily shape that dips below zero."""
    draws = random.Random(seed)
    lines = ["time,price,day_ahead\n"]
    for hour in range(24 * days):
        ahead = 40 + 35 * math.sin(hour * math.pi / 12) + draws.gauss(0, 8)
        time = start + timedelta(hours=hour)
        lines.append(f"{time.isoformat()}Z,{ahead + draws.gauss(0, 12):.2f},{ahead:.2f}\n")
    return lines


def table_text(header, start, *columns, minutes=60, zone="Z"):
    """A row for each interval from `start`, as that is written, with each column's value."""
    return header + "\n" + "".join(
        f"{(start + timedelta(minutes=minutes * k)).isoformat()}{zone},{','.join(map(str, row))}\n"
        for k, row in enumerate(zip(*columns)))


def price_list(days, seed=1):
    return [float(line.split(",")[1]) for line in price_lines(days, seed)[1:]]


def main():
    result = unittest.main(exit=False, verbosity=2).result
    sys.exit(1 if not result.wasSuccessful() else 77 if result.skipped else 0)
