"""The shape of the library: what includes what, and what a compiler says of it."""

import functools
import re

from support.programs import COMPILER, DEPENDENCIES, ROOT, Case, main

LAYERS = (
    "core kernel optimize regression search process paths policy exact evaluate learn estimate "
    "linear storage market problems io"
).split()
INCLUDE = ROOT / "include/cistern"
HEADERS = sorted(str(path.relative_to(INCLUDE)) for path in INCLUDE.glob("*/**/*.hpp"))
COMPILE = [
    COMPILER,
    "-std=c++20",
    "-fopenmp",
    f"-I{ROOT / 'include'}",
    "-DOMPI_SKIP_MPICXX",
    *(flag for flag in DEPENDENCIES if flag != f"-isystem{ROOT / 'include'}"),
]


@functools.cache
def includes(header):
    """The header, and all of ours that it brings in."""
    direct = re.findall(r'#include "cistern/(.*)"', (INCLUDE / header).read_text())
    return frozenset({header}.union(*map(includes, direct)))


class Includes(Case):
    def test_includes_run_one_way(self):
        self.assertEqual({header.split("/")[0] for header in HEADERS}, set(LAYERS))
        forwards = {h for h in HEADERS if len((INCLUDE / h).read_text().splitlines()) == 2}
        for header in set(HEADERS) - forwards:
            for other in includes(header):
                self.assertLessEqual(
                    LAYERS.index(other.split("/")[0]),
                    LAYERS.index(header.split("/")[0]),
                    f"{header}: {other}",
                )

    def test_the_core_needs_only_eigen_and_fmt(self):
        for header in includes("cistern.hpp"):
            for name in re.findall(r"#include <(.*[./].*)>", (INCLUDE / header).read_text()):
                self.assertRegex(
                    name, r"^((unsupported/)?Eigen/|fmt/|unistd.h|sys/(resource|mman).h)"
                )

    def test_io_needs_no_library_that_it_was_not_released_with(self):
        for header in (h for h in HEADERS if re.fullmatch(r"io/(?!containers)\w+.hpp", h)):
            for other in includes(header):
                self.assertNotRegex(
                    (INCLUDE / other).read_text(),
                    r"#include <(archive|pugixml|iconv)",
                    f"{header}: {other}",
                )

    def test_cistern_hpp_has_every_header_that_needs_no_component(self):
        left_out = {h for h in HEADERS if not h.startswith("io/")} - includes("cistern.hpp")
        self.assertEqual(
            left_out,
            {
                "core/mpi.hpp",
                "core/openmp.hpp",
                "regression/svr.hpp",
                "storage/clp_planner.hpp",
                "linear/clp.hpp",
                "linear/diagnosis.hpp",
                "linear/passes.hpp",
                "linear/sddp.hpp",
                "linear/stage_solver.hpp",
                "storage/fleet_sddp.hpp",
                "market/clp_hindsight.hpp",
            },
        )


class Precompiling(Case):
    def precompile(self, header):
        """Flags that put a compiled `header` first. GCC and Clang both look for it beside it."""
        name = header.replace("/", "-")
        if not (self.folder / name).exists():
            self.write(name, f'#include "cistern/{header}"\n')
            self.call(*COMPILE, "-xc++-header", name, "-o", name + ".gch")
        return ["-include", name]


class Compiling(Precompiling):
    def test_a_missing_member_gives_one_error_that_names_it(self):
        source = (ROOT / "tests/structure/mistakes.cpp").read_text()
        command = [*COMPILE, *self.precompile("exact/solve.hpp"), "-fsyntax-only", "-xc++", "-"]
        self.call(*command, input=source)
        mistakes = {
            member: re.sub(rf".*// needs {member}\n", "", source)
            for member in re.findall(r"// needs (\w+)", source)
        }
        self.assertEqual(len(mistakes), 7)
        forgot_const = source.replace("static double reward", "double reward")
        for member, text in [*mistakes.items(), ("reward", forgot_const)]:
            errors = re.findall(r"error: .*", self.call(*command, input=text, status=1).stderr)
            with self.subTest(member):
                self.assertEqual(len(errors), 1, errors)
                self.assertRegex(errors[0], rf"cistern: .*`{member}\(")

    def test_an_optional_member_of_the_wrong_form_is_never_passed_over(self):
        source = (ROOT / "tests/structure/optional_members.cpp").read_text()
        command = [*COMPILE, *self.precompile("exact/solve.hpp"), "-fsyntax-only", "-xc++", "-"]
        self.assertEqual(self.call(*command, input=source).stderr, "")
        for member in ("horizon", "landing", "drift"):
            forgot_const = re.sub(rf"static (\w+ {member}\()", r"\1", source)
            said = self.call(*command, input=forgot_const, status=1).stderr
            self.assertRegex(said, rf"error: .*`{member}` must be const")
        other_forms = source.replace("static int horizon() { return 3; }", "int horizon = 3;")
        other_forms = other_forms.replace("drift(int /*phase*/, ", "drift(")
        said = self.call(*command, input=other_forms).stderr
        for member in ("horizon", "drift"):
            self.assertRegex(said, rf"warning: .*Barrel::{member}.*is ignored")

    def test_a_member_that_is_ignored_draws_a_warning_even_under_werror(self):
        source = (ROOT / "tests/structure/optional_members.cpp").read_text()
        members = ["terminal_value", "terminal", "allows", "feasible", "next", "phases", "start"]
        added = "".join(f"static int {name}(char*, char*) {{ return 0; }}\n" for name in members)
        source = source.replace("struct Barrel {", "struct Barrel {" + added)
        source = re.sub(
            r"int main.*",
            """int main() {
            const auto optimum = cistern::value_iteration(Barrel{});
            cistern::run_path(Barrel{}, optimum.policy, cistern::Random(1));
            fmt::print("{} {}", optimum.value, optimum.summary); }""",
            source,
        )
        said = self.call(
            *COMPILE,
            "-Werror",
            "-include",
            "cistern/evaluate/simulate.hpp",
            "-xc++",
            "-",
            "-lfmt",
            input=source,
        ).stderr
        printed = self.call("./a.out").stdout
        self.assertRegex(printed, "^0 converged")
        self.assertRegex(said, "warning: .*run_path reads every chain")
        for member in members:
            self.assertRegex(said, rf"Barrel::{member}\b")
            self.assertIn(f"warning: the model's member `{member}` is ignored", printed)

    def test_pairs_in_place_of_outcomes_give_one_error_that_names_outcome(self):
        command = [*COMPILE, *self.precompile("exact/solve.hpp"), "-fsyntax-only", "-xc++", "-"]
        for file, old in (
            ("mistakes", "{Outcome{"),
            ("optional_members", "{cistern::Outcome<double>{"),
        ):
            source = (ROOT / f"tests/structure/{file}.cpp").read_text().replace(old, "{std::pair{")
            errors = re.findall(r"error: .*", self.call(*command, input=source, status=1).stderr)
            self.assertEqual(len(errors), 1, errors)
            self.assertIn("`Outcome{state, chance}`", errors[0])


if __name__ == "__main__":
    main()
