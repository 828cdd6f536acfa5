"""Each agent's own values, from one value for all, a list or a table."""

from collections.abc import Collection
from dataclasses import dataclass
from random import Random
from typing import Any

from etcon.agent.control.vector import Value, as_value, dimension_of
from etcon.errors import InputError
from etcon.scenarios import limits
from etcon.scenarios.agent_table import VALUE_COLUMNS, read_agent_table
from etcon.scenarios.design import Wish
from etcon.scenarios.graphs.carried import carried_states
from etcon.scenarios.graphs.graph import Graph
from etcon.scenarios.schema import AgentsSection, DisturbanceSection
from etcon.scenarios.text.messages import Remarks, counted, refuse


@dataclass(frozen=True)
class Lineup:
    """The graph as it was given, and the ids in it of the agents that repair kept."""

    graph: Graph
    kept: list[int]

    def misfit(self, key: str, value: Any) -> str | None:
        if not isinstance(value, list) or len(value) in (len(self.kept), self.graph.size):
            return None
        before = f" ({self.graph.size} before repair)" if len(self.kept) < self.graph.size else ""
        return (
            f"{key} is a list of {len(value)}, but there are {len(self.kept)} agents{before}. "
            "Give one value for all, or one for each."
        )

    def each(self, value: Any) -> list[Any]:
        if not isinstance(value, list):
            return [value] * len(self.kept)
        return value if len(value) == len(self.kept) else [value[old - 1] for old in self.kept]


def agent_values(
    keys: AgentsSection,
    lineup: Lineup,
    seed: int,
    overridden: Collection[str],
    remarks: Remarks,
    implied_dimension: int | None = None,
) -> tuple[list[Value], list[Wish]]:
    """A table's column beats the file's key, and a key that was set later beats both."""
    given = {key: getattr(keys, key) for key in VALUE_COLUMNS}
    table = {}
    if keys.file is not None:
        table = read_agent_table(keys, lineup.graph, lineup.kept, remarks)
    for key in list(table):
        if f"agents.{key}" in overridden:
            del table[key]
            remarks.notes.append(f"agents.{key} was set, so the table's column was not used.")
        elif blanks := table[key].count(None):
            fallback = f"agents.{key}" if key in keys.model_fields_set else "the default"
            remarks.notes.append(f"{counted(blanks, 'empty cell')} under {key} took {fallback}.")
        else:
            given[key] = table.pop(key)
            if key in keys.model_fields_set:
                remarks.notes.append(f"The table's column {key} replaced agents.{key}.")
    given["x0"] = carried_states(given["x0"], lineup.graph, lineup.kept, remarks)
    refuse([text for key in given if (text := lineup.misfit(f"agents.{key}", given[key]))])
    dimension = keys.dimension
    if given["x0"] == "random":
        given["x0"] = _random_states(len(lineup.kept), dimension or implied_dimension, seed)
    elif isinstance(given["x0"], float):
        dimension = dimension or implied_dimension
    values = {key: lineup.each(value) for key, value in given.items()}
    for key, cells in table.items():
        pairs = zip(cells, values[key], strict=True)
        values[key] = [fallback if cell is None else cell for cell, fallback in pairs]
    wishes = list(map(Wish, values["tau"], values["delta"], values["sigma"], values["heartbeat"]))
    return _states(values["x0"], dimension), wishes


def fit_disturbance(keys: DisturbanceSection, lineup: Lineup, like: Value) -> DisturbanceSection:
    """The section with its lists checked and cut down to the kept agents."""
    lists = {key: value for key, value in keys if isinstance(value, list)}
    refuse([text for key in lists if (text := lineup.misfit(f"disturbance.{key}", lists[key]))])
    lists = {key: lineup.each(value) for key, value in lists.items()}
    dimension = dimension_of(like)
    for key in ("constant", "step", "sine", "noise_variance"):
        for agent, value in enumerate(lists.get(key, [getattr(keys, key)]), 1):
            if isinstance(value, list) and len(value) != dimension:
                states = "are scalars" if dimension is None else f"have {dimension}"
                raise InputError(
                    f"disturbance.{key} has {len(value)} coordinates for agent {agent}, but the "
                    f"states {states}. Match them, or give one number for all coordinates."
                )
            check_magnitude(f"disturbance.{key}", f"agent {agent}", value)
    return keys.model_copy(update=lists)


def _random_states(size: int, dimension: int | None, seed: int) -> list[Any]:
    rng = Random(f"x0/{seed}")
    if dimension is None:
        return [2 * rng.random() - 1 for _ in range(size)]
    _check_count(size, dimension)
    return [[2 * rng.random() - 1 for _ in range(dimension)] for _ in range(size)]


def _states(states: list[Any], dimension: int | None) -> list[Value]:
    lengths = [len(state) if isinstance(state, list) else None for state in states]
    if dimension is not None and not any(lengths):
        _check_count(len(states), dimension)
        states, lengths = [[x] * dimension for x in states], [dimension] * len(states)
    wanted = dimension or lengths[0]
    for agent, (state, length) in enumerate(zip(states, lengths, strict=True), 1):
        if length is not None and not 1 <= length <= limits.DIMENSION:
            raise InputError(
                f"agents.x0 has {length:,} coordinates for agent {agent}, but a state has from 1 "
                f"to {limits.DIMENSION}."
            )
        if length != wanted:
            other = "agents.dimension is" if dimension else "agent 1 has"
            raise InputError(
                f"agents.x0 has {counted(length or 1, 'coordinate')} for agent {agent}, but "
                f"{other} {wanted or 1}. Give all states the same length."
            )
        check_magnitude("agents.x0", f"agent {agent}", state)
    return [as_value(state) for state in states]


def check_magnitude(key: str, whose: str, value: float | list[float]) -> None:
    largest = max(map(abs, value)) if isinstance(value, list) else abs(value)
    if largest > limits.STATE:
        raise InputError(
            f"{key} reaches {largest:g} for {whose}, over the limit of {limits.STATE:g}, "
            "beyond which squares overflow. Use a larger unit."
        )


def _check_count(size: int, dimension: int) -> None:
    if size * dimension > limits.STATE_NUMBERS:
        raise InputError(
            f"{size:,} agents with {dimension} coordinates each are over the limit of "
            f"{limits.STATE_NUMBERS:,} numbers. Lower agents.dimension."
        )
