"""The points of a sweep."""

import json
from dataclasses import dataclass, field
from decimal import Decimal, InvalidOperation
from functools import cached_property
from hashlib import sha256
from itertools import product
from math import prod
from numbers import Integral
from pathlib import Path
from typing import Any

from etcon.agent.plugins import Loader
from etcon.analysis.record.kept_code import references
from etcon.errors import InputError
from etcon.scenarios.code.objects import without_temporary_folder
from etcon.scenarios.keys.document import code_file
from etcon.scenarios.keys.times import parse_time
from etcon.scenarios.load import load_scenario, parse_settings
from etcon.scenarios.scenario import Scenario
from etcon.scenarios.text.messages import quoted

MOST_RUNS = 1_000_000
# For these, 0 is the natural start of a range, and a scenario says it by leaving the key out.
_OFF_AT_ZERO = ("timing.poll",)


def parse_axis(text: str, flag: str = "--vary") -> tuple[str, list[Any]]:
    key, _, values = (part.strip() for part in text.partition("="))
    example = "agents.sigma" if flag == "--vary" else "miet.sigma"
    refusal = InputError(
        f"{flag} {quoted(text)} gives no values, an empty one or too many. Write KEY=A,B,C or "
        f"KEY=FROM:TO:STEP, as in {example}=0.1:0.9:0.1."
    )
    if not key or not values:
        raise refusal
    if values[0] == "[":
        found = list(_value(key, values))
    elif values.count(":") == 2 and values[0] in "+-.0123456789":
        found = _steps(values)
    else:
        parts = [part.strip() for part in values.split(",")]
        found = [_value(key, part) for part in parts] if all(parts) else []
    if not found:
        raise refusal
    return key, found


def _value(key: str, text: str) -> Any:
    return parse_settings([f"{key}={text}"])[key]


def _steps(values: str) -> list[Any]:
    parts = [part if (t := parse_time(part)) is None else repr(t) for part in values.split(":")]
    try:
        first, last, step = map(Decimal, parts)  # so that 0.1 + 0.2 is 0.3
        count = int((last - first) // step) + 1 if (last - first) * step >= 0 else 0
    except (InvalidOperation, ArithmeticError, ValueError):
        return []
    kind = float if any(mark in "".join(parts) for mark in ".eE") else int
    return [kind(first + index * step) for index in range(count if count <= MOST_RUNS else 0)]


@dataclass(frozen=True)
class Grid:
    source: str | dict[str, Any]
    settings: dict[str, Any]
    axes: dict[str, list[Any]]  # "seed" is always the last
    code: dict[str, None] = field(default_factory=dict)  # the references that were loaded

    @classmethod
    def parse(cls, source: str, settings: dict[str, Any], axes: list[str], seeds: int) -> "Grid":
        parsed = dict(map(parse_axis, axes))
        if len(parsed) < len(axes):
            raise InputError("A key is varied twice. Give each one --vary.")
        return cls.over(source, settings, parsed, seeds)

    @classmethod
    def over(
        cls,
        source: str | dict[str, Any],
        settings: dict[str, Any],
        axes: dict[str, list[Any]],
        seeds: int,
    ) -> "Grid":
        """The seeds count up from the scenario's own, unless `axes` lists them."""
        if not isinstance(seeds, Integral):
            raise InputError(f"seeds is {quoted(seeds)}, but it must be how many to run, as in 5.")
        if "seed" in axes and seeds > 1:
            raise InputError("The seed is varied twice. Either list the seeds, or say how many.")
        if not 0 < seeds * prod(map(len, axes.values())) <= MOST_RUNS:
            raise InputError(
                f"A study has 1 to {MOST_RUNS:,} runs. Change the values or the seeds."
            )
        axes = {key: [_in_seconds(value) for value in values] for key, values in axes.items()}
        chosen = axes.pop("seed", None)
        first = cls(source, settings, {}).load({key: values[0] for key, values in axes.items()})
        counted = [*range(first.seed, first.seed + seeds)]
        return cls(source, settings, axes | {"seed": chosen or counted})

    @cached_property
    def points(self) -> list[dict[str, Any]]:
        combinations = product(*self.axes.values())
        return [dict(zip(self.axes, values, strict=True)) for values in combinations]

    def plan(self, **more: Any) -> dict[str, Any]:
        """What it takes to repeat the study, as JSON. An object goes by its file in code/."""
        plan = {"scenario": self.source, "settings": self.settings, "axes": self.axes, **more}
        return dict(json.loads(without_temporary_folder(json.dumps(plan))))

    def load_unlabelled(self, point: dict[str, Any]) -> Scenario:
        """The point's keys are applied last."""
        keys = {key: value for key, value in self.settings.items() if key not in point}
        for key, value in point.items():
            number = type(value) in (int, float)
            if number and key == "timing.lag":
                value = [0, value]
            keys[key] = None if number and not value and key in _OFF_AT_ZERO else value
        scenario = load_scenario(self.source, keys)
        self.code.update(dict.fromkeys(references(scenario)))
        return scenario

    def load(self, point: dict[str, Any]) -> Scenario:
        """A refusal says which point it is about."""
        try:
            return self.load_unlabelled(point)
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
            Loader(trust_files=True).all_plugins(scenario.rows)
            digest.update(without_temporary_folder(json.dumps(scenario.to_document())).encode())
            warnings |= dict.fromkeys(scenario.warnings)
        for file, _ in filter(None, map(code_file, self.code)):
            digest.update(Path(file).read_bytes())
        return digest.hexdigest(), list(warnings)


def _in_seconds(value: Any) -> Any:
    """So that "10 ms" stands on an axis as a number."""
    time = parse_time(value) if isinstance(value, str) else None
    return value if time is None else time
