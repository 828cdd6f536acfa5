"""When the paper's law fell due with e measured, under a disturbance that the audit can replay.

The agent solves for χ and searches. Here χ comes from Simpson's rule, on a grid that has every kink
of the disturbance and four times the agent's samples of a sine.
"""

from collections.abc import Callable
from math import ceil

import numpy as np

from etcon.agent.control.row import Row
from etcon.agent.control.signals import KnownSignals
from etcon.agent.control.vector import Value, coordinates
from etcon.analysis.replay.due_times import LoggedDueTimes
from etcon.analysis.replay.trace import Floats

_RELATIVE = 1e-6  # of the sizes that went into χ and e²; two quadratures agree no better
_UNDERFLOW = 1e-130  # the agent's solver resolves nothing smaller
_SAMPLES_PER_PERIOD = 128
_SAMPLES_PER_GAP = 32


class MeasuredDueTimes(LoggedDueTimes):
    """Agents of format 1 logged no χ, and could step over a crossing: that counts as delay."""

    def __init__(self, row: Row, disagree: Callable[[str], None], format_1: bool) -> None:
        self._known, self._format_1 = KnownSignals(row), format_1
        self._size = 0.0
        super().__init__(row, disagree)

    def restart(self, t: float, chi: float) -> None:
        self._start, self._chi, self._chi_at_end = t, chi, chi
        self._segments: list[tuple[float, ...]] = []
        self._size = self._size if self._format_1 and chi else 0.0  # its error is carried along

    def flow(self, t: float, span: float, e: Value, z: Value, phi: float, resting: bool) -> None:
        self._segments.append((t, phi, resting, *coordinates(e), *coordinates(z)))

    def found(self, t: float) -> float | None:
        return self._search(t, None)[0]

    def agreed_due(self, t: float, logged: float | None) -> float | None:
        found, allowed = self._search(t, logged)
        if not allowed:
            return self.overrule(logged, found)
        if found is None or found >= (t if logged is None else logged) - self.tolerance:
            return logged
        return found if self._format_1 else self.overrule(logged, found)

    def agreed_chi(self, logged: float | None) -> float:
        chi = self._chi_at_end
        if logged is not None and abs(logged - chi) <= _RELATIVE * self._size + _UNDERFLOW:
            return logged
        if not self._format_1:
            self.disagree(f"it logged χ = {logged!r}; the replay finds {chi!r}")
        return chi

    def _search(self, end: float, logged: float | None) -> tuple[float | None, bool]:
        """When the trigger was first surely positive, and whether it may have been at `logged`."""
        if not self._segments:
            return None, logged is None
        table = np.array(self._segments)
        armed_from = self._start + self.row.period - self.row.delta
        claimed = () if logged is None else (logged - 1e-6 * self.row.period, logged)
        times = self._grid(end, [*table[:, 0], armed_from, *claimed])
        margin, resting = self._margin(table, times)
        doubt = _RELATIVE * self._size + _UNDERFLOW
        armed = (times >= armed_from - self.tolerance) & ~resting
        found = None
        if len(hits := np.flatnonzero(armed & (margin > doubt))):
            hit = hits[0]
            found = float(times[hit])
            if hit and armed[hit - 1]:
                found = float(np.interp(doubt, margin[hit - 1 : hit + 1], times[hit - 1 : hit + 1]))
        if logged is None:
            return found, True
        there = margin[np.searchsorted(times, logged)]
        return found, logged >= armed_from - self.tolerance and bool(there >= -doubt)

    def _grid(self, end: float, special: list[float]) -> Floats:
        start, model = self._start, self.row.disturbance
        periods = (end - start) * model.sine_frequency if model and model.sine else 0.0
        even = np.linspace(start, end, max(ceil(periods * _SAMPLES_PER_PERIOD), _SAMPLES_PER_GAP))
        times = np.concatenate([even, special, list(self._known.knots(start, end))])
        grid: Floats = np.unique(times.clip(start, end))
        return grid

    def _margin(self, table: Floats, times: Floats) -> tuple[Floats, Floats]:
        """e² − κ (χ + e²) at each time, and whether the agent rested just after it."""
        segment = table[np.searchsorted(table[:, 0], times, side="right") - 1]
        predicted, z = np.split(segment[:, 3:], 2, axis=1)
        widths = np.diff(times)
        pushed = self._pushed(np.concatenate([times, times[:-1] + widths / 2]))
        predicted = predicted - z * (times - segment[:, 0])[:, None]
        e = predicted + pushed[: len(times)]
        middle = (predicted[:-1] + predicted[1:]) / 2 + pushed[len(times) :]
        mean_e = (e[:-1] + 4 * middle + e[1:]) / 6
        gains = self.row.sigma * segment[:-1, 1] * widths
        losses = 2 * (mean_e * z[:-1]).sum(axis=1) * widths
        chi = self._chi + np.append(0.0, np.cumsum(gains + losses))
        e2 = (e * e).sum(axis=1)
        self._chi_at_end = float(chi[-1])
        sizes = abs(self._chi) + gains.sum() + np.abs(losses).sum() + e2.max()
        self._size = max(self._size, float(sizes))
        return e2 - self.kappa * (chi + e2), segment[:, 2] > 0

    def _pushed(self, times: Floats) -> Floats:
        """What the disturbance has added since the gap began, at `times[0]`."""
        totals = np.array([self._known.total(t) for t in times.tolist()]).reshape(len(times), -1)
        pushed: Floats = totals - totals[0]
        return pushed
