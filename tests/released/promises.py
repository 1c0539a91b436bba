"""Programs and files from each release still work. Nothing here needs the git history."""

import json
import subprocess

from released import observe
from support.programs import BUILD, COMPILER, DEPENDENCIES, ROOT, Case, main

RELEASE = ROOT / "tests/released/fa31fab"
COMPILE = [COMPILER, "-std=c++20", f"-I{ROOT / 'include'}", *DEPENDENCIES]


def recorded(name):
    return json.loads((RELEASE / f"{name}.json").read_text())


class Released(Case):
    def assert_same(self, found, expected, where):
        """Equal but for rounding, and for keys that have been added."""
        if isinstance(expected, dict):
            for key in expected:
                self.assertIn(key, found, where)
                self.assert_same(found[key], expected[key], f"{where}/{key}")
        elif isinstance(expected, list):
            self.assertEqual(len(found), len(expected), where)
            for one, other in zip(found, expected):
                self.assert_same(one, other, where)
        elif isinstance(expected, float):
            self.assertAlmostEqual(found, expected, delta=1e-9 + 1e-5 * abs(expected), msg=where)
        else:
            self.assertEqual(found, expected, where)

    def example(self, name):
        """The released example, built. If today's is the same text, the build has done that."""
        text = (RELEASE / f"examples/{name}.cpp").read_text()
        files = [f"{name}.cpp", *(["heat_store.hpp"] if "heat_store.hpp" in text else [])]
        if all((ROOT / "examples" / file).exists() and (ROOT / "examples" / file).read_text()
               == (RELEASE / "examples" / file).read_text() for file in files):
            return BUILD / "examples" / name
        flags = observe.IO_FLAGS if "cistern/io/" in text else observe.CORE_FLAGS
        self.call(*COMPILE, "-O1", RELEASE / f"examples/{name}.cpp", *flags, "-o", name)
        return self.folder / name

    def test_examples_compile_and_run(self):
        self.write("prices.csv", self.call(self.example("generated_prices")).stdout)
        self.example("wind_forecasts")  # It needs real data to run.
        for name, expected, *words in (
                ("quickstart", "of 1510.38, [89].*% of optimal"),
                ("inventory", "9[0-9.]+% of optimal"),
                ("harvest", "converged after.*cost of 8: every"),
                ("tutorial", "Concave ADP . (99|100).*running cost 0.[56]"),
                ("own_method", "9[0-9.]+% of optimal.*9[0-9.]+% of optimal"),
                ("fleet", "no policy can earn more than [1-9]"),
                ("backtest", "profit [1-9].*clears", "prices.csv", ".")):
            with self.subTest(name):
                self.assertRegex(self.call(self.example(name), *words).stdout, "(?s)" + expected)

    def test_every_public_header_and_name_is_there(self):
        headers = recorded("headers")
        text = "".join(f"#include <cistern/{path}>\n" for path in headers)
        text += "".join(f"using {name};\n" for names in headers.values() for name in names)
        self.call(*COMPILE, "-fopenmp", "-DOMPI_SKIP_MPICXX", "-fsyntax-only", "-xc++", "-",
                  input=text)

    def test_every_option_is_there(self):
        found = observe.all_options(BUILD / "bin")
        for command, options in recorded("options").items():
            self.assertEqual(set(options) - set(found[command]), set(), command)

    def test_commands_give_the_same_keys_and_figures(self):
        found = observe.commands(RELEASE, BUILD / "bin", self.folder)
        for line, expected in recorded("commands").items():
            with self.subTest(line):
                self.assertEqual(set(expected["keys"]) - set(found[line]["keys"]), set())
                self.assert_same(found[line]["values"], expected["values"], line)

    def test_saved_policies_act_as_they_did(self):
        self.assert_same(observe.policies(RELEASE, COMPILE, self.folder), recorded("policies"), "")

    def test_the_kept_files_are_those_of_the_commit(self):
        git = ["git", "-C", ROOT]
        if subprocess.run([*git, "cat-file", "-e", RELEASE.name], capture_output=True).returncode:
            self.skipTest("this clone does not reach back to the release")
        for kept, original in ((RELEASE / "examples", "examples"),
                               (observe.SAVED_FILES, "tests/io/version-1")):
            for name in self.call(*git, "ls-tree", "--name-only",
                                  f"{RELEASE.name}:{original}").stdout.split():
                if name != "CMakeLists.txt":
                    shown = self.call(*git, "show", f"{RELEASE.name}:{original}/{name}").stdout
                    self.assertEqual((kept / name).read_text(), shown, name)


if __name__ == "__main__":
    main()
