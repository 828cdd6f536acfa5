"""The split of a scenario into rows, each with all that one agent is told."""

import math
from functools import reduce
from typing import TYPE_CHECKING, Any, TypeAlias

from etcon.agent.control.row import DisturbanceModel, PlantModel, Row
from etcon.agent.control.vector import Value, as_value
from etcon.broker.links import LinkModel
from etcon.scenarios.keys.types import Section
from etcon.scenarios.schema import USUAL_REPAY_GAIN, DisturbanceSection
from etcon.scenarios.silence import timeout_for

if TYPE_CHECKING:
    from etcon.scenarios.scenario import Scenario

_Path: TypeAlias = tuple[tuple[float, Value], ...]
_UNDISTURBED = DisturbanceSection()


def split_into_rows(scenario: "Scenario") -> list[Row]:
    weights: list[list[tuple[int, float]]] = [[] for _ in scenario.names]
    for listener, speaker, weight in scenario.edges:
        weights[listener - 1].append((speaker, weight))
    return [_row(scenario, index, tuple(own)) for index, own in enumerate(weights)]


def _row(scenario: "Scenario", index: int, weights: tuple[tuple[int, float], ...]) -> Row:
    agent, timing, network = index + 1, scenario.timing, scenario.network
    own_faults = [fault for fault in scenario.faults if fault.agent == agent]
    links = [(speaker, scenario.link(agent, speaker)) for speaker, _ in weights]
    offset = scenario.offsets[index] if scenario.offsets else None
    crashes = tuple(sorted(fault.span for fault in own_faults if fault.kind == "crash"))
    x0 = scenario.x0[index] if offset is None else scenario.x0[index] - offset
    return Row(
        id=agent,
        x0=x0,
        weights=weights,
        sigma=scenario.sigma[index],
        delta=scenario.delta[index],
        tau=scenario.tau[index],
        heartbeat=scenario.heartbeat[index],
        duration=scenario.duration,
        speed=scenario.speed,
        seed=scenario.seed,
        law=scenario.law,
        law_options=scenario.law_options,
        keep_average=network.keep_average,
        links=tuple(link for link in links if link[1] != LinkModel()),
        lag=timing.lag,
        poll=timing.poll,
        disturbance=_disturbance(scenario, index) if weights else None,
        stalls=tuple(sorted(fault.span for fault in own_faults if fault.kind == "stall")),
        crashes=crashes,
        spin=timing.spin if timing.mode == "precise" else 0.0,
        pin=timing.pin if isinstance(timing.pin, bool) else tuple(timing.pin),
        priority=timing.priority,
        repay_gain=network.repay_gain or USUAL_REPAY_GAIN,
        patience=timing.patience,
        offset=offset,
        path=() if weights else reduce(_paused, crashes, _path(scenario, agent, x0)),
        plant=_plant(scenario, index) if weights else None,
        timeouts=tuple(
            (j, timeout_for(scenario, j, link), scenario.heartbeat[j - 1] or math.inf)
            for j, link in (links if network.timeout else ())
        ),
        tolerance=scenario.tolerance,
        digest=scenario.digest,
    )


def _path(scenario: "Scenario", leader: int, x0: Value) -> _Path:
    """A path is the first leader's. The others keep their distance from it."""
    task = scenario.task
    moves = []
    if isinstance(task.velocity, list):
        velocity = as_value(task.velocity[task.leaders.index(leader)])
        moves = [(scenario.duration, velocity * scenario.duration)]
    elif task.path:
        start = scenario.x0[int(task.leaders[0]) - 1]
        points = ((t, as_value(x if scenario.dimension else x[0])) for t, *x in task.path)
        moves = [(t, x - start) for t, x in points if t > 0]
    if not any(abs(move) for _, move in moves):
        return ()
    return ((0.0, x0), *((t, x0 + move) for t, move in moves))


def _paused(path: _Path, outage: tuple[float, float]) -> _Path:
    """A leader that crashes stands still, and after its boot takes up the path where it left it."""
    down, up = outage
    before = [point for point in path if point[0] < down]
    after = path[len(before) :]
    if not after or after[-1][0] == down:
        return path
    until, here = after[0]
    if until > down:
        t, x = before[-1]
        here = x + (here - x) * ((down - t) / (until - t))
    if up == math.inf:
        return (*before, (down, here)) if before else ()
    return (*before, (down, here), (up, here), *((t + up - down, x) for t, x in after if t > down))


def _plant(scenario: "Scenario", index: int) -> PlantModel | None:
    own = _own_values(scenario.plant, index)
    return None if own == {"kind": "integrator"} else PlantModel(**own)


def _disturbance(scenario: "Scenario", index: int) -> DisturbanceModel | None:
    if scenario.disturbance == _UNDISTURBED:
        return None
    own = _own_values(scenario.disturbance, index)
    model = DisturbanceModel(measured=own.pop("mode") == "measured", **own)
    active = model.noise_variance or model.constant or model.step or model.sine
    return model if active or model.function else None


def _own_values(section: Section, index: int) -> dict[str, Any]:
    """Of the keys that are set. A list has one value for each agent."""
    return {
        key: value[index] if isinstance(value, list) else value
        for key, value in section
        if value is not None
    }
