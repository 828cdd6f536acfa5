"""What the world adds to an agent's state: ẋ = u + w."""

from collections.abc import Sequence
from math import isfinite
from numbers import Real

from etcon.agent.control.row import DisturbanceModel, Row
from etcon.agent.control.signals import KnownSignals
from etcon.agent.control.vector import Value, Vector
from etcon.agent.plugins import Function
from etcon.agent.solvers import ode


class Disturbance:
    """∫₀ᵗ w: the known signals in closed form, and the user's w(t, x) by integration."""

    def __init__(self, row: Row, function: Function | None) -> None:
        model = row.disturbance or DisturbanceModel()
        self.noise_step = model.noise_step if model.noise_variance else None
        self._known = KnownSignals(row)
        self._function = function
        self._vector = isinstance(row.x0, Vector)
        self._window = 0.25 / row.degree
        self._t = 0.0
        self._undisturbed = row.x0
        self._control = row.x0 * 0.0
        self._start: Sequence[float] = [0.0] * (len(row.x0) if self._vector else 1)
        self._pieces: list[tuple[float, ode.Solution]] = []  # (end, solution), from self._t on

    def steer(self, now: float, undisturbed: Value, control: Value) -> None:
        """From `now` on, x = undisturbed + control · (t − now) + total(t)."""
        if self._function:
            self._start = self._integral(now)
            self._t, self._undisturbed, self._control = now, undisturbed, control
            self._pieces = []

    def total(self, t: float) -> Value:
        if self._function:
            return self._known(t) + self._as_value(self._integral(t))
        return self._known(t)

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
        if self.noise_step:
            solution = ode.solve_on_grid(self._flow, span, start, self.noise_step)
        else:
            scale = max(abs(self._undisturbed), abs(self._control) * self._window) or 1.0
            solution = ode.solve(self._flow, span, start, scale=scale, max_step=self._window / 4)
        self._pieces.append((span[1], solution))

    def _flow(self, t: float, integral: Sequence[float]) -> Sequence[float]:
        assert self._function
        x = self._undisturbed + self._control * (t - self._t)
        w = self._function(t, x + self._known(t) + self._as_value(integral))
        slopes = [float(w)] * len(integral) if isinstance(w, Real) else [float(part) for part in w]
        if len(slopes) != len(integral) or not all(map(isfinite, slopes)):
            raise ValueError(
                f"the disturbance function returned {w!r} at t = {t:g}; it must return "
                f"{len(integral)} finite number(s)"
            )
        return slopes

    def _as_value(self, parts: Sequence[float]) -> Value:
        return Vector(parts) if self._vector else parts[0]
