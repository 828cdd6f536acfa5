"""A plant's motion, from the states that its agent logged and the commands that the replay found.

The built-in plants are solved again here, by other means than the agent's, from each logged state
to the next. The user's own is never loaded, so it is taken as a line between its logged positions.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from etcon.agent.control.row import PlantModel, Row
from etcon.agent.control.vector import coordinates

Floats = NDArray[np.float64]

_RELATIVE = 1e-4  # of the way commanded or covered between two records; limits put kinks in it
_STEPS_PER_RADIAN = 64
_FEWEST_STEPS, _MOST_STEPS = 32, 4096


class PlantTrack:
    """`records` are the log's "body" records, and `segments` the replay's."""

    def __init__(
        self,
        row: Row,
        records: list[tuple[Any, ...]],
        segments: NDArray[Any],
        outages: list[tuple[float, float]],
    ) -> None:
        assert row.plant
        self._row, self._model, self._solve = row, row.plant, _SOLVERS.get(row.plant.kind)
        _, times, positions, headings, states = zip(*records, strict=True)
        self._times = np.array(times)
        self._positions = np.array(positions).reshape(len(times), -1)
        self._headings = None if None in headings else np.unwrap(headings)
        self._states = np.array(states)
        self._u = -segments["z"][np.searchsorted(segments["t"], self._times, side="right") - 1]
        self._spans = np.diff(self._times)
        self._stood = np.zeros(len(self._spans), bool)
        for start, end in outages:
            self._stood |= (self._times[:-1] >= start) & (self._times[1:] <= end)
        steps = np.diff(self._positions, axis=0) - self._u[:-1] * self._spans[:, None]
        self._shortfalls = np.vstack([0 * self._positions[0], steps]).cumsum(axis=0)
        self.logged_until = float(self._times[-1])
        self.size = float(np.abs(self._positions).max() + np.abs(self._shortfalls).max())

    def logged_shortfall(self, times: Floats) -> Floats:
        return np.column_stack([np.interp(times, self._times, part) for part in self._shortfalls.T])

    def shortfall(self, times: Floats) -> Floats:
        """∫ (ẋ − u) from the start, shape (times, width)."""
        if not self._solve:
            return self.logged_shortfall(times)
        index, elapsed, states = self._states_at(times)
        moved = states[:, : self._u.shape[1]] - self._positions[index]
        shortfall: Floats = self._shortfalls[index] + (moved - self._u[index] * elapsed[:, None])
        return shortfall

    def headings(self, times: Floats) -> Floats | None:
        if self._headings is None:
            return None
        if self._solve:
            return self._states_at(times)[2][:, 2]
        return np.asarray(np.interp(times, self._times, self._headings))

    def disagreements(self) -> Iterator[tuple[float, str]]:
        if (self._spans < 0).any():
            yield float(self._times[1:][self._spans < 0][0]), "its plant's records are out of order"
        if not self._solve:
            return
        row, model, states, width = self._row, self._model, self._states, self._u.shape[1]
        x0 = np.array(coordinates(row.x0 if row.offset is None else row.x0 + row.offset))
        rest = {"unicycle": [model.heading], "double-integrator": 0 * x0}.get(model.kind, [])
        expected = self._solve(model, states[:-1], self._u[:-1], self._spans * ~self._stood)
        if model.kind == "double-integrator":  # a reboot finds it at rest
            stopped = self._stood[:, None] & (states[1:, width:] == 0)
            expected[:, width:][stopped] = 0.0
        expected = np.vstack([np.append(x0, rest), expected])
        way = np.abs(self._u[:-1]).max(axis=1) * self._spans + np.abs(np.diff(states, axis=0)).max(
            1
        )
        # The agent's own steps err by a share of the way that its fastest state covers in 1/d.
        pace = np.divide(way, self._spans, out=0 * way, where=self._spans > 0) * row.time_scale
        allowed = np.append(0.0, _RELATIVE * way + 1e-6 * pace) + 1e-12 * np.abs(states).max(axis=1)
        wrong = np.abs(states - expected).max(axis=1) > allowed + 1e-150
        wrong |= (states[:, :width] != self._positions).any(axis=1)
        for index in np.flatnonzero(wrong).tolist():
            logged, found = states[index].tolist(), expected[index].tolist()
            yield float(self._times[index]), f"its plant is at {logged}; the replay finds {found}"

    def _states_at(self, times: Floats) -> tuple[NDArray[np.intp], Floats, Floats]:
        assert self._solve
        index = np.maximum(np.searchsorted(self._times, times, side="right") - 1, 0)
        elapsed = times - self._times[index]
        return (
            index,
            elapsed,
            self._solve(self._model, self._states[index], self._u[index], elapsed),
        )


def state_length(row: Row, width: int) -> int | None:
    """How many states a built-in plant has."""
    kind = row.plant.kind if row.plant else ""
    return {"integrator": width, "unicycle": 3, "double-integrator": 2 * width}.get(kind)


def _capped(model: PlantModel, u: Floats) -> Floats:
    if model.max_speed is None:
        return u
    speed = np.linalg.norm(u, axis=1, keepdims=True)
    capped: Floats = u * (model.max_speed / np.maximum(speed, model.max_speed))
    return capped


def _integrator(model: PlantModel, states: Floats, u: Floats, spans: Floats) -> Floats:
    return states + _capped(model, u) * spans[:, None]


def _double_integrator(model: PlantModel, states: Floats, u: Floats, spans: Floats) -> Floats:
    (x, v), u, t = np.split(states, 2, axis=1), _capped(model, u), spans[:, None]
    caught_up = -np.expm1(-t / model.time_constant)
    return np.hstack(
        [x + u * t + (v - u) * model.time_constant * caught_up, v + (u - v) * caught_up]
    )


def _unicycle(model: PlantModel, states: Floats, u: Floats, spans: Floats) -> Floats:
    """The axle and the heading as complex numbers, and from them the steered point."""
    reach, command = model.look_ahead, u[:, 0] + 1j * u[:, 1]
    fastest, sharpest = model.max_speed or np.inf, model.max_turn_rate or np.inf

    def slopes(angle: Floats) -> tuple[Any, Any]:
        facing = np.exp(1j * angle)
        seen = command / facing
        return seen.real.clip(-fastest, fastest) * facing, (seen.imag / reach).clip(
            -sharpest, sharpest
        )

    turn = float((np.abs(command) * spans).max(initial=0.0)) / reach
    steps = int(np.clip(_STEPS_PER_RADIAN * turn, _FEWEST_STEPS, _MOST_STEPS))
    h, angle, rolled = spans / steps, states[:, 2], np.zeros(len(spans), complex)
    for _ in range(steps):
        v1, w1 = slopes(angle)
        v2, w2 = slopes(angle + h / 2 * w1)
        v3, w3 = slopes(angle + h / 2 * w2)
        v4, w4 = slopes(angle + h * w3)
        rolled += h / 6 * (v1 + 2 * v2 + 2 * v3 + v4)
        angle = angle + h / 6 * (w1 + 2 * w2 + 2 * w3 + w4)
    moved = rolled + reach * (np.exp(1j * angle) - np.exp(1j * states[:, 2]))
    return np.column_stack([states[:, 0] + moved.real, states[:, 1] + moved.imag, angle])


_SOLVERS = {
    "integrator": _integrator,
    "double-integrator": _double_integrator,
    "unicycle": _unicycle,
}
