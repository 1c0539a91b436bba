"""Runs the programs for figures.py, and keeps what they print."""

import hashlib
import json
import os
import subprocess
import sys
import time
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Iterable

ROOT = Path(__file__).resolve().parents[1]

Row = dict[str, Any]


@dataclass
class Output:
    text: str
    seconds: float
    megabytes: float

    def rows(self) -> list[Row]:
        return [json.loads(line) for line in self.text.splitlines()]


@dataclass
class Runner:
    data: Path
    resume: bool
    done: set[str] = field(default_factory=set)

    def run(self, *words: str | Path) -> Output:
        """Runs a command once, however many figures ask for it."""
        command = " ".join(map(str, words))
        kept = ROOT / "build/figures" / hashlib.sha256(command.encode()).hexdigest()[:16]
        if not (kept.exists() and (self.resume or command in self.done)):
            print(command, file=sys.stderr)
            start = time.perf_counter()
            child = subprocess.Popen(words, cwd=ROOT, stdout=subprocess.PIPE, text=True)
            text = child.stdout.read() if child.stdout else ""
            _, status, usage = os.wait4(child.pid, 0)
            if status != 0:
                sys.exit(f"failed: {command}")
            output = Output(text, time.perf_counter() - start, usage.ru_maxrss / 1024)
            kept.write_text(json.dumps(asdict(output)))
        self.done.add(command)
        return Output(**json.loads(kept.read_text()))

    def bench(self, options: str) -> list[Row]:
        return self.run("build/bin/cistern-bench", *options.split(), "--json").rows()

    def file(self, name: str) -> Path:
        if not (self.data / name).exists():
            sys.exit(f"this figure needs {self.data / name}: see --data")
        return self.data / name


def table(header: Iterable[object], rows: Iterable[Iterable[object]]) -> str:
    """Markdown, with every column but the first to the right."""
    names = list(header)
    lines: list[Iterable[object]] = [names, ["---"] + ["--:"] * (len(names) - 1), *rows]
    return "".join("| " + " | ".join(map(str, line)) + " |\n" for line in lines)


def fenced(text: str) -> str:
    return f"```text\n{text.rstrip()}\n```\n"


def shown(row: Row, key: str, digits: int = 1) -> str:
    """A figure, with its 95% interval if it has one that shows."""
    if key not in row:
        return ""
    interval = round(row.get("ci95" if key == "value" else f"{key}_ci95", 0), digits)
    return f"{row[key]:,.{digits}f}" + (f" ± {interval:,.{digits}f}" if interval else "")


def having(rows: list[Row], **wanted: object) -> list[Row]:
    return [row for row in rows if all(row.get(key) == value for key, value in wanted.items())]
