"""A MATLAB or Python script, cut into statements."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from etcon.scenarios import limits
from etcon.scenarios.graphs.formats.source import Source

OPENING, CLOSING = ("(", "[", "{"), (")", "]", "}")
_SHARED = (
    r"|(?P<number>(?:[0-9]+(?:\.(?!\.\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*+(?:\.(?!T\b)[^\W\d]\w*+)*+)"
    r"|(?P<mark>\.T\b|\.[*/']|[-+*/=~!<>]=|\*\*|.|\n)"
)
_MATLAB = re.compile(
    r"(?P<blank>[^\S\n]+|[%#].*|\.\.\..*\n?)"
    r"""|(?P<text>(?<![\w)\]}'.])'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+")""" + _SHARED
)
_PYTHON = re.compile(
    r"(?P<blank>[^\S\n]+|#.*|\\\n)"
    r"""|(?P<text>(?s:'''.*?(?:'''|\Z)|\"\"\".*?(?:\"\"\"|\Z))"""
    r"""|'(?:[^'\\\n]|\\.)*+'?|"(?:[^"\\\n]|\\.)*+"?)""" + _SHARED
)


class Token(NamedTuple):
    kind: str  # number, name, text or mark
    text: str
    line: int
    spaced: bool  # after a blank, which tells [1 -1] from [1 - 1]


def statements(source: Source, text: str, *, python: bool) -> Iterator[list[Token]]:
    current: list[Token] = []
    opened: list[int] = []
    for token in _tokens(source, text, python):
        if token.text in OPENING:
            opened.append(token.line)
            if len(opened) > limits.NESTING:
                message = f"brackets are nested more than {limits.NESTING} deep. Flatten them."
                raise source.error(message, token.line)
        elif token.text in CLOSING and opened:
            opened.pop()
        if opened or token.text not in ("\n", ";", ":" if python else ","):
            current.append(token)
        elif current:
            yield current
            current = []
    if opened:
        raise source.error("a bracket on this line is never closed. Close it.", opened[0])
    if current:
        yield current


def _tokens(source: Source, text: str, python: bool) -> Iterator[Token]:
    pattern, text = (_PYTHON, text) if python else (_MATLAB, _without_blocks(text))
    line, spaced = 1, False
    for count, match in enumerate(pattern.finditer(text.replace("−", "-"))):
        if count > limits.TOKENS:
            raise source.error(
                f"it is over the limit of {limits.TOKENS:,} tokens for a script. Save the matrix "
                "as .mat, .npy or CSV."
            )
        if match.lastgroup != "blank":
            yield Token(match.lastgroup or "", match[0], line, spaced)
        spaced = match.lastgroup == "blank"
        line += match[0].count("\n")


def _without_blocks(text: str) -> str:
    """Block comments, from a line %{ to a line %}, which may nest."""
    if "%{" not in text:
        return text
    kept, depth, start = [], 0, 0
    for match in re.finditer(r"(?m)^[ \t]*+%([{}])[ \t]*$", text):
        if match[1] == "{" and not depth:
            kept.append(text[start : match.start()])
            start = match.start()
        elif match[1] == "}" and depth == 1:
            kept.append("\n" * text.count("\n", start, match.end()))
            start = match.end()
        depth = max(0, depth + (1 if match[1] == "{" else -1))
    return "".join(kept) + ("" if depth else text[start:])
