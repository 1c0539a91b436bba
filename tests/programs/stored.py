"""The battery policies that each release saved still act as they did."""

import json

from support.programs import ROOT, Case, main

STORED = ROOT / "tests/io"


class Stored(Case):
    def assert_same(self, found, expected):
        """Equal but for rounding, and for keys that have been added."""
        if isinstance(expected, dict):
            for key in expected:
                self.assert_same(found[key], expected[key])
        elif isinstance(expected, list):
            self.assertEqual(len(found), len(expected))
            for one, other in zip(found, expected):
                self.assert_same(one, other)
        elif isinstance(expected, float):
            self.assertAlmostEqual(found, expected, delta=1e-9 + 1e-5 * abs(expected))
        else:
            self.assertEqual(found, expected)

    def test_battery_policies_backtest_and_bid_as_they_did(self):
        actions = json.loads((STORED / "battery-actions.json").read_text())
        for path in STORED.glob("version-*/battery*.json"):
            self.assertIn(str(path.relative_to(STORED)), " ".join(actions))
        for line, expected in actions.items():
            words = [STORED / word if "/" in word else word for word in line.split()]
            with self.subTest(line):
                self.assert_same(self.cistern(*words), expected)


if __name__ == "__main__":
    main()
