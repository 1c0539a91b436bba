"""No output harms a file that was there, and no option is taken for something else."""

import os
import signal
import subprocess
import time
from pathlib import Path

from support.programs import BATTERY, BUILD, QUICK, Case, main, price_lines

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
        self.old.write_text("")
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
        self.old.unlink()
        self.call(*BOUND.split(), "--wear", 50, "--schedule", "old.csv")
        earlier = self.old.read_text()
        # Passing the limit on a file's size raises a signal in the middle of the write.
        self.call("bash", "-c", f"ulimit -f 4; {BOUND} --schedule old.csv; test $? -gt 2")
        self.assertEqual(self.old.read_text(), earlier)
        self.assertEqual(sorted(os.listdir(self.folder)), ["old.csv", "prices.csv"])

    def test_a_signal_that_another_thread_takes_leaves_no_draft_and_old_drafts_do_no_harm(self):
        left = {f".cistern-partial{k}" for k in range(120)}
        for name in left:
            (self.folder / name).touch()
        command = [*BOUND.split(), "--energy", "4", "--report", "report.html"]
        self.call(*command)
        whole = set(os.listdir(self.folder))
        for _ in range(5):
            with subprocess.Popen(command, cwd=self.folder, stdout=subprocess.DEVNULL) as run:
                while run.poll() is None and not (self.folder / ".cistern-partial120").exists():
                    pass
                run.terminate()
            self.assertEqual(set(os.listdir(self.folder)), whole)

    def test_a_table_that_cannot_be_written_is_a_failure(self):
        bench = f"{BUILD}/bin/cistern-bench steady --problem 1 --method exact"
        self.assertIn("cannot write", self.call("sh", "-c", f"{bench} >/dev/full", status=1).stderr)

    def test_one_thread_and_an_ignored_interrupt_are_respected(self):
        command = [BUILD / "bin/cistern", "backtest", "prices.csv", *map(str, BATTERY)]
        with subprocess.Popen(
            command, cwd=self.folder, env={**os.environ, "OMP_NUM_THREADS": "1"},
            stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_IGN),
        ) as run:
            while run.poll() is None:
                self.assertLessEqual(len(list(Path(f"/proc/{run.pid}/task").glob("*"))), 1)
                run.send_signal(signal.SIGINT)
                time.sleep(0.005)
        self.assertEqual(run.returncode, 0)

    def test_only_an_empty_file_or_an_earlier_output_of_its_kind_is_replaced(self):
        outputs = {"schedule.csv": ["bound", "--schedule"], "report.html": ["bound", "--report"],
                   "policy.json": ["train", *QUICK, "--save"]}
        for name, (command, *option) in outputs.items():
            for _ in range(2):
                self.cistern(command, "prices.csv", *BATTERY, *option, name)
        self.call(BUILD / "bin/cistern", "estimate", "plant", "plant.json")
        self.write("page.html", "<!DOCTYPE html><html>mine</html>")
        before = {path.name: path.read_bytes() for path in self.folder.iterdir()}
        for own, (command, *option) in outputs.items():
            for name in set(before) - {own}:
                self.refuses("another name", command, "absent.csv", *BATTERY, *option, name)
        for name in ("plant.json", "prices.csv"):
            self.refuses("another name", "estimate", "hydro", "absent.csv", "--save-plant", name)
            self.refuses("another name", "value", "absent.csv", *BATTERY, "--report", name)
            self.refuses("another name", "finite", "--report", name, program="cistern-bench")
        self.assertEqual({path.name: path.read_bytes() for path in self.folder.iterdir()}, before)

    def test_an_output_is_no_input_and_no_other_output_by_any_name(self):
        (self.folder / "link").symlink_to("new")
        for other in ("new", "./new", self.folder / "new", "link"):
            self.refuses("another file", *BOUND.split()[1:], "--schedule", "new", "--report", other)
        self.call(*BOUND.split(), "--schedule", "own.csv")
        piped = BOUND.replace("prices.csv", "-") + " --schedule own.csv < own.csv"
        self.assertIn("is an input", self.call("bash", "-c", piped, status=2).stderr)

    def test_an_output_is_no_more_open_than_its_inputs_and_names_no_folder(self):
        os.umask(0o022)
        (self.folder / "acme").mkdir()
        lines = price_lines(30)
        past = self.write("acme/past.csv", "".join(lines[:481]) + "Total,1,1\n")
        later = self.write("acme/later.csv", "".join(lines[:1] + lines[481:]))
        written = ["--schedule", "s.csv", "--report", "r.html"]
        for mode in (0o644, 0o640, 0o400):
            past.chmod(mode)
            for command, names in (
                (["train", past, *BATTERY, *QUICK, "--save", "p.json"], ["p.json"]),
                (["backtest", later, "--policy", "p.json", *written], ["s.csv", "r.html"]),
                (["backtest", later, "--train", past, *BATTERY, *QUICK, *written], ["s.csv"]),
                (["bound", past, later, *BATTERY, *written], ["s.csv", "r.html"]),
            ):
                self.cistern(*command)
                for name in names:
                    self.assertEqual((self.folder / name).stat().st_mode & 0o777, mode | 0o200)
                    self.assertNotIn("acme", (self.folder / name).read_text())
                (self.folder / names[0]).chmod(mode | 0o200 if names == ["p.json"] else 0o644)
        self.assertIn("past.csv: passed over", (self.folder / "r.html").read_text())

    def test_numbers_in_options_are_decimal_and_never_empty(self):
        for bad in ("", " ", "0x10"):
            self.refuses(
                "--wear", "bound", "prices.csv", "--power", 1, "--energy", 2, "--wear", bad
            )
        self.write("buses.csv", "group,bus,state,increment,replaced\n8,1,0,1,0\n")
        self.refuses("no bus in group 10", "estimate", "bus", "buses.csv", "--group", "010")


if __name__ == "__main__":
    main()
