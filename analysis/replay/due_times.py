"""When an agent's trigger fell due: taken from its log, or recomputed for the paper's law."""

from collections.abc import Callable
from math import inf, sqrt

from etcon.agent.control.row import Row
from etcon.agent.control.vector import Value
from etcon.analysis.replay.trace import time_tolerance

RELATIVE = 1e-9  # agreement asked of everything that is well conditioned
UNDERFLOW = 1e-240  # squares below this are too close to underflow to decide a trigger


class LoggedDueTimes:
    """Believes the log. Its subclasses follow one gap between broadcasts at a time."""

    total = 0.0  # χ + e², where e is the predicted one
    negative: tuple[float, float] | None = None  # t and χ, once χ has fallen below 0 in this gap

    def __init__(self, row: Row, disagree: Callable[[str], None]) -> None:
        self.row, self.disagree = row, disagree
        self.kappa = 1 - row.delta * row.degree / row.sigma
        self.tolerance = time_tolerance(row)
        self.restart(0.0, 0.0)

    def restart(self, t: float, chi: float) -> None:
        """A gap begins."""

    def flow(self, t: float, span: float, e: Value, z: Value, phi: float, resting: bool) -> None:
        """From `t`, where the predicted error is `e`, the inputs stay as they are for `span`."""

    def found(self, t: float) -> float | None:
        """The replay's own due time in the gap so far, which ends at `t`."""
        return None

    def agreed_due(self, t: float, logged: float | None) -> float | None:
        """The logged due time if the replay allows it, and else the earlier of the two."""
        return logged

    def agreed_chi(self, logged: float | None) -> float:
        return 0.0

    def overrule(self, logged: float | None, found: float | None) -> float | None:
        self.disagree(f"it says that it fell due at {logged!r}; the replay finds {found!r}")
        return min((due for due in (logged, found) if due is not None), default=None)


class PredictedDueTimes(LoggedDueTimes):
    """The paper's law with e predicted: e and χ + e² are straight lines between messages."""

    def restart(self, t: float, chi: float) -> None:
        self.total, self.negative = chi, None
        self.e = self.z = self.row.x0 * 0.0
        self.earliest = self.latest = inf  # the crossing lies between these, given rounding

    def flow(self, t: float, span: float, e: Value, z: Value, phi: float, resting: bool) -> None:
        self.z, self.e = z, (end := e - z * span)
        before = self.total
        self.total = total = before + self.row.sigma * phi * span
        e2 = end * end
        # e² − κ (χ + e²) is convex in time, so a segment holds a crossing only if it ends past one.
        if e2 >= self.kappa * (1 - RELATIVE) * total and e2 > 0:
            if self.earliest == inf:
                self.earliest = t + min(self._crossing(1 - RELATIVE, e, phi, before), span)
            if self.latest == inf and e2 > max(self.kappa * (1 + RELATIVE) * total, UNDERFLOW):
                self.latest = t + min(self._crossing(1 + RELATIVE, e, phi, before), span)
            # χ is concave, so it too is lowest at a segment's end.
            slack = RELATIVE * total + 2 * abs(end * z) * self.tolerance + UNDERFLOW
            if total - e2 < -slack and not self.negative:
                self.negative = (t + span, total - e2)

    def found(self, t: float) -> float | None:
        return self.latest if self.latest < inf else None

    def agreed_due(self, t: float, logged: float | None) -> float | None:
        tolerance = self.tolerance
        if self.total < UNDERFLOW:
            return logged
        if logged is None:
            if self.latest >= t - tolerance:
                return None
        elif logged <= self.latest + tolerance and (
            logged >= self.earliest - tolerance or (logged >= t - tolerance and self._nearly_due())
        ):
            return logged
        return self.overrule(logged, self.found(t))

    def agreed_chi(self, logged: float | None) -> float:
        chi: float = self.total - self.e * self.e
        if logged is None or abs(logged - chi) > RELATIVE * (2 * self.total - chi) + UNDERFLOW:
            self.disagree(f"it logged χ = {logged!r}; the replay finds {chi!r}")
            return chi
        return logged

    def _crossing(self, factor: float, e: Value, phi: float, total: float) -> float:
        """How long e² takes to reach factor · κ (χ + e²)."""
        kappa = self.kappa * factor
        a = self.z * self.z
        c = e * e - kappa * total
        if c > 0 or a == 0:
            return 0.0
        b = (-2 * (e * self.z) - kappa * self.row.sigma * phi) / a
        c /= a
        spread = sqrt(b * b - 4 * c)
        return float((spread - b) / 2 if b <= 0 else -2 * c / (b + spread))

    def _nearly_due(self) -> bool:
        """Late in a long run, the rounding of t itself can leave a crossing just ahead."""
        e = self.e - self.z * self.tolerance
        return bool(e * e >= self.kappa * (1 - RELATIVE) * self.total)
