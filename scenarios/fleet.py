"""The keys of [task] and [plant], checked against the agents and with their defaults filled in."""

import math
from typing import Any

from etcon.agent.control.plants import BUILT_IN
from etcon.agent.control.vector import Value, as_value, dimension_of
from etcon.errors import InputError
from etcon.scenarios.agents import Lineup, check_magnitude
from etcon.scenarios.graphs.graph import Graph
from etcon.scenarios.keys.code_references import check_options, resolve_reference
from etcon.scenarios.schema import Document, PlantSection, TaskKind, TaskSection
from etcon.scenarios.text.messages import Remarks, counted, did_you_mean, quoted, refuse

_PLANT_KEYS = {kind: keys for kind, (_, keys) in BUILT_IN.items()}


def task_kind(keys: TaskSection) -> TaskKind:
    kind = keys.kind or ("follow" if keys.leaders else "average")
    if kind == "follow" and not keys.leaders:
        raise InputError('task.kind = "follow" needs leaders. Name them, as in task.leaders = [1].')
    if kind != "follow" and keys.leaders:
        raise InputError(
            f'task.kind = "{kind}" has no leaders: with them, the agents end where the leaders '
            'are. Remove task.leaders, or set task.kind = "follow".'
        )
    return kind


def leader_ids(keys: TaskSection, graph: Graph) -> list[int]:
    """The leaders' ids in `graph`, in the order given. A number is an id, and text is a name."""
    ids = []
    for leader in keys.leaders:
        if isinstance(leader, str):
            names = graph.names if leader in graph.names else graph.ids or []
            if names.count(leader) != 1:
                raise InputError(
                    f"task.leaders: {'more than one' if leader in names else 'no'} agent is called "
                    f"{quoted(leader)}.{did_you_mean(leader, set(graph.names) - {leader})} "
                    f"Give a name that one agent has, or an id from 1 to {graph.size}."
                )
            leader = names.index(leader) + 1
        if leader > graph.size:
            as_name = f' For the one called {leader}, write "{leader}".'
            raise InputError(
                f"task.leaders: there is no agent {leader}. The agents are 1 to {graph.size}."
                + (as_name if str(leader) in graph.names else "")
            )
        if leader in ids:
            raise InputError(f"task.leaders names {graph.label(leader)} twice. Keep one.")
        ids.append(leader)
    if len(ids) == graph.size:
        raise InputError("task.leaders names every agent, so nobody follows. Name fewer.")
    return ids


def implied_dimension(document: Document) -> int | None:
    """The number of coordinates that the task and the plant call for, if they call for vectors."""
    task = document.task
    for vectors in (task.formation, task.velocity):
        if isinstance(vectors, list) and vectors and isinstance(vectors[0], list):
            return len(vectors[0]) or None
    if task.path and len(task.path[0]) > 2:
        return len(task.path[0]) - 1
    if task.formation in ("circle", "grid") or document.plant.kind == "unicycle":
        return 2
    if isinstance(task.velocity, list) and len(task.velocity) > 1:
        return len(task.velocity)
    return None


def fit_task(
    document: Document, leaders: list[int], lineup: Lineup, x0: list[Value], remarks: Remarks
) -> TaskSection:
    """The section with ids for names and offsets for a shape. A path may move a leader's `x0`."""
    keys = document.task
    dimension = dimension_of(x0[0])
    for key in ("velocity", "path"):
        if getattr(keys, key) is not None and not leaders:
            raise InputError(f"task.{key} moves the leaders, but there are none. Set task.leaders.")
    if keys.velocity is not None and keys.path is not None:
        raise InputError("task.velocity and task.path both say how the leaders move. Keep one.")
    if keys.path is not None:
        _check_path(keys.path, dimension)
        t, *position = keys.path[0]
        start = as_value(position if dimension else position[0])
        if t == 0 and start != x0[leaders[0] - 1]:
            x0[leaders[0] - 1] = start
            if document.agents.x0 != "random":
                remarks.notes.append(
                    f"Agent {leaders[0]} starts at the first point of task.path, not at its x0."
                )
    return TaskSection(
        kind=None if task_kind(keys) == "average" else task_kind(keys),
        leaders=[*leaders],
        velocity=_velocities(keys.velocity, len(leaders), dimension),
        path=keys.path,
        formation=_offsets(document, lineup, dimension),
    )


def _velocities(given: Any, leaders: int, dimension: int | None) -> list[Any] | None:
    """One for each leader."""
    if given is None:
        return None
    nested = isinstance(given, list) and (not dimension or any(isinstance(v, list) for v in given))
    each = given if nested else [given] * leaders
    if len(each) != leaders:
        states = "" if dimension else "the states are scalars and "
        raise InputError(
            f"task.velocity is a list of {len(each)}, but {states}task.leaders names {leaders}. "
            "Give one velocity for all leaders, or one for each."
        )
    _check_shapes("task.velocity", each, dimension, "leader")
    return each


def _check_path(path: list[list[float]], dimension: int | None) -> None:
    width = 1 + (dimension or 1)
    if not path:
        raise InputError("task.path is empty. Give at least one point, or remove it.")
    for number, point in enumerate(path, 1):
        if len(point) != width:
            raise InputError(
                f"task.path: point {number} has {counted(len(point), 'number')}, but needs "
                f"{width}: the time, and then {counted(width - 1, 'coordinate')} as in the states."
            )
        if point[0] < 0 or (number > 1 and point[0] <= path[number - 2][0]):
            raise InputError(
                f"task.path: point {number} is at {point[0]:g} s. The times must start at 0 or "
                "later, and increase."
            )
        check_magnitude("task.path", f"point {number}", point)


def _offsets(document: Document, lineup: Lineup, dimension: int | None) -> list[Any] | None:
    keys = document.task
    if isinstance(keys.formation, str):
        spacing = 1.0 if keys.spacing is None else keys.spacing
        offsets = _shape(keys.formation, spacing, len(lineup.kept), dimension, document.graph.rows)
    elif keys.spacing is not None:
        raise InputError(
            'task.spacing goes with task.formation = "line", "circle" or "grid". Name one of '
            "those, or remove it."
        )
    elif keys.formation is None:
        return None
    elif lineup.misfit("task.formation", keys.formation):
        raise InputError(
            f"task.formation has {counted(len(keys.formation), 'offset')}, but there are "
            f"{len(lineup.kept)} agents. Give one for each, leaders included."
        )
    else:
        offsets = lineup.each(keys.formation)
    _check_shapes("task.formation", offsets, dimension, "agent")
    return offsets


def _shape(
    name: str, spacing: float, size: int, dimension: int | None, rows: int | None
) -> list[Any]:
    """Offsets in the first two coordinates, with `spacing` between one agent and the next."""
    if name == "line":
        points = [[k * spacing + 0.0] for k in range(size)]
    elif (dimension or 1) < 2:
        raise InputError(
            f'task.formation = "{name}" needs states in a plane, but they have one coordinate. '
            'Give agents.x0 as [x, y] for each agent, or use "line".'
        )
    elif name == "circle":
        radius = spacing / (2 * math.sin(math.pi / size))
        angles = (math.tau * k / size for k in range(size))
        points = [[radius * round(f(a), 15) + 0.0 for f in (math.cos, math.sin)] for a in angles]
    else:
        columns = math.ceil(size / rows if rows else math.sqrt(size))
        points = [[k % columns * spacing + 0.0, k // columns * spacing + 0.0] for k in range(size)]
    if dimension is None:
        return [point[0] for point in points]
    return [point + [0.0] * (dimension - len(point)) for point in points]


def _check_shapes(key: str, values: list[Any], dimension: int | None, noun: str) -> None:
    for number, value in enumerate(values, 1):
        length = len(value) if isinstance(value, list) else None
        if length != dimension:
            has = "a single number" if length is None else counted(length, "coordinate")
            states = "are scalars" if dimension is None else f"have {dimension}"
            raise InputError(
                f"{key} has {has} for {noun} {number}, but the states {states}. Match them."
            )
        check_magnitude(key, f"{noun} {number}", value)


def _installed_plants() -> set[str]:
    from importlib.metadata import entry_points

    return entry_points(group="etcon.plants").names


def fit_plant(keys: PlantSection, lineup: Lineup, like: Value) -> PlantSection:
    """The section with its lists cut down to the kept agents, and a file's path made absolute."""
    if keys.kind in _PLANT_KEYS:
        kind, allowed = keys.kind, _PLANT_KEYS[keys.kind]
    elif ":" in keys.kind or keys.kind in _installed_plants():
        kind, allowed = resolve_reference("plant.kind", keys.kind), ("options",)
        check_options("plant.options", keys.options or {})
    else:
        known = [*_PLANT_KEYS, *sorted(_installed_plants())]
        raise InputError(
            f"plant.kind is {quoted(keys.kind)}, but must be "
            f"{', '.join(map(quoted, known))} or your own, as "
            f'"file.py:Name".{did_you_mean(keys.kind, known)}'
        )
    given = {key: value for key, value in keys if key != "kind" and value is not None}
    problems = [text for key in given if (text := lineup.misfit(f"plant.{key}", given[key]))]
    for key in given:
        if key in allowed:
            continue
        if kind not in _PLANT_KEYS:
            remedy = f"Give it as plant.options.{key}, which reaches your plant's setup()."
        else:
            homes = [quoted(other) for other, own in _PLANT_KEYS.items() if key in own]
            remedy = f"Remove it, or set plant.kind to {' or '.join(homes) or 'your own plant'}."
        problems.append(f"plant.{key} means nothing to the plant {quoted(keys.kind)}. {remedy}")
    if kind == "unicycle" and dimension_of(like) != 2:
        problems.append(
            "A unicycle drives in a plane, so each state needs two coordinates. Give agents.x0 "
            "as [x, y] for each agent."
        )
    refuse(problems)
    lists = {key: lineup.each(value) for key, value in given.items() if isinstance(value, list)}
    return keys.model_copy(update={"kind": kind, **lists})
