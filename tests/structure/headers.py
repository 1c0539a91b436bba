"""The shape of the library: what includes what, and what a compiler says of it."""

import functools
import platform
import re

from support.programs import BUILD, COMPILER, DEPENDENCIES, ROOT, Case, main

LAYERS = (
    "core kernel optimize regression search process paths policy exact evaluate learn estimate "
    "linear storage market problems io"
).split()
INCLUDE = ROOT / "include/cistern"
FILES = sorted(str(path.relative_to(INCLUDE)) for path in INCLUDE.glob("*/**/*.[hi]pp"))
BODIES = [name for name in FILES if name.endswith(".ipp")]
HEADERS = [name for name in FILES if name.endswith(".hpp") and not name.startswith("impl/")]
COMPILE = [
    COMPILER,
    "-std=c++20",
    "-fopenmp",
    f"-I{ROOT / 'include'}",
    "-DOMPI_SKIP_MPICXX",
    *(flag for flag in DEPENDENCIES if flag != f"-isystem{ROOT / 'include'}"),
]


@functools.cache
def direct_includes(header):
    return re.findall(r'#include "cistern/(.*)"', (INCLUDE / header).read_text())


def includes(header):
    """The header, and all of ours that it brings in, with their bodies."""
    found, pending = set(), [header]
    while pending:
        if (name := pending.pop()) not in found:
            found.add(name)
            pending += direct_includes(name)
    return found


class Includes(Case):
    def test_includes_run_one_way(self):
        self.assertEqual({header.split("/")[0] for header in HEADERS}, set(LAYERS))
        for header in HEADERS + BODIES:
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

    def test_each_file_of_bodies_has_its_header_and_is_compiled_in_one_part(self):
        for bodies in BODIES:
            header = bodies.replace("impl/", "").replace(".ipp", ".hpp")
            self.assertIn(header, direct_includes(bodies))
            ending = f'#ifndef CISTERN_COMPILED\n#include "cistern/{bodies}"\n#endif\n'
            self.assertTrue((INCLUDE / header).read_text().endswith(ending), header)
        listed = [name for part in FILES if part.startswith("impl/")
                  for name in direct_includes(part)]
        self.assertEqual(sorted(listed), BODIES)
        self.assertEqual(set(direct_includes("impl/core.hpp")),
                         includes("cistern.hpp").intersection(BODIES))

    def test_cistern_hpp_has_every_header_that_needs_no_component(self):
        left_out = {h for h in HEADERS if not h.startswith("io/")} - includes("cistern.hpp")
        self.assertEqual(
            left_out,
            {
                "core/mpi.hpp",
                "core/openmp.hpp",
                "regression/svr.hpp",
                "storage/clp_planner.hpp",
                "linear/backward.hpp",
                "linear/clp.hpp",
                "linear/diagnosis.hpp",
                "linear/lookahead.hpp",
                "linear/passes.hpp",
                "linear/sddp.hpp",
                "linear/stage_solver.hpp",
                "storage/fleet_sddp.hpp",
                "market/clp_hindsight.hpp",
            },
        )


class Modes(Case):
    def test_both_give_the_same_bits(self):
        header_only, compiled = (self.call(BUILD / f"tests/test-mode-{mode}").stdout
                                 for mode in ("cistern", "compiled"))
        self.assertEqual(header_only.count("0x1."), 5, header_only)
        self.assertEqual(compiled, header_only)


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

    def test_a_member_that_would_be_ignored_is_an_error_that_shows_its_form(self):
        path = ROOT / "tests/structure/optional_members.cpp"
        command = [*COMPILE, *self.precompile("exact/solve.hpp"), "-fsyntax-only", "-xc++", "-"]
        source = path.read_text()
        self.assertEqual(self.call(*command, input=source).stderr, "")
        slips = re.findall(r"^// (\w+) \| (.*) \| (.*)$", source, re.MULTILINE)
        self.assertGreater(len(slips), 40)
        # One compilation tries them all, and a marker before each parts their errors.
        for n, (base, member, _) in enumerate(slips):
            source += f"""struct Slip{n} : {base} {{ {member} }};
                constexpr auto checked{n} = (use(Slip{n}{{}}), 0);
                static_assert(checked{n} != 0, "end of a slip");\n"""
        limit = ["-ferror-limit=0"] if "clang" in COMPILER else []
        said = self.call(*command, *limit, input=source, status=1).stderr
        errors = re.split(r"error: .*end of a slip.*", said)
        self.assertEqual(len(errors), len(slips) + 1)
        for (base, member, form), text in zip(slips, errors):
            with self.subTest(base=base, member=member):
                self.assertRegex(text, rf"error: .*cistern: .*{re.escape(form)}")

    def test_a_flag_that_drops_nan_is_refused_by_name(self):
        command = [*COMPILE, "-E", "-xc++", INCLUDE / "core/error.hpp"]
        for flag in ("-ffast-math", "-Ofast", "-ffinite-math-only"):
            said = self.call(*command, flag, status=1).stderr
            self.assertRegex(said, rf"error: .*{flag}.*add -fno-fast-math")
            self.call(*command, flag, "-fno-fast-math")

    def test_matrices_that_are_row_major_by_default_are_refused_by_name(self):
        command = [*COMPILE, "-E", "-xc++", INCLUDE / "core/error.hpp"]
        said = self.call(*command, "-DEIGEN_DEFAULT_TO_ROW_MAJOR", status=1).stderr
        self.assertRegex(said, "error: .*cistern cannot use EIGEN_DEFAULT_TO_ROW_MAJOR")

    def test_a_model_that_can_have_no_bound_gets_one_error_that_says_why(self):
        source = (ROOT / "tests/structure/mistakes.cpp").read_text() + """
            #include <cistern/learn/lsmc_bound.hpp>
            const auto policy = cistern::greedy_policy(Tank{}, [](int) { return 0; });
            const auto gap = cistern::optimality_gap(Tank{}, policy);
        """
        command = [*COMPILE, "-DCISTERN_COMPILED", "-fsyntax-only", "-xc++", "-"]
        errors = re.findall("error: .*", self.call(*command, input=source, status=1).stderr)
        self.assertEqual(len(errors), 1)
        self.assertIn("a bound needs a Leveled model", errors[0])

    def test_no_name_is_a_macro_of_windows(self):
        for name in FILES:
            code = re.sub(r'//.*|"(\\.|[^"\\\n])*"', "", (INCLUDE / name).read_text())
            self.assertNotRegex(code, r"\b(near|far|small|pascal|interface|IN|OUT)\b", name)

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

    def test_objects_for_different_vector_widths_do_not_link(self):
        if platform.machine() != "x86_64":
            self.skipTest("the flags are those of x86-64")
        header = '#include "cistern/core/error.hpp"\n'

        def compiled(flags, source):
            name = f"{len(list(self.folder.glob('*.o')))}.o"
            self.call(*COMPILE, *flags, "-O2", "-c", "-xc++", "-", "-o", name,
                      input=header + source)
            return name

        plain = compiled([], "void other(); int main() { other(); }")
        self.call(COMPILER, plain, compiled(["-msse4.2"], "void other() {}"), "-lfmt")
        if "clang" not in COMPILER:
            checked = compiled(["-fsanitize=address"], "void other() {}")
            self.assertIn("the_same_sanitizer_flags", self.call(
                COMPILER, plain, checked, "-fsanitize=address", "-lfmt", status=1).stderr)
        wide = compiled(["-mavx2", "-mfma"], "int main() {}")
        for first, flag, name in ((plain, "-mavx2", "avx_flags"),
                                  (wide, "-mavx512f", "avx512_flags"),
                                  (plain, "-DEIGEN_MAX_ALIGN_BYTES=64", "vector_macros")):
            second = compiled([flag, "-mfma"] if first == wide else [flag], "void other() {}")
            for objects in ((first, second), (second, first)):
                said = self.call(COMPILER, *objects, "-lfmt", status=1).stderr
                self.assertIn(f"give_every_file_the_same_{name}", said)


if __name__ == "__main__":
    main()
