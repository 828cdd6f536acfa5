"""What a script assigns, as far as that is known without running it."""

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from etcon.scenarios import limits
from etcon.scenarios.graphs.formats.scripts.literals import (
    Computed,
    Ragged,
    Reader,
    Rows,
    TooLarge,
    is_scalar,
    is_vector,
)
from etcon.scenarios.graphs.formats.scripts.tokens import CLOSING, OPENING, Token, statements
from etcon.scenarios.graphs.formats.source import Source

_WHOLE = re.compile(r"[^\W\d][\w.]*(\{\d+\}|\(:,:,\d+\))?")
_ASSIGNING = ("=", "+=", "-=", "*=", "/=")
_MUTATING = ("append", "extend", "insert", "remove", "pop", "fill", "resize")
_BUILDERS = ("graph", "digraph", "sparse")


@dataclass
class Variable:
    """A matrix that is written out, or else the lists given to graph, digraph or sparse."""

    name: str
    line: int
    rows: Rows | None = None
    function: str = ""  # empty for lists s and t that no function is given
    lists: list[list[Any]] = field(default_factory=list)
    changed: int | None = None  # a later line that changes it


class Step(NamedTuple):
    """A statement whose value only running it would give."""

    name: str  # what it assigns, if anything
    tokens: list[Token]


def read_variables(source: Source, text: str, *, python: bool) -> tuple[list[Variable], list[Step]]:
    script = _Script(python)
    for statement in statements(source, text, python=python):
        try:
            script.take(statement)
        except TooLarge:
            raise source.error(
                f"its lists grow beyond the limit of {limits.VALUES:,} numbers. Save the matrix as "
                ".mat, .npy or CSV.",
                statement[0].line,
            ) from None
    return [own for own in script.found if own.rows or own.lists], script.steps


class _Script:
    def __init__(self, python: bool) -> None:
        self.found: list[Variable] = []
        self.steps: list[Step] = []
        self._parts: dict[str, list[str]] = {}
        self._known: dict[str, Rows] = {}
        self._live: dict[str, list[Variable]] = {}  # by name, those that nothing has changed yet
        self._numbers: dict[str, Rows] = {}  # each number's first value
        self._fresh: set[str] = set()  # of s and t, those assigned since they were last paired
        self._pair: Variable | None = None
        self._reader = Reader(self._known, python=python)

    def take(self, tokens: list[Token]) -> None:
        line = tokens[0].line
        sides = _split(tokens, _ASSIGNING)
        if len(sides) == 1:
            if (parts := tokens[0].text.rpartition("."))[2] in _MUTATING:
                self._change(parts[0], line)
            self._calls("", tokens)
            self.steps.append(Step("", tokens))
            return
        left, right = _target(sides[-2]), sides[-1]
        name = "".join(token.text for token in left)
        plain = tokens[-len(right) - 1].text == "=" and tokens[0].text != "for"
        if len(sides) > 2 or not plain or not _WHOLE.fullmatch(name):
            for side in sides[:-1]:
                target = _target(side)
                several = target and (target[0].text in OPENING or len(_split(side, (",",))) > 1)
                for token in side if several else target[:1]:
                    self._change(token.text, line)
            return
        if len(left) > 1:  # one of several matrices, as in A{2}, or a layer on top of A
            self._change(left[0].text, line, parts=False)
            self._parts.setdefault(left[0].text, []).append(name)
        elif "." in name:  # as in G.Edges.Weight
            self._change(name.partition(".")[0], line, parts=False)
        try:
            self._assign(name, self._reader.value(right), line)
        except Ragged as ragged:
            self._known.pop(name, None)
            self.found.append(Variable(name, line, ragged.rows))
        except Computed:
            self.steps.append(Step(name, right))
            made = self._calls(name, right)
            if any(token.text == name for token in right) or not made:
                self._change(name, line)
            self._known.pop(name, None)
            self._live.setdefault(name, []).extend(made)

    def _assign(self, name: str, rows: Rows, line: int) -> None:
        self._known[name] = rows
        if is_scalar(rows):
            if self._numbers.setdefault(name, rows) != rows:  # which branch ran is not known
                self._numbers[name] = []
                del self._known[name]
        else:
            self.found.append(Variable(name, line, rows))
            self._live.setdefault(name, []).append(self.found[-1])
        self._fresh |= {name} & {"s", "t"}
        if len(self._fresh) == 2:
            self._fresh.clear()
            lists = [self._vector(end) for end in "st"]
            if len(lists[0]) == len(lists[1]) > 1:
                self._pair = Variable("s,t", line, lists=lists)
                self.found.append(self._pair)
        pair = self._pair
        if name in ("w", "weights") and pair and len(pair.lists) == 2:
            weights = self._vector(name)
            pair.lists += [weights] if len(weights) == len(pair.lists[0]) else []

    def _vector(self, name: str) -> list[Any]:
        rows = self._known.get(name)
        return _flat(rows) if rows and is_vector(rows) else []

    def _change(self, name: str, line: int, *, parts: bool = True) -> None:
        """With `parts`, a change of A is one of A{1} and A(:,:,1) too."""
        for own in (name, *(self._parts.pop(name, ()) if parts else ())):
            self._known.pop(own, None)
            for variable in self._live.pop(own, []):
                variable.changed = line
        if name in ("s", "t") and self._pair is not None:
            self._pair.changed = self._pair.changed or line

    def _calls(self, name: str, tokens: list[Token]) -> list[Variable]:
        """The first call of graph, digraph or sparse among the tokens, if it is given lists."""
        starts = (k for k, token in enumerate(tokens[:-1]) if tokens[k + 1].text == "(")
        start = next((k for k in starts if tokens[k].text in _BUILDERS), None)
        if start is None:
            return []
        function, line = tokens[start].text, tokens[start].line
        inside, *after = _split(tokens[start + 2 :], (")",))
        arguments = _split(inside, (",",))
        lists: list[list[Any]] = []
        for argument in arguments:
            try:
                empty = [token.text for token in argument] == ["[", "]"]
                rows = [[1.0]] if empty else self._reader.value(argument)
            except Computed:
                break
            if len(arguments) == 1:
                return self._keep(Variable(name or function, line, rows))
            lists.append(_flat(rows))
        if len(lists) < 2:
            return []
        variable = Variable(name or function, line, function=function, lists=lists)
        wrapped = start > 0 and tokens[0].text in ("full", "plot")
        if len(lists) < len(arguments) or (name and not wrapped and (start or any(after))):
            variable.changed = line
        paired = {"s", "t"} <= {token.text for token in inside}
        if self._pair is not None and (paired or self._pair.lists[:2] == lists[:2]):
            self._pair.lists, self._pair = [], None
        return self._keep(variable)

    def _keep(self, variable: Variable) -> list[Variable]:
        self.found.append(variable)
        return [variable]


def _target(side: list[Token]) -> list[Token]:
    """What is assigned to, without what precedes it on the line, as in `if (x) A(1, 2)`."""
    depth = 0
    for at in reversed(range(len(side))):
        depth += (side[at].text in CLOSING) - (side[at].text in OPENING)
        if depth == 0 and side[at].kind == "name" and (not at or side[at - 1].text != "."):
            return side[at:]
    return side


def _flat(rows: Rows) -> list[Any]:
    return [row[k] for k in range(len(rows[0])) for row in rows]


def _split(tokens: list[Token], marks: tuple[str, ...]) -> list[list[Token]]:
    """At each of the marks that no bracket encloses."""
    parts: list[list[Token]] = [[]]
    depth = 0
    for token in tokens:
        if depth == 0 and token.text in marks:
            parts.append([])
        else:
            depth += (token.text in OPENING) - (token.text in CLOSING)
            parts[-1].append(token)
    return parts
