"""Follows any `Law` between messages: integrates its states and searches for its crossing."""

from collections.abc import Sequence
from math import ceil, inf, isnan

from etcon.agent.control.laws.base import Law, View, instantiate
from etcon.agent.control.row import Row
from etcon.agent.control.vector import Value
from etcon.agent.solvers import ode
from etcon.agent.solvers.disturbance import Disturbance

# Samples per look ahead. A message throws the work away, so it pays to keep this short.
_SAMPLES = 16


class NumericTrigger:
    chi = None  # only the closed form of the paper's law reports its clock

    def __init__(self, row: Row, law: type[Law], measured: Disturbance | None) -> None:
        self._law = instantiate(law, row)
        self._measured = measured
        self._noise_step = measured.noise_step if measured else None
        self._step = min(self._law.resolution, self._noise_step or inf)
        self._hold_off = self._law.min_gap if measured else 0.0
        self._zero = row.x0 * 0.0
        self._pushed = self._zero  # ∫ w up to the last broadcast
        self._t = self._last_broadcast = 0.0
        self._state: Sequence[float] = [float(part) for part in self._law.initial_state()]
        self._inputs = (row.x0, self._zero, 0.0)
        self._solution: ode.Solution | None = None  # of the law's states, until self._seen
        self._seen = 0.0
        self._closed_form = False
        self.e = self._zero
        self.due = inf

    @property
    def review(self) -> float:
        if self.due < inf or (self._closed_form and not self._state):
            return inf
        return self._seen

    def advance(self, now: float) -> None:
        while self._seen <= now:
            self._move(self._seen)
            self._look(now)
        self._move(now)

    def steer(self, x_hat: Value, z: Value, phi: float) -> None:
        self._inputs = (x_hat, z, phi)
        if self.due > self._t:  # otherwise it is latched, whatever the news
            view = self._view(self._t, self._state)
            wait = None if self._measured else self._law.time_to_trigger(view)
            self._closed_form = wait is not None
            self.due = inf if wait is None else self._t + max(self._number(wait), 0.0)
        self._look(self._t)

    def reset(self, heartbeat: bool) -> None:
        after = self._law.jump(self._view(self._t, self._state), heartbeat)
        self._state = [float(part) for part in after]
        if self._measured:
            self._pushed = self._measured.total(self._t)
        self._last_broadcast = self._t
        self.e = self._zero
        self.due = inf

    def _move(self, t: float) -> None:
        if self._solution:
            self._state = self._solution(t)
        self.e -= self._inputs[1] * (t - self._t)
        self._t = t

    def _look(self, at_least: float) -> None:
        """Solve the next stretch, and search it unless the due time is known."""
        searching = self.due == inf and not self._closed_form
        begin = self._t
        self._seen = (begin if searching else at_least) + _SAMPLES * self._step
        if self._state:
            self._solution = self._solve(begin, self._seen)
        if searching:
            self.due = self._search(max(begin, self._last_broadcast + self._hold_off), self._seen)

    def _solve(self, begin: float, end: float) -> ode.Solution:
        # The solution outlives this call, while self._t and self.e move on.
        t0, e0 = self._t, self.e

        def flow(t: float, state: Sequence[float]) -> Sequence[float]:
            slopes = self._law.flow(self._view_from(t0, e0, t, state))
            return [self._number(slope) for slope in slopes]

        if self._noise_step:
            return ode.solve_on_grid(flow, (begin, end), self._state, self._noise_step)
        # States shrink with the disagreement, so a fixed absolute tolerance would not do.
        slopes = [*flow(begin, self._state), *flow(end, self._state)]
        scale = max(*map(abs, self._state), max(map(abs, slopes)) * (end - begin))
        return ode.solve(flow, (begin, end), self._state, scale=scale)

    def _search(self, begin: float, end: float) -> float:
        if begin > end:
            return inf
        before = self._margin(begin)
        if before > 0:
            return begin
        low = begin
        count = max(ceil((end - begin) / self._step), 1)
        for index in range(1, count + 1):
            high = min(begin + (end - begin) * index / count, end)
            margin = self._margin(high)
            if margin > 0:
                return self._refine(low, before, high)
            low, before = high, margin
        return inf

    def _refine(self, low: float, margin: float, high: float) -> float:
        from scipy.optimize import brentq

        # Exactly 0 is not yet due, as just after a broadcast, but brentq would stop there.
        while margin == 0:
            middle = (low + high) / 2
            if high - low < 1e-13 * self._step or not low < middle < high:
                return high
            if (at_middle := self._margin(middle)) > 0:
                high = middle
            else:
                low, margin = middle, at_middle
        return float(brentq(self._margin, low, high, xtol=1e-13 * self._step, disp=False))

    def _margin(self, t: float) -> float:
        state = self._solution(t) if self._solution else self._state
        return self._number(self._law.trigger(self._view(t, state)))

    def _view(self, t: float, state: Sequence[float]) -> View:
        return self._view_from(self._t, self.e, t, state)

    def _view_from(self, t0: float, e0: Value, t: float, state: Sequence[float]) -> View:
        x_hat, z, phi = self._inputs
        e = e0 - z * (t - t0)
        if self._measured:
            e += self._measured.total(t) - self._pushed
        return View(t, t - self._last_broadcast, x_hat, e, z, phi, state)

    def _number(self, result: float) -> float:
        # NaN compares false with everything, so it would pass for "never due".
        if result is None or isnan(result):
            name = type(self._law).__name__
            raise ValueError(f"{name} returned {result} near t = {self._t:g}; it must be a number")
        return float(result)
