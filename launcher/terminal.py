"""Output for people and for scripts. Users' text is shown as text, never as markup."""

import json
import sys
import unicodedata
from collections.abc import Iterable
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text


def _console(stderr: bool) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    on_terminal = stream is not None and stream.isatty()
    # In a file or a pipe, nothing should be folded to fit a screen.
    width = None if on_terminal else 200
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


messages = _console(stderr=True)
results = _console(stderr=False)


def printable(text: str) -> str:
    """With control characters spelled out, so that a name cannot drive the terminal."""
    if text.isprintable():
        return text
    return "".join(
        ascii(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cf", "Cs") else char
        for char in text
    )


def say(text: str, label: str = "", style: str = "", console: Console = messages) -> None:
    lines = "\n".join(map(printable, text.split("\n")))
    console.print(Text.assemble((f"{label} " if label else "", style), lines), soft_wrap=True)


def fail(text: str) -> None:
    say(text, "Error:", "bold red")


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(warning, "Warning:", "yellow")


def plain_table(*headers: str, caption: str | None = None) -> Table:
    """The first column on the left and the figures on the right."""
    table = Table(box=box.SIMPLE_HEAD, caption=caption, pad_edge=False, collapse_padding=True)
    table.add_column(headers[0], overflow="fold", max_width=24)
    for header in headers[1:]:
        table.add_column(header, justify="right", overflow="fold")
    return table


def agent_cell(agent: int, name: str) -> str:
    return name if name == str(agent) else f"{agent} {printable(name)}"


def print_json(document: Any) -> None:
    print(json.dumps(document, allow_nan=False), flush=True)
