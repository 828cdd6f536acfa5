"""The points of a sweep."""

import json
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from functools import cached_property
from hashlib import sha256
from itertools import product
from math import prod
from typing import Any

from etcon.errors import InputError
from etcon.scenarios.load import load_scenario, parse_settings
from etcon.scenarios.scenario import Scenario
from etcon.scenarios.text.messages import quoted

MOST_RUNS = 1_000_000
_USAGE = "write KEY=A,B,C or KEY=FROM:TO:STEP, as in agents.sigma=0.1:0.9:0.1."


def parse_axis(text: str) -> tuple[str, list[Any]]:
    key, _, values = (part.strip() for part in text.partition("="))
    if not key or not values:
        raise InputError(f"--vary {quoted(text)}: {_USAGE}")
    if values.count(":") == 2 and values[0] in "+-.0123456789":
        return key, _steps(text, values)
    if values[0] == "[":
        return key, list(_value(key, values))
    return key, [_value(key, value) for value in values.split(",")]


def _value(key: str, text: str) -> Any:
    if not text.strip():
        raise InputError(f"--vary {key}: a value is empty; {_USAGE}")
    return parse_settings([f"{key}={text}"])[key]


def _steps(text: str, values: str) -> list[Any]:
    try:
        first, last, step = map(Decimal, values.split(":"))  # so that 0.1 + 0.2 is 0.3
        count = int((last - first) // step) + 1 if (last - first) * step >= 0 else 0
    except (InvalidOperation, ArithmeticError, ValueError):
        count = 0
    if not 0 < count <= MOST_RUNS:
        raise InputError(f"--vary {quoted(text)} gives no values, or too many; {_USAGE}")
    kind = float if any(mark in values for mark in ".eE") else int
    return [kind(first + index * step) for index in range(count)]


@dataclass(frozen=True)
class Grid:
    source: str
    settings: dict[str, Any]
    axes: dict[str, list[Any]]  # "seed" is always the last

    @classmethod
    def parse(cls, source: str, settings: dict[str, Any], axes: list[str], seeds: int) -> "Grid":
        parsed = dict(map(parse_axis, axes))
        if len(parsed) < len(axes) or ("seed" in parsed and seeds > 1):
            raise InputError("A key is varied twice. Give each one --vary, and seeds only once.")
        if not 0 < seeds * prod(map(len, parsed.values())) <= MOST_RUNS:
            raise InputError(f"A sweep has 1 to {MOST_RUNS:,} runs. Change --vary or --seeds.")
        chosen = parsed.pop("seed", None)
        first = cls(source, settings, {}).load({key: values[0] for key, values in parsed.items()})
        return cls(
            source, settings, parsed | {"seed": chosen or [*range(first.seed, first.seed + seeds)]}
        )

    @cached_property
    def points(self) -> list[dict[str, Any]]:
        combinations = product(*self.axes.values())
        return [dict(zip(self.axes, values, strict=True)) for values in combinations]

    def load(self, point: dict[str, Any]) -> Scenario:
        try:
            return load_scenario(self.source, self.settings | point)
        except InputError as error:
            if not point:
                raise
            where = ", ".join(f"{key} = {quoted(value)}" for key, value in point.items())
            raise InputError(f"With {where}:\n{error}") from None

    def check(self) -> tuple[str, list[str]]:
        """Load each combination with its first seed. Returns their fingerprint and warnings."""
        digest = sha256()
        warnings: dict[str, None] = {}
        for point in self.points[:: len(self.axes["seed"])]:
            scenario = self.load(point)
            digest.update(json.dumps(scenario.to_document()).encode())
            warnings |= dict.fromkeys(scenario.warnings)
        return digest.hexdigest(), list(warnings)
