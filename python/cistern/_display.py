"""How results and progress show themselves."""

import html
import sys
import time
from contextlib import contextmanager
from dataclasses import fields
from typing import Any, Callable, Iterator

Progress = bool | Callable[[float], None] | None


@contextmanager
def reporting(work: str, progress: Progress) -> Iterator[Callable[[float], None]]:
    """What the extension calls with the share done. By default a terminal or notebook shows it."""
    if callable(progress):
        yield progress
        return
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    began = time.monotonic()
    shown = False

    def report(share: float) -> None:
        nonlocal shown
        if progress or (progress is None and watched and time.monotonic() > began + 1):
            print(f"\r{work}: {share:4.0%}", end="", file=sys.stderr, flush=True)
            shown = True

    try:
        yield report
    finally:
        if shown:
            print("\r" + " " * (len(work) + 6) + "\r", end="", file=sys.stderr)


def axes(given: Any, x_label: str, y_label: str) -> Any:
    if given is None:
        from matplotlib import pyplot

        given = pyplot.subplots()[1]
    given.set(xlabel=x_label, ylabel=y_label)
    return given


def text_of(value: Any) -> str:
    if hasattr(value, "shape") and value.shape:
        return f"{type(value).__name__} of shape {value.shape}"
    if isinstance(value, tuple):
        return " to ".join(map(text_of, value))
    return f"{value:,.6g}" if isinstance(value, float) else str(value)


class Result:
    """A dataclass that shows its fields as a table, in a terminal and in a notebook."""

    def _rows(self: Any) -> list[tuple[str, str]]:
        shown = [f.name for f in fields(self) if f.repr and f.name != "notes"]
        rows = [(n, text_of(getattr(self, n))) for n in shown if getattr(self, n) is not None]
        return rows + [("note", note) for note in self.notes]

    def __repr__(self) -> str:
        return "\n".join(f"{name:<20} {text}" for name, text in self._rows())

    def _repr_html_(self) -> str:
        cells = (f"<th>{name}</th><td>{html.escape(text)}</td>" for name, text in self._rows())
        return "<table><tr>" + "</tr><tr>".join(cells) + "</tr></table>"
