"""The manual's code is the code that the tests compile, and its commands run."""

import os
import re
import shutil

from support.programs import BUILD, ROOT, Case, main, price_lines

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", ROOT / "CONTRIBUTING.md",
         *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def squeezed(text):
    return "".join(text.split())


class Manual(Case):
    def test_code_is_quoted_from_files_that_are_compiled_and_run(self):
        files = [*ROOT.glob("examples/*pp"), *ROOT.glob("tests/package/*/CMakeLists.txt")]
        files += ROOT.glob("python/examples/*.py")
        sources = [squeezed(path.read_text()) for path in files]
        quoted = [(page, code) for page in PAGES for code in blocks(page, "(?:cpp|cmake|python)")]
        self.assertTrue(quoted)
        for page, code in quoted:
            self.assertTrue(any(squeezed(code) in text for text in sources), f"{page}:\n{code}")

    def test_the_tutorials_table_is_what_its_program_prints(self):
        def rows(text):
            return re.findall(r"^\| (.*?) \| ([\d.]+) \| [-\d.]+ \|$", text, re.MULTILINE)

        printed = dict(rows(self.call(BUILD / "examples/tutorial").stdout))
        shown = dict(rows((ROOT / "docs/tutorial.md").read_text()))
        self.assertEqual(list(shown), list(printed))
        for method, percent in printed.items():
            # Another compiler rounds differently, and a search then takes another path.
            self.assertAlmostEqual(float(shown[method]), float(percent), delta=1)

    def test_the_analysts_commands_run(self):
        lines = price_lines(120)
        self.write("2023.csv", "".join(lines[:2161]))
        self.write("2024.csv", "".join(lines[:1] + lines[2161:]))
        shutil.copy(self.folder / "2024.csv", self.folder / "recent.csv")
        path = f"{BUILD / 'bin'}:{os.environ['PATH']}"
        commands = blocks(ROOT / "docs/analyst.md", "sh")
        self.assertTrue(commands)
        self.call("bash", "-ec", "".join(commands), env={**os.environ, "PATH": path})

    def test_links_lead_somewhere(self):
        for page in PAGES:
            prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.DOTALL)
            for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
                path = page.parent / target if target else page
                self.assertTrue(path.exists(), f"{page}: {target}")
                if anchor:
                    headings = re.findall(r"^#+ (.*)", path.read_text().lower(), re.MULTILINE)
                    self.assertIn(anchor, [re.sub(r"[^\w -]", "", heading).replace(" ", "-")
                                           for heading in headings], page)


if __name__ == "__main__":
    main()
