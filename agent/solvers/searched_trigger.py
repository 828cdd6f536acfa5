"""Follows any `Law` between messages: integrates its states and searches for its crossing."""

from collections.abc import Sequence
from math import ceil, inf, isnan

from etcon.agent.control.core import Body
from etcon.agent.control.laws.base import Law, View, instantiate
from etcon.agent.control.row import Row
from etcon.agent.control.vector import Value
from etcon.agent.solvers import ode
from etcon.agent.solvers.crossing import first_crossing

# Samples per look ahead. A message throws the work away, so it pays to keep this short.
_SAMPLES = 16


class SearchedTrigger:
    """`measured` is what disturbs e, if the agent measures that."""

    def __init__(self, row: Row, law: type[Law], measured: Body | None, start: float) -> None:
        self._law = instantiate(law, row)
        self._has_clock = row.law == "miet"
        self._measured = measured
        self._step, self._rough = self._law.resolution, False
        if measured and row.disturbance:
            model = row.disturbance
            self._step = min(
                self._step,
                model.noise_step if model.noise_variance else inf,
                0.25 / model.sine_frequency if model.sine else inf,
            )
            self._rough = bool(model.noise_variance) or self._step < self._law.resolution
        self._hold_off = self._law.min_gap if measured else 0.0
        self._zero = row.x0 * 0.0
        self._pushed = measured.total(start) if measured else self._zero  # to the last broadcast
        self._t = self._last_broadcast = self._seen = start
        self._state: Sequence[float] = [float(part) for part in self._law.initial_state()]
        self._inputs = (row.x0, self._zero, 0.0)
        self._solution: ode.Solution | None = None  # of the law's states, until self._seen
        self._searches = True  # unless the law has a closed form, or the agent rests
        self.e = self._zero
        self.due = self.review = inf

    @property
    def chi(self) -> float | None:
        return self._state[0] if self._has_clock else None

    def advance(self, now: float) -> None:
        while self._seen <= now:
            self._move(self._seen)
            self._look(now)
        self._move(now)

    def steer(self, x_hat: Value, z: Value, phi: float, resting: bool) -> None:
        self._inputs = (x_hat, z, phi)
        if self.due > self._t:  # otherwise it is latched, whatever the news
            wait = inf if resting else None
            if not (resting or self._measured):
                wait = self._law.time_to_trigger(self._view(self._t, self._state))
            self._searches = wait is None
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
        searching = self.due == inf and self._searches
        begin = self._t
        self._seen = (begin if searching else at_least) + _SAMPLES * self._step
        if self._state:
            self._solution = self._solve(begin, self._seen)
        if searching:
            self.due = self._search(max(begin, self._last_broadcast + self._hold_off), self._seen)
        idle = self.due < inf or not (self._searches or self._state)
        self.review = inf if idle else self._seen

    def _solve(self, begin: float, end: float) -> ode.Solution:
        # The solution outlives this call, while self._t and self.e move on.
        t0, e0 = self._t, self.e

        def flow(t: float, state: Sequence[float]) -> Sequence[float]:
            slopes = self._law.flow(self._view_from(t0, e0, t, state))
            return [self._number(slope) for slope in slopes]

        if self._measured and self._rough:
            knots = sorted({begin, *self._measured.knots(begin, end)})
            return ode.solve_between(flow, knots, self._state)
        # States shrink with the disagreement, so a fixed absolute tolerance would not do.
        slopes = [*flow(begin, self._state), *flow(end, self._state)]
        scale = max(*map(abs, self._state), max(map(abs, slopes)) * (end - begin))
        return ode.solve(flow, (begin, end), self._state, scale=scale)[0]

    def _search(self, begin: float, end: float) -> float:
        if begin > end:
            return inf
        count = max(ceil((end - begin) / self._law.resolution - 1e-9), 2)
        times = {min(begin + (end - begin) * index / count, end) for index in range(count + 1)}
        if self._measured:  # a crossing may last no longer than the disturbance's fastest swing
            times.update(self._measured.knots(begin, end))
        found = first_crossing(self._margin, sorted(times), 1e-13 * self._step)
        return inf if found is None else found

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
