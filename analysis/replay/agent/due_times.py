"""When the paper's law fell due, with e predicted: e and χ + e² are lines between messages."""

from math import inf, nan
from typing import NamedTuple

import numpy as np

from etcon.analysis.replay.agent.inputs import Inputs, dot
from etcon.analysis.replay.agent.timeline import Timeline
from etcon.analysis.replay.trace import Floats, Table, time_tolerance

RELATIVE = 1e-9  # agreement asked of everything that is well conditioned
_UNDERFLOW = 1e-240  # squares below this are too close to underflow to decide a trigger


class DueTimes(NamedTuple):
    """What the replay finds for each gap. NaN is no trigger."""

    found: Floats
    allows_logged: Table  # whether the logged due time may be right, given rounding
    chi: Floats  # at the gap's end
    chi_doubt: Floats


class PredictedClock:
    """`e` is the predicted error at the start of each segment, and `e_end` at its end."""

    def __init__(self, line: Timeline, inputs: Inputs, e: Floats, e_end: Floats) -> None:
        self._line, self._z, self._e, self._e_end = line, inputs.z, e, e_end
        row = line.row
        self._kappa = 1 - row.delta * row.degree / row.sigma
        self._growth = row.sigma * inputs.phi
        self._tolerance = time_tolerance(row)
        # A trigger's broadcast keeps χ; a heartbeat and a reboot start from 0.
        kept = line.ends_in_send & ~np.isnan(line.due) & (line.chi > 0)
        chi = np.append(0.0, np.where(kept, line.chi, 0.0)[:-1])
        self._total_end = chi[line.gap] + line.accumulate(self._growth * line.span)
        self.total = line.before(self._total_end, chi)  # χ + e²
        self._e2 = dot(e_end, e_end)

    def due_times(self) -> DueTimes:
        line, tolerance, logged = self._line, self._tolerance, self._line.due
        # The crossing lies between these, given rounding.
        earliest = line.earliest(self._crossings(1 - RELATIVE, 0.0))
        latest = line.earliest(self._crossings(1 + RELATIVE, _UNDERFLOW))
        total, e2 = self._total_end[line.last], self._e2[line.last]
        # Late in a long run, the rounding of t itself can leave a crossing just ahead.
        ahead = self._e_end[line.last] - self._z[line.last] * tolerance
        nearly = dot(ahead, ahead) >= self._kappa * (1 - RELATIVE) * total
        at_the_end = logged >= line.t_end - tolerance
        inside = (logged <= latest + tolerance) & (
            (logged >= earliest - tolerance) | (at_the_end & nearly)
        )
        allows = np.where(np.isnan(logged), latest >= line.t_end - tolerance, inside)
        found = np.where(latest < inf, latest, nan)
        doubt = RELATIVE * (total + e2) + _UNDERFLOW
        return DueTimes(found, allows | (total < _UNDERFLOW), total - e2, doubt)

    def negative(self) -> dict[int, tuple[float, float]]:
        """For each gap in which χ fell below 0: t and χ. It is concave, so lowest at an end."""
        line, chi = self._line, self._total_end - self._e2
        slack = RELATIVE * self._total_end + 2 * np.abs(dot(self._e_end, self._z)) * self._tolerance
        below = (chi < -slack - _UNDERFLOW) & (line.span > 0)
        return {
            int(line.gap[k]): (float(line.t[k + 1]), float(chi[k]))
            for k in np.flatnonzero(below)[::-1].tolist()
        }

    def _crossings(self, factor: float, floor: float) -> Floats:
        """In each segment, when e² reaches factor · κ (χ + e²); inf if it does not."""
        line, kappa = self._line, self._kappa * factor
        times = np.full(len(line.t), inf)
        # e² − κ (χ + e²) is convex in time, so a segment holds a crossing only if it ends past one.
        past = np.flatnonzero((self._e2 >= kappa * self._total_end) & (self._e2 > floor))
        e, z = self._e[past], self._z[past]
        a, c = dot(z, z), dot(e, e) - kappa * self.total[past]
        at_once = (c > 0) | (a == 0)
        b, c = (-2 * dot(e, z) - kappa * self._growth[past]) / a, c / a
        spread = np.sqrt(b * b - 4 * c)
        wait = np.where(at_once, 0.0, np.where(b <= 0, (spread - b) / 2, -2 * c / (b + spread)))
        times[past] = line.t[past] + np.fmin(wait, line.span[past])
        return times
