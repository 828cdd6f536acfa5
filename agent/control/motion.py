"""Integrates a plant under the law's command. To the law, it is the disturbance w = ẋ − u."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from math import isfinite
from typing import Any, NamedTuple

from etcon.agent.control.core import Body
from etcon.agent.control.plants import Plant
from etcon.agent.control.row import Row
from etcon.agent.control.runge_kutta import runge_kutta
from etcon.agent.control.vector import Value, Vector, coordinates

_ERROR = 1e-9  # allowed in one step, of the distance that the state would cover in 1/d
# In units of 1/d.
_SHORTEST_STEP = 1e-5  # a flow that jumps would otherwise be chased for ever
_LONGEST_STEP = 0.1


class _Knot(NamedTuple):
    t: float
    state: Sequence[float]
    slope: Sequence[float]


class Motion:
    """Steps ahead under error control, and reads the state off a cubic between the steps.

    So the work is done before a deadline, and little is left for the broadcast itself. It logs the
    state at each change of the command, and about ten times in 1/d between them.
    """

    def __init__(
        self,
        row: Row,
        plant: Plant,
        besides: Body,
        start: float,
        before_reboot: Sequence[float] | None,
        write: Callable[[tuple[Any, ...]], None],
    ) -> None:
        self._plant, self._besides, self._write = plant, besides, write
        self._vector = isinstance(row.x0, Vector)
        plant.dimension = len(coordinates(row.x0)) if self._vector else None
        self._time_scale = row.time_scale
        self._step = _LONGEST_STEP * row.time_scale
        self._u = self._shortfall = row.x0 * 0.0  # ∫ (ẋ − u) up to the first knot
        x = row.x0 if row.offset is None else row.x0 + row.offset
        state = plant.initial_state(x) if before_reboot is None else plant.restart(before_reboot)
        state = [float(part) for part in state]
        self._origin = self._position(state)  # at the first knot
        if len(coordinates(self._origin)) != len(coordinates(x)) or not (
            before_reboot or abs(self._origin - x) <= 1e-9 * (abs(x) + max(map(abs, state)))
        ):
            raise ValueError(
                f"{type(plant).__name__} must start at {x}, but the position of its initial_state "
                f"is {self._origin}"
            )
        self._knots = [self._knot(start, state)]

    def steer(self, now: float, undisturbed: Value, control: Value) -> None:
        state = self.stop(now)
        self._shortfall = self._shortfall_at(now, state)
        self._origin, self._u = self._position(state), control
        self._knots = [self._knot(now, state)]

    def stop(self, now: float) -> tuple[float, ...]:
        """Log the way up to `now`, and return the state there."""
        state, logged = self._state_at(now), self._knots[0].t
        for knot in self._knots:
            if logged + _LONGEST_STEP * self._time_scale <= knot.t < now:
                logged = knot.t
                self._log(knot.t, knot.state)
        self._log(now, state)
        return tuple(state)

    def total(self, t: float) -> Value:
        return self._besides.total(t) + self._shortfall_at(t, self._state_at(t))

    def knots(self, begin: float, end: float) -> Iterable[float]:
        return self._besides.knots(begin, end)

    def _shortfall_at(self, t: float, state: Sequence[float]) -> Value:
        moved = self._position(state) - self._origin
        return self._shortfall + (moved - self._u * (t - self._knots[0].t))

    def _state_at(self, t: float) -> Sequence[float]:
        knots = self._knots
        if t <= knots[0].t:
            return knots[0].state
        while knots[-1].t < t:
            self._extend()
        index = bisect_left(knots, t, key=lambda knot: knot.t)
        (t0, y0, k0), (t1, y1, k1) = knots[index - 1], knots[index]
        h = t1 - t0
        s = (t - t0) / h
        a, b, c = s * s * (3 - 2 * s), h * s * (1 - s) ** 2, h * s * s * (s - 1)
        return [p + a * (q - p) + b * m + c * n for p, q, m, n in zip(y0, y1, k0, k1, strict=True)]

    def _extend(self) -> None:
        """Two half steps, whose error shows against one whole step."""
        t, state, slope = self._knots[-1]
        reach = max(abs(self._u), *map(abs, slope)) * self._time_scale
        allowed = _ERROR * reach + 1e-14 * max(map(abs, state)) + 1e-300
        shortest = _SHORTEST_STEP * self._time_scale
        while True:
            h = self._step
            whole = runge_kutta(self._flow, t, state, t + h, slope)
            middle = self._knot(t + h / 2, runge_kutta(self._flow, t, state, t + h / 2, slope))
            end = runge_kutta(self._flow, middle.t, middle.state, t + h, middle.slope)
            error = max(abs(p - q) for p, q in zip(whole, end, strict=True)) / 15
            factor = min(max(0.9 * (allowed / error) ** 0.2, 0.2), 4.0) if error else 4.0
            self._step = min(max(h * factor, shortest), _LONGEST_STEP * self._time_scale)
            if error <= allowed or h <= shortest:
                self._knots += [middle, self._knot(t + h, end)]
                return

    def _flow(self, t: float, state: Sequence[float]) -> Sequence[float]:
        slope = [*map(float, self._plant.flow(t, state, self._u))]
        if len(slope) != len(state) or not isfinite(sum(slope)):
            raise ValueError(
                f"{type(self._plant).__name__}.flow returned {slope} at t = {t:g}; it must return "
                f"{len(state)} finite number(s)"
            )
        return slope

    def _knot(self, t: float, state: Sequence[float]) -> _Knot:
        return _Knot(t, state, self._flow(t, state))

    def _position(self, state: Sequence[float]) -> Value:
        found: Any = self._plant.position(state)
        return Vector(map(float, found)) if self._vector else float(found)

    def _log(self, t: float, state: Sequence[float]) -> None:
        heading = self._plant.heading(state)
        facing = None if heading is None else float(heading)
        self._write(("body", t, self._position(state), facing, tuple(state)))
