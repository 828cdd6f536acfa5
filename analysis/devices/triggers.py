"""When a foreign controller was due, as far as its log can tell.

It has no latch, so a miss is h ≤ Δ for longer than Δ. Its χ is known only within bounds, and so:

- a miss stands only if it holds for the largest χ that rounding may have given the controller;
- a trigger is on time only if it is so for the least χ that exact arithmetic gives;
- any other is unjudged.
"""

from typing import NamedTuple

import numpy as np

from etcon.analysis.devices.motion import Motion, Parabolas
from etcon.analysis.devices.precision import chi_blur
from etcon.analysis.devices.rows import RECEIVE, SEND
from etcon.analysis.replay.trace import Floats, Table

_NEARLY = 0.05  # of T: a send with h this close above Δ may have been meant as an answer
_NEGLIGIBLE = 1e-240  # an urge too close to underflow to make anything due


class Spells(NamedTuple):
    """Spans of time in which h ≤ Δ."""

    start: Floats
    end: Floats
    gap: Table
    closes: Table  # whether it lasts to the end of its gap

    def where(self, chosen: Table) -> "Spells":
        return Spells(*(column[chosen] for column in self))


class Triggers:
    """Times count from the first send. Arrays have an entry for each gap, the last one open."""

    def __init__(self, motion: Motion, tolerance: float) -> None:
        self._motion, row = motion, motion.row
        self._kappa = kappa = 1 - row.delta / row.period
        urge = motion.urge(kappa)
        rounding, printing = motion.rounding_error(kappa), motion.printing_error(kappa)
        self.wrong_chi: list[tuple[int, float, float]] = []  # gap, as logged, as replayed
        least, self.chi, most, answers = self._follow_chi(urge, rounding, printing, tolerance)

        most = most * (1 + motion.rounding)
        certain = _spells(motion, urge.plus(rounding, -1.0), most, motion.may_rest)
        likely = possible = _spells(motion, urge, self.chi + _NEGLIGIBLE, motion.resting)
        if motion.rounded or (least != self.chi).any():
            possible = _spells(motion, urge.plus(printing), least + _NEGLIGIBLE, motion.idle)
        # Whatever the values were, ẑ² ≤ d φ̂ keeps h above Δ for T − Δ after a send.
        begins = motion.t[motion.first]
        soonest = np.maximum(possible.start, begins[possible.gap] + row.period - row.delta)
        doubtful = possible.gap[possible.end - soonest > row.delta + tolerance]
        if not (motion.log.event == RECEIVE).any():  # it may well have heard, and not logged it
            doubtful = np.flatnonzero(motion.length > row.period + tolerance)
        self.misses = misses = certain.where(
            certain.end - certain.start > row.delta + tolerance + motion.resolution
        )
        self.unjudged = np.setdiff1d(doubtful, misses.gap)
        self.suspects = likely.where(
            (likely.end - likely.start > row.delta + tolerance) & np.isin(likely.gap, self.unjudged)
        )

        self.due = np.where(answers, begins + motion.length, np.nan)  # NaN for no judged trigger
        self.due[likely.gap[likely.closes]] = likely.start[likely.closes]
        unasked = np.isnan(self.due) & ~self._beat
        self.early = np.flatnonzero(unasked[:-1])
        start = np.clip(self.due[misses.gap], misses.start - row.delta, misses.start)
        misses.start[:] = np.where(misses.closes & ~np.isnan(start), start, misses.start)
        self.due[doubtful] = np.nan
        self.due[misses.gap[misses.closes]] = misses.start[misses.closes]

        # χ is concave, so it is lowest at a segment's end.
        chi = most[motion.gap] - motion.urge(1.0).at(motion.span)
        below = np.flatnonzero(chi + rounding.at(motion.span) < 0)
        gaps, firsts = np.unique(motion.gap[below], return_index=True)
        when, level = (motion.t + motion.span)[below[firsts]], chi[below[firsts]]
        self.negative = dict(
            zip(gaps.tolist(), zip(when.tolist(), level.tolist(), strict=True), strict=True)
        )

    def _follow_chi(
        self, urge: Parabolas, rounding: Parabolas, printing: Parabolas, tolerance: float
    ) -> tuple[Floats, Floats, Floats, Table]:
        """For each gap, three values of χ₀, and whether its send looks like an answer to a trigger.

        They are the least and the likeliest by exact arithmetic, and the most that the controller
        can have had. `low` is the least that it can have had.
        """
        motion, row = self._motion, self._motion.row
        span, last = motion.span, motion.last
        off, at_end = rounding.at(span), urge.at(span)
        highest = np.where(motion.rests, -np.inf, at_end + off)
        nearly = motion.urge(max(self._kappa - _NEARLY, self._kappa / 2)).at(span) + off
        self._beat = motion.length >= (row.heartbeat or np.inf) - tolerance - motion.resolution
        self._beat |= motion.length * (1 + motion.rounding) >= (row.heartbeat or np.inf)
        logged = motion.log.chi[motion.log.sends[1:]]
        columns = (
            -motion.urge(1.0).at(span)[last],
            off[last],
            printing.at(span)[last],
            motion.rounding,
            np.maximum.reduceat(highest, motion.first),
            np.where(motion.rests, -np.inf, nearly)[last],
            np.where(motion.resting, -np.inf, at_end)[last],
            self._beat,
            logged,
            chi_blur(logged, motion.log.precision(SEND)),
        )
        low = high = least = exact = 0.0
        found = []
        for gap, (gain, error, printed, share, peak, near, end, beat, chi, slack) in enumerate(
            zip(*(column.tolist() for column in columns), strict=False)
        ):
            error += share * high
            if chi == chi:
                if low + gain - error <= chi + slack and chi - slack <= high + gain + error:
                    if chi:  # a 0 may have been logged after clearing
                        low = max(low, chi - slack - gain - error)
                        high = min(high, chi + slack - gain + error)
                elif chi or (low + gain > error and not beat and end - error > high):
                    self.wrong_chi.append((gap, chi, exact + gain))
                    chi = np.nan
            least, exact = min(max(least, low), high), min(max(exact, low), high)
            maybe_due = end + error >= low
            # Give the benefit of the doubt to one that latches, or that is a little eager.
            may_keep = maybe_due or (not beat and max(peak, near) >= low)
            found.append((least, exact, high, may_keep and not beat))
            if not may_keep:
                low = high = least = exact = 0.0
                continue
            # Without a logged χ, any doubt that it was due leaves open that it cleared χ.
            may_clear = beat or not maybe_due or (chi != chi and end - error < high)
            cleared = not maybe_due or (beat and end < exact)
            high = min(high, max(peak, low))  # if it kept χ, it was due: this renews the bound
            least, exact = min(least, high) + gain - printed, min(exact, high) + gain
            low, high = low + gain - error, high + gain + error
            if chi == chi:
                low, high = min(max(low, chi - slack), chi + slack), min(high, chi + slack)
                least, exact = min(max(least, low), high), min(max(exact, low), high)
            low = 0.0 if may_clear or low < 0 else low
            least = 0.0 if cleared or least < 0 else least
            exact = 0.0 if cleared or exact < 0 else exact
            high = 0.0 if high < 0 else high
        leasts, exacts, highs, answers = np.array([*found, (least, exact, high, False)]).T
        return leasts, exacts, highs, answers > 0


def _spells(motion: Motion, urge: Parabolas, levels: Floats, idle: Table) -> Spells:
    """When `urge` is above its gap's level, outside the segments that are `idle`."""
    t, span = motion.t, motion.span
    a, b, c = urge.a, urge.b, urge.c - levels[motion.gap]
    # Only a lower bound can be concave, and its chord is a lower bound too.
    a, b = np.maximum(a, 0.0), b + np.minimum(a, 0.0) * span
    # Scaled, because squares of the squares near consensus would underflow.
    scale = np.abs(a) + np.abs(b) + np.abs(c) + 1e-300
    a, b, c = a / scale, b / scale, c / scale
    with np.errstate(all="ignore"):
        q = -(b + np.copysign(np.sqrt(b * b - 4 * a * c), b)) / 2
        roots = np.array([q / a, c / q])
    at_start, at_end = (c > 0) & ~idle, ((a * span + b) * span + c > 0) & ~idle
    falls, rises = np.fmin(*roots), np.fmax(*roots)
    dips = (a > 0) & (falls > 0) & (rises < span)
    throughout = at_start & at_end & ~dips
    line = a == 0
    falls, rises = np.where(line, roots[1], falls), np.where(line, roots[1], rises)
    falls = np.where(at_start, np.clip(np.nan_to_num(falls), 0, span), 0.0)
    rises = np.where(at_end, np.clip(np.nan_to_num(rises), 0, span), span)

    # The start of the spell that is going on at the end of each segment, if one is.
    opens = np.zeros(len(t), bool)
    opens[motion.first] = True
    since = np.maximum.accumulate(np.where(throughout, t * opens, t + rises))
    carried = np.flatnonzero(~opens & np.roll(at_end, 1) & ~throughout)
    closing = motion.last[at_end[motion.last]]
    return Spells(
        np.concatenate([since[carried - 1], since[closing]]),
        np.concatenate([(t + falls)[carried], (t + span)[closing]]),
        motion.gap[np.concatenate([carried, closing])],
        np.arange(len(carried) + len(closing)) >= len(carried),
    )
