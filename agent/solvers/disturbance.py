"""The user's own disturbance w(t, x), integrated along the agent's way."""

from collections.abc import Iterator, Sequence
from math import isfinite
from numbers import Real

from etcon.agent.control.core import Body
from etcon.agent.control.row import Row
from etcon.agent.control.vector import Value, Vector, coordinates
from etcon.agent.plugins import Function
from etcon.agent.solvers import ode


class FunctionDisturbance:
    """Adds ∫ w(t, x) to whatever moves the agent `besides`."""

    def __init__(self, row: Row, function: Function, besides: Body, start: float) -> None:
        self._function, self._besides = function, besides
        self._noisy = bool(row.disturbance and row.disturbance.noise_variance)
        self._vector = isinstance(row.x0, Vector)
        self._window = 0.25 * row.time_scale
        self._t = start
        self._position = row.x0
        self._control = row.x0 * 0.0
        self._offset = self._control if row.offset is None else row.offset
        self._start: Sequence[float] = coordinates(self._control)
        self._pieces: list[tuple[float, ode.Solution]] = []  # (end, solution), from self._t on
        self._steps: list[float] = []

    def steer(self, now: float, undisturbed: Value, control: Value) -> None:
        self._start = self._integral(now)
        self._besides.steer(now, undisturbed, control)
        self._t, self._position, self._control = now, undisturbed + self._offset, control
        self._pieces, self._steps = [], []

    def total(self, t: float) -> Value:
        return self._besides.total(t) + self._as_value(self._integral(t))

    def knots(self, begin: float, end: float) -> Iterator[float]:
        """Error control has made the solver's steps as short as the function needs."""
        self._integral(end)
        yield from (t for t in self._steps if begin < t < end)
        yield from self._besides.knots(begin, end)

    def _integral(self, t: float) -> Sequence[float]:
        if t <= self._t:
            return self._start
        while not self._pieces or self._pieces[-1][0] < t:
            self._extend()
        return next(solution for end, solution in self._pieces if t <= end)(t)

    def _extend(self) -> None:
        begin = self._pieces[-1][0] if self._pieces else self._t
        start = self._pieces[-1][1](begin) if self._pieces else self._start
        span = (begin, begin + self._window)
        if self._noisy:
            knots = sorted({begin, *self._besides.knots(*span)})
            solution = ode.solve_between(self._flow, knots, start)
        else:
            scale = max(abs(self._position), abs(self._control) * self._window) or 1.0
            longest = self._window / 4
            solution, steps = ode.solve(self._flow, span, start, scale=scale, max_step=longest)
            self._steps += steps
        self._pieces.append((span[1], solution))

    def _flow(self, t: float, integral: Sequence[float]) -> Sequence[float]:
        x = self._position + self._control * (t - self._t)
        w = self._function(t, x + self._besides.total(t) + self._as_value(integral))
        slopes = [float(w)] * len(integral) if isinstance(w, Real) else [float(part) for part in w]
        if len(slopes) != len(integral) or not all(map(isfinite, slopes)):
            raise ValueError(
                f"the disturbance function returned {w!r} at t = {t:g}; it must return "
                f"{len(integral)} finite number(s)"
            )
        return slopes

    def _as_value(self, parts: Sequence[float]) -> Value:
        return Vector(parts) if self._vector else parts[0]
