"""When the paper's law fell due with e measured, under a disturbance that the audit can replay.

The agent solves for χ and searches. Here χ comes from Simpson's rule, on a grid that has every kink
of the disturbance and four times the agent's samples of a sine.
"""

from math import ceil, isnan, nan

import numpy as np

from etcon.agent.control.signals import KnownSignals
from etcon.analysis.replay.agent.due_times import DueTimes
from etcon.analysis.replay.agent.inputs import Inputs, dot
from etcon.analysis.replay.agent.timeline import Timeline
from etcon.analysis.replay.trace import Floats, Table, time_tolerance

_RELATIVE = 1e-6  # of the sizes that went into χ and e²; two quadratures agree no better
_UNDERFLOW = 1e-130  # the agent's solver resolves nothing smaller
_SAMPLES_PER_PERIOD = 128
_SAMPLES_PER_GAP = 32


class MeasuredClock:
    """`e` is the predicted error at the start of each segment."""

    def __init__(self, line: Timeline, inputs: Inputs, e: Floats) -> None:
        self._line, self._inputs, self._e = line, inputs, e
        self._known, self._tolerance = KnownSignals(line.row), time_tolerance(line.row)

    def due_times(self) -> DueTimes:
        line, rows, chi, size = self._line, [], 0.0, 0.0
        for gap, (due, logged) in enumerate(zip(line.due.tolist(), line.chi.tolist(), strict=True)):
            found, allows, chi, size = self._follow(gap, chi, size)
            rows.append((found, allows, chi, _RELATIVE * size + _UNDERFLOW))
            if isnan(due) or not line.ends_in_send[gap]:
                chi = size = 0.0
            elif not isnan(logged):  # format 1 has no χ, so there its error is carried along
                chi, size = logged, 0.0
            chi = max(chi, 0.0)
        return DueTimes(*map(np.array, zip(*rows, strict=True)))

    def _follow(self, gap: int, chi: float, size: float) -> tuple[float, bool, float, float]:
        """When the trigger was first surely positive, whether the log may be right, χ, its size."""
        line, row = self._line, self._line.row
        start, end, logged = (float(of[gap]) for of in (line.t_first, line.t_end, line.due))
        segments = np.arange(line.first[gap], line.end[gap])
        armed_from = start + row.period - row.delta
        claimed = [] if isnan(logged) else [logged - 1e-6 * row.period, logged]
        times = self._grid(start, end, [*line.t[segments], armed_from, *claimed])
        segments = segments[np.searchsorted(line.t[segments], times, side="right") - 1]
        clock, e2, own_size = self._integrate(segments, times, chi)
        margin = e2 - (1 - row.delta / row.period) * (clock + e2)
        size = max(size, own_size)
        doubt = _RELATIVE * size + _UNDERFLOW
        armed = (times >= armed_from - self._tolerance) & ~self._inputs.resting[segments]
        found = nan
        if len(hits := np.flatnonzero(armed & (margin > doubt))):
            around = slice(hits[0] - bool(hits[0] and armed[hits[0] - 1]), hits[0] + 1)
            found = float(np.interp(doubt, margin[around], times[around]))
        overlooked = found < (end if isnan(logged) else logged) - self._tolerance
        possible = isnan(logged) or (
            armed[(times >= claimed[0]) & (times <= logged)].any()
            and np.interp(logged, times, margin) >= -doubt
        )
        if overlooked and not line.trace.tied:
            # Agents of format 1 could step over a crossing. That is their delay, and no damage.
            line.due[gap], overlooked = found, False
        return found, bool(possible and not overlooked), float(clock[-1]), size

    def _grid(self, start: float, end: float, special: list[float]) -> Floats:
        model = self._line.row.disturbance
        periods = (end - start) * model.sine_frequency if model and model.sine else 0.0
        even = np.linspace(start, end, max(ceil(periods * _SAMPLES_PER_PERIOD), _SAMPLES_PER_GAP))
        times = np.concatenate([even, special, list(self._known.knots(start, end))])
        grid: Floats = np.unique(times.clip(start, end))
        return grid

    def _integrate(
        self, segments: Table, times: Floats, chi: float
    ) -> tuple[Floats, Floats, float]:
        """χ and e² at each time, and the size of all that went into them."""
        z, widths = self._inputs.z[segments], np.diff(times)
        moments = np.concatenate([times, times[:-1] + widths / 2])
        pushed = np.array([self._known.total(t) for t in moments.tolist()]).reshape(
            len(moments), -1
        )
        pushed -= pushed[0].copy()
        predicted = self._e[segments] - z * (times - self._line.t[segments])[:, None]
        e = predicted + pushed[: len(times)]
        middle = (predicted[:-1] + predicted[1:]) / 2 + pushed[len(times) :]
        gains = self._line.row.sigma * self._inputs.phi[segments[:-1]] * widths
        losses = 2 * dot((e[:-1] + 4 * middle + e[1:]) / 6, z[:-1]) * widths
        e2 = dot(e, e)
        size = chi + gains.sum() + np.abs(losses).sum() + e2.max()
        return chi + np.append(0.0, np.cumsum(gains + losses)), e2, float(size)
