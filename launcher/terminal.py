"""Output for people and for scripts. Users' text is shown as text, never as markup."""

import json
import sys
import unicodedata
from collections.abc import Iterable
from typing import Any

from rich.console import Console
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


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(warning, "Warning:", "yellow")


def print_json(document: Any) -> None:
    print(json.dumps(document, allow_nan=False), flush=True)
