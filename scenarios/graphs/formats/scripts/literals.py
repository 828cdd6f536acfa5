"""Values that a script writes out: matrices, lists and ranges, perhaps scaled or transposed."""

import math
from collections.abc import Mapping
from typing import Any

from etcon.scenarios import limits
from etcon.scenarios.graphs.formats.scripts.tokens import Token

Rows = list[list[Any]]  # of numbers or names; a single number is one row of one
_END = Token("mark", "", 0, False)
_CONSTANTS = {"true": 1.0, "false": 0.0, "nan": math.nan, "inf": math.inf}
_WRAPPERS = {"array", "asarray", "matrix", "mat", "tensor", "sparse", "full", "double", "single"}
_WRAPPERS |= {"float", "int", "float32", "float64", "int32", "int64"}


class Computed(Exception):
    """The value could be known only by running the script."""


class Ragged(Computed):
    """A matrix whose rows differ in length."""

    def __init__(self, rows: Rows) -> None:
        self.rows = rows


class TooLarge(Exception):
    """Ranges and repeated variables would expand beyond the limit."""


def is_scalar(rows: Rows) -> bool:
    return len(rows) == 1 == len(rows[0]) and isinstance(rows[0][0], float)


def is_vector(rows: Rows) -> bool:
    return len(rows) == 1 or len(rows[0]) == 1


def transposed(rows: Rows) -> Rows:
    return [list(column) for column in zip(*rows, strict=True)]


class Reader:
    """Reads expressions, in which `known` numbers and vectors may stand."""

    def __init__(self, known: Mapping[str, Rows], *, python: bool) -> None:
        self._known, self._python = known, python
        self._allowance = limits.VALUES
        self._tokens: list[Token] = []
        self._at = 0

    def value(self, tokens: list[Token]) -> Rows:
        self._tokens, self._at = tokens, 0
        rows = self._range(inside=False)
        if self._at < len(tokens):
            raise Computed
        return rows

    def _peek(self, ahead: int = 0) -> Token:
        at = self._at + ahead
        return self._tokens[at] if at < len(self._tokens) else _END

    def _take(self, *marks: str) -> str:
        text = self._peek().text
        if text not in marks:
            return ""
        self._at += 1
        return text

    def _spend(self, count: float) -> None:
        if count > self._allowance:
            raise TooLarge
        self._allowance -= int(count)

    def _range(self, inside: bool) -> Rows:
        parts = [self._sum(inside)]
        while self._take(":"):
            parts.append(self._sum(inside))
        if len(parts) == 1:
            return parts[0]
        if len(parts) > 3 or not all(is_scalar(p) and p[0][0].is_integer() for p in parts):
            raise Computed
        first, last = int(parts[0][0][0]), int(parts[-1][0][0])
        step = int(parts[1][0][0]) if len(parts) == 3 else 1
        if not step or not 0 <= (last - first) // step < limits.AGENTS:
            raise Computed
        self._spend((last - first) // step)
        return [[float(k) for k in range(first, last + (1 if step > 0 else -1), step)]]

    def _sum(self, inside: bool) -> Rows:
        rows = self._product(inside)
        while (sign := self._peek()).text in ("+", "-"):
            if inside and sign.spaced and not self._peek(1).spaced:
                break  # the next entry's sign
            self._at += 1
            other = self._product(inside)
            if not (is_scalar(rows) and is_scalar(other)):
                raise Computed
            rows = [[rows[0][0] + other[0][0] if sign.text == "+" else rows[0][0] - other[0][0]]]
        return rows

    def _product(self, inside: bool) -> Rows:
        repeats = self._python and self._peek().text == "["  # [0, 1] * 2 is no product
        rows = self._signed(inside)
        while operator := self._take("*", "/", ".*", "./"):
            if repeats or (self._python and self._peek().text == "["):
                raise Computed
            other = self._signed(inside)
            if operator[-1] == "*" and is_scalar(rows):
                rows, other = other, rows
            if not is_scalar(other) or (operator[-1] == "/" and not other[0][0]):
                raise Computed
            factor = other[0][0]
            rows = self._scaled(rows, *((factor, 1.0) if operator[-1] == "*" else (1.0, factor)))
        return rows

    def _scaled(self, rows: Rows, times: float, over: float) -> Rows:
        self._spend(len(rows) * len(rows[0]))
        if any(isinstance(cell, str) for row in rows for cell in row):
            raise Computed
        return [[cell * times / over for cell in row] for row in rows]

    def _signed(self, inside: bool) -> Rows:
        negative = False
        while sign := self._take("+", "-"):
            negative ^= sign == "-"
        rows = self._atom(inside)
        while self._take("'", ".'", ".T"):
            self._spend(len(rows) * len(rows[0]))
            rows = transposed(rows)
        return self._scaled(rows, -1.0, 1.0) if negative else rows

    def _atom(self, inside: bool) -> Rows:
        token = self._peek()
        self._at += 1
        if token.kind == "number":
            return [[float(token.text)]]
        if token.kind == "text":
            return [[token.text[1:-1].replace(token.text[0] * 2, token.text[0])]]
        if token.text in ("[", "{", "(") and not (self._python and token.text == "{"):
            return self._bracket(token.text)
        if token.kind != "name":
            raise Computed
        if self._peek().text == "(" and not (inside and self._peek().spaced):
            return self._wrapped(token.text.rpartition(".")[2])
        if token.text in self._known and is_vector(rows := self._known[token.text]):
            self._spend(len(rows) * len(rows[0]))
            return rows
        if (constant := _CONSTANTS.get(token.text.lower().removeprefix("np."))) is None:
            raise Computed
        return [[constant]]

    def _wrapped(self, function: str) -> Rows:
        """The argument of array(…) and the like, which leave it as it is."""
        if function not in _WRAPPERS:
            raise Computed
        self._at += 1
        while self._take("\n"):
            pass
        rows = self._range(inside=False)
        while self._take(",", "\n"):
            if self._peek().text == "dtype":
                self._at += 3
        if not self._take(")") or (function.startswith("int") and not _is_whole(rows)):
            raise Computed
        return rows

    def _bracket(self, opening: str) -> Rows:
        closing = {"[": "]", "{": "}", "(": ")"}[opening]
        lines: list[list[Rows]] = [[]]
        nested = semicolons = False
        separated = True
        while not self._take(closing):
            token = self._peek()
            if mark := self._take(",", ";", "\n"):
                semicolons |= mark == ";"
                separated = True
                if mark == ";" or (mark == "\n" and not self._python):
                    lines.append([])
                continue
            if not (separated or token.spaced):
                raise Computed
            item = self._range(inside=opening != "(")
            nested |= self._python and not is_scalar(item) and len(item[0]) > 1
            nested |= token.text == "[" and len(item) == 1 and not any(lines)
            lines[-1].append(item)
            separated = False
        items = [item for line in lines for item in line]
        if not items:
            raise Computed
        if len(items) == 1 and not (self._python and opening == "[" and len(items[0]) > 1):
            return items[0]
        if nested and not semicolons:  # a list of rows
            if any(len(item) > 1 for item in items):
                raise Computed
            rows = [item[0] for item in items]
        else:
            rows = [row for line in lines if line for row in _side_by_side(line)]
        self._spend(sum(map(len, rows)))
        if any(len(row) != len(rows[0]) for row in rows):
            raise Ragged(rows)
        return rows


def _side_by_side(blocks: list[Rows]) -> Rows:
    if any(len(block) != len(blocks[0]) for block in blocks):
        raise Computed
    return [[cell for block in blocks for cell in block[k]] for k in range(len(blocks[0]))]


def _is_whole(rows: Rows) -> bool:
    return all(isinstance(cell, float) and cell.is_integer() for row in rows for cell in row)
