"""No output harms a file that was there, and no option is taken for something else."""

import json
import os

from support.programs import BATTERY, BUILD, Case, main, price_lines

BOUND = f"{BUILD}/bin/cistern bound prices.csv --power 1 --energy 2"


class Writing(Case):
    def setUp(self):
        super().setUp()
        self.write("prices.csv", "".join(price_lines(20)))
        self.old = self.write("old.csv", "earlier\n")

    def test_a_descriptor_that_is_open_already_is_added_to(self):
        for target in ("/dev/stdout >>", "/dev/stderr 2>>", "/dev/fd/7 7>>", "old.csv >>"):
            self.old.write_text("earlier\n")
            self.call("bash", "-c", f"{BOUND} --schedule {target} old.csv")
            self.assertRegex(self.old.read_text(), "^earlier\ntime,price,", target)

    def test_a_file_keeps_its_mode_and_its_links(self):
        self.old.chmod(0o600)
        (self.folder / "link.csv").symlink_to("old.csv")
        self.call(*BOUND.split(), "--schedule", "link.csv")
        self.assertEqual(self.old.stat().st_mode & 0o777, 0o600)
        self.assertRegex(self.old.read_text(), "^time,price,")

    def test_an_output_that_cannot_be_written_is_found_before_any_input_is_read(self):
        self.old.chmod(0o444)
        for target, cause in (
            ("old.csv", "read-only"),
            ("typo/new.csv", "no folder typo"),
            (".", "a folder"),
        ):
            for command, option in (
                ("bound", "--schedule"),
                ("backtest", "--report"),
                ("train", "--save"),
            ):
                self.refuses(cause, command, "absent.csv", *BATTERY, option, target)
            self.refuses(cause, "finite", "--report", target, program="cistern-bench")
        self.assertEqual(self.old.read_text(), "earlier\n")

    def test_a_signal_during_a_write_leaves_the_earlier_file_and_nothing_else(self):
        # Passing the limit on a file's size raises a signal in the middle of the write.
        self.call("bash", "-c", f"ulimit -f 4; {BOUND} --schedule old.csv; test $? != 0")
        self.assertEqual(self.old.read_text(), "earlier\n")
        self.assertEqual(sorted(os.listdir(self.folder)), ["old.csv", "prices.csv"])

    def test_numbers_in_options_are_decimal_and_never_empty(self):
        for bad in ("", " ", "0x10"):
            self.refuses(
                "--wear", "bound", "prices.csv", "--power", 1, "--energy", 2, "--wear", bad
            )
        self.write("buses.csv", "group,bus,state,increment,replaced\n8,1,0,1,0\n")
        self.refuses("no bus in group 10", "estimate", "bus", "buses.csv", "--group", "010")

    def test_a_doubtful_plant_opens_with_a_warning_that_names_the_doubt(self):
        self.call(BUILD / "bin/cistern", "estimate", "plant", "plant.json")
        plant = json.loads((self.folder / "plant.json").read_text())
        plant["weeks"][2]["blocks"][-1].update(hours=400, prise=1)
        self.write("plant.json", '{"levels": 3, "shock_skale": 1,' + json.dumps(plant)[1:])
        said = self.call(
            BUILD / "bin/cistern",
            "estimate",
            "hydro",
            "absent.csv",
            "--plant",
            "plant.json",
            status=2,
        ).stderr
        for doubt in (
            "'levels' is given twice",
            "'shock_skale'",
            "'weeks.blocks.prise'",
            "week 3 have",
            "absent.csv",
        ):
            self.assertIn(doubt, said)


if __name__ == "__main__":
    main()
