"""Output for people and for scripts. Users' text is shown as text, never as markup."""

import json
import re
import sys
import textwrap
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any, TextIO

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from etcon.analysis.formatting import printable

_COPYABLE = re.compile(r"--\w|\w[/\\]\w\w")
_LABELS = 13  # columns
_PATIENCE = 1.0  # real seconds


def _console(stderr: bool) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    on_terminal = stream is not None and stream.isatty()
    # In a file or a pipe, nothing should be folded to fit a screen.
    width = None if on_terminal else 200
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


messages = _console(stderr=True)
results = _console(stderr=False)
_json_stream: list[TextIO] = []


def say(text: str, label: str = "", style: str = "", console: Console = messages) -> None:
    lines = "\n".join(map(printable, text.split("\n")))
    # Left to the terminal, a line breaks in mid-word, but its paths and flags can be copied whole.
    prose = console.is_terminal and not _COPYABLE.search(text)
    console.print(Text.assemble((f"{label} " if label else "", style), lines), soft_wrap=not prose)


def hanging(label: str, text: str, style: str, console: Console) -> None:
    """Text that keeps clear of a column of labels, however it wraps."""
    for line in textwrap.wrap(printable(text), max(console.width - _LABELS, 20)):
        console.print(Text.assemble((f" {label}".ljust(_LABELS), style), line), soft_wrap=True)
        label = ""


@contextmanager
def working(task: str) -> Iterator[None]:
    """Says what is going on: with a spinner on a terminal, and elsewhere if it takes a while."""
    if messages.is_terminal:
        with messages.status(f"{task}…", refresh_per_second=4):
            yield
        return
    reminder = threading.Timer(_PATIENCE, say, [f"{task}…"])
    reminder.daemon = True
    reminder.start()
    try:
        yield
    finally:
        reminder.cancel()
        reminder.join()


def fail(text: str) -> None:
    say(text, "Error:", "bold red")


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(warning, "Warning:", "yellow")


def table(
    headers: Sequence[str], rows: Iterable[tuple[Sequence[str], bool]], caption: str | None = None
) -> Table:
    """Each row is its cells, and whether it needs attention."""
    grid = Table(box=box.SIMPLE_HEAD, caption=caption, pad_edge=False, collapse_padding=True)
    grid.add_column(headers[0], overflow="fold", max_width=24)
    for header in headers[1:]:
        grid.add_column(header, justify="right", overflow="fold")
    for cells, alarming in rows:
        grid.add_row(*map(printable, cells), style="bold red" if alarming else None)
    return grid


@contextmanager
def reserved_for_json() -> Iterator[None]:
    """Whatever else is printed goes to standard error, as when a user's law prints."""
    _json_stream.append(sys.stdout)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        _json_stream.pop()


def print_json(document: Any) -> None:
    print(json.dumps(document, allow_nan=False), file=_json_stream[-1], flush=True)
