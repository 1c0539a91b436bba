"""What the manual shows of the examples' and commands' output, and their charts."""

import os
import re
import shutil
import subprocess

from measure import ROOT, Runner, fenced

BATTERY = "--power 1 --energy 2 --wear 10".split()


def chart_from(report: str, number: int, name: str, text: str) -> str:
    """Saves one of a report's charts beside the pages, and returns its Markdown."""
    charts = re.findall(r"<svg.*?</svg>", (ROOT / report).read_text(), re.DOTALL)
    (ROOT / f"docs/{name}.svg").write_text(charts[number] + "\n")
    return f"\n![{text}]({name}.svg)\n"


def drawn(runner: Runner, name: str, text: str, *command: str) -> str:
    """The output of a program that leaves a chart in the current folder, and that chart."""
    printed = runner.run(*command).text
    (ROOT / f"{name}.svg").replace(ROOT / f"docs/{name}.svg")
    return f"{fenced(printed)}\n![{text}]({name}.svg)\n"


def results_of(printed: str) -> str:
    """What a command prints after its settings."""
    return fenced(printed.split("\n\n", 1)[1].replace(f"{ROOT}/", ""))


def demo(runner: Runner) -> str:
    """It also takes the picture of the report, if Chromium is installed."""
    printed = runner.run("./run", "demo").text
    if browser := shutil.which("chromium"):
        subprocess.run([browser, "--headless", "--hide-scrollbars", "--window-size=1000,1150",
                        *(["--no-sandbox"] if os.geteuid() == 0 else []),
                        "--disable-background-networking", f"--screenshot={ROOT}/docs/report.png",
                        ROOT / "build/demo/report.html"], check=True, capture_output=True)
    return results_of(printed)


def profit(runner: Runner) -> str:
    runner.run("./run", "demo")
    return chart_from("build/demo/report.html", 0, "profit", "The profit so far").lstrip()


def bound(runner: Runner) -> str:
    runner.run("./run", "demo")
    prices = "build/demo/generated-2023.csv"
    return results_of(runner.run("build/bin/cistern", "bound", prices, *BATTERY).text)


def price_model(runner: Runner) -> str:
    runner.run("./run", "demo")
    prices = "build/demo/generated-2021-2022.csv"
    return fenced(runner.run("build/examples/price_model", prices).text)


def value(runner: Runner) -> str:
    paths, report = "build/figures/paths.csv", "build/figures/value.html"
    (ROOT / paths).write_text(runner.run("build/examples/generated_paths").text)
    printed = runner.run("build/bin/cistern", "value", paths, *BATTERY, "--report", report).text
    return results_of(printed) + chart_from(report, 1, "fan", "The level on the test paths")


def own_paths(runner: Runner) -> str:
    return fenced(runner.run("build/examples/own_paths").text)


def harvest(runner: Runner) -> str:
    return fenced(runner.run("build/examples/harvest").text)


def forest(runner: Runner) -> str:
    return fenced(runner.run("build/examples/arrays").text)


def heat_store(runner: Runner) -> str:
    return drawn(runner, "heat-store", "The mean level and price over three days",
                 "build/examples/tutorial_plot")


def cascade(runner: Runner) -> str:
    return drawn(runner, "water-values", "Water values by week and level", "build/examples/cascade")


def machine(runner: Runner) -> str:
    """It needs the package that `./run python` installs."""
    lines = drawn(runner, "machine", "The value of each state of wear", "build/venv/bin/python",
                  "python/examples/researcher.py").splitlines(keepends=True)
    return "".join(lines[:2] + lines[-3:])


def barra_bonita(runner: Runner) -> str:
    records, report = runner.file("hydro/barra-bonita-weekly.csv"), "build/figures/hydro.html"
    printed = runner.run("build/bin/cistern", "estimate", "hydro", records, "--report", report,
                         "--production-unit", "mw").text
    return fenced(re.sub(r"(?m)^note.*\n", "", printed)) + chart_from(
        report, 2, "likelihood", "The profile likelihood of the discount")


ALL = (demo, profit, bound, price_model, value, own_paths, harvest, forest, heat_store, cascade,
       machine, barra_bonita)
