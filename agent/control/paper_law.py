"""Berneburg and Nowzari's law with a minimum inter-event time (MIET), in closed form.

    ẋ = −ẑ        e = x − x̂        χ̇ = σ φ̂ + 2 e ẑ
    h = T χ / (χ + e²),  T = σ / d        broadcast when h ≤ Δ

With S = χ + e², the flow is ė = −ẑ and Ṡ = σ φ̂, both constant between messages, and the trigger is

    e² ≥ κ S,  κ = 1 − Δ / T

a quadratic in time with one root ahead. e and S are the state, because x − x̂ and χ cancel badly
near consensus.
"""

from math import hypot, inf, sqrt

from etcon.agent.control.row import Row
from etcon.agent.control.vector import Value

# Squares below this are about to underflow, and would trigger on rounding alone.
NEGLIGIBLE = 1e-280


class MietTrigger:
    review = inf  # the closed form sees all the way ahead

    def __init__(self, row: Row, start: float = 0.0) -> None:
        self._sigma = row.sigma
        self._kappa = 1 - row.delta * row.degree / row.sigma
        self._zero = row.x0 * 0.0
        self._t = start
        self._z = self._zero
        self._growth = 0.0  # Ṡ
        self._s = 0.0
        self.e = self._zero
        self.due = inf

    @property
    def chi(self) -> float:
        return float(self._s - self.e * self.e)

    @property
    def reached(self) -> bool:
        """Whether h ≤ Δ now. An agent that fell due earlier stays due even if it is not."""
        return bool(self.e * self.e >= self._kappa * self._s)

    def advance(self, now: float) -> None:
        elapsed = now - self._t
        self.e -= self._z * elapsed
        self._s += self._growth * elapsed
        self._t = now

    def steer(self, x_hat: Value, z: Value, phi: float, resting: bool) -> None:
        self._z = z
        self._growth = self._sigma * phi
        if self.due > self._t:  # otherwise it is latched, whatever the news
            self.due = self._t + self._time_to_trigger()

    def reset(self, heartbeat: bool) -> None:
        # A heartbeat drops χ: stale credit would silence the agent, and dropping it only lowers V.
        self._s = 0.0 if heartbeat else max(self.chi, 0.0)
        self.e = self._zero
        self.due = inf

    def _time_to_trigger(self) -> float:
        """The root of s² − 2 b s − c = 0 that lies ahead, taken without cancellation."""
        e, z, kappa = self.e, self._z, self._kappa
        z2 = z * z
        if z2 < NEGLIGIBLE:
            return inf
        e2 = e * e
        slack = kappa * self._s - e2
        if slack < 0:
            if e2 >= NEGLIGIBLE:
                return 0.0
            slack = 0.0
        b = (e * z + kappa * self._growth / 2) / z2
        c = slack / z2
        root = hypot(b, sqrt(c))
        return b + root if b >= 0 else c / (root - b)
